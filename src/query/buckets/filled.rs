//! A batch of buckets that is put together from those that have rows.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, UInt32Array};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{cast, interleave, take};
use arrow::datatypes::{DataType, Float64Type};
use foldhash::HashMap;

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
    share: f64,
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
        let share = self.times[row].abs_diff(before.time()) as f64 / after.time().abs_diff(before.time()) as f64;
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
                _ if self.lines.is_empty() || !values.data_type().is_numeric() => values,
                _ => zip(&has_rows, &values, &self.draw(column, values.data_type())?)?,
            });
        }
        Ok(Rows(columns))
    }

    fn gather(&self, column: usize, places: &[Place]) -> Result<ArrayRef> {
        Ok(interleave(&self.parts.iter().map(|rows| rows.0[column].as_ref()).collect::<Vec<_>>(), places)?)
    }

    /// The points on the lines, and null in the other rows.
    fn draw(&self, column: usize, data_type: &DataType) -> Result<ArrayRef> {
        let end = |end: usize| -> Result<Float64Array> {
            let places: Vec<_> = self.lines.iter().map(|line| line.ends[end]).collect();
            Ok(cast(&self.gather(column, &places)?, &DataType::Float64)?.as_primitive::<Float64Type>().clone())
        };
        let point = |((from, to), line): ((Option<f64>, Option<f64>), &Line)| {
            let (from, to) = (from?, to?);
            let point = if from == to { from } else { from + (to - from) * line.share };
            Some(if data_type.is_integer() { point.round() } else { point })
        };
        let points = Float64Array::from_iter(end(0)?.iter().zip(&end(1)?).zip(&self.lines).map(point));
        let mut rows = vec![None; self.len()];
        (0..).zip(&self.lines).for_each(|(point, line)| rows[line.row] = Some(point));
        Ok(take(&cast(&points, data_type)?, &UInt32Array::from(rows), None)?)
    }
}
