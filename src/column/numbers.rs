//! Columns that are numbers underneath: integers, floats, times, dates, durations and narrow decimals.

use arrow::array::{Array, ArrayData, ArrayRef, make_array};
use arrow::buffer::{Buffer, NullBuffer, ScalarBuffer};
use arrow::datatypes::ArrowNativeType;

use super::chunk::{PREDICTED, Shape};
use super::error::Result;
use super::stats::{Measure, Stats};
use super::{nulls, recycle};
use crate::codec::chunk::{decode_guided, decode_picked, encode_guided};
use crate::codec::wire::Reader;
use crate::codec::{Number, Options};

/// The valid rows' values, as one chunk of numbers.
pub(super) const PLAIN: u8 = 0;

/// The values of a fixed-width array, whichever Arrow type gives them their meaning.
pub(super) fn values_of<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

/// `guide` is empty, or has a forecast for each row.
pub(super) fn encode<T: Number + ArrowNativeType + Measure>(
    array: &dyn Array,
    nulls: Option<&NullBuffer>,
    guide: &[f64],
    options: &Options,
    out: &mut Vec<u8>,
) -> (u8, Stats) {
    let values = values_of::<T>(array);
    let present = nulls::gather(&values, nulls);
    encode_guided(&present, &nulls::gather(guide, nulls.filter(|_| !guide.is_empty())), options, out);
    (if guide.is_empty() { PLAIN } else { PREDICTED }, T::measure(&present))
}

pub(super) fn decode<T: Number + ArrowNativeType>(
    reader: &mut Reader,
    shape: Shape,
    references: &[ArrayRef],
) -> Result<ArrayRef> {
    if shape.form != PLAIN && shape.form != PREDICTED {
        return Err(shape.unknown_form());
    }
    let mut values = recycle::vector::<T>(shape.rows());
    let guide = match &shape.terms {
        Some(terms) => nulls::gather(&terms.guide(references, shape.rows())?, shape.nulls.as_ref()).into_owned(),
        None => Vec::new(),
    };
    decode_guided(reader, shape.present, &guide, shape.context, &mut values)?;
    into_array(values, shape, recycle::buffer)
}

/// Decodes the `wanted` rows, which ascend, of a chunk in the form [`PLAIN`].
pub(super) fn decode_rows<T: Number + ArrowNativeType>(
    reader: &mut Reader,
    shape: Shape,
    wanted: &[u32],
) -> Result<ArrayRef> {
    let (nulls, places) = shape.nulls.as_ref().map(|nulls| nulls::pick(nulls, wanted)).unzip();
    let places = places.as_deref().unwrap_or(wanted);

    let mut values = recycle::vector::<T>(wanted.len());
    decode_picked(reader, shape.present, places, shape.context, &mut values)?;
    into_array(values, Shape { present: places.len(), nulls, ..shape }, recycle::buffer)
}

/// Makes the valid rows' values into an array, in the memory that they are in.
pub(super) fn into_array<T: ArrowNativeType>(
    mut values: Vec<T>,
    shape: Shape,
    buffer: fn(Vec<T>) -> Buffer,
) -> Result<ArrayRef> {
    if let Some(nulls) = &shape.nulls {
        nulls::spread(&mut values, nulls);
    }
    let data = ArrayData::builder(shape.stored.clone()).len(values.len()).nulls(shape.nulls);
    Ok(make_array(data.add_buffer(buffer(values)).build()?))
}
