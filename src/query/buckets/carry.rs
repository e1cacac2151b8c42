//! Carrying each tag set's values from one bucket into the next.
//!
//! It gets a row of states for each bucket and tag set with rows. It adds what came before to their areas and rises,
//! and a row for each bucket in which a value only holds.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::compute::interleave;

use super::area::Area;
use super::extent::Extents;
use super::holds::Holds;
use super::layout::Layout;
use super::measure::State;
use super::rise::{Level, Rise};
use crate::error::Result;
use crate::query::last::LastValues;
use crate::query::tag_list::TagList;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::time::Span;

/// What is known before the first row is read. The values are those of the columns that look back.
pub(super) struct Surroundings {
    /// The last values before the buckets. Of two for one tag set and column, the second counts.
    pub before: Vec<LastValues>,
    /// The last rows from the first bucket on, and if the range has no end, the values that hold last.
    pub newest: LastValues,
}

pub(super) struct Carry<I> {
    rows: I,
    layout: Arc<Layout>,
    extents: Extents,
    sets: TagList,
    /// Each with its first column in the rows.
    holds: Vec<(usize, Holds)>,
    levels: Vec<(usize, Vec<Option<Level>>)>,
    /// The states of a bucket with no rows.
    empty_states: Vec<ArrayRef>,
    /// The rows that are being passed on. `None` before the first and after the last.
    input: Option<Input>,
    /// The time and the ticks of the bucket that it is in, and the last time that one may have.
    time: i64,
    bucket: Range<i128>,
    last_time: i64,
    /// The tag sets with a value that holds into this bucket, of those that are yet to be visited, and into the next.
    holding: VecDeque<usize>,
    holding_next: VecDeque<usize>,
}

struct Input {
    rows: Rows,
    sets: Vec<usize>,
    /// For each of the holds.
    areas: Vec<Vec<Option<Area>>>,
    next: usize,
}

#[derive(Default)]
struct Output {
    times: Vec<i64>,
    sets: Vec<usize>,
    /// Where each row's states are: 0 and 0 for the empty ones, or 1 and a row of the input.
    places: Vec<(usize, usize)>,
    areas: Vec<Vec<Option<Area>>>,
}

impl<I: Iterator<Item = Result<Rows>>> Carry<I> {
    /// It makes the buckets of `window`, which lies in the range.
    pub(super) fn new(
        rows: I,
        layout: Arc<Layout>,
        extents: Extents,
        window: Span,
        Surroundings { before, newest }: Surroundings,
    ) -> Result<Self> {
        let known = before.iter().chain([&newest]).flat_map(|last| last.rows.clone()).collect();
        let sets = TagList::new(&layout.tags, known)?;
        let columns = layout.columns_that_look_back();

        let (mut holds, mut levels) = (Vec::new(), Vec::new());
        for (state, column, place) in layout.states() {
            let Ok(index) = columns.binary_search(&column) else { continue };
            let earlier = before.iter().flat_map(|last| &last.values[index]);
            match state {
                State::Area { longest } => {
                    let mut own = Holds::new(&sets, newest.values.get(index).map(Vec::as_slice), longest)?;
                    for rows in earlier {
                        own.start_from(rows, &sets.numbers(rows)?, &extents)?;
                    }
                    holds.push((place, own));
                }
                State::Rise => levels.push((place, last_levels(&sets, earlier)?)),
                _ => {}
            }
        }

        let time = layout.grid.map_or(window.min, |grid| grid.bucket(window.min).min);
        let mut carry = Self {
            rows,
            empty_states: layout.empty_states()?,
            layout,
            bucket: extents.of(time),
            extents,
            sets,
            holds,
            levels,
            input: None,
            time,
            last_time: window.max,
            holding: VecDeque::new(),
            holding_next: VecDeque::new(),
        };
        if !window.is_empty() && !carry.bucket.is_empty() {
            carry.holding = (0..carry.sets.len()).filter(|&set| carry.reaches(set, carry.bucket.start)).collect();
        }
        Ok(carry)
    }

    /// The time and the tags of the tag sets with a value that holds into the first bucket.
    pub(super) fn holders(&self) -> Result<Option<Rows>> {
        let sets = Vec::from(self.holding.clone());
        (!sets.is_empty()).then(|| self.sets.keys(vec![self.time; sets.len()], &sets).map(Rows)).transpose()
    }

    fn reaches(&self, set: usize, tick: i128) -> bool {
        self.holds.iter().any(|(_, holds)| holds.reaches(set, tick))
    }

    fn read(&mut self) -> Result<Option<Input>> {
        let Some(rows) = self.rows.next().transpose()? else { return Ok(None) };
        let areas = self.holds.iter().map(|&(place, _)| Area::from_columns(&rows.0[place..]).collect()).collect();
        Ok(Some(Input { sets: self.sets.numbers(&rows)?, areas, rows, next: 0 }))
    }

    fn batch(&mut self) -> Result<Option<Rows>> {
        let mut input = match self.input.take().filter(|input| input.next < input.rows.len()) {
            None => self.read()?,
            input => input,
        };
        let mut output = Output { areas: vec![Vec::new(); self.holds.len()], ..Output::default() };

        // The next rows may have more of this bucket, so the walk stops at the end of these.
        while output.sets.len() < BATCH_ROWS && input.as_ref().is_none_or(|input| input.next < input.rows.len()) {
            let next = input.as_ref().map(|input| (input.rows.times()[input.next], input.sets[input.next]));
            let own = next.filter(|&(time, _)| time == self.time).map(|(_, set)| set);

            match own.into_iter().chain(self.holding.front().copied()).min() {
                Some(set) => self.visit(set, input.as_mut().filter(|_| own == Some(set)), &mut output),
                None if self.advance(next.map(|(time, _)| time)) => {}
                None => break,
            }
        }

        let rows = (!output.sets.is_empty()).then(|| self.finish(output, input.as_ref().map(|input| &input.rows)));
        self.input = input;
        rows.transpose()
    }

    /// Makes a tag set's row in this bucket, of the next row of `input` if it has one there.
    fn visit(&mut self, set: usize, input: Option<&mut Input>, output: &mut Output) {
        for (index, ((_, holds), areas)) in self.holds.iter_mut().zip(&mut output.areas).enumerate() {
            let own = input.as_ref().and_then(|input| input.areas[index][input.next]);
            areas.push(holds.close(set, own, &self.bucket, &self.extents));
        }
        output.times.push(self.time);
        output.sets.push(set);
        output.places.push(input.as_ref().map_or((0, 0), |input| (1, input.next)));

        if let Some(input) = input {
            input.next += 1;
        }
        if self.holding.front() == Some(&set) {
            self.holding.pop_front();
        }
        if self.reaches(set, self.bucket.end) {
            self.holding_next.push_back(set);
        }
    }

    /// Goes to the next bucket that has rows, which is that of `next_time`, or in which a value holds. Returns whether
    /// there is one.
    fn advance(&mut self, next_time: Option<i64>) -> bool {
        std::mem::swap(&mut self.holding, &mut self.holding_next);
        if self.bucket.end > self.last_time.into() {
            self.holding.clear();
        }

        let time = if self.holding.is_empty() { next_time } else { Some(self.bucket.end as i64) };
        let Some(time) = time else { return false };
        self.time = time;
        self.bucket = self.extents.of(time);
        true
    }

    fn finish(&mut self, Output { times, sets, places, areas }: Output, input: Option<&Rows>) -> Result<Rows> {
        let keys = 1 + self.layout.tags.len();
        let mut columns = match input {
            Some(input) if places.iter().copied().eq((0..input.len()).map(|row| (1, row))) => input.0.clone(),
            _ => {
                let mut columns = self.sets.keys(times, &sets)?;
                for (place, empty) in (keys..).zip(&self.empty_states) {
                    let own = input.map_or(empty, |input| &input.0[place]);
                    columns.push(interleave(&[empty, own], &places)?);
                }
                columns
            }
        };

        for (&(place, _), areas) in self.holds.iter().zip(areas) {
            columns.splice(place..place + Area::WIDTH, Area::to_columns(&areas));
        }
        for (place, levels) in &mut self.levels {
            let closed = Rise::close(&columns[*place..], &sets, levels);
            columns.splice(*place..*place + Rise::WIDTH, closed);
        }
        Ok(Rows(columns))
    }
}

/// Each tag set's last level in `parts`, whose last column has the values.
fn last_levels<'a>(sets: &TagList, parts: impl Iterator<Item = &'a Rows>) -> Result<Vec<Option<Level>>> {
    let mut levels = vec![None; sets.len()];
    for rows in parts {
        let found = sets.numbers(rows)?.into_iter().zip(Level::all(&rows.0[rows.0.len() - 1])?);
        found.for_each(|(set, level)| levels[set] = Some(level));
    }
    Ok(levels)
}

impl<I: Iterator<Item = Result<Rows>>> Iterator for Carry<I> {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        self.batch().transpose()
    }
}
