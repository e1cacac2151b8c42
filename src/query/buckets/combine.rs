//! From partial rows in time order to one row of states for each bucket and tag set.

use std::collections::VecDeque;
use std::sync::Arc;

use super::layout::Layout;
use super::reduce;
use crate::error::Result;
use crate::store::read::stretches;
use crate::store::rows::{BATCH_ROWS, Rows, time_column};
use crate::store::sort::{self, Key, Series};

/// Partial rows are combined once there are this many new ones, or new batches of them.
const STEP_ROWS: usize = 8 << 10;
const STEP_BATCHES: usize = 256;
/// They also wait for this many times as many new rows as are open, which bounds how often each is sorted again,
/// however many devices there are.
const NEW_ROWS_PER_OPEN: usize = 3;

pub(super) struct Combine<I> {
    stream: I,
    layout: Arc<Layout>,
    /// How many tags the rows have.
    tags: usize,
    /// Without a grid, the time of the one bucket: the start of the range, or the earliest time so far.
    start: i64,
    /// Partial rows in the order of their arrival, starting with those that an earlier step left open.
    pending: Vec<Rows>,
    ready: VecDeque<Rows>,
    has_ended: bool,
}

impl<I: Iterator<Item = Result<Rows>>> Combine<I> {
    pub(super) fn new(stream: I, layout: Arc<Layout>, tags: usize, start: Option<i64>) -> Self {
        let (pending, ready) = Default::default();
        Self { stream, layout, tags, start: start.unwrap_or(i64::MAX), pending, ready, has_ended: false }
    }

    fn step(&mut self) -> Result<()> {
        let open: usize = self.pending.iter().map(Rows::len).sum();
        let (mut rows, mut batches) = (0, 0);
        while !self.has_ended && (rows < NEW_ROWS_PER_OPEN * open || rows < STEP_ROWS && batches < STEP_BATCHES) {
            let next = self.stream.next().transpose()?;
            self.has_ended = next.is_none();
            (rows, batches) = (rows + next.as_ref().map_or(0, Rows::len), batches + 1);
            self.pending.extend(next);
        }
        let mut parts = std::mem::take(&mut self.pending);
        if self.layout.grid.is_none() {
            self.start = parts.iter().map(|part| part.times()[0]).fold(self.start, i64::min);
            for part in &mut parts {
                part.0[0] = time_column(vec![self.start; part.len()], part.0[0].data_type());
            }
        }
        let (keys, ends) = self.sort(&parts)?;
        let keys = self.one_for_each(&mut parts, keys, &ends)?;

        // The last bucket may have more to come.
        let last = keys.last().map(|key| key.time).filter(|_| !self.has_ended);
        let (closed, open) = keys.split_at(keys.partition_point(|key| Some(key.time) != last));
        self.ready.extend(Rows::gather_batches(&parts, closed)?);
        self.pending = Rows::gather_batches(&parts, open)?;
        Ok(())
    }

    /// A row for each stretch of `keys`. Most have only one. For the others, a part of combined rows is added.
    fn one_for_each(&self, parts: &mut Vec<Rows>, keys: Vec<Key>, ends: &[usize]) -> Result<Vec<Key>> {
        let mut result: Vec<_> = stretches(ends).map(|rows| keys[rows.start]).collect();
        let several: Vec<_> = stretches(ends).enumerate().filter(|(_, rows)| rows.len() > 1).collect();

        for batch in several.chunks(BATCH_ROWS) {
            let mut own_keys = Vec::new();
            let mut own_ends = Vec::new();
            for (row, (place, rows)) in (0..).zip(batch) {
                own_keys.extend(&keys[rows.clone()]);
                own_ends.push(own_keys.len());
                result[*place] = Key { part: parts.len() as u32, row, ..result[*place] };
            }
            parts.push(self.combine(parts, &own_keys, &own_ends)?);
        }
        Ok(result)
    }

    /// The rows by time, tags and arrival, and where each stretch of one time and tag set ends.
    fn sort(&self, parts: &[Rows]) -> Result<(Vec<Key>, Vec<usize>)> {
        let tags: Vec<_> = (1..=self.tags).collect();
        let series = (!tags.is_empty() && !parts.is_empty()).then(|| Series::of(parts, &tags)).transpose()?;
        let keys = series.as_ref().map_or_else(|| sort::by_time(parts), |series| sort::by_time_and_tags(parts, series));

        let rank = |key: &Key| series.as_ref().map_or(0, |series| series.rank(key));
        let mut end = 0;
        let ends = keys.chunk_by(|a, b| a.time == b.time && rank(a) == rank(b)).map(|same| {
            end += same.len();
            end
        });
        let ends = ends.collect();
        Ok((keys, ends))
    }

    /// Makes one row of each stretch of the rows that `keys` name in `parts`.
    fn combine(&self, parts: &[Rows], keys: &[Key], ends: &[usize]) -> Result<Rows> {
        let width = parts[0].0.len();
        let firsts: Vec<_> = stretches(ends).map(|rows| keys[rows.start]).collect();
        let mut columns = Rows::gather(parts, &firsts, 1 + self.tags)?.0;
        let states = Rows::gather_columns(parts, keys, &Vec::from_iter(columns.len()..width))?;
        let mut states = &states[..];
        for measure in &self.layout.measures {
            for &state in &measure.states {
                columns.extend(reduce::combine(state, measure, states, ends)?);
                states = &states[state.width()..];
            }
        }
        Ok(Rows(columns))
    }
}

impl<I: Iterator<Item = Result<Rows>>> Iterator for Combine<I> {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        while self.ready.is_empty() && !self.has_ended {
            if let Err(error) = self.step() {
                return Some(Err(error));
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
