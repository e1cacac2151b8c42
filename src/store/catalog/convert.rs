//! Changing a column's type, only ever where no value changes by it.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, make_array, new_null_array};
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, Float32Type, Float64Type, TimeUnit,
};

use super::types::decimal_parts;
use crate::store::time::nanos_per_tick;

/// The values of `array` as `to`, or `None` if any would change.
pub(crate) fn convert(array: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    let from = array.data_type();
    if from == to {
        return Some(array.clone());
    }
    if array.logical_null_count() == array.len() {
        return Some(new_null_array(to, array.len()));
    }
    match (from, to) {
        (DataType::Float32, DataType::Float64) => {
            Some(Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float64Type>(widen_float)))
        }
        // A number is not its text, however well that would convert back.
        (DataType::Float32 | DataType::Float64, DataType::Utf8) => None,
        // A zone only says how instants are shown, so it takes no part in the conversion.
        (DataType::Timestamp(from, _), DataType::Timestamp(unit, _)) => {
            let ticks = relabel(array, &DataType::Duration(*from))?;
            relabel(&convert(&ticks, &DataType::Duration(*unit))?, to)
        }
        // Arrow's casts trust a decimal's precision, and some panic where it is not kept.
        _ if exceeds_its_precision(array) => None,
        _ => {
            // A cast that fails, either way, says just what `None` does: some value has no equal in the other type.
            let converted = cast(array, to).ok().filter(|converted| converted.null_count() == array.null_count())?;
            (always_fits(from, to) || *cast(&converted, from).ok()? == **array).then_some(converted)
        }
    }
}

fn exceeds_its_precision(array: &dyn Array) -> bool {
    match *array.data_type() {
        DataType::Decimal32(digits, _) => array.as_primitive::<Decimal32Type>().validate_decimal_precision(digits),
        DataType::Decimal64(digits, _) => array.as_primitive::<Decimal64Type>().validate_decimal_precision(digits),
        DataType::Decimal128(digits, _) => array.as_primitive::<Decimal128Type>().validate_decimal_precision(digits),
        DataType::Decimal256(digits, _) => array.as_primitive::<Decimal256Type>().validate_decimal_precision(digits),
        _ => Ok(()),
    }
    .is_err()
}

/// `None` if the two types are not laid out alike.
fn relabel(array: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    array.to_data().into_builder().data_type(to.clone()).build().ok().map(make_array)
}

/// As `f64::from`, but a signalling NaN stays one.
fn widen_float(value: f32) -> f64 {
    let bits = u64::from(value.to_bits());
    if value.is_nan() {
        f64::from_bits(bits >> 31 << 63 | 0x7ff << 52 | (bits & 0x7f_ffff) << 29)
    } else {
        value.into()
    }
}

/// Whether every value of `from` is a value of `to`.
pub(super) fn always_fits(from: &DataType, to: &DataType) -> bool {
    use DataType::*;
    let magnitude = |integer: &DataType| 8 * width(integer) - usize::from(integer.is_signed_integer());
    match (from, to) {
        (Null, _) | (Float32, Float64) => true,
        (Timestamp(from, _), Timestamp(to, _)) => from == to,
        (_, Float32) if from.is_integer() => magnitude(from) <= f32::MANTISSA_DIGITS as usize,
        (_, Float64) if from.is_integer() => magnitude(from) <= f64::MANTISSA_DIGITS as usize,
        _ if from.is_integer() && to.is_integer() => {
            (to.is_signed_integer() || from.is_unsigned_integer()) && magnitude(from) <= magnitude(to)
        }
        _ => from == to,
    }
}

/// The types that a column of `stored` may take for values of `given`, the best first. Each holds only some values
/// of the two, unless `always_fits` says otherwise.
pub(super) fn candidates(stored: &DataType, given: &DataType) -> Vec<DataType> {
    use DataType::*;
    let (same, other) = (stored.clone(), given.clone());
    let is_finer = |given: &TimeUnit, stored: &TimeUnit| nanos_per_tick(*given) < nanos_per_tick(*stored);
    match (stored, given) {
        (Timestamp(_, zone), Timestamp(_, other)) if zone.is_some() != other.is_some() => vec![],
        _ if always_fits(given, stored) => vec![same],
        _ if always_fits(stored, given) => vec![other],
        _ if stored.is_integer() && given.is_integer() => {
            let both = [Int16, Int32, Int64].into_iter().find(|to| always_fits(stored, to) && always_fits(given, to));
            both.map_or_else(|| vec![same, if *given == UInt64 { UInt64 } else { Int64 }], |both| vec![both])
        }
        (Float32 | Float64, _) if given.is_integer() => vec![same, Float64],
        (_, Float32 | Float64) if stored.is_integer() => vec![Float64],
        // pandas takes a column of text for floats while it has only nulls. No other floats convert.
        (Float32 | Float64, Utf8) | (Utf8, Float32 | Float64) => vec![Utf8],
        (Timestamp(unit, zone), Timestamp(finer, _)) if is_finer(finer, unit) => {
            vec![same, Timestamp(*finer, zone.clone())]
        }
        (Duration(unit), Duration(finer)) | (Time32(unit) | Time64(unit), Time32(finer) | Time64(finer)) => {
            if is_finer(finer, unit) { vec![same, other] } else { vec![same] }
        }
        (Timestamp(..), Timestamp(..)) | (Date64, Date32) => vec![same],
        (Date32, Date64) => vec![same, other],
        _ => match (digits(stored), digits(given)) {
            (Some(a), Some(b)) => {
                let narrow = (!stored.is_integer()).then_some(same);
                narrow.into_iter().chain(decimal_for_both(a, b)).collect()
            }
            _ => vec![],
        },
    }
}

/// The precision and scale that hold every value of a decimal or an integer type.
fn digits(data_type: &DataType) -> Option<(u8, i8)> {
    let whole = || (1u128 << (8 * width(data_type))).ilog10() as u8 + 1;
    decimal_parts(data_type).or_else(|| data_type.is_integer().then(|| (whole(), 0)))
}

fn decimal_for_both(a: (u8, i8), b: (u8, i8)) -> Option<DataType> {
    let whole_digits = |(precision, scale): (u8, i8)| i16::from(precision) - i16::from(scale);
    let scale = a.1.max(b.1);
    match whole_digits(a).max(whole_digits(b)) + i16::from(scale) {
        precision @ 0..=38 => Some(DataType::Decimal128(precision as u8, scale)),
        precision @ 0..=76 => Some(DataType::Decimal256(precision as u8, scale)),
        _ => None,
    }
}

fn width(data_type: &DataType) -> usize {
    data_type.primitive_width().unwrap_or(0)
}
