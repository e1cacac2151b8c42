//! Tells the interval `10:00-11:00` from ten o'clock at an offset of -11:00. Only a whole column can.

use super::stamp::{Moment, Offset};
use super::{DAY, SECOND};

const HOUR: i32 = 3600;

/// Whether the clocks of some place are, or lately were, this many seconds behind UTC.
fn is_offset(seconds: i32) -> bool {
    matches!((seconds / HOUR, seconds % HOUR / 60), (1..=11, 0) | (2 | 3 | 4 | 9, 30))
}

/// The seconds from the clock of `start` until clocks next show `end`.
fn length(start: i128, end: i32) -> i32 {
    (end - (start.rem_euclid(DAY.into()) / i128::from(SECOND)) as i32 - 1).rem_euclid(24 * HOUR) + 1
}

/// A tally of the cells in a column whose offset is [`Offset::Dashed`].
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Dashes {
    pub(crate) count: u64,
    /// Those whose end is the offset of no place.
    no_offsets: u64,
    /// The least and the greatest end.
    ends: Option<(i32, i32)>,
    /// The longest of them, as an interval.
    longest: i32,
}

impl Dashes {
    pub(crate) fn add(&mut self, start: i64, end: i32) {
        let (no_offsets, longest) = (u64::from(!is_offset(end)), length(start.into(), end));
        self.merge(Self { count: 1, no_offsets, ends: Some((end, end)), longest });
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.no_offsets += other.no_offsets;
        self.ends = self.ends.into_iter().chain(other.ends).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        self.longest = self.longest.max(other.longest);
    }

    /// An offset moves by an hour at most, whatever the clock shows. An interval's end keeps ahead of its start.
    pub(crate) fn are_intervals(self) -> bool {
        let Some((least, most)) = self.ends else { return false };
        self.no_offsets * 4 >= self.count || self.longest <= HOUR || most - least > HOUR && self.longest <= 12 * HOUR
    }
}

/// A moment as its column reads dashes, or what speaks against that reading.
#[inline]
pub(crate) fn settle(moment: Moment, intervals: bool) -> Result<Moment, &'static str> {
    let Offset::Dashed(end) = moment.offset else { return Ok(moment) };
    match (intervals, is_offset(end)) {
        (true, true) if length(moment.wall, end) > 12 * HOUR => Err("ends in an offset, but other times are intervals"),
        (true, _) => Ok(Moment { offset: Offset::Unstated, ..moment }),
        (false, true) => Ok(moment),
        (false, false) => Err("is an interval, but other times are not"),
    }
}
