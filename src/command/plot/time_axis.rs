//! Ticks at round times on the local clock.

use arrow::datatypes::DataType;

use super::axis::Axis;
use crate::query::calendar;
use crate::store::time::{Span, nanos_per_tick};
use crate::zone::Zone;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

#[derive(Clone, Copy)]
enum Step {
    Nanos(i128),
    Months(i64),
}

/// Every round step, the shortest first.
fn steps() -> impl Iterator<Item = Step> {
    let decades = |count| (0..count).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
    let minutes = [1, 2, 5, 10, 15, 30];
    let seconds = minutes
        .into_iter()
        .chain(minutes.map(|count| 60 * count))
        .chain([1, 2, 3, 6, 12, 24, 48, 168, 336].map(|hours| 3600 * hours));
    let nanos = decades(9).map(i128::from).chain(seconds.map(|count| count * SECOND));
    nanos.map(Step::Nanos).chain([1, 2, 3, 6].into_iter().chain(decades(12).map(|years| 12 * years)).map(Step::Months))
}

/// An axis of the ticks since the start of `span`, with at most about `most` marks.
pub(super) fn time_axis(span: Span, time: &DataType, most: u32) -> Axis {
    let zone: Option<Zone> = if let DataType::Timestamp(_, Some(zone)) = time { zone.parse().ok() } else { None };
    let tick = i128::from(nanos_per_tick(super::lines::unit(time)));
    let shift = |nanos: i128, offset: fn(Zone, i64) -> i64| {
        zone.map_or(0, |zone| i128::from(offset(zone, nanos.div_euclid(SECOND) as i64)) * SECOND)
    };
    let [start, end] = [span.min, span.max].map(|ticks| i128::from(ticks) * tick);
    let first_wall = start + shift(start, Zone::offset_at);

    let least = ((end - start) / i128::from(most)).max(tick);
    let is_enough = |step: &Step| match *step {
        Step::Nanos(nanos) => nanos >= least,
        Step::Months(months) => i128::from(months) * 30 * DAY >= least,
    };
    let step = steps().find(is_enough).unwrap_or(Step::Months(12 * 10_i64.pow(11)));
    let walls = (0..i64::from(most) + 100).map_while(|index| nth_wall(step, first_wall, index));
    let placed = walls.map(|wall| (wall - shift(wall, Zone::offset_of), wall));
    let mut ticks: Vec<(f64, String)> = Vec::new();
    for (instant, wall) in placed.filter(|(instant, _)| (start..=end).contains(instant)) {
        let place = ((instant - start) / tick) as f64;
        // A time that the clocks jumped over falls on a later one, whose label is the true one.
        ticks.retain(|earlier| earlier.0 < place);
        ticks.push((place, label(wall, step, ticks.is_empty())));
    }
    let length = span.max.abs_diff(span.min) as f64;
    Axis { range: if length > 0.0 { 0.0..length } else { -1.0..1.0 }, ticks }
}

/// Counts round local times from the last that is not after `wall`.
fn nth_wall(step: Step, wall: i128, index: i64) -> Option<i128> {
    match step {
        Step::Nanos(nanos) => {
            let monday = if nanos % (7 * DAY) == 0 { -3 * DAY } else { 0 };
            Some(((wall - monday).div_euclid(nanos) + i128::from(index)) * nanos + monday)
        }
        Step::Months(months) => {
            let (year, month, _) = calendar::date(wall.div_euclid(DAY) as i64);
            let month = ((year * 12 + i64::from(month) - 1).div_euclid(months) + index) * months;
            calendar::days(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, 1).map(|day| i128::from(day) * DAY)
        }
    }
}

/// Says what changes from tick to tick, and the next larger unit where that changes too.
fn label(wall: i128, step: Step, is_first: bool) -> String {
    let (year, month, day) = calendar::date(wall.div_euclid(DAY) as i64);
    let (name, in_day) = (MONTHS[month as usize - 1], wall.rem_euclid(DAY));
    let (seconds, nanos) = (in_day / SECOND, in_day % SECOND);
    let clock = format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
    match step {
        Step::Months(12..) => year.to_string(),
        Step::Months(_) if is_first || month == 1 => format!("{name} {year}"),
        Step::Months(_) => name.to_owned(),
        Step::Nanos(step) if in_day == 0 && step >= 60 * SECOND => format!("{day} {name}"),
        Step::Nanos(step) if step >= 60 * SECOND => clock,
        Step::Nanos(SECOND..) => format!("{clock}:{:02}", seconds % 60),
        Step::Nanos(step) => {
            let digits = 9 - step.ilog10();
            format!(":{:02}.{:0width$}", seconds % 60, nanos / 10_i128.pow(9 - digits), width = digits as usize)
        }
    }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::TimeUnit;

    use super::*;

    fn labels(min: i64, max: i64, unit: TimeUnit, zone: Option<&str>) -> String {
        let axis = time_axis(Span { min, max }, &DataType::Timestamp(unit, zone.map(Into::into)), 5);
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn ticks_fall_on_round_local_times() {
        let (july_4, second) = (1_372_896_000, TimeUnit::Second);
        assert_eq!(labels(july_4, july_4 + 86_400, second, None), "4 Jul|06:00|12:00|18:00|5 Jul");
        assert_eq!(labels(july_4, july_4 + 86_400, second, Some("America/New_York")), "4 Jul|06:00|12:00|18:00");
        assert_eq!(labels(july_4, july_4 + 365 * 86_400, second, None), "Oct 2013|Jan 2014|Apr|Jul");
        assert_eq!(labels(-400, 450, TimeUnit::Millisecond, None), ":59.6|:59.8|:00.0|:00.2|:00.4");
        assert_eq!(labels(i64::MIN, i64::MAX, TimeUnit::Nanosecond, None), "1800|2000|2200");
        // Vancouver's clocks stay seven hours behind from 2026 on, so the range starts at its midnight.
        let december_15 = 1_797_318_000;
        assert_eq!(
            labels(december_15, december_15 + 86_400, second, Some("America/Vancouver")),
            "15 Dec|06:00|12:00|18:00|16 Dec"
        );
        assert!(!labels(i64::MIN, i64::MAX, second, Some("Asia/Tokyo")).is_empty());
    }
}
