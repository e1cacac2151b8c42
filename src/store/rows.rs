//! Rows in memory, as bare columns with the time first.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, make_array, new_null_array};
use arrow::compute::{FilterBuilder, concat, interleave};
use arrow::datatypes::{
    DataType, TimeUnit, TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
    TimestampSecondType,
};

use super::sort::{self, Key};
use super::time::Span;
use crate::error::Result;

/// Rows in a batch that a scan makes by itself.
pub(crate) const BATCH_ROWS: usize = 1 << 16;

/// Columns of one length. The first holds timestamps, none of them null.
#[derive(Debug, Clone)]
pub(crate) struct Rows(pub Vec<ArrayRef>);

impl Rows {
    pub(crate) fn len(&self) -> usize {
        self.0[0].len()
    }

    pub(crate) fn times(&self) -> &[i64] {
        times(&self.0[0])
    }

    pub(crate) fn raw_bytes(&self) -> usize {
        self.0.iter().map(|column| raw_bytes(column)).sum()
    }

    pub(crate) fn weight(&self) -> usize {
        weight(self.raw_bytes(), self.len())
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self(self.0.iter().map(|column| column.slice(range.start, range.len())).collect())
    }

    pub(crate) fn filter(&self, mask: &BooleanArray) -> Result<Self> {
        let filter = FilterBuilder::new(mask).optimize().build();
        Ok(Self(self.0.iter().map(|column| filter.filter(column)).collect::<Result<_, _>>()?))
    }

    /// The rows whose times are in `span`.
    pub(crate) fn within(self, span: Span) -> Result<Self> {
        if span == Span::ALL || span.covers(Span::of(self.times())) {
            return Ok(self);
        }
        self.filter(&self.times().iter().map(|&time| Some(span.contains(time))).collect())
    }

    /// Joins one column of `parts`, of which there is at least one. A single part is not copied.
    pub(crate) fn join_column<'a>(parts: impl IntoIterator<Item = &'a Self>, column: usize) -> Result<ArrayRef> {
        Ok(concat(&parts.into_iter().map(|part| part.0[column].as_ref()).collect::<Vec<_>>())?)
    }

    pub(crate) fn join(parts: &[Self]) -> Result<Self> {
        Ok(Self((0..parts[0].0.len()).map(|column| Self::join_column(parts, column)).collect::<Result<_>>()?))
    }

    /// Picks the first `columns` columns of the rows that `keys` name in `parts`.
    pub(crate) fn gather(parts: &[Self], keys: &[Key], columns: usize) -> Result<Self> {
        Self::gather_columns(parts, keys, &Vec::from_iter(0..columns)).map(Self)
    }

    pub(crate) fn gather_columns(parts: &[Self], keys: &[Key], columns: &[usize]) -> Result<Vec<ArrayRef>> {
        let places: Vec<_> = keys.iter().map(|key| (key.part as usize, key.row as usize)).collect();
        let gather = |column: usize| {
            let arrays: Vec<_> = parts.iter().map(|part| part.0[column].as_ref()).collect();
            if arrays.iter().all(|array| array.logical_null_count() == array.len()) {
                return Ok(new_null_array(arrays[0].data_type(), places.len()));
            }
            Ok(interleave(&arrays, &places)?)
        };
        super::threads::map(columns.len(), columns.len() * keys.len(), |index| gather(columns[index]))
    }

    /// Picks the rows that `keys` name in `parts`, in batches.
    pub(crate) fn gather_batches(parts: &[Self], keys: &[Key]) -> Result<Vec<Self>> {
        keys.chunks(BATCH_ROWS).map(|keys| Self::gather(parts, keys, parts[0].0.len())).collect()
    }

    /// The rows of `parts` by time. Equal times keep their order.
    pub(crate) fn by_time(parts: &[Self]) -> Result<Vec<Self>> {
        Self::gather_batches(parts, &sort::by_time(parts))
    }
}

/// The ticks of a column of timestamps.
pub(crate) fn times(column: &dyn Array) -> &[i64] {
    match column.data_type() {
        DataType::Timestamp(TimeUnit::Second, _) => column.as_primitive::<TimestampSecondType>().values(),
        DataType::Timestamp(TimeUnit::Millisecond, _) => column.as_primitive::<TimestampMillisecondType>().values(),
        DataType::Timestamp(TimeUnit::Microsecond, _) => column.as_primitive::<TimestampMicrosecondType>().values(),
        _ => column.as_primitive::<TimestampNanosecondType>().values(),
    }
}

/// The inverse of [`times`].
pub(crate) fn time_column(ticks: Vec<i64>, data_type: &DataType) -> ArrayRef {
    let data = Int64Array::from(ticks).into_data().into_builder().data_type(data_type.clone());
    make_array(data.build().expect("timestamps are laid out as 64-bit integers"))
}

/// The offsets of a string or binary column.
pub(crate) fn text_offsets(column: &dyn Array) -> Option<&[i32]> {
    match column.data_type() {
        DataType::Utf8 => Some(column.as_string::<i32>().value_offsets()),
        DataType::Binary => Some(column.as_binary::<i32>().value_offsets()),
        _ => None,
    }
}

/// The bytes of a column's strings, or `None` if it holds no text.
pub(crate) fn text_bytes(column: &dyn Array) -> Option<usize> {
    text_offsets(column).map(|offsets| (offsets[offsets.len() - 1] - offsets[0]) as usize)
}

/// The size in Arrow of `rows` values, less the bytes of any strings and the mask of nulls.
pub(crate) fn fixed_bytes(data_type: &DataType, rows: usize) -> usize {
    match data_type {
        DataType::Boolean => rows.div_ceil(8),
        DataType::Utf8 | DataType::Binary => 4 * rows,
        other => other.primitive_width().unwrap_or(0) * rows,
    }
}

pub(crate) fn raw_bytes(column: &dyn Array) -> usize {
    fixed_bytes(column.data_type(), column.len()) + text_bytes(column).unwrap_or(0)
}

/// The memory that rows take while they are sorted, by which segments and buffers are sized.
pub(crate) fn weight(raw_bytes: usize, rows: usize) -> usize {
    raw_bytes.saturating_add(rows.saturating_mul(size_of::<Key>()))
}
