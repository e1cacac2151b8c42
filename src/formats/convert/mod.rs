//! Carries out a plan: a grid's cells become Arrow arrays. Blocks are converted in parallel.

mod times;
mod typed;
mod values;

use std::collections::HashMap;

use arrow::array::ArrayRef;

pub(crate) use self::times::timestamps;
use super::cell::missing::{Marks, Nulls};
use super::diagnostics::{Place, Problem, ProblemKind, Setting, Suggestion, Wording, shown, wording};
use super::grid::{Breaks, Cell, Column, Grid, Split};
use super::plan::{Kind, Plan, TablePlan};

/// The arrays of one grid. A bad cell holds some value, which is never delivered.
pub(crate) struct Converted {
    /// One for each output of the table's plan.
    pub(crate) arrays: Vec<ArrayRef>,
    /// For time columns in a zone, by output: which rows still hold what the local clock showed.
    pub(crate) local: Vec<(usize, Vec<bool>)>,
    pub(crate) table: Option<String>,
    pub(crate) places: Vec<Place>,
    pub(crate) breaks: Breaks,
    /// The bad cells, with their rows.
    pub(crate) bad: Vec<(usize, Problem)>,
    /// The usual marks that were read as missing.
    pub(crate) marks: Marks,
    /// How many rows had no time, and got the present one.
    pub(crate) stamped_now: u64,
}

/// Converts a block, unless it has columns that the plan lacks.
pub(crate) fn convert(split: &Split, plan: &Plan, nulls: &Nulls) -> Option<Vec<Converted>> {
    let grids = split.grids.iter().filter(|grid| grid.rows() > 0);
    grids.map(|grid| Some(convert_grid(grid, plan.covering(grid)?, nulls))).collect()
}

fn convert_grid(grid: &Grid, plan: &TablePlan, nulls: &Nulls) -> Converted {
    let columns: HashMap<&str, &Column> = grid.columns.iter().map(|column| (column.name.as_str(), column)).collect();
    let absent = Column { cells: vec![Cell::default(); grid.rows()], ..Column::default() };
    let mut converter = Converter {
        grid,
        nulls,
        column: "",
        is_stored: false,
        bad: Vec::new(),
        marks: Marks::default(),
        stamped_now: 0,
        buffer: String::new(),
    };
    let mut local = Vec::new();
    let mut arrays = Vec::with_capacity(plan.outputs.len());
    for (at, output) in plan.outputs.iter().enumerate() {
        let inputs: Vec<&Column> =
            output.inputs.iter().map(|name| *columns.get(name.as_str()).unwrap_or(&&absent)).collect();
        converter.column = output.source();
        converter.is_stored = output.is_stored;
        arrays.push(match &output.kind {
            Kind::Time(reading) => {
                let (array, rows) = converter.times(&inputs, reading, at == 0);
                local.extend(rows.map(|rows| (at, rows)));
                array
            }
            kind => converter.values(inputs[0], kind),
        });
    }
    let Converter { bad, marks, stamped_now, .. } = converter;
    Converted {
        arrays,
        local,
        table: grid.table.clone(),
        places: grid.places.clone(),
        breaks: grid.breaks.clone(),
        bad,
        marks,
        stamped_now,
    }
}

/// Converts the columns of one grid, one after the other.
struct Converter<'a> {
    grid: &'a Grid,
    nulls: &'a Nulls,
    /// The name of the column under way.
    column: &'a str,
    /// The table that the rows will join has that column.
    is_stored: bool,
    bad: Vec<(usize, Problem)>,
    marks: Marks,
    stamped_now: u64,
    buffer: String,
}

impl Converter<'_> {
    /// Whether trimmed `text` stands for no value, in a column that is not text.
    fn is_missing(&mut self, text: &str) -> bool {
        text.is_empty() || self.nulls.has(text) || self.nulls.has_usual(text, &mut self.marks)
    }

    fn reject(&mut self, row: usize, problem: Problem) {
        self.bad.push((row, problem.at(self.grid.places[row]).in_column(self.column)));
    }

    fn reject_value(&mut self, row: usize, text: &str, predicate: Wording) {
        self.reject(row, Problem::new(ProblemKind::BadValue, wording![shown(text), " ", predicate]));
    }

    /// The suggestion to give the column under way a type.
    fn as_type(&self, name: impl ToString) -> Suggestion {
        Setting::ColumnType.to_all([self.column.to_owned(), name.to_string()])
    }
}
