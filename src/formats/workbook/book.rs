//! The two formats of workbooks behind one face.

use std::fs::File;
use std::io::BufReader;

use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx, XlsxError};

use crate::formats::diagnostics::{Problem, ProblemKind};
use crate::formats::error::{Error, Result};
use crate::formats::limits;

pub(super) enum Book {
    /// Its sheets are read as streams.
    Xlsx(Box<Xlsx<BufReader<File>>>),
    /// All of it is in memory.
    Xls(Box<Xls<BufReader<File>>>),
}

/// A cell of a sheet. Rows and columns count from 0.
pub(super) struct SheetCell<'a> {
    pub(super) row: u32,
    pub(super) column: usize,
    pub(super) value: DataRef<'a>,
    pub(super) has_formula: bool,
}

impl Book {
    pub(super) fn open(file: File, is_xls: bool) -> Result<Self> {
        let file = BufReader::new(file);
        if !is_xls {
            return Ok(Self::Xlsx(Box::new(Xlsx::new(file).map_err(unsound_xlsx)?)));
        }

        let mut options = XlsOptions::default();
        options.max_cells = limits::XLS_CELLS;
        Ok(Self::Xls(Box::new(Xls::new_with_options(file, options).map_err(unsound_xls)?)))
    }

    /// The names of the sheets that hold cells, each with whether it is visible.
    pub(super) fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
        };
        let sheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    pub(super) fn counts_from_1904(&self) -> bool {
        match self {
            Self::Xlsx(book) => book.has_1904_epoch(),
            Self::Xls(book) => book.has_1904_epoch(),
        }
    }

    /// How many columns a sheet uses.
    pub(super) fn width(&mut self, sheet: &str) -> Result<usize> {
        let mut width = 0;
        self.for_each_cell(sheet, |cell| {
            if cell.value != DataRef::Empty {
                width = width.max(cell.column + 1);
            }
            Ok(())
        })?;
        Ok(width)
    }

    /// Gives a sheet's cells to `take`, row by row.
    pub(super) fn for_each_cell(&mut self, sheet: &str, mut take: impl FnMut(SheetCell) -> Result<()>) -> Result<()> {
        match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(unsound_xlsx)?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unsound_xlsx)? {
                    let (row, column) = cell.pos;
                    let has_formula = cell.formula.is_some();
                    take(SheetCell { row, column: column as usize, value: cell.value, has_formula })?;
                }
                Ok(())
            }
            Self::Xls(book) => {
                let range = book.worksheet_range(sheet).map_err(unsound_xls)?;
                let (top, left) = range.start().unwrap_or_default();
                range.used_cells().try_for_each(|(row, column, value)| {
                    let (row, column) = (top + row as u32, left as usize + column);
                    // In this format every formula has its result.
                    take(SheetCell { row, column, value: borrowed(value), has_formula: false })
                })
            }
        }
    }
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(value) => DataRef::Int(*value),
        Data::Float(value) => DataRef::Float(*value),
        Data::Bool(value) => DataRef::Bool(*value),
        Data::DateTime(value) => DataRef::DateTime(*value),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

fn unsound_xlsx(error: XlsxError) -> Error {
    Problem::new(ProblemKind::Damaged, format!("it is not a sound xlsx workbook ({error}); save it again")).into()
}

fn unsound_xls(error: XlsError) -> Error {
    if matches!(error, XlsError::CellLimitExceeded { .. }) {
        return limits::too_many_cells().into();
    }

    let message = format!("it is not a sound xls workbook, or is encrypted ({error}); save it as xlsx or CSV");
    Problem::new(ProblemKind::Damaged, message).into()
}
