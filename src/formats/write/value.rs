//! Values as text that reads back to the same values.

use std::fmt::Write;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::buffer::NullBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float32Type, Float64Type, Int64Type, TimeUnit, UInt64Type};
use arrow::error::ArrowError;
use arrow::util::display::array_value_to_string;
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::formats::time::{self, SECOND, calendar};
use crate::zone::Zone;

/// What a writer must know of a column to quote and align it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    /// A number or a boolean.
    Literal,
    /// A time or a date: never in need of escapes.
    Time,
    Text,
}

type Print = Box<dyn Fn(usize, &mut String)>;

/// Prints the values of one array.
pub(super) struct Printer {
    pub(super) sort: Sort,
    nulls: Option<NullBuffer>,
    print: Print,
}

impl Printer {
    /// With `exact`, an f32 gets all the digits of the f64 that equals it, since that is what text is read as.
    pub(super) fn new(array: &ArrayRef, exact: bool) -> Result<Self, ArrowError> {
        let ticks = || cast(array, &DataType::Int64).map(|ticks| ticks.as_primitive::<Int64Type>().values().clone());
        let (sort, print): (Sort, Print) = match array.data_type() {
            DataType::Dictionary(_, values) => return Self::new(&cast(array, values)?, exact),
            DataType::Timestamp(unit, zone) => {
                let (ticks, unit, zone) = (ticks()?, *unit, zone.as_deref().map(zone_or_utc));
                (Sort::Time, Box::new(move |row, out| push_timestamp(out, ticks[row], unit, zone)))
            }
            DataType::Date32 => {
                let days = ticks()?;
                (Sort::Time, Box::new(move |row, out| push_date(out, days[row])))
            }
            DataType::Date64 => {
                let millis = ticks()?;
                let print = move |row: usize, out: &mut String| match millis[row] % 86_400_000 {
                    0 => push_date(out, millis[row] / 86_400_000),
                    _ => push_timestamp(out, millis[row], TimeUnit::Millisecond, None),
                };
                (Sort::Time, Box::new(print))
            }
            DataType::UInt64 => {
                let values = array.as_primitive::<UInt64Type>().values().clone();
                (Sort::Literal, Box::new(move |row, out| *out += itoa::Buffer::new().format(values[row])))
            }
            integer if integer.is_integer() || matches!(integer, DataType::Duration(_)) => {
                let values = ticks()?;
                (Sort::Literal, Box::new(move |row, out| *out += itoa::Buffer::new().format(values[row])))
            }
            DataType::Float32 if !exact => {
                let values = array.as_primitive::<Float32Type>().values().clone();
                (Sort::Literal, Box::new(move |row, out| *out += ryu::Buffer::new().format(values[row])))
            }
            float if float.is_floating() => {
                let values = cast(array, &DataType::Float64)?.as_primitive::<Float64Type>().values().clone();
                (Sort::Literal, Box::new(move |row, out| *out += ryu::Buffer::new().format(values[row])))
            }
            text if text.is_string() => {
                let values = cast(array, &DataType::Utf8)?.as_string::<i32>().clone();
                (Sort::Text, Box::new(move |row, out| *out += values.value(row)))
            }
            DataType::Binary | DataType::LargeBinary | DataType::BinaryView | DataType::FixedSizeBinary(_) => {
                let values = cast(array, &DataType::Binary)?.as_binary::<i32>().clone();
                (Sort::Text, Box::new(move |row, out| BASE64_STANDARD.encode_string(values.value(row), out)))
            }
            other => {
                let (values, literal) = (array.clone(), other.is_numeric() || *other == DataType::Boolean);
                let print = move |row, out: &mut String| {
                    *out += &array_value_to_string(&values, row).unwrap_or_else(|error| error.to_string())
                };
                (if literal { Sort::Literal } else { Sort::Text }, Box::new(print))
            }
        };
        Ok(Self { sort, nulls: array.logical_nulls(), print })
    }

    /// Prints a value into `buffer`, in place of what it held. A null gives none.
    #[inline]
    pub(super) fn get<'a>(&self, row: usize, buffer: &'a mut String) -> Option<&'a str> {
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return None;
        }
        buffer.clear();
        (self.print)(row, buffer);
        Some(buffer)
    }
}

/// A zone that we do not know still has its instants in UTC. A fixed offset spares UTC the look-ups.
fn zone_or_utc(name: &str) -> Zone {
    name.parse().ok().filter(|_| name != "UTC").unwrap_or(Zone::Fixed(0))
}

/// A timestamp as `scan` prints it: ISO 8601, in its zone if it has one.
pub(crate) fn format_time(ticks: i64, unit: TimeUnit, zone: Option<&str>) -> String {
    let mut text = String::new();
    push_timestamp(&mut text, ticks, unit, zone.map(zone_or_utc));
    text
}

fn push_digits(out: &mut String, separator: char, value: u32, digits: u32) {
    out.push(separator);
    out.extend((0..digits).rev().map(|place| char::from(b'0' + (value / 10_u32.pow(place) % 10) as u8)));
}

fn push_date(out: &mut String, days: i64) {
    let (year, month, day) = calendar::date(days);
    let _ = match year {
        1000..=9999 => out.write_str(itoa::Buffer::new().format(year)),
        0..1000 => write!(out, "{year:04}"),
        _ => write!(out, "{year:+05}"),
    };
    push_digits(out, '-', month, 2);
    push_digits(out, '-', day, 2);
}

fn push_timestamp(out: &mut String, ticks: i64, unit: TimeUnit, zone: Option<Zone>) {
    let per_second = SECOND / time::nanos_per_tick(unit);
    let (seconds, nanos) =
        (ticks.div_euclid(per_second), (ticks.rem_euclid(per_second) * time::nanos_per_tick(unit)) as u32);
    // ISO 8601 has no offsets with seconds, as local mean times had. Those are printed in UTC.
    let offset = zone.map(|zone| zone.offset_at(seconds)).map(|offset| if offset % 60 == 0 { offset } else { 0 });
    let in_day = seconds.rem_euclid(86_400) + offset.unwrap_or(0);
    push_date(out, seconds.div_euclid(86_400) + in_day.div_euclid(86_400));
    let in_day = in_day.rem_euclid(86_400) as u32;
    push_digits(out, 'T', in_day / 3600, 2);
    push_digits(out, ':', in_day / 60 % 60, 2);
    push_digits(out, ':', in_day % 60, 2);
    match nanos {
        0 => {}
        _ if nanos % 1_000_000 == 0 => push_digits(out, '.', nanos / 1_000_000, 3),
        _ if nanos % 1000 == 0 => push_digits(out, '.', nanos / 1000, 6),
        _ => push_digits(out, '.', nanos, 9),
    }
    match offset {
        None => {}
        Some(0) => out.push('Z'),
        Some(offset) => {
            push_digits(out, if offset < 0 { '-' } else { '+' }, offset.unsigned_abs() as u32 / 3600, 2);
            push_digits(out, ':', offset.unsigned_abs() as u32 / 60 % 60, 2);
        }
    }
}
