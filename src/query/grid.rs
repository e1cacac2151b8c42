//! Where buckets start and end.

use arrow::datatypes::DataType;

use super::calendar;
use super::every::{Every, Step};
use crate::error::{Error, Result};
use crate::store::time::{Span, nanos_per_tick};
use crate::zone::Zone;

/// 1970 began on a Thursday.
const MONDAY: i64 = -3;

/// The buckets of one time column. One that would start before the first tick starts there.
#[derive(Clone, Copy)]
pub(crate) enum Grid {
    /// Of `length` ticks, of which one starts at `origin`. That is less than the length, and not negative.
    Fixed {
        length: i128,
        origin: i128,
    },
    Local(Local),
}

/// Buckets that start at one time of the local day. They are numbered from one that starts near the start of 1970.
#[derive(Clone, Copy)]
pub(crate) struct Local {
    period: Period,
    zone: Option<Zone>,
    ticks_in_second: i64,
    /// The ticks from midnight to their start, on the clock.
    time_of_day: i64,
}

#[derive(Clone, Copy)]
enum Period {
    /// `first` is a day on which a bucket starts, counted from 1970.
    Days { count: i64, first: i64 },
    /// `first` is such a month. In one that is too short for `day`, a bucket starts on its last.
    Months { count: i64, first: i64, day: u32 },
}

impl Grid {
    pub(crate) fn new(Every(step): Every, time: &DataType) -> Result<Self> {
        let DataType::Timestamp(unit, zone) = time else { unreachable!("a table's first column holds times") };
        let tick = nanos_per_tick(*unit);
        let period = match step {
            Step::Nanos(0) | Step::Days(0) | Step::Weeks(0) | Step::Months(0) => {
                return Err(Error::Invalid("a bucket cannot have a length of zero".into()));
            }
            Step::Nanos(nanos) if nanos % i128::from(tick) != 0 => {
                return Err(Error::Invalid(format!(
                    "the times count in steps of 1{unit}; make buckets a multiple of that"
                )));
            }
            Step::Nanos(nanos) => return Ok(Self::Fixed { length: nanos / i128::from(tick), origin: 0 }),
            Step::Days(count) => Period::Days { count: count.into(), first: 0 },
            Step::Weeks(count) => Period::Days { count: 7 * i64::from(count), first: MONDAY },
            Step::Months(count) => Period::Months { count: count.into(), first: 0, day: 1 },
        };
        let unknown = |_| Error::Invalid(format!("the time column's zone is unknown: {time}; give the scan another"));
        let zone = zone.as_deref().map(str::parse).transpose().map_err(unknown)?;
        Ok(Self::Local(Local { period, zone, ticks_in_second: 1_000_000_000 / tick, time_of_day: 0 }))
    }

    /// The same buckets, moved so that one starts at the tick `origin`.
    pub(crate) fn starting_at(self, origin: i64) -> Self {
        match self {
            Self::Fixed { length, .. } => Self::Fixed { length, origin: i128::from(origin).rem_euclid(length) },
            Self::Local(local) => Self::Local(local.starting_at(origin)),
        }
    }

    /// The bucket that holds `time`.
    pub(crate) fn bucket(&self, time: i64) -> Span {
        let (start, end) = match *self {
            Self::Fixed { length, origin } => {
                let remainder = i64::try_from(length)
                    .map_or_else(|_| i128::from(time).rem_euclid(length), |length| time.rem_euclid(length).into());
                let offset = if remainder < origin { remainder + length - origin } else { remainder - origin };
                (i128::from(time) - offset, i128::from(time) - offset + length)
            }
            Self::Local(local) => local.bucket(time),
        };
        let tick = |ticks: i128| ticks.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Span { min: tick(start), max: tick(end - 1) }
    }
}

impl Local {
    fn starting_at(self, origin: i64) -> Self {
        let seconds = origin.div_euclid(self.ticks_in_second);
        let wall = seconds.saturating_add(self.zone.map_or(0, |zone| zone.offset_at(seconds)));
        let time_of_day = wall.rem_euclid(86_400) * self.ticks_in_second + origin.rem_euclid(self.ticks_in_second);

        let day = wall.div_euclid(86_400);
        let period = match self.period {
            Period::Days { count, .. } => Period::Days { count, first: day.rem_euclid(count) },
            Period::Months { count, .. } => {
                Period::Months { count, first: month_of(day).rem_euclid(count), day: calendar::date(day).2 }
            }
        };
        Self { period, time_of_day, ..self }
    }

    fn bucket(&self, time: i64) -> (i128, i128) {
        let day = time.div_euclid(self.ticks_in_second).div_euclid(86_400);
        let mut number = match self.period {
            Period::Days { count, first } => (day - first).div_euclid(count),
            Period::Months { count, first, .. } => (month_of(day) - first).div_euclid(count),
        };
        // That was the day in UTC. The local one is near it, and a zone may even have left a day out.
        loop {
            match (self.start(number), self.start(number + 1)) {
                (start, _) if i128::from(time) < start => number -= 1,
                (_, end) if i128::from(time) >= end => number += 1,
                bucket => return bucket,
            }
        }
    }

    fn start(&self, number: i64) -> i128 {
        let day = match self.period {
            Period::Days { count, first } => number * count + first,
            Period::Months { count, first, day } => {
                let month = number * count + first;
                let on = |day| calendar::days(1970 + month.div_euclid(12), month.rem_euclid(12) as u32 + 1, day);
                (1..=day)
                    .rev()
                    .find_map(on)
                    .expect("the calendar reaches beyond any timestamp, by more than any bucket")
            }
        };

        let wall = day.saturating_mul(86_400).saturating_add(self.time_of_day / self.ticks_in_second);
        let offset = self.zone.map_or(0, |zone| zone.offset_of_start(wall));
        let midnight = (i128::from(day) * 86_400 - i128::from(offset)) * i128::from(self.ticks_in_second);
        midnight + i128::from(self.time_of_day)
    }
}

/// The months from January 1970 to the one that holds a day.
fn month_of(day: i64) -> i64 {
    let (year, month, _) = calendar::date(day);
    (year - 1970) * 12 + i64::from(month) - 1
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::TimeUnit;
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn buckets_tile_all_of_time(
            (bits, shift) in (any::<i64>(), 0..64u32),
            origin in proptest::option::of(any::<i64>()),
            (count, name) in (1..400u32, select(&["s", "h", "d", "w", "mo", "y"][..])),
            unit in select(&[TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Nanosecond][..]),
            zone in select(&["UTC", "America/St_Johns", "Pacific/Apia", "Asia/Beirut", "+14:00"][..]),
        ) {
            let grid = Grid::new(format!("{count}{name}").parse()?, &DataType::Timestamp(unit, Some(zone.into())))?;
            let grid = origin.map_or(grid, |origin| grid.starting_at(origin >> shift));
            let bucket = grid.bucket(bits >> shift);
            prop_assert!(bucket.contains(bits >> shift));
            prop_assert_eq!([grid.bucket(bucket.min), grid.bucket(bucket.max)], [bucket; 2]);
            prop_assert!(bucket.max.checked_add(1).is_none_or(|next| grid.bucket(next).min == next));
        }
    }
}
