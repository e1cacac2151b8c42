//! Columns that are numbers underneath: integers, floats, times, dates, durations and narrow decimals.

use arrow::array::{Array, ArrayData, ArrayRef, make_array};
use arrow::buffer::{Buffer, NullBuffer, ScalarBuffer};
use arrow::datatypes::ArrowNativeType;

use super::chunk::{PREDICTED, Shape};
use super::error::Result;
use super::stats::{Measure, Stats};
use super::{nulls, recycle};
use crate::codec::chunk::{Guide, decode_guided, decode_picked, encode_guided};
use crate::codec::wire::Reader;
use crate::codec::{Number, Options};

/// The valid rows' values, as one chunk of numbers.
pub(super) const PLAIN: u8 = 0;

/// The values of a fixed-width array, whichever Arrow type gives them their meaning.
pub(super) fn values_of<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

/// A `guide` has a float for each row.
pub(super) fn encode<T: Number + ArrowNativeType + Measure>(
    array: &dyn Array,
    nulls: Option<&NullBuffer>,
    guide: Option<Guide>,
    options: &Options,
    out: &mut Vec<u8>,
) -> (u8, Stats) {
    let values = values_of::<T>(array);
    let present = nulls::gather(&values, nulls);
    let floats = guide.map(|guide| nulls::gather(guide.floats, nulls));
    let guide = guide.zip(floats.as_deref()).map(|(guide, floats)| Guide { floats, ..guide });

    let is_guided = encode_guided(&present, guide, options, out);
    (if is_guided { PREDICTED } else { PLAIN }, T::measure(&present))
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
    let guide = shape.terms.as_ref().map(|terms| terms.guide(references, shape.rows())).transpose()?;
    let guide = guide.as_deref().map(|guide| nulls::gather(guide, shape.nulls.as_ref())).unwrap_or_default();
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
