//! A batch of buckets that is put together from those that have rows.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, Int64Array};
use arrow::compute::interleave;
use arrow::compute::kernels::zip::zip;
use foldhash::HashMap;

use super::line;
use super::options::Aggregate;
use crate::error::Result;
use crate::store::rows::{Rows, time_column};

/// A part's number and a row's.
type Place = (usize, usize);

const BLANK: Place = (0, 0);

/// A bucket that has rows.
#[derive(Clone)]
pub(super) struct Cell {
    pub rows: Arc<Rows>,
    pub row: usize,
}

impl Cell {
    pub(super) fn time(&self) -> i64 {
        self.rows.times()[self.row]
    }

    pub(super) fn has_value(&self, column: usize) -> bool {
        self.rows.0[column].is_valid(self.row)
    }
}

#[derive(Default)]
pub(super) struct Filled {
    /// The first is a row of nulls.
    parts: Vec<Arc<Rows>>,
    by_address: HashMap<usize, usize>,
    times: Vec<i64>,
    tags: Vec<Place>,
    /// Each row's own values.
    values: Vec<Place>,
    /// For each column, the rows that take another's value, and those that lie on a line.
    copies: Vec<Vec<(usize, Place)>>,
    lines: Vec<Vec<Line>>,
}

/// A row that lies a `share` of the way between two others.
#[derive(Clone)]
struct Line {
    row: usize,
    ends: [Place; 2],
    share: line::Share,
}

impl Filled {
    pub(super) fn new(blank: Arc<Rows>) -> Self {
        let copies = vec![Vec::new(); blank.0.len()];
        let lines = vec![Vec::new(); blank.0.len()];
        Self { parts: vec![blank], copies, lines, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    /// Adds a row with the values of `own`, or with nulls. The next two methods give one of its columns a value.
    pub(super) fn start_row(&mut self, time: i64, tags: Place, own: Option<&Cell>) {
        let values = own.map_or(BLANK, |own| self.place(own));
        self.times.push(time);
        self.tags.push(tags);
        self.values.push(values);
    }

    pub(super) fn copy(&mut self, column: usize, cell: &Cell) {
        let copy = (self.len() - 1, self.place(cell));
        self.copies[column].push(copy);
    }

    pub(super) fn between(&mut self, column: usize, before: &Cell, after: &Cell) {
        let row = self.len() - 1;
        let ends = [self.place(before), self.place(after)];
        let share = (self.times[row].abs_diff(before.time()), after.time().abs_diff(before.time()));
        self.lines[column].push(Line { row, ends, share });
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

        let has_rows = BooleanArray::new(self.values.iter().map(|&place| place != BLANK).collect(), None);
        for (column, &aggregate) in (keys.len()..).zip(aggregates) {
            let values = self.column(column)?;
            columns.push(match aggregate {
                Aggregate::Count => zip(&has_rows, &values, &Int64Array::new_scalar(0))?,
                _ => values,
            });
        }
        Ok(Rows(columns))
    }

    fn column(&self, column: usize) -> Result<ArrayRef> {
        let mut sources: Vec<&dyn Array> = self.parts.iter().map(|rows| rows.0[column].as_ref()).collect();
        let mut places = self.values.clone();
        for &(row, place) in &self.copies[column] {
            places[row] = place;
        }

        let lines = &self.lines[column];
        if lines.is_empty() {
            return Ok(interleave(&sources, &places)?);
        }

        let end = |end: usize| interleave(&sources, &lines.iter().map(|line| line.ends[end]).collect::<Vec<_>>());
        let points = line::points(&end(0)?, &end(1)?, &lines.iter().map(|line| line.share).collect::<Vec<_>>())?;
        for (point, line) in lines.iter().enumerate() {
            places[line.row] = (sources.len(), point);
        }
        sources.push(&points);
        Ok(interleave(&sources, &places)?)
    }
}
