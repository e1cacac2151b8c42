//! Arrow's casts, with our rules in those that go from instants to local times or back.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, StringArray};
use arrow::compute::{self, CastOptions};
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use arrow::error::ArrowError;
use chrono::{DateTime, FixedOffset, SecondsFormat};

use super::Zone;

type Result<T> = std::result::Result<T, ArrowError>;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// As Arrow's `cast`: what cannot be cast becomes null.
#[cfg(feature = "formats")]
pub(crate) fn cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    cast_with_options(array, to, &CastOptions::default())
}

/// As Arrow's `cast_with_options`. A local time is placed by [`Zone::offset_of`].
pub(crate) fn cast_with_options(array: &dyn Array, to: &DataType, options: &CastOptions) -> Result<ArrayRef> {
    use DataType::*;
    let arrow = |array: &dyn Array, to: &DataType| compute::cast_with_options(array, to, options);
    let parse = |zone: &str| zone.parse::<Zone>().map_err(|error| ArrowError::CastError(error.to_string()));

    match (array.data_type(), to) {
        (Dictionary(_, values), _) if is_zoned(values) || is_zoned(to) => {
            cast_with_options(&arrow(array, values)?, to, options)
        }
        (Timestamp(unit, Some(zone)), _) if to.is_string() => arrow(&written(&ticks(array)?, *unit, parse(zone)?)?, to),
        (Timestamp(unit, Some(zone)), Date32 | Time32(_) | Time64(_)) => {
            let zone = parse(zone)?;
            let walls = shifted(&ticks(array)?, *unit, |_, seconds| zone.offset_at(seconds))?;
            arrow(&arrow(&walls, &Timestamp(*unit, None))?, to)
        }
        (from, Timestamp(unit, Some(zone)))
            if from.is_string() || matches!(from, Timestamp(_, None) | Date32 | Date64) =>
        {
            let zone = parse(zone)?;
            let read_in = |offset: &str| ticks(&arrow(array, &Timestamp(*unit, Some(offset.into())))?);
            let in_utc = read_in("+00:00")?;
            let elsewhere = read_in("+01:00")?;

            // Text that has an offset of its own is the same instant in any zone.
            let is_local = |row| in_utc.value(row) != elsewhere.value(row);
            let placed = shifted(&in_utc, *unit, |row, wall| if is_local(row) { -zone.offset_of(wall) } else { 0 })?;
            arrow(&placed, to)
        }
        _ => arrow(array, to),
    }
}

fn is_zoned(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(_, Some(_)))
}

fn ticks(times: &dyn Array) -> Result<Int64Array> {
    Ok(compute::cast(times, &DataType::Int64)?.as_primitive::<Int64Type>().clone())
}

fn ticks_in_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => NANOS_PER_SECOND,
    }
}

fn out_of_range(tick: i64, unit: TimeUnit) -> ArrowError {
    ArrowError::CastError(format!("the time {tick} {unit} is too far from 1970 to have a local time"))
}

/// Adds to each time the seconds that `by` gives for its row and its own seconds.
fn shifted(ticks: &Int64Array, unit: TimeUnit, by: impl Fn(usize, i64) -> i64) -> Result<Int64Array> {
    let second = ticks_in_second(unit);
    let shift = |row, tick: i64| {
        tick.checked_add(by(row, tick.div_euclid(second)) * second).ok_or_else(|| out_of_range(tick, unit))
    };
    ticks.iter().enumerate().map(|(row, tick)| tick.map(|tick| shift(row, tick)).transpose()).collect()
}

/// The text that Arrow makes of times with a zone.
fn written(ticks: &Int64Array, unit: TimeUnit, zone: Zone) -> Result<ArrayRef> {
    let second = ticks_in_second(unit);
    let write = |tick: i64| {
        let seconds = tick.div_euclid(second);
        let nanos = tick.rem_euclid(second) * (NANOS_PER_SECOND / second);
        let offset = FixedOffset::east_opt(zone.offset_at(seconds) as i32)?;
        let time = DateTime::from_timestamp(seconds, nanos as u32)?.with_timezone(&offset);
        Some(time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    };

    let texts =
        ticks.iter().map(|tick| tick.map(|tick| write(tick).ok_or_else(|| out_of_range(tick, unit))).transpose());
    Ok(Arc::new(texts.collect::<Result<StringArray>>()?))
}

#[cfg(test)]
mod tests {
    use arrow::array::{Date32Array, TimestampMillisecondArray};

    use super::*;

    #[test]
    fn it_agrees_with_arrow_where_the_rules_do() {
        let zoned = DataType::Timestamp(TimeUnit::Millisecond, Some("America/New_York".into()));
        let naive =
            TimestampMillisecondArray::from(vec![Some(-1), None, Some(1_372_896_000_250), Some(1_700_000_000_000)]);
        let texts =
            StringArray::from(vec!["2013-07-04 12:00:00", "2013-07-04T12:00:00+02:00", "2013-01-01", "no time"]);
        let sources: [ArrayRef; 4] = [
            Arc::new(naive.clone().with_timezone("America/New_York")),
            Arc::new(naive),
            Arc::new(texts),
            Arc::new(Date32Array::from(vec![15_890, -1])),
        ];

        let clock = DataType::Time64(TimeUnit::Nanosecond);
        let targets =
            [zoned, clock, DataType::Utf8, DataType::Utf8View, DataType::Date32, DataType::Date64, DataType::Int64];
        for (source, to) in sources.iter().flat_map(|source| targets.iter().map(move |to| (source, to))) {
            let ours = cast_with_options(source, to, &CastOptions::default()).ok();
            assert_eq!(ours, compute::cast(source, to).ok(), "{} to {to}", source.data_type());
        }
    }
}
