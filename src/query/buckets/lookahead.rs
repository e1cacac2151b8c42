//! The buckets that a fill has read, and not reached yet.
//!
//! A line needs the far end of its gap. A near one is found among the buckets that wait here. For a far one, a second
//! pass runs ahead and keeps only the ends, so that memory does not grow with the gap.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

use super::filled::Cell;
use super::summary::{Steps, Summary};
use crate::error::Result;
use crate::query::tag_list::TagList;
use crate::store::interrupt;
use crate::store::rows::Rows;
use crate::store::time::Span;

/// No more buckets than this wait for a line, or this many for each tag set.
const MOST_WAITING: usize = 128 << 10;
const MOST_WAITING_PER_SET: usize = 4;

pub(super) struct Lookahead {
    summary: Summary,
    rows: std::iter::Fuse<Steps>,
    pub sets: TagList,
    /// For each tag set.
    waiting: Vec<VecDeque<Cell>>,
    count: usize,
    /// The start of the latest bucket that has come from `rows`.
    reached: Option<i64>,
    /// The columns that have lines.
    columns: Vec<usize>,
    /// By tag set and column, the first bucket with a value from where a second pass began, or `None` if it met none.
    far_ends: HashMap<(usize, usize), Option<Cell>>,
}

impl Lookahead {
    /// `rows` are the answer to `summary`. Each of `sets` has a time after which it has no rows.
    pub(super) fn new(summary: Summary, rows: Steps, sets: TagList, columns: Vec<usize>) -> Self {
        let waiting = vec![VecDeque::new(); sets.len()];
        Self {
            summary,
            rows: rows.fuse(),
            sets,
            waiting,
            count: 0,
            reached: None,
            columns,
            far_ends: HashMap::default(),
        }
    }

    /// Takes a batch of buckets, if there is one.
    fn read(&mut self) -> Result<bool> {
        let Some(rows) = self.rows.next().transpose()?.map(Arc::new) else { return Ok(false) };
        for (row, set) in self.sets.numbers(&rows)?.into_iter().enumerate() {
            self.waiting[set].push_back(Cell { rows: rows.clone(), row });
        }
        self.count += rows.len();
        self.reached = rows.times().last().copied();
        Ok(true)
    }

    /// The time of the first bucket. None may have been taken.
    pub(super) fn first_time(&mut self) -> Result<Option<i64>> {
        self.read()?;
        Ok(self.waiting.iter().filter_map(VecDeque::front).map(Cell::time).min())
    }

    /// Reads all buckets of `time`.
    pub(super) fn reach(&mut self, time: i64) -> Result<()> {
        while self.reached <= Some(time) && self.read()? {}
        Ok(())
    }

    /// A tag set's bucket of `time`, which has been reached.
    pub(super) fn take(&mut self, set: usize, time: i64) -> Option<Cell> {
        self.waiting[set].front().filter(|next| next.time() <= time)?;
        self.count -= 1;
        self.waiting[set].pop_front()
    }

    /// A tag set's next bucket with a value in `column`, after its last that was taken, which is that of `time`.
    pub(super) fn next_value(&mut self, set: usize, column: usize, time: i64) -> Result<Option<Cell>> {
        let mut searched = 0;
        loop {
            if let Some(found) = self.waiting[set].range(searched..).find(|cell| cell.has_value(column)) {
                return Ok(Some(found.clone()));
            }
            searched = self.waiting[set].len();

            if let Some(known) = self.far_end(set, column, time) {
                return Ok(known.clone());
            }
            let Some(reached) = self.reached.filter(|&reached| reached <= self.sets.time(set)) else { return Ok(None) };

            if self.count >= MOST_WAITING.max(MOST_WAITING_PER_SET * self.sets.len()) {
                self.run_ahead(reached)?;
            } else if !self.read()? {
                return Ok(None);
            }
        }
    }

    /// What a second pass found, unless that lies no later than `time`.
    fn far_end(&self, set: usize, column: usize, time: i64) -> Option<&Option<Cell>> {
        self.far_ends.get(&(set, column)).filter(|end| end.as_ref().is_none_or(|end| end.time() > time))
    }

    /// Finds the first value from the bucket `start` on, in every tag set and column. So no gap that reaches that
    /// bucket needs another pass.
    fn run_ahead(&mut self, start: i64) -> Result<()> {
        let is_unknown = |set, column| self.far_end(set, column, start.saturating_sub(1)).is_none();
        let unknown = |set| self.columns.iter().copied().filter(|&column| is_unknown(set, column)).collect();
        let mut wanted: Vec<Vec<usize>> = (0..self.sets.len()).map(unknown).collect();

        let window = Span { min: start, max: i64::MAX };
        let mut answer = self.summary.answer(self.summary.partial_rows(window), window)?.rows;
        let mut reached = start;
        let may_come = |wanted: &[Vec<usize>], reached| {
            wanted.iter().enumerate().any(|(set, columns)| !columns.is_empty() && self.sets.time(set) >= reached)
        };

        while may_come(&wanted, reached)
            && let Some(rows) = answer.next().transpose()?
        {
            interrupt::check()?;
            reached = rows.times()[rows.len() - 1];
            self.far_ends.extend(first_values(rows, &self.sets, &mut wanted)?);
        }
        for (set, columns) in wanted.into_iter().enumerate() {
            self.far_ends.extend(columns.into_iter().map(|column| ((set, column), None)));
        }
        Ok(())
    }
}

/// Takes from the columns that are `wanted` of each tag set those that have a value in `rows`, and gives its bucket.
fn first_values(
    rows: Rows,
    sets: &TagList,
    wanted: &mut [Vec<usize>],
) -> Result<impl Iterator<Item = ((usize, usize), Option<Cell>)> + use<>> {
    let rows = Arc::new(rows);
    let mut found = Vec::new();
    for (row, set) in sets.numbers(&rows)?.into_iter().enumerate() {
        let columns = wanted[set].extract_if(.., |&mut column| rows.0[column].is_valid(row));
        found.extend(columns.map(|column| ((set, column), Cell { rows: rows.clone(), row })));
    }

    Cell::detach(found.iter_mut().map(|(_, cell)| cell))?;
    Ok(found.into_iter().map(|(key, cell)| (key, Some(cell))))
}
