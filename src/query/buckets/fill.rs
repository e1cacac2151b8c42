//! Rows for the buckets in which a tag set has none.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::Schema;
use foldhash::HashMap;

use super::combine::Combine;
use super::filled::{Cell, Filled};
use super::options::{Aggregate, Fill};
use crate::error::Result;
use crate::query::grid::Grid;
use crate::query::last::Search;
use crate::query::tag_keys::TagKeys;
use crate::store::read::Reading;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::time::Span;

/// Walks every bucket and tag set. It holds only the rows that it has had to look ahead at, which for a line are
/// those during a tag set's gap.
pub(super) struct Filler {
    rows: std::iter::Fuse<Combine>,
    grid: Grid,
    fill: Fill,
    /// What each column of values holds.
    aggregates: Vec<Aggregate>,
    /// A row of nulls.
    blank: Arc<Rows>,
    keys: TagKeys,
    /// In the order of their tags.
    sets: Vec<TagSet>,
    by_key: HashMap<Box<[u8]>, usize>,
    /// The time and the tags of each tag set's newest row.
    newest: Vec<Rows>,
    /// The start of the latest bucket that has come from `rows`.
    reached: Option<i64>,
    /// The times that are yet to be covered, and the next tag set in their first bucket.
    left: Span,
    next_set: usize,
}

struct TagSet {
    /// Its place in `newest`.
    place: (usize, usize),
    last_time: i64,
    before: Option<Cell>,
    ahead: VecDeque<Cell>,
}

impl Filler {
    /// `keys` reads the time and the tags of the snapshot that `rows` are from.
    pub(super) fn new(
        rows: Combine,
        keys: Reading,
        grid: Grid,
        fill: Fill,
        schema: &Schema,
        aggregates: Vec<Aggregate>,
    ) -> Result<Self> {
        let (tag_keys, (first, last)) = (TagKeys::new(keys.schema(keys.tags()).fields())?, keys.ends);
        let newest = Search::new(&keys)?.run(&keys.plan()?)?;
        let mut sets = Vec::new();
        for (part, rows) in newest.iter().enumerate() {
            for (row, key) in tag_keys.of(&rows.0[1..], rows.len())?.iter().enumerate() {
                let set =
                    TagSet { place: (part, row), last_time: rows.times()[row], before: None, ahead: VecDeque::new() };
                sets.push((Box::<[u8]>::from(key.data()), set));
            }
        }
        sets.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let (by_key, sets): (HashMap<_, _>, Vec<_>) = (0..).zip(sets).map(|(at, (key, set))| ((key, at), set)).unzip();
        let blank: Vec<ArrayRef> = schema.fields().iter().map(|field| new_null_array(field.data_type(), 1)).collect();
        let mut filler = Self {
            rows: rows.fuse(),
            grid,
            fill,
            aggregates,
            blank: Arc::new(Rows(blank)),
            keys: tag_keys,
            sets,
            by_key,
            newest,
            reached: None,
            left: Span::EMPTY,
            next_set: 0,
        };
        filler.read()?;
        let earliest = filler.sets.iter().filter_map(|set| set.ahead.front()).map(Cell::time).min();
        if let (Some(earliest), Some(latest)) = (earliest, filler.sets.iter().map(|set| set.last_time).max()) {
            filler.left = Span { min: first.unwrap_or(earliest), max: last.unwrap_or(latest) };
        }
        Ok(filler)
    }

    /// Takes a batch of buckets with rows, if there is one.
    fn read(&mut self) -> Result<bool> {
        let Some(rows) = self.rows.next().transpose()?.map(Arc::new) else { return Ok(false) };
        let tags = &rows.0[1..rows.0.len() - self.aggregates.len()];
        for (row, key) in self.keys.of(tags, rows.len())?.iter().enumerate() {
            if let Some(&set) = self.by_key.get(key.data()) {
                self.sets[set].ahead.push_back(Cell { rows: rows.clone(), row });
            }
        }
        self.reached = rows.times().last().copied();
        Ok(true)
    }

    fn batch(&mut self) -> Result<Rows> {
        let mut filled = Filled::new(self.blank.clone());
        while !self.left.is_empty() && filled.len() < BATCH_ROWS / 8 {
            let bucket = self.grid.bucket(self.left.min);
            while self.reached <= Some(bucket.min) && self.read()? {}
            while self.next_set < self.sets.len() && filled.len() < BATCH_ROWS / 8 {
                self.visit(self.next_set, bucket, &mut filled)?;
                self.next_set += 1;
            }
            if self.next_set == self.sets.len() {
                let next = bucket.max.checked_add(1);
                (self.left, self.next_set) = (next.map_or(Span::EMPTY, |min| Span { min, ..self.left }), 0);
            }
        }
        filled.finish(&self.newest, &self.aggregates)
    }

    fn visit(&mut self, index: usize, bucket: Span, filled: &mut Filled) -> Result<()> {
        let set = &self.sets[index];
        let draws_line = self.fill == Fill::Linear && set.before.is_some() && set.last_time > bucket.max;
        while draws_line && self.sets[index].ahead.is_empty() && self.read()? {}

        let TagSet { place, before, ahead, .. } = &mut self.sets[index];
        filled.start_row(bucket.min, *place);
        match (ahead.front(), before.as_ref()) {
            (Some(own), _) if own.time() <= bucket.min => {
                filled.own(own);
                *before = ahead.pop_front().filter(|_| self.fill != Fill::Null);
            }
            (_, Some(before)) if self.fill == Fill::Previous => filled.copy(before),
            (Some(after), Some(before)) if draws_line => filled.between(before, after),
            _ => {}
        }
        Ok(())
    }
}

impl Iterator for Filler {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        (!self.left.is_empty()).then(|| self.batch())
    }
}
