//! A list of strings, stored as their lengths and then their bytes.

use arrow::array::{Array, AsArray};

use super::MOST_BYTES;
use crate::codec::Effort;
use crate::codec::wire::Reader;
use crate::column::error::{Result, damaged};
use crate::column::{counts, zstd_block};

/// Strings in Arrow's layout, borrowed.
#[derive(Clone, Copy)]
pub(super) struct Strings<'a> {
    /// One more than there are strings, rising, and within `bytes`.
    pub offsets: &'a [i32],
    pub bytes: &'a [u8],
}

impl<'a> Strings<'a> {
    pub(super) fn of(array: &'a dyn Array) -> Option<Self> {
        let text = array.as_string_opt::<i32>().map(|array| (array.value_offsets(), array.value_data()));
        let binary = || array.as_binary_opt::<i32>().map(|array| (array.value_offsets(), array.value_data()));
        text.or_else(binary).map(|(offsets, bytes)| Self { offsets, bytes })
    }

    pub(super) fn len(self) -> usize {
        self.offsets.len() - 1
    }

    pub(super) fn get(self, index: usize) -> &'a [u8] {
        &self.bytes[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    pub(super) fn iter(self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.offsets.windows(2).map(move |ends| &self.bytes[ends[0] as usize..ends[1] as usize])
    }
}

/// Strings in Arrow's layout, owned.
pub(super) struct List {
    pub offsets: Vec<i32>,
    pub bytes: Vec<u8>,
}

impl List {
    pub(super) fn strings(&self) -> Strings<'_> {
        Strings { offsets: &self.offsets, bytes: &self.bytes }
    }
}

pub(super) fn encode<'a>(strings: impl Iterator<Item = &'a [u8]> + Clone, effort: Effort, out: &mut Vec<u8>) {
    let lengths: Vec<u32> = strings.clone().map(|string| string.len() as u32).collect();
    let mut bytes = Vec::with_capacity(counts::total(&lengths) as usize);
    strings.for_each(|string| bytes.extend_from_slice(string));
    counts::encode(&lengths, effort, out);
    zstd_block::encode(&bytes, effort, out);
}

pub(super) fn decode(reader: &mut Reader, len: usize) -> Result<List> {
    let lengths = counts::decode(reader, len)?;
    let bytes = zstd_block::decode(reader, checked_size(counts::total(&lengths))?)?.into_owned();
    Ok(List { offsets: offsets_of(lengths.into_iter()), bytes })
}

/// The lengths must add up to a size that `checked_size` took.
fn offsets_of(lengths: impl ExactSizeIterator<Item = u32>) -> Vec<i32> {
    let mut offsets = Vec::with_capacity(lengths.len() + 1);
    let mut end = 0;
    offsets.push(end);
    offsets.extend(lengths.map(|len| {
        end += len as i32;
        end
    }));
    offsets
}

pub(super) fn checked_size(bytes: u64) -> Result<usize> {
    if bytes <= MOST_BYTES { Ok(bytes as usize) } else { Err(damaged("a chunk holds more than 2 GiB of text")) }
}
