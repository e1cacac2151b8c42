//! The value that holds in one column of each tag set, as the buckets go by.

use std::ops::Range;

use super::area::{Area, Point};
use super::extent::Extents;
use super::sums::floats;
use crate::error::Result;
use crate::query::tag_list::TagList;
use crate::store::rows::Rows;

pub(super) struct Holds {
    /// The most ticks for which a value holds.
    longest: u64,
    /// For each tag set, its last value so far, and the tick before which that holds unless another comes.
    held: Vec<Option<(f64, i128)>>,
    /// For each tag set, the time of its newest value in the range. `None` if the range has an end to hold until.
    newest: Option<Vec<Option<i64>>>,
}

impl Holds {
    pub(super) fn new(sets: &TagList, newest: Option<&[Rows]>, longest: u64) -> Result<Self> {
        let newest = newest.map(|newest| sets.times_in(newest)).transpose()?;
        Ok(Self { longest, held: vec![None; sets.len()], newest })
    }

    /// Takes in values from before the first bucket. They are the last column of `rows`.
    pub(super) fn start_from(&mut self, rows: &Rows, sets: &[usize], extents: &Extents) -> Result<()> {
        let values = floats(&rows.0[rows.0.len() - 1])?;
        for ((&set, &time), &value) in sets.iter().zip(rows.times()).zip(values.iter()) {
            self.take(set, Point { time, value }, extents.of(time).end, extents);
        }
        Ok(())
    }

    fn take(&mut self, set: usize, point: Point, bucket_end: i128, extents: &Extents) {
        let is_newest = self.newest.as_ref().is_some_and(|newest| newest[set] <= Some(point.time));
        let end = if is_newest { bucket_end } else { extents.range.end };
        self.held[set] = Some((point.value, end.min(i128::from(point.time) + i128::from(self.longest))));
    }

    /// Whether a value of the tag set holds at `tick`, unless another comes first.
    pub(super) fn reaches(&self, set: usize, tick: i128) -> bool {
        self.held[set].is_some_and(|(_, end)| end > tick)
    }

    /// The whole area of a tag set's next bucket, given that between its `own` values.
    pub(super) fn close(
        &mut self,
        set: usize,
        own: Option<Area>,
        bucket: &Range<i128>,
        extents: &Extents,
    ) -> Option<Area> {
        let mut area = own.or_else(|| self.reaches(set, bucket.start).then_some(Area::EMPTY))?;
        match area.ends.take() {
            None => self.hold(set, &mut area, bucket.clone()),
            Some((first, last)) => {
                self.hold(set, &mut area, bucket.start..first.into());
                self.take(set, last, bucket.end, extents);
                self.hold(set, &mut area, last.time.into()..bucket.end);
            }
        }
        Some(area)
    }

    fn hold(&self, set: usize, area: &mut Area, ticks: Range<i128>) {
        if let Some((value, end)) = self.held[set] {
            area.hold(value, (end.min(ticks.end) - ticks.start).clamp(0, u64::MAX.into()) as u64);
        }
    }
}
