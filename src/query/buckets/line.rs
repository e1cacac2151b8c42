//! Points on the straight line between two values.

use arrow::array::{ArrayRef, AsArray, Decimal256Array, Float64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Decimal256Type, Float64Type, i256};

use crate::error::Result;

/// How far along a point lies, and the whole distance.
pub(super) type Share = (u64, u64);

/// Whether values of this type have points between them.
pub(super) fn can_draw(values: &DataType) -> bool {
    values.is_numeric() || matches!(values, DataType::Duration(_))
}

/// A point for each row of `from` and `to`, rounded to their type. That is one that [`can_draw`].
pub(super) fn points(from: &ArrayRef, to: &ArrayRef, shares: &[Share]) -> Result<ArrayRef> {
    use DataType::*;
    let own = from.data_type();
    debug_assert!(can_draw(own));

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
        _ => Decimal256(76, 0),
    };
    let (from, to) = (cast(from, &exact)?, cast(to, &exact)?);
    let ends = from.as_primitive::<Decimal256Type>().iter().zip(to.as_primitive::<Decimal256Type>());
    let points = ends.zip(shares).map(|((from, to), &share)| between_integers(from?, to?, share));
    Ok(cast(&Decimal256Array::from_iter(points).with_data_type(exact), own)?)
}

fn between_floats(from: f64, to: f64, (along, whole): Share) -> f64 {
    let share = along as f64 / whole as f64;
    let point = if from == to { from } else { from * (1.0 - share) + to * share };
    // Rounding may carry it past an end.
    if point.is_nan() { point } else { point.clamp(from.min(to), from.max(to)) }
}

fn between_integers(from: i256, to: i256, (along, whole): Share) -> Option<i256> {
    let ([along, whole], rise) = ([along, whole].map(|ticks| i256::from_i128(ticks.into())), to.checked_sub(from)?);
    // In two parts, so that no product is larger than the rise or than 128 bits.
    let rest = rise.checked_rem(whole)?.wrapping_mul(along).wrapping_add(rise.signum().wrapping_mul(whole >> 1));
    from.checked_add(rise.checked_div(whole)?.wrapping_mul(along).wrapping_add(rest.checked_div(whole)?))
}
