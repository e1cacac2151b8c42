//! Points and spans of time.

use std::time::{SystemTime, UNIX_EPOCH};

use arrow::datatypes::TimeUnit;
use chrono::{DateTime, NaiveDateTime, TimeZone};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// One end of a range of time.
///
/// An `i64` converts to a count of the time column's own unit. A [`SystemTime`], or a date and time of chrono,
/// converts to that instant, whatever the unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Time(Point);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Point {
    Ticks(i64),
    Nanos(i128),
}

impl Time {
    /// The instant this many nanoseconds after the start of 1970, in UTC.
    pub fn from_nanos(nanos: i128) -> Self {
        Self(Point::Nanos(nanos))
    }

    pub(crate) fn nanos(self, unit: TimeUnit) -> i128 {
        match self.0 {
            Point::Ticks(ticks) => i128::from(ticks) * i128::from(nanos_per_tick(unit)),
            Point::Nanos(nanos) => nanos,
        }
    }

    /// The first tick that is not before this time.
    fn next_tick(self, unit: TimeUnit) -> i128 {
        let (nanos, step) = (self.nanos(unit), i128::from(nanos_per_tick(unit)));
        nanos.div_euclid(step) + i128::from(nanos.rem_euclid(step) != 0)
    }
}

impl From<i64> for Time {
    fn from(ticks: i64) -> Self {
        Self(Point::Ticks(ticks))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Self::from_nanos(match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        })
    }
}

impl<Zone: TimeZone> From<DateTime<Zone>> for Time {
    fn from(time: DateTime<Zone>) -> Self {
        Self::from_nanos(i128::from(time.timestamp()) * NANOS_PER_SECOND + i128::from(time.timestamp_subsec_nanos()))
    }
}

impl From<NaiveDateTime> for Time {
    fn from(time: NaiveDateTime) -> Self {
        time.and_utc().into()
    }
}

pub(crate) fn nanos_per_tick(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

/// Writes a time in UTC for a message, or as a count if it lies outside the calendar.
pub(crate) fn display(nanos: i128) -> String {
    // The calendar ends long before 64 bits of seconds do.
    let seconds = i64::try_from(nanos.div_euclid(NANOS_PER_SECOND)).unwrap_or(i64::MAX);
    match DateTime::from_timestamp(seconds, nanos.rem_euclid(NANOS_PER_SECOND) as u32) {
        Some(time) => format!("{time:?}"),
        None => format!("{nanos} ns from 1970"),
    }
}

/// The ticks from `min` to `max`, both in, so that it can hold `i64::MAX`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub min: i64,
    pub max: i64,
}

impl Span {
    pub(crate) const ALL: Self = Self { min: i64::MIN, max: i64::MAX };
    pub(crate) const EMPTY: Self = Self { min: i64::MAX, max: i64::MIN };

    /// The ticks of the half-open range that a caller gave.
    pub(crate) fn between(from: Option<Time>, to: Option<Time>, unit: TimeUnit) -> Result<Self> {
        if let (Some(from), Some(to)) = (from.map(|from| from.nanos(unit)), to.map(|to| to.nanos(unit)))
            && to < from
        {
            let (from, to) = (display(from), display(to));
            return Err(Error::Invalid(format!("the range ends at {to}, before it starts at {from}; swap the two")));
        }
        let min = from.map_or(i128::MIN, |from| from.next_tick(unit)).max(i64::MIN.into());
        let max = to.map_or(i128::MAX, |to| to.next_tick(unit).saturating_sub(1)).min(i64::MAX.into());
        Ok(if min <= max { Self { min: min as i64, max: max as i64 } } else { Self::EMPTY })
    }

    pub(crate) fn at(time: i64) -> Self {
        Self { min: time, max: time }
    }

    /// The ticks from an instant on, which is in nanoseconds since 1970.
    pub(crate) fn since(nanos: i128, unit: TimeUnit) -> Self {
        let min = Time::from_nanos(nanos).next_tick(unit).max(i64::MIN.into());
        i64::try_from(min).map_or(Self::EMPTY, |min| Self { min, max: i64::MAX })
    }

    /// All ticks before `time`.
    pub(crate) fn before(time: i64) -> Self {
        time.checked_sub(1).map_or(Self::EMPTY, |max| Self { min: i64::MIN, max })
    }

    /// All ticks after `time`.
    pub(crate) fn after(time: i64) -> Self {
        time.checked_add(1).map_or(Self::EMPTY, |min| Self { min, max: i64::MAX })
    }

    pub(crate) fn of(times: &[i64]) -> Self {
        times.iter().fold(Self::EMPTY, |span, &time| span.union(Self { min: time, max: time }))
    }

    pub(crate) fn is_empty(self) -> bool {
        self.min > self.max
    }

    pub(crate) fn contains(self, time: i64) -> bool {
        self.min <= time && time <= self.max
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        !self.intersection(other).is_empty()
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The same span in a unit that is at least as fine.
    pub(crate) fn refine(self, from: TimeUnit, to: TimeUnit) -> Self {
        let factor = (nanos_per_tick(from) / nanos_per_tick(to)).max(1);
        Self { min: self.min.saturating_mul(factor), max: self.max.saturating_mul(factor) }
    }

    /// Where this span's rows lie among `times`, which are in order.
    pub(crate) fn locate(self, times: &[i64]) -> std::ops::Range<usize> {
        let start = times.partition_point(|&time| time < self.min);
        start..start + times[start..].partition_point(|&time| time <= self.max)
    }
}

/// Groups the indexes of `spans` into clusters that share no instant. Clusters come in time order, and the indexes
/// in each ascend.
pub(crate) fn clusters(spans: &[Span]) -> Vec<Vec<usize>> {
    let mut by_start: Vec<_> = (0..spans.len()).collect();
    by_start.sort_by_key(|&index| spans[index].min);
    let (mut clusters, mut end) = (Vec::<Vec<usize>>::new(), i64::MIN);
    for index in by_start {
        match clusters.last_mut() {
            Some(cluster) if spans[index].min <= end => cluster.push(index),
            _ => clusters.push(vec![index]),
        }
        end = end.max(spans[index].max);
    }
    clusters.iter_mut().for_each(|cluster| cluster.sort_unstable());
    clusters
}
