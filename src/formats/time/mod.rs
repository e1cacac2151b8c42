//! Dates, clocks and zones in text.

pub(crate) mod bound;
pub(crate) mod interval;
mod iso;
pub(crate) mod names;
pub(crate) mod pattern;
pub(crate) mod period;
mod scan;
pub(crate) mod stamp;
pub(crate) mod stated;
pub(crate) mod step;
mod words;
pub(crate) mod zone;

use arrow::datatypes::TimeUnit;

pub(crate) use words::{full_year, is_meridiem, month};

use super::cell::number::respell;
use super::choices::DecimalMark;
pub(crate) use crate::query::calendar;
pub(crate) use crate::store::time::nanos_per_tick;

/// Nanoseconds in a second.
pub(crate) const SECOND: i64 = 1_000_000_000;
/// Nanoseconds in a day.
pub(crate) const DAY: i64 = 86_400 * SECOND;

/// The number that a spreadsheet gives to 1 January 1970, if its days count from 1904 and if they count from 1900.
pub(crate) fn serial_day_of_1970(from_1904: bool) -> i64 {
    if from_1904 { 24_107 } else { 25_569 }
}

/// The units, finest first.
pub(crate) const UNITS: [TimeUnit; 4] =
    [TimeUnit::Nanosecond, TimeUnit::Microsecond, TimeUnit::Millisecond, TimeUnit::Second];

pub(crate) fn unit_name(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::Second => "seconds",
        TimeUnit::Millisecond => "milliseconds",
        TimeUnit::Microsecond => "microseconds",
        TimeUnit::Nanosecond => "nanoseconds",
    }
}

/// The unit in which `number`, counted from 1970, falls between 1990 and 2100. At most one does.
pub(crate) fn epoch_unit(number: f64) -> Option<TimeUnit> {
    const PLAUSIBLE_NANOS: std::ops::Range<f64> = 631_152_000e9..4_102_444_800e9;
    if number < 6e8 {
        return None;
    }
    UNITS.into_iter().find(|&unit| PLAUSIBLE_NANOS.contains(&(number * nanos_per_tick(unit) as f64)))
}

/// The nanoseconds of a count since 1970 whose size shows its unit.
pub(crate) fn epoch(text: &str) -> Option<i128> {
    let mut buffer = String::new();
    let number = respell(text, DecimalMark::Point, &mut buffer)?;
    number.scaled(nanos_per_tick(epoch_unit(number.float()?)?).into())
}
