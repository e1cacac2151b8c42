//! A batch of buckets that is put together from those that have rows.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, Int64Array};
use arrow::compute::interleave;
use arrow::compute::kernels::zip::zip;
use foldhash::HashMap;

use super::line;
use super::options::Aggregate;
use crate::error::Result;
use crate::query::tag_list::TagList;
use crate::store::rows::Rows;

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

    /// Copies the rows of `cells` into a batch of their own, so that they no longer keep the ones that they came in.
    pub(super) fn detach<'a>(cells: impl Iterator<Item = &'a mut Self>) -> Result<()> {
        let mut parts = Parts::default();
        let mut places = Vec::new();
        let mut by_place = HashMap::default();
        let mut moves = Vec::new();
        for cell in cells {
            let place = parts.place(cell);
            let row = *by_place.entry(place).or_insert_with(|| {
                places.push(place);
                places.len() - 1
            });
            moves.push((cell, row));
        }

        let Some(first) = parts.all.first() else { return Ok(()) };
        let values = |column| interleave(&parts.columns(column), &places);
        let rows = Arc::new(Rows((0..first.0.len()).map(values).collect::<Result<_, _>>()?));
        moves.into_iter().for_each(|(cell, row)| *cell = Self { rows: rows.clone(), row });
        Ok(())
    }
}

/// The batches that some cells lie in.
#[derive(Default)]
struct Parts {
    all: Vec<Arc<Rows>>,
    by_address: HashMap<usize, usize>,
}

impl Parts {
    fn place(&mut self, cell: &Cell) -> Place {
        let part = self.by_address.entry(Arc::as_ptr(&cell.rows).addr()).or_insert_with(|| {
            self.all.push(cell.rows.clone());
            self.all.len() - 1
        });
        (*part, cell.row)
    }

    fn columns(&self, column: usize) -> Vec<&dyn Array> {
        self.all.iter().map(|rows| rows.0[column].as_ref()).collect()
    }
}

#[derive(Default)]
pub(super) struct Filled {
    /// The first is a row of nulls.
    parts: Parts,
    times: Vec<i64>,
    sets: Vec<usize>,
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
        Self { parts: Parts { all: vec![blank], ..Parts::default() }, copies, lines, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    /// Adds a row with the values of `own`, or with nulls. The next two methods give one of its columns a value.
    pub(super) fn start_row(&mut self, time: i64, set: usize, own: Option<&Cell>) {
        let values = own.map_or(BLANK, |own| self.parts.place(own));
        self.times.push(time);
        self.sets.push(set);
        self.values.push(values);
    }

    pub(super) fn copy(&mut self, column: usize, cell: &Cell) {
        let copy = (self.len() - 1, self.parts.place(cell));
        self.copies[column].push(copy);
    }

    pub(super) fn between(&mut self, column: usize, before: &Cell, after: &Cell) {
        let row = self.len() - 1;
        let ends = [self.parts.place(before), self.parts.place(after)];
        let share = (self.times[row].abs_diff(before.time()), after.time().abs_diff(before.time()));
        self.lines[column].push(Line { row, ends, share });
    }

    pub(super) fn finish(self, sets: &TagList, aggregates: &[Aggregate]) -> Result<Rows> {
        let mut columns = sets.keys(self.times.clone(), &self.sets)?;

        let has_rows = BooleanArray::new(self.values.iter().map(|&place| place != BLANK).collect(), None);
        for (column, &aggregate) in (columns.len()..).zip(aggregates) {
            let values = self.column(column)?;
            columns.push(match aggregate {
                Aggregate::Count => zip(&has_rows, &values, &Int64Array::new_scalar(0))?,
                _ => values,
            });
        }
        Ok(Rows(columns))
    }

    fn column(&self, column: usize) -> Result<ArrayRef> {
        let mut sources = self.parts.columns(column);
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
