//! The times that a bucket covers, of those that a scan asks for.

use std::ops::Range;

use crate::query::grid::Grid;

/// Its ranges of ticks are wider than a time, so that one can end after the last.
#[derive(Clone)]
pub(super) struct Extents {
    /// `None` stands for one bucket that holds the whole range.
    pub grid: Option<Grid>,
    pub range: Range<i128>,
    pub ticks_in_second: f64,
}

impl Extents {
    /// Those of the bucket that holds `time`. Without a grid, that is the bucket's own time.
    pub(super) fn of(&self, time: i64) -> Range<i128> {
        let Some(bucket) = self.grid.map(|grid| grid.bucket(time)) else { return time.into()..self.range.end };
        self.range.start.max(bucket.min.into())..self.range.end.min(i128::from(bucket.max) + 1)
    }

    /// The length of the bucket of each of `times`.
    pub(super) fn seconds(&self, times: &[i64]) -> impl Iterator<Item = f64> {
        times.chunk_by(|a, b| a == b).flat_map(|same| {
            let Range { start, end } = self.of(same[0]);
            std::iter::repeat_n((end - start) as f64 / self.ticks_in_second, same.len())
        })
    }
}
