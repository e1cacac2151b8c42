//! Rows for the buckets in which a tag set has none, and values for those in which a column has none.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::{DataType, Schema};
use foldhash::HashMap;

use super::combine::Combine;
use super::filled::{Cell, Filled};
use super::line;
use super::options::{Aggregate, Fill};
use crate::error::Result;
use crate::query::grid::Grid;
use crate::query::last::Search;
use crate::query::tag_keys::TagKeys;
use crate::store::read::Reading;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::time::Span;

/// Walks every bucket and tag set. It holds only the rows that it has had to look ahead at, which for a line are
/// those during a column's gap.
pub(super) struct Filler {
    rows: std::iter::Fuse<Combine>,
    grid: Grid,
    fill: Fill,
    /// What each column of values holds.
    aggregates: Vec<Aggregate>,
    /// The columns whose gaps get values.
    fillable: Vec<usize>,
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
    /// Its last bucket with rows so far, and those that were read and are yet to come.
    before: Option<Cell>,
    ahead: VecDeque<Cell>,
    /// For each fillable column, the gap that it is in.
    gaps: Vec<Option<Gap>>,
}

/// Buckets in which a column has no value, after one in which it had.
#[derive(Clone)]
struct Gap {
    before: Cell,
    /// For a line, the next bucket with a value, if there is one.
    after: Option<Cell>,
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
        let fillable = fillable(fill, schema, &aggregates);

        let mut sets = Vec::new();
        for (part, rows) in newest.iter().enumerate() {
            for (row, key) in tag_keys.of(&rows.0[1..], rows.len())?.iter().enumerate() {
                let set = TagSet {
                    place: (part, row),
                    last_time: rows.times()[row],
                    before: None,
                    ahead: VecDeque::new(),
                    gaps: vec![None; fillable.len()],
                };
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
            fillable,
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
        let set = &mut self.sets[index];
        let has_rows = set.ahead.front().is_some_and(|next| next.time() <= bucket.min);
        let own = if has_rows { set.ahead.pop_front() } else { None };
        filled.start_row(bucket.min, set.place, own.as_ref());

        for slot in 0..self.fillable.len() {
            let column = self.fillable[slot];
            if own.as_ref().is_some_and(|own| own.has_value(column)) {
                self.sets[index].gaps[slot] = None;
                continue;
            }
            if self.sets[index].gaps[slot].is_none() {
                self.sets[index].gaps[slot] = self.open_gap(index, column)?;
            }

            match &self.sets[index].gaps[slot] {
                Some(Gap { before, after: Some(after) }) => filled.between(column, before, after),
                Some(Gap { before, .. }) if self.fill == Fill::Previous => filled.copy(column, before),
                _ => {}
            }
        }

        if has_rows && !self.fillable.is_empty() {
            self.sets[index].before = own;
        }
        Ok(())
    }

    /// The gap that starts after a tag set's last bucket with rows. There is none before the column's first value.
    fn open_gap(&mut self, index: usize, column: usize) -> Result<Option<Gap>> {
        let before = self.sets[index].before.as_ref().filter(|before| before.has_value(column));
        let Some(before) = before.cloned() else { return Ok(None) };

        let after = if self.fill == Fill::Linear { self.next_value(index, column)? } else { None };
        Ok(Some(Gap { before, after }))
    }

    /// Reads on to a tag set's next bucket with a value in `column`, or past its last one.
    fn next_value(&mut self, index: usize, column: usize) -> Result<Option<Cell>> {
        let mut searched = 0;
        loop {
            let set = &self.sets[index];
            if let Some(found) = set.ahead.range(searched..).find(|cell| cell.has_value(column)) {
                return Ok(Some(found.clone()));
            }

            searched = set.ahead.len();
            if self.reached > Some(set.last_time) || !self.read()? {
                return Ok(None);
            }
        }
    }
}

/// The columns of `schema` that `fill` has values for. Its last ones hold the `aggregates`.
fn fillable(fill: Fill, schema: &Schema, aggregates: &[Aggregate]) -> Vec<usize> {
    let takes = |data_type: &DataType| match fill {
        Fill::Null => false,
        Fill::Previous => *data_type != DataType::Null,
        Fill::Linear => line::can_draw(data_type),
    };

    let columns = (schema.fields().len() - aggregates.len()..).zip(aggregates);
    let values = columns.filter(|&(_, &aggregate)| aggregate != Aggregate::Count).map(|(column, _)| column);
    values.filter(|&column| takes(schema.field(column).data_type())).collect()
}

impl Iterator for Filler {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        (!self.left.is_empty()).then(|| self.batch())
    }
}
