//! Rows for the buckets in which a tag set has none, and values for those in which a column has none.

use std::sync::Arc;

use arrow::array::new_null_array;
use arrow::datatypes::{DataType, Schema};

use super::filled::{Cell, Filled};
use super::line;
use super::lookahead::Lookahead;
use super::options::{Aggregate, Fill};
use super::seeds::{prior_values, seeds};
use super::summary::{Answer, Summary};
use crate::error::Result;
use crate::query::grid::Grid;
use crate::query::last::LastValues;
use crate::query::tag_list::TagList;
use crate::store::read::Stream;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::time::Span;

/// Remembered buckets are copied out of their batches after this many buckets with rows, or one for each tag set.
const DETACH_AFTER: usize = 4 * BATCH_ROWS;

/// Walks every bucket and tag set.
pub(super) struct Filler {
    ahead: Lookahead,
    grid: Grid,
    fill: Fill,
    /// What each column of values holds.
    aggregates: Vec<Aggregate>,
    /// The columns whose gaps get values.
    fillable: Vec<usize>,
    /// A row of nulls.
    blank: Arc<Rows>,
    /// In the order of their tags.
    sets: Vec<TagSet>,
    /// The times that are yet to be covered, and the next tag set in their first bucket.
    left: Span,
    next_set: usize,
    /// The buckets with rows since the remembered ones were last detached.
    passed: usize,
}

struct TagSet {
    /// Its last bucket with rows so far.
    before: Option<Cell>,
    /// For each fillable column, the gap that it is in.
    gaps: Vec<Option<Gap>>,
}

/// Buckets in which a column has no value, after one in which it had.
struct Gap {
    before: Cell,
    /// For a line, once it was looked for: the next bucket with a value, if there is one.
    after: Option<Option<Cell>>,
}

impl Filler {
    pub(super) fn new(summary: Summary, partial_rows: Stream, grid: Grid, fill: Fill) -> Result<Self> {
        let layout = summary.layout.clone();
        let aggregates = layout.aggregates();
        let fillable = fillable(fill, &layout.schema, &aggregates);
        let blank = layout.schema.fields().iter().map(|field| new_null_array(field.data_type(), 1)).collect();

        let Answer { rows, holders } = summary.answer(partial_rows, Span::ALL)?;
        let newest = LastValues::of(&summary.reading, &[])?.rows;
        let latest = newest.iter().chain(&holders).flat_map(Rows::times).max().copied();
        let prior = prior_values(&summary)?;
        let known = newest.into_iter().chain(holders).chain(prior.rows.clone());
        let list = TagList::new(&layout.result_tags(), known.map(|rows| layout.with_result_tags(rows)).collect())?;

        let seeds = seeds(&summary, &prior, &list, grid)?;
        let first_gap = |set: usize, column: usize| Some(Gap::after(seeds.get(column)?.get(set)?.clone()?));
        let set = |set| TagSet { before: None, gaps: fillable.iter().map(|&column| first_gap(set, column)).collect() };
        let sets: Vec<_> = (0..list.len()).map(set).collect();

        let (first, last) = summary.reading.ends;
        let mut ahead = Lookahead::new(summary, rows, list, fillable.clone());
        let left = match (first.or(ahead.first_time()?), last.or(latest.map(|time| grid.bucket(time).max))) {
            (Some(min), Some(max)) if !sets.is_empty() => Span { min, max },
            _ => Span::EMPTY,
        };
        let blank = Arc::new(Rows(blank));
        Ok(Self { ahead, grid, fill, aggregates, fillable, blank, sets, left, next_set: 0, passed: 0 })
    }

    fn batch(&mut self) -> Result<Rows> {
        let mut filled = Filled::new(self.blank.clone());
        while !self.left.is_empty() && filled.len() < BATCH_ROWS / 8 {
            let bucket = self.grid.bucket(self.left.min);
            self.ahead.reach(bucket.min)?;
            while self.next_set < self.sets.len() && filled.len() < BATCH_ROWS / 8 {
                self.visit(self.next_set, bucket.min, &mut filled)?;
                self.next_set += 1;
            }
            if self.next_set == self.sets.len() {
                self.left = self.left.intersection(Span::after(bucket.max));
                self.next_set = 0;
            }
        }

        if self.passed >= DETACH_AFTER.max(self.sets.len()) {
            self.passed = 0;
            Cell::detach(self.sets.iter_mut().flat_map(TagSet::cells))?;
        }
        filled.finish(&self.ahead.sets, &self.aggregates)
    }

    fn visit(&mut self, index: usize, time: i64, filled: &mut Filled) -> Result<()> {
        let set = &mut self.sets[index];
        let own = self.ahead.take(index, time);
        filled.start_row(time, index, own.as_ref());

        for (&column, gap) in self.fillable.iter().zip(&mut set.gaps) {
            if own.as_ref().is_some_and(|own| own.has_value(column)) {
                *gap = None;
                continue;
            }
            // There is no gap before the column's first value.
            if gap.is_none() {
                *gap = set.before.as_ref().filter(|before| before.has_value(column)).cloned().map(Gap::after);
            }
            let Some(Gap { before, after }) = gap else { continue };

            if self.fill == Fill::Previous {
                filled.copy(column, before);
                continue;
            }
            if after.is_none() {
                *after = Some(self.ahead.next_value(index, column, time)?);
            }
            if let Some(Some(after)) = after {
                filled.between(column, before, after);
            }
        }

        if own.is_some() && !self.fillable.is_empty() {
            set.before = own;
            self.passed += 1;
        }
        Ok(())
    }
}

impl TagSet {
    /// The buckets that it remembers.
    fn cells(&mut self) -> impl Iterator<Item = &mut Cell> {
        let gaps = self.gaps.iter_mut().flatten();
        let ends = gaps.flat_map(|Gap { before, after }| after.iter_mut().flatten().chain([before]));
        ends.chain(&mut self.before)
    }
}

impl Gap {
    fn after(before: Cell) -> Self {
        Self { before, after: None }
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
