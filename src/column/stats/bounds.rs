//! The least or the greatest values of some chunks, as an array of their column's type.

use std::sync::Arc;

use arrow::array::{ArrayData, ArrayRef, BinaryArray, BooleanArray, StringArray, make_array, new_null_array};
use arrow::buffer::{Buffer, NullBuffer};
use arrow::datatypes::{ArrowNativeType, DataType, i256};
use arrow::error::ArrowError;

use super::{Measure, Range, Stats, TEXT_BOUND};
use crate::column::types::{Layout, with_native};

/// One end of a range of values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Min,
    Max,
}

impl End {
    pub(crate) fn of<T>(self, min: T, max: T) -> T {
        if self == Self::Min { min } else { max }
    }
}

/// A value for each of `stats`: NaN if it has only NaNs, and null if it is `None`, has only nulls, or was cut.
pub(crate) fn bounds(stats: &[Option<&Stats>], stored: &DataType, end: End) -> Result<ArrayRef, ArrowError> {
    let ranges = || stats.iter().map(|&stats| stats?.range.as_ref());
    let wide = |range: Option<&Range>| match range? {
        &Range::Wide(min, max) => Some(end.of(min, max)),
        _ => None,
    };
    Ok(match Layout::of(stored) {
        Ok(Layout::Number(native)) => with_native!(native, numbers(stats, stored, end))?,
        Ok(Layout::Decimal128) => fixed(ranges().map(|range| wide(range).and_then(i256::to_i128)), stored)?,
        Ok(Layout::Decimal256) => fixed(ranges().map(wide), stored)?,
        Ok(Layout::Boolean) => {
            Arc::new(BooleanArray::from_iter(stats.iter().map(|&stats| Some(u8::bound(stats?, end)? != 0))))
        }
        Ok(Layout::Text) if *stored == DataType::Utf8 => {
            Arc::new(StringArray::from_iter(ranges().map(|range| str::from_utf8(text(range?, end)?).ok())))
        }
        Ok(Layout::Text) => Arc::new(BinaryArray::from_iter(ranges().map(|range| text(range?, end)))),
        Ok(Layout::Null) | Err(_) => new_null_array(stored, stats.len()),
    })
}

fn text(range: &Range, end: End) -> Option<&[u8]> {
    let Range::Text(min, max) = range else { return None };
    Some(&**end.of(min, max)).filter(|text| text.len() < TEXT_BOUND)
}

fn numbers<T: Measure + ArrowNativeType>(
    stats: &[Option<&Stats>],
    stored: &DataType,
    end: End,
) -> Result<ArrayRef, ArrowError> {
    fixed(stats.iter().map(|&stats| T::bound(stats?, end)), stored)
}

pub(super) fn fixed<T: ArrowNativeType>(
    values: impl Iterator<Item = Option<T>>,
    stored: &DataType,
) -> Result<ArrayRef, ArrowError> {
    let (values, valid): (Vec<T>, Vec<bool>) = values.map(|value| (value.unwrap_or_default(), value.is_some())).unzip();
    let data = ArrayData::builder(stored.clone()).len(values.len()).nulls(Some(NullBuffer::from(valid)));
    Ok(make_array(data.add_buffer(Buffer::from_vec(values)).build()?))
}
