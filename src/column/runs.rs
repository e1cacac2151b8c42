//! A column as runs of equal values, which is how tags lie in a row group.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::compute::{partition, take};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::stats::{End, Stats, bounds};
use super::{picks, text};

/// Neighbouring runs may have the same value, and no run is empty.
#[derive(Debug, Clone)]
pub(crate) struct Runs {
    pub values: ArrayRef,
    /// The row after each run.
    pub ends: Vec<usize>,
}

impl Runs {
    pub(crate) fn of(array: &ArrayRef) -> Result<Self, ArrowError> {
        if array.logical_null_count() == array.len() {
            return Ok(Self::single(array.slice(0, array.len().min(1)), array.len()));
        }
        let ranges = partition(std::slice::from_ref(array))?.ranges();
        let starts = UInt32Array::from_iter_values(ranges.iter().map(|range| range.start as u32));
        Ok(Self { values: take(array, &starts, None)?, ends: ranges.iter().map(|range| range.end).collect() })
    }

    /// The one run of a chunk of `rows`, if its statistics show that it has no other.
    pub(crate) fn constant(stats: &Stats, stored: &DataType, rows: usize) -> Option<Self> {
        if stats.null_count != rows && (stats.null_count > 0 || stats.has_nan) {
            return None;
        }
        let [min, max] = [End::Min, End::Max].map(|end| bounds(&[Some(stats)], stored, end).ok());
        let is_known = |min: &ArrayRef| (min.logical_null_count() == 1) == (stats.null_count == rows);
        min.filter(|min| is_known(min) && Some(min) == max.as_ref()).map(|value| Self::single(value, rows))
    }

    /// The values of `rows`, which ascend.
    pub(crate) fn take(&self, rows: &[u32]) -> Result<ArrayRef, ArrowError> {
        let mut run = rows.first().map_or(0, |&first| self.ends.partition_point(|&end| end <= first as usize));
        let run_of = |&row: &u32| {
            while self.ends[run] <= row as usize {
                run += 1;
            }
            run as u32
        };
        picks::take(&self.values, &rows.iter().map(run_of).collect::<Vec<_>>())
    }

    /// The values of `rows`, of which there is at least one.
    pub(crate) fn expand(&self, rows: Range<usize>) -> Result<ArrayRef, ArrowError> {
        if !matches!(self.values.data_type(), DataType::Utf8 | DataType::Binary) || self.values.null_count() > 0 {
            return self.take(&Vec::from_iter(rows.start as u32..rows.end as u32));
        }

        let first = self.ends.partition_point(|&end| end <= rows.start);
        let last = self.ends.partition_point(|&end| end < rows.end);
        let mut start = rows.start;
        let length = |&end: &usize| (end.min(rows.end) - std::mem::replace(&mut start, end)) as u32;
        let lengths: Vec<_> = self.ends[first..=last].iter().map(length).collect();
        text::repeat(&self.values.slice(first, lengths.len()), &lengths)
            .map_err(|error| ArrowError::ComputeError(error.to_string()))
    }

    fn single(values: ArrayRef, rows: usize) -> Self {
        Self { values, ends: (rows > 0).then_some(rows).into_iter().collect() }
    }
}
