//! The least or the greatest value of each stretch of an array, by the rules of a chunk's statistics.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, UInt32Array, make_comparator};
use arrow::compute::take;
use arrow::datatypes::ArrowNativeType;
use arrow::error::ArrowError;

use super::Measure;
use super::bounds::{End, fixed};
use crate::column::numbers::values_of;
use crate::column::types::{Layout, with_native};

/// `array` has no nulls. A stretch that is empty gives null, and a NaN counts only where there is nothing else.
pub(crate) fn extremes(
    array: &dyn Array,
    stretches: impl Iterator<Item = Range<usize>>,
    end: End,
) -> Result<ArrayRef, ArrowError> {
    if let Ok(Layout::Number(native)) = Layout::of(array.data_type()) {
        return with_native!(native, numbers(array, stretches, end));
    }
    let compare = make_comparator(array, array, Default::default())?;
    let pick = |rows: Range<usize>| match end {
        End::Min => rows.min_by(|&a, &b| compare(a, b)),
        End::Max => rows.max_by(|&a, &b| compare(a, b)),
    };
    take(array, &UInt32Array::from_iter(stretches.map(|rows| pick(rows).map(|row| row as u32))), None)
}

fn numbers<T: Measure + ArrowNativeType>(
    array: &dyn Array,
    stretches: impl Iterator<Item = Range<usize>>,
    end: End,
) -> Result<ArrayRef, ArrowError> {
    let values = values_of::<T>(array);
    fixed(stretches.map(|rows| T::bound(&T::measure(&values[rows]), end)), array.data_type())
}
