//! A batch of buckets that is put together from those that have rows.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Int64Array, UInt32Array};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{interleave, take};
use foldhash::HashMap;

use super::line;
use super::options::Aggregate;
use crate::error::Result;
use crate::store::rows::{Rows, time_column};

/// A part's number and a row's.
type Place = (usize, usize);

const BLANK: Place = (0, 0);

/// A bucket that has rows.
pub(super) struct Cell {
    pub rows: Arc<Rows>,
    pub row: usize,
}

impl Cell {
    pub(super) fn time(&self) -> i64 {
        self.rows.times()[self.row]
    }
}

#[derive(Default)]
pub(super) struct Filled {
    /// The first is a row of nulls.
    parts: Vec<Arc<Rows>>,
    by_address: HashMap<usize, usize>,
    times: Vec<i64>,
    tags: Vec<Place>,
    values: Vec<Place>,
    has_rows: Vec<bool>,
    lines: Vec<Line>,
}

/// A row that lies a `share` of the way between two others.
struct Line {
    row: usize,
    ends: [Place; 2],
    share: line::Share,
}

impl Filled {
    pub(super) fn new(blank: Arc<Rows>) -> Self {
        Self { parts: vec![blank], ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    /// Adds a row of nulls, which one of the next three methods may give values.
    pub(super) fn start_row(&mut self, time: i64, tags: Place) {
        self.times.push(time);
        self.tags.push(tags);
        self.values.push(BLANK);
        self.has_rows.push(false);
    }

    pub(super) fn own(&mut self, cell: &Cell) {
        self.copy(cell);
        self.has_rows[self.times.len() - 1] = true;
    }

    pub(super) fn copy(&mut self, cell: &Cell) {
        self.values[self.times.len() - 1] = self.place(cell);
    }

    pub(super) fn between(&mut self, before: &Cell, after: &Cell) {
        let (row, ends) = (self.len() - 1, [self.place(before), self.place(after)]);
        let share = (self.times[row].abs_diff(before.time()), after.time().abs_diff(before.time()));
        self.lines.push(Line { row, ends, share });
    }

    fn place(&mut self, cell: &Cell) -> Place {
        let part = self.by_address.entry(Arc::as_ptr(&cell.rows).addr()).or_insert_with(|| {
            self.parts.push(cell.rows.clone());
            self.parts.len() - 1
        });
        (*part, cell.row)
    }

    /// `tag_sets` have a time and then the tags.
    pub(super) fn finish(self, tag_sets: &[Rows], aggregates: &[Aggregate]) -> Result<Rows> {
        let keys = &tag_sets[0].0;
        let mut columns = vec![time_column(self.times.clone(), keys[0].data_type())];
        for tag in 1..keys.len() {
            columns
                .push(interleave(&tag_sets.iter().map(|rows| rows.0[tag].as_ref()).collect::<Vec<_>>(), &self.tags)?);
        }
        let has_rows = BooleanArray::from(self.has_rows.clone());
        for (column, &aggregate) in (keys.len()..).zip(aggregates) {
            let values = self.gather(column, &self.values)?;
            columns.push(match aggregate {
                Aggregate::Count => zip(&has_rows, &values, &Int64Array::new_scalar(0))?,
                _ if self.lines.is_empty() => values,
                _ => zip(&has_rows, &values, &self.draw(column)?)?,
            });
        }
        Ok(Rows(columns))
    }

    fn gather(&self, column: usize, places: &[Place]) -> Result<ArrayRef> {
        Ok(interleave(&self.parts.iter().map(|rows| rows.0[column].as_ref()).collect::<Vec<_>>(), places)?)
    }

    /// The points on the lines, and null in the other rows.
    fn draw(&self, column: usize) -> Result<ArrayRef> {
        let end = |end: usize| self.gather(column, &self.lines.iter().map(|line| line.ends[end]).collect::<Vec<_>>());
        let points = line::points(&end(0)?, &end(1)?, &self.lines.iter().map(|line| line.share).collect::<Vec<_>>())?;
        let mut rows = vec![None; self.len()];
        (0..).zip(&self.lines).for_each(|(point, line)| rows[line.row] = Some(point));
        Ok(take(&points, &UInt32Array::from(rows), None)?)
    }
}
