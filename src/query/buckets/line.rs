//! Points on the straight line between two values.

use arrow::array::{ArrayRef, AsArray, Decimal256Array, Float64Array, new_null_array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Decimal256Type, Float64Type, i256};

use crate::error::Result;

/// How far along a point lies, and the whole distance.
pub(super) type Share = (u64, u64);

/// A point for each row of `from` and `to`, rounded to their type. It is null if that is not one of numbers or durations.
pub(super) fn points(from: &ArrayRef, to: &ArrayRef, shares: &[Share]) -> Result<ArrayRef> {
    use DataType::*;
    let own = from.data_type();
    let exact = match *own {
        Float32 | Float64 => {
            let (from, to) = (cast(from, &Float64)?, cast(to, &Float64)?);
            let ends = from.as_primitive::<Float64Type>().iter().zip(to.as_primitive::<Float64Type>());
            let points = ends.zip(shares).map(|((from, to), &share)| Some(between_floats(from?, to?, share)));
            return Ok(cast(&Float64Array::from_iter(points), own)?);
        }
        Duration(_) => return Ok(cast(&points(&cast(from, &Int64)?, &cast(to, &Int64)?, shares)?, own)?),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            Decimal256(76, scale)
        }
        _ if own.is_integer() => Decimal256(76, 0),
        _ => return Ok(new_null_array(own, from.len())),
    };
    let (from, to) = (cast(from, &exact)?, cast(to, &exact)?);
    let ends = from.as_primitive::<Decimal256Type>().iter().zip(to.as_primitive::<Decimal256Type>());
    let points = ends.zip(shares).map(|((from, to), &share)| between_integers(from?, to?, share));
    Ok(cast(&Decimal256Array::from_iter(points).with_data_type(exact), own)?)
}

fn between_floats(from: f64, to: f64, (along, whole): Share) -> f64 {
    let share = along as f64 / whole as f64;
    if from == to { from } else { from * (1.0 - share) + to * share }
}

fn between_integers(from: i256, to: i256, (along, whole): Share) -> Option<i256> {
    let ([along, whole], rise) = ([along, whole].map(|ticks| i256::from_i128(ticks.into())), to.checked_sub(from)?);
    // In two parts, so that no product is larger than the rise or than 128 bits.
    let rest = rise.checked_rem(whole)?.wrapping_mul(along).wrapping_add(rise.signum().wrapping_mul(whole >> 1));
    from.checked_add(rise.checked_div(whole)?.wrapping_mul(along).wrapping_add(rest.checked_div(whole)?))
}
