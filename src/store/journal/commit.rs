//! A small append, as the journal stores it and as memory holds it until it is sealed.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, NullArray};
use arrow::datatypes::DataType;
use serde::{Deserialize, Serialize};

use super::plain;
use crate::codec::Options;
use crate::codec::chunk::Context;
use crate::codec::wire::{Reader, put_varint};
use crate::column;
use crate::error::Result;
use crate::segment::envelope::{self, Format, Magic};
use crate::segment::{EncodedGroup, MAX_GROUP_ROWS};
use crate::store::catalog::{MOST_COUNTED, to_bytes};
use crate::store::rows::Rows;
use crate::store::time::Span;

pub(super) const MAGIC: Magic = *b"HABC";

/// Up to this many rows are stored plain. Coding would save too little to spare the disk a page, and a scan
/// would spend most of its time on setting up each chunk.
const PLAIN_ROWS: usize = 32;
/// The same by weight, for wide rows and long text.
const PLAIN_WEIGHT: usize = 16 << 10;

/// About the memory that a commit takes beside its bytes.
const OVERHEAD: usize = 128;

/// What a commit says of itself, after its number.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Head {
    table: u64,
    rows: u32,
    weight: u32,
    first_time: i64,
    /// From the first time to the last.
    duration: u64,
    is_plain: bool,
    /// Whether readers may see it before it is durable.
    is_buffered: bool,
}

/// An append that is encoded, and waits for its turn.
pub(in crate::store) struct Unnumbered {
    head: Head,
    /// The head, and then the values.
    body: Vec<u8>,
    values_len: usize,
}

/// An append that has its place in the order of commits.
#[derive(Clone)]
pub(in crate::store) struct Commit {
    pub number: u64,
    head: Head,
    envelope: Arc<[u8]>,
    values_len: usize,
}

impl Unnumbered {
    /// `rows` are not empty. A checkpoint codes them again, so speed counts here and the table's codec does not.
    pub(in crate::store) fn new(table: u64, rows: &Rows, is_buffered: bool) -> Result<Self> {
        let is_plain = rows.len() <= PLAIN_ROWS && rows.weight() <= PLAIN_WEIGHT;
        Self::coded(table, rows, is_buffered, (!is_plain).then(Options::hasty))
    }

    /// For rows that go over a network, where bytes count for more than speed.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn smallest(table: u64, rows: &Rows) -> Result<Self> {
        let coded = Self::coded(table, rows, false, Some(Options::default()))?;
        let plain = (rows.len() <= PLAIN_ROWS).then(|| Self::coded(table, rows, false, None)).transpose()?;
        Ok(plain.filter(|plain| plain.len() < coded.len()).unwrap_or(coded))
    }

    /// With no `options`, the rows are stored plain.
    fn coded(table: u64, rows: &Rows, is_buffered: bool, options: Option<Options>) -> Result<Self> {
        let span = Span::of(rows.times());
        let weight = rows.weight();
        let head = Head {
            table,
            rows: rows.len() as u32,
            weight: u32::try_from(weight).unwrap_or(u32::MAX),
            first_time: span.min,
            duration: span.max.abs_diff(span.min),
            is_plain: options.is_none(),
            is_buffered,
        };

        let mut body = to_bytes(&head);
        let head_len = body.len();
        if let Some(options) = options {
            for chunk in EncodedGroup::new(&rows.0, &vec![options; rows.0.len()], false)?.chunks() {
                put_varint(&mut body, chunk.bytes.len() as u64);
                body.extend(&chunk.bytes);
            }
        } else {
            plain::encode(rows, &mut body);
        }
        Ok(Self { head, values_len: body.len() - head_len, body })
    }

    pub(in crate::store) fn len(&self) -> usize {
        self.body.len()
    }

    pub(in crate::store) fn numbered(&self, number: u64) -> Commit {
        let envelope = envelope::seal(MAGIC, Format::Two, |out| {
            put_varint(out, number);
            out.extend(&self.body);
        });
        Commit { number, head: self.head, envelope: envelope.into(), values_len: self.values_len }
    }
}

impl Commit {
    /// `None` unless `envelope` is a sound commit. What is wrong does not matter: its absence is what gets reported.
    pub(in crate::store) fn parse(envelope: &[u8]) -> Option<Self> {
        let Ok(body) = envelope::open(MAGIC, envelope, Path::new(""), "") else { return None };
        let Ok(((number, head), values)) = postcard::take_from_bytes::<(u64, Head)>(body) else { return None };

        let is_sound = !envelope::is_format_1(envelope)
            && number < MOST_COUNTED
            && (1..=MAX_GROUP_ROWS).contains(&(head.rows as usize));
        is_sound.then(|| Self { number, head, envelope: envelope.into(), values_len: values.len() })
    }

    pub(in crate::store) fn envelope(&self) -> &[u8] {
        &self.envelope
    }

    /// The id of its table.
    pub(in crate::store) fn table(&self) -> u64 {
        self.head.table
    }

    pub(in crate::store) fn rows(&self) -> usize {
        self.head.rows as usize
    }

    pub(in crate::store) fn span(&self) -> Span {
        Span { min: self.head.first_time, max: self.head.first_time.saturating_add_unsigned(self.head.duration) }
    }

    /// About the memory that it takes while its rows are read or sealed.
    pub(in crate::store) fn memory(&self) -> usize {
        (self.head.weight as usize).saturating_add(OVERHEAD)
    }

    pub(super) fn is_plain(&self) -> bool {
        self.head.is_plain
    }

    pub(super) fn is_buffered(&self) -> bool {
        self.head.is_buffered
    }

    pub(super) fn values(&self) -> &[u8] {
        let end = self.envelope.len() - envelope::CHECKSUM;
        &self.envelope[end - self.values_len..end]
    }
}

/// Decodes `values`, which are a chunk for each of `types`. A column that is not needed comes as nulls.
pub(super) fn decode_chunks(
    values: &[u8],
    rows: usize,
    types: &[DataType],
    is_needed: impl Fn(usize) -> bool,
) -> Result<Rows, column::Error> {
    let reader = &mut Reader::new(values);
    let mut columns = Vec::new();
    for (index, data_type) in types.iter().enumerate() {
        let len = reader.count(usize::MAX)?;
        let chunk = reader.take(len)?;
        columns.push(match is_needed(index) {
            true => column::decode(chunk, data_type, rows, &[], &Context::default())?,
            false => Arc::new(NullArray::new(rows)) as ArrayRef,
        });
    }

    expect_end(reader).map(|()| Rows(columns))
}

pub(super) fn expect_end(reader: &Reader) -> Result<(), column::Error> {
    match reader.rest() {
        [] => Ok(()),
        _ => Err(crate::codec::Error::Damaged("bytes follow the last column").into()),
    }
}
