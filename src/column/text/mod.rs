//! Strings and binary: a sorted dictionary with a code for each row or run, or the text itself where it does not repeat.

mod expand;
mod intern;
mod list;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BinaryArray, BooleanArray, StringArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::filter;
use arrow::datatypes::DataType;

use self::intern::Interned;
use self::list::{List, Strings};
use super::chunk::Shape;
use super::error::{Error, Result, damaged};
use super::runs::Runs;
use super::stats::{Range, Stats};
use super::{counts, nulls, recycle};
use crate::codec::chunk::{decode_bare, describe_bare, encode_bare};
use crate::codec::wire::{Reader, put_varint};
use crate::codec::{Effort, Options};

const CONSTANT: u8 = 0;
const CODES: u8 = 1;
const RUNS: u8 = 2;
const PLAIN: u8 = 3;

/// The most bytes that Arrow's 32-bit offsets reach.
const MOST_BYTES: u64 = i32::MAX as u64;

pub(super) fn encode(
    array: &dyn Array,
    nulls: Option<&NullBuffer>,
    options: &Options,
    out: &mut Vec<u8>,
) -> Result<(u8, Stats)> {
    if let Some(nulls) = nulls {
        return encode(&filter(array, &BooleanArray::new(nulls.inner().clone(), None))?, None, options, out);
    }
    let strings = Strings::of(array).ok_or_else(|| Error::Unsupported(array.data_type().clone()))?;
    let Some(Interned { entries, codes }) = intern::intern(strings, strings.len().div_ceil(2)) else {
        list::encode(strings.iter(), options.effort, out);
        let [min, max] = [strings.iter().min(), strings.iter().max()].map(Option::unwrap_or_default);
        return Ok((PLAIN, Range::of_text(min, max).into()));
    };

    let range = Range::of_text(entries[0], entries[entries.len() - 1]);
    if entries.len() > 1 {
        put_varint(out, entries.len() as u64);
    }
    list::encode(entries.iter().copied(), options.effort, out);
    let form = if entries.len() > 1 { encode_codes(&codes, options, out) } else { CONSTANT };
    Ok((form, range.into()))
}

/// Appends a code for each row or for each run, and returns which.
fn encode_codes(codes: &[u32], options: &Options, out: &mut Vec<u8>) -> u8 {
    let runs = 1 + codes.iter().zip(&codes[1..]).map(|(a, b)| u32::from(a != b)).sum::<u32>() as usize;
    let by_row = || {
        let mut bytes = Vec::new();
        encode_bare(codes, options, &mut bytes);
        (CODES, bytes)
    };
    let by_run = || {
        let (run_codes, lengths) = intern::runs(codes);
        let mut bytes = Vec::new();
        put_varint(&mut bytes, runs as u64);
        counts::encode(&lengths, options.effort, &mut bytes);
        encode_bare(&run_codes, options, &mut bytes);
        (RUNS, bytes)
    };
    let (form, bytes) = if options.effort == Effort::Best && runs * 16 > codes.len() {
        std::cmp::min_by_key(by_row(), by_run(), |(_, bytes)| bytes.len())
    } else if runs * 3 <= codes.len() {
        by_run()
    } else {
        by_row()
    };
    out.extend_from_slice(&bytes);
    form
}

/// What stands before the codes of a chunk with a dictionary.
struct Dictionary {
    entries: List,
    /// How many rows each code stands for, if not one.
    run_lengths: Option<Vec<u32>>,
}

impl Dictionary {
    fn read(reader: &mut Reader, shape: &Shape) -> Result<Self> {
        if shape.form == CONSTANT {
            let rows = u32::try_from(shape.present).map_err(|_| Error::TooMuchText)?;
            return Ok(Self { entries: list::decode(reader, 1)?, run_lengths: Some(vec![rows]) });
        }
        let len = reader.count(shape.present)?;
        let entries = list::decode(reader, len)?;
        if shape.form == CODES {
            return Ok(Self { entries, run_lengths: None });
        }
        let runs = reader.count(shape.present)?;
        let lengths = counts::decode(reader, runs)?;
        if counts::total(&lengths) != shape.present as u64 {
            return Err(damaged("runs of text do not add up to the rows"));
        }
        Ok(Self { entries, run_lengths: Some(lengths) })
    }

    fn count_codes(&self, shape: &Shape) -> usize {
        self.run_lengths.as_ref().map_or(shape.present, Vec::len)
    }

    fn read_codes(&self, reader: &mut Reader, shape: &Shape) -> Result<Vec<u32>> {
        if shape.form == CONSTANT {
            return Ok(vec![0]);
        }
        let (mut codes, entries) = (Vec::new(), self.entries.strings().len() as u32);
        decode_bare(reader, self.count_codes(shape), shape.context, &mut codes)?;
        match codes.iter().fold(false, |outside, &code| outside | (code >= entries)) {
            true => Err(damaged("a code is not in the dictionary")),
            false => Ok(codes),
        }
    }
}

pub(super) fn decode(reader: &mut Reader, shape: Shape) -> Result<ArrayRef> {
    let list = match shape.form {
        CONSTANT | CODES | RUNS => {
            let dictionary = Dictionary::read(reader, &shape)?;
            let (entries, codes) = (dictionary.entries.strings(), dictionary.read_codes(reader, &shape)?);
            let is_whole_text = shape.nulls.is_none() && *shape.stored == DataType::Utf8;
            match &dictionary.run_lengths {
                Some(lengths) if is_whole_text && shape.present >= lengths.len() * expand::LONG_RUN => {
                    return Ok(Arc::new(expand::long_runs(entries, &codes, lengths)?));
                }
                Some(lengths) => expand::runs(entries, &codes, lengths)?,
                None => expand::rows(entries, &codes)?,
            }
        }
        PLAIN => list::decode(reader, shape.present)?,
        _ => return Err(shape.unknown_form()),
    };

    into_array(list, shape.stored, shape.nulls)
}

pub(super) fn decode_runs(reader: &mut Reader, shape: &Shape) -> Result<Option<Runs>> {
    if shape.nulls.is_some() || ![CONSTANT, CODES, RUNS].contains(&shape.form) {
        return Ok(None);
    }
    let dictionary = Dictionary::read(reader, shape)?;
    let codes = dictionary.read_codes(reader, shape)?;
    let (codes, lengths) = match dictionary.run_lengths {
        Some(lengths) if lengths.contains(&0) => return Ok(None),
        Some(lengths) => (codes, lengths),
        None => intern::runs(&codes),
    };

    // The runs of a first tag go through its dictionary in order.
    let entries = dictionary.entries;
    let is_in_order = codes.iter().copied().eq(0..entries.strings().len() as u32);
    let values = if is_in_order { entries } else { expand::rows(entries.strings(), &codes)? };
    let ends = lengths.iter().scan(0, |end, &rows| {
        *end += rows as usize;
        Some(*end)
    });
    Ok(Some(Runs { values: into_array(values, shape.stored, None)?, ends: ends.collect() }))
}

/// `list` has the strings of the valid rows.
fn into_array(list: List, stored: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    let offsets = match &nulls {
        Some(nulls) => nulls::spread_offsets(&list.offsets, nulls),
        None => list.offsets,
    };
    assemble(List { offsets, bytes: list.bytes }, stored, nulls)
}

/// These `rows` of an array of text, which are to have `nulls`.
pub(super) fn take(array: &dyn Array, rows: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    let strings = Strings::of(array).ok_or_else(|| Error::Unsupported(array.data_type().clone()))?;
    assemble(expand::rows(strings, rows)?, array.data_type(), nulls)
}

/// Each string of an array of text that has no nulls, as many times as `lengths` say.
pub(super) fn repeat(array: &dyn Array, lengths: &[u32]) -> Result<ArrayRef> {
    let strings = Strings::of(array).ok_or_else(|| Error::Unsupported(array.data_type().clone()))?;
    let codes = Vec::from_iter(0..lengths.len() as u32);
    assemble(expand::runs(strings, &codes, lengths)?, array.data_type(), None)
}

/// `list` has a string for every row.
fn assemble(list: List, stored: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
    let offsets = OffsetBuffer::new(recycle::buffer(list.offsets).into());
    let bytes = recycle::buffer(list.bytes);
    Ok(match stored {
        DataType::Utf8 => Arc::new(StringArray::try_new(offsets, bytes, nulls).map_err(expand::not_utf8)?),
        _ => Arc::new(BinaryArray::try_new(offsets, bytes, nulls)?),
    })
}

pub(super) fn describe(reader: &mut Reader, shape: &Shape) -> Result<String> {
    match shape.form {
        CONSTANT => Ok("constant".into()),
        CODES | RUNS => {
            let codes = Dictionary::read(reader, shape)?.count_codes(shape);
            let form = if shape.form == RUNS { "text runs" } else { "text codes" };
            Ok(format!("{form} {}", describe_bare(reader, codes)?))
        }
        PLAIN => Ok("text zstd".into()),
        _ => Err(shape.unknown_form()),
    }
}
