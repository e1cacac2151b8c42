//! Where a literal lies among the values of a type. No cast decides that, as a cast would round it or refuse it.

use std::cmp::Ordering;
use std::ops::Range;

use arrow::array::StringArray;
use arrow::compute::CastOptions;
use arrow::datatypes::{DataType, TimeUnit, i256};

use super::literal::Value;
use super::mask::first_key;
use super::set::Key;
use crate::store::time::nanos_per_tick;
use crate::zone::cast_with_options;

const NANOS_PER_DAY: i128 = 86_400 * 1_000_000_000;

/// The most digits that a value of any type has.
const MOST_DIGITS: i64 = 76;

pub(super) enum Place {
    /// The keys that equal the literal. If none does, both ends are the first key above it.
    At(Range<Key>),
    /// A NaN has no place in the order.
    Nowhere,
}

impl Place {
    /// `None` if `value` cannot be compared with values of `data_type`.
    pub(super) fn of(value: &Value, data_type: &DataType) -> Option<Self> {
        use DataType::*;
        match (data_type, value) {
            (Utf8 | Binary, Value::Text(text)) => Some(Self::exactly(Key::Text(text.as_bytes().into()))),
            (Utf8 | Binary, Value::Bytes(bytes)) => Some(Self::exactly(Key::Text(bytes.clone()))),
            (Boolean, Value::Boolean(value)) => Some(Self::exactly(Key::integer(*value))),
            (Boolean, Value::Text(text)) => identical(text, data_type).map(Self::exactly),
            (Float32 | Float64, _) => Self::among_floats(value, *data_type == Float32),
            (Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale), _) => {
                Self::among_decimals(value, *scale)
            }
            _ if data_type.is_integer() => Self::among_decimals(value, 0),
            _ => Self::among_times(value, data_type),
        }
    }

    fn exactly(key: Key) -> Self {
        Self::At(key.clone()..key.next())
    }

    /// The place of a literal that is at `floor`, or else between that key and the next.
    fn from_floor(floor: Key, is_exact: bool) -> Self {
        if is_exact { Self::exactly(floor) } else { Self::At(floor.next()..floor.next()) }
    }

    fn among_floats(value: &Value, is_single: bool) -> Option<Self> {
        let (wide, narrow) = match value {
            Value::Integer(integer) => return Some(Self::integer_among_floats(*integer)),
            Value::Float(float) => (*float, *float as f32),
            Value::Text(text) => match text.trim().parse() {
                Ok(integer) => return Some(Self::integer_among_floats(integer)),
                Err(_) => (text.trim().parse().ok()?, text.trim().parse().ok()?),
            },
            _ => return None,
        };

        // Whoever writes 0.1 for a column of `f32` means the nearest one. That does not hold beyond its range.
        let means_narrow = is_single && narrow.is_finite() && narrow != 0.0;
        Some(Self::of_float(if means_narrow { narrow.into() } else { wide }))
    }

    fn integer_among_floats(integer: i128) -> Self {
        let nearest = integer as f64;
        match (nearest as i128).cmp(&integer) {
            Ordering::Equal => Self::of_float(nearest),
            Ordering::Less => Self::from_floor(Key::float(nearest), false),
            Ordering::Greater => Self::from_floor(Key::float(nearest.next_down()), false),
        }
    }

    fn of_float(float: f64) -> Self {
        if float.is_nan() {
            Self::Nowhere
        } else if float == 0.0 {
            Self::At(Key::float(-0.0)..Key::float(0.0).next())
        } else {
            Self::exactly(Key::float(float))
        }
    }

    /// Integers are decimals with a `scale` of 0.
    fn among_decimals(value: &Value, scale: i8) -> Option<Self> {
        let text = match value {
            Value::Integer(integer) => integer.to_string(),
            // The shortest digits of a large float are not its value.
            Value::Float(float) if float.fract() == 0.0 => format!("{float:.0}"),
            Value::Float(float) => format!("{float:e}"),
            Value::Text(text) => text.trim().to_owned(),
            _ => return None,
        };
        if let Some((floor, is_exact)) = scaled(&text, scale) {
            return Some(Self::from_floor(Key::Number(floor), is_exact));
        }

        match text.parse::<f64>().ok()? {
            f64::INFINITY => Some(Self::At(Key::Greatest..Key::Greatest)),
            f64::NEG_INFINITY => Some(Self::At(Key::Least..Key::Least)),
            other => other.is_nan().then_some(Self::Nowhere),
        }
    }

    fn among_times(value: &Value, data_type: &DataType) -> Option<Self> {
        let step = tick_nanos(data_type)?;
        let nanos = match (value, data_type) {
            (Value::Integer(_), _) | (Value::Text(_), DataType::Duration(_)) => return Self::among_decimals(value, 0),
            (Value::Nanos(nanos), _) => *nanos,
            (Value::Text(text), _) => parse_nanos(text.trim(), data_type)?,
            _ => return None,
        };
        Some(Self::from_floor(Key::integer(nanos.div_euclid(step)), nanos.rem_euclid(step) == 0))
    }
}

/// The key of the value that `text` is cast to.
pub(super) fn identical(text: &str, data_type: &DataType) -> Option<Key> {
    let options = CastOptions { safe: false, ..CastOptions::default() };
    let value = cast_with_options(&StringArray::from(vec![text]), data_type, &options).ok()?;
    first_key(&value)
}

/// The length of the unit of a type of times, dates or durations.
pub(super) fn tick_nanos(data_type: &DataType) -> Option<i128> {
    use DataType::*;
    match data_type {
        Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit) => Some(nanos_per_tick(*unit).into()),
        Date32 => Some(NANOS_PER_DAY),
        Date64 => Some(nanos_per_tick(TimeUnit::Millisecond).into()),
        _ => None,
    }
}

fn parse_nanos(text: &str, data_type: &DataType) -> Option<i128> {
    let read_in = |unit| {
        let finer = match data_type {
            DataType::Timestamp(_, zone) => DataType::Timestamp(unit, zone.clone()),
            DataType::Time32(_) | DataType::Time64(_) => DataType::Time64(unit),
            _ => DataType::Timestamp(unit, None),
        };
        let Key::Number(ticks) = identical(text, &finer)? else { return None };
        Some(ticks.as_i128() * i128::from(nanos_per_tick(unit)))
    };

    // Nanoseconds reach only from 1677 to 2262.
    read_in(TimeUnit::Nanosecond).or_else(|| read_in(TimeUnit::Microsecond))
}

/// The floor of a number in decimal notation times ten to the power `scale`, and whether that is all of it.
///
/// A number beyond every type's range gives another such number.
fn scaled(text: &str, scale: i8) -> Option<(i256, bool)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().ok()?;
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));

    let written = [whole, fraction].concat();
    if written.is_empty() || !written.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let digits = written.trim_start_matches('0').as_bytes();
    if digits.is_empty() {
        return Some((i256::ZERO, true));
    }

    let ten = i256::from_i128(10);
    let before_point = digits.len() as i64 - fraction.len() as i64 + i64::from(exponent) + i64::from(scale);
    let (magnitude, is_exact) = if before_point > MOST_DIGITS {
        (ten.wrapping_pow(MOST_DIGITS as u32), false)
    } else {
        let kept = before_point.max(0) as usize;
        let padded = digits.iter().chain(std::iter::repeat(&b'0')).take(kept);
        let magnitude = padded.fold(i256::ZERO, |sum, digit| sum * ten + i256::from_i128((digit - b'0').into()));
        (magnitude, digits.iter().skip(kept).all(|&digit| digit == b'0'))
    };

    let floor = match (mantissa.starts_with('-'), is_exact) {
        (false, _) => magnitude,
        (true, true) => -magnitude,
        (true, false) => -magnitude - i256::ONE,
    };
    Some((floor, is_exact))
}
