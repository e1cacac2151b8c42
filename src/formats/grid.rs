//! Cells of text in columns: what every format is split into before it gets types.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::ArrayRef;

use super::diagnostics::{Place, Problem};
use super::limits;

/// A span of a grid's text. The default is an empty cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cell {
    start: u32,
    length: u32,
}

impl Cell {
    const QUOTED: u32 = 1 << 31;

    pub(crate) fn new(span: Range<usize>) -> Self {
        Self { start: span.start as u32, length: span.len() as u32 }
    }

    /// Marks the cell as one that its writer meant as text.
    pub(crate) fn quoted(self) -> Self {
        Self { length: self.length | Self::QUOTED, ..self }
    }

    pub(crate) fn is_quoted(self) -> bool {
        self.length & Self::QUOTED != 0
    }

    pub(crate) fn span(self) -> Range<usize> {
        self.start as usize..self.start as usize + (self.length & !Self::QUOTED) as usize
    }
}

/// Text for the cells that are not spans of the input, such as unescaped ones. It goes after the input.
pub(crate) struct Overflow {
    base: usize,
    text: String,
}

impl Overflow {
    pub(crate) fn after(input: &str) -> Self {
        Self { base: input.len(), text: String::new() }
    }

    pub(crate) fn push(&mut self, text: &str) -> Cell {
        let start = self.base + self.text.len();
        self.text += text;
        Cell::new(start..start + text.len())
    }

    /// A cell for `text`, which costs no copy if it is a part of `input`.
    pub(crate) fn cell(&mut self, input: &str, text: &str) -> Cell {
        let start = text.as_ptr().addr().wrapping_sub(input.as_ptr().addr());
        if start < input.len() { Cell::new(start..start + text.len()) } else { self.push(text) }
    }

    pub(crate) fn get<'a>(&'a self, input: &'a str, cell: Cell) -> &'a str {
        let span = cell.span();
        if span.start < self.base { &input[span] } else { &self.text[span.start - self.base..span.end - self.base] }
    }

    pub(crate) fn join(self, input: String) -> Arc<String> {
        Arc::new(input + &self.text)
    }
}

/// What a format's syntax says of a column. Where cells disagree, the later variant holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Declared {
    #[default]
    Nothing,
    Text,
    Unsigned,
    Signed,
    Float,
    Tag,
}

#[derive(Default)]
pub(crate) struct Column {
    pub(crate) name: String,
    /// One for each row, or none where only `typed` matters.
    pub(crate) cells: Vec<Cell>,
    pub(crate) declared: Declared,
    /// The values, if the format has types of its own.
    pub(crate) typed: Option<ArrayRef>,
    /// It is from the name of a folder above the file.
    pub(crate) is_from_folder: bool,
}

/// Some rows of one table.
#[derive(Default)]
pub(crate) struct Grid {
    /// The table's name, if the input gives one.
    pub(crate) table: Option<String>,
    pub(crate) text: Arc<String>,
    /// Where each row stands in the input.
    pub(crate) places: Vec<Place>,
    pub(crate) columns: Vec<Column>,
    pub(crate) breaks: Breaks,
}

/// What stands between the rows of a grid. It matters only to times that count from a start.
#[derive(Debug, Clone, Default)]
pub(crate) struct Breaks {
    /// The rows whose fields are all empty. Each is a sample that has no values.
    pub(crate) empty_rows: Vec<Place>,
    /// Where the header first comes again. The rows after it have a start of their own.
    pub(crate) header: Option<Place>,
}

impl Grid {
    pub(crate) fn rows(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn get(&self, cell: Cell) -> &str {
        &self.text[cell.span()]
    }
}

/// All that one block of the input holds.
#[derive(Default)]
pub(crate) struct Split {
    pub(crate) grids: Vec<Grid>,
    /// The rows whose syntax is broken.
    pub(crate) bad: Vec<Problem>,
}

/// Builds a grid from records whose keys vary.
#[derive(Default)]
pub(crate) struct Keyed {
    grid: Grid,
    index: HashMap<String, usize>,
    /// The column of each field of the last record, which the next record most likely repeats.
    order: Vec<usize>,
    fields: usize,
    /// The fields of all the records that were kept.
    filled: usize,
}

impl Keyed {
    /// Adds a field to the record under way. It is false if the record has that key already.
    pub(crate) fn field(&mut self, name: &str, cell: Cell, declared: Declared) -> Result<bool, Problem> {
        let expected = self.order.get(self.fields).filter(|&&at| self.grid.columns[at].name == name);
        let at = match expected.or_else(|| self.index.get(name)) {
            Some(&at) => at,
            None if self.index.len() == limits::COLUMNS => return Err(limits::too_many_columns()),
            None => {
                self.index.insert(name.to_owned(), self.grid.columns.len());
                self.grid.columns.push(Column { name: name.to_owned(), ..Column::default() });
                self.grid.columns.len() - 1
            }
        };
        let rows = self.grid.rows();
        let column = &mut self.grid.columns[at];
        if column.cells.len() > rows {
            return Ok(false);
        }
        column.cells.resize(rows, Cell::default());
        column.cells.push(cell);
        column.declared = column.declared.max(declared);
        self.order.resize(self.order.len().max(self.fields + 1), 0);
        self.order[self.fields] = at;
        self.fields += 1;
        Ok(true)
    }

    pub(crate) fn keep_record(&mut self, place: Place) -> Result<(), Problem> {
        self.grid.places.push(place);
        self.filled += std::mem::take(&mut self.fields);
        let cells = self.grid.rows().saturating_mul(self.grid.columns.len());
        if cells > limits::SPARSE_CELLS && cells / limits::SPARSENESS > self.filled {
            return Err(limits::too_sparse().at(place));
        }
        Ok(())
    }

    /// Forgets the record under way, and the columns that only it had.
    pub(crate) fn drop_record(&mut self) {
        let rows = self.grid.rows();
        self.grid.columns.iter_mut().for_each(|column| column.cells.truncate(rows));
        let is_blank = |cell: &Cell| cell.span().is_empty() && !cell.is_quoted();
        while let Some(column) = self.grid.columns.pop_if(|column| column.cells.iter().all(is_blank)) {
            self.index.remove(&column.name);
        }
        self.order.clear();
        self.fields = 0;
    }

    pub(crate) fn finish(mut self, table: Option<String>, text: Arc<String>) -> Grid {
        let rows = self.grid.rows();
        self.grid.columns.iter_mut().for_each(|column| column.cells.resize(rows, Cell::default()));
        Grid { table, text, ..self.grid }
    }
}
