//! The cells of a sheet as CSV.

use std::fs::File;
use std::io::{BufWriter, Write};

use arrow::datatypes::TimeUnit;
use calamine::{DataRef, ExcelDateTime};

use super::book::SheetCell;
use crate::formats::cell::number;
use crate::formats::choices::DecimalMark;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, wording};
use crate::formats::error::{Error, Result};
use crate::formats::time;
use crate::formats::write::format_time;

/// The rows of a sheet in Excel.
const MOST_ROWS: u32 = 1 << 20;

/// Writes each row of a sheet on the line of its number, unless a cell above it has a line break.
pub(super) struct SheetWriter {
    out: BufWriter<File>,
    from_1904: bool,
    decimal: Option<DecimalMark>,
    /// The row under way, and its fields.
    row: u32,
    fields: Vec<String>,
    doubt: Doubt,
    formulas: Uncomputed,
}

impl SheetWriter {
    pub(super) fn new(width: usize, from_1904: bool, decimal: Option<DecimalMark>) -> Result<Self> {
        Ok(Self {
            out: BufWriter::new(tempfile::tempfile()?),
            from_1904,
            decimal,
            row: 0,
            fields: vec![String::new(); width],
            doubt: Doubt::default(),
            formulas: Uncomputed::default(),
        })
    }

    pub(super) fn add(&mut self, cell: &SheetCell) -> Result<()> {
        if !(self.row..MOST_ROWS).contains(&cell.row) {
            return Err(Problem::new(ProblemKind::Damaged, "its rows are out of order, so it is damaged").into());
        }
        if cell.row > self.row {
            self.move_to(cell.row)?;
        }

        if cell.has_formula && cell.value == DataRef::Empty {
            self.formulas.add(cell.row);
        }
        if let Some(field) = self.fields.get_mut(cell.column) {
            *field = field_of(&cell.value, self.from_1904, self.decimal);
            if self.decimal.is_none() {
                self.doubt.check(&cell.value, field, cell.row)?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<(File, Uncomputed)> {
        self.move_to(self.row + 1)?;
        Ok((self.out.into_inner().map_err(|error| error.into_error())?, self.formulas))
    }

    /// Writes the row under way, and the empty ones up to `row`.
    fn move_to(&mut self, row: u32) -> Result<()> {
        let between = char::from(delimiter(self.decimal)).to_string();
        write!(self.out, "{}{}", self.fields.join(&between), "\n".repeat((row - self.row) as usize))?;
        self.fields.fill(String::new());
        self.row = row;
        Ok(())
    }
}

/// Numbers are written with the mark that they will be read by, which then must not end a field.
pub(super) fn delimiter(decimal: Option<DecimalMark>) -> u8 {
    if decimal == Some(DecimalMark::Comma) { b';' } else { b',' }
}

/// Finds a sheet whose text shows decimal commas, beside which the number 1.234 could be taken for thousands.
#[derive(Default)]
struct Doubt {
    text_has_commas: bool,
    /// The first number that is one with either mark, and its row.
    number: Option<(u32, String)>,
    buffer: String,
}

impl Doubt {
    fn check(&mut self, value: &DataRef, field: &str, row: u32) -> Result<()> {
        let text = field.trim_matches('"').trim();
        let mut fits = |mark| number::respell(text, mark, &mut self.buffer).is_some();
        if matches!(value, DataRef::String(_) | DataRef::SharedString(_)) {
            self.text_has_commas |= text.contains(',') && fits(DecimalMark::Comma) && !fits(DecimalMark::Point);
        } else if self.number.is_none() && text.contains('.') && fits(DecimalMark::Comma) {
            self.number = Some((row, text.to_owned()));
        }
        let Some((row, number)) = self.number.as_ref().filter(|_| self.text_has_commas) else { return Ok(()) };
        let message = wording![
            format!("the number {number} shares its sheet with text that may have decimal commas; pass "),
            Setting::Decimal.to("comma"),
            " if it has, or ",
            Setting::Decimal.to("point"),
        ];
        Err(Problem::new(ProblemKind::Ambiguous, message).on_line(u64::from(*row) + 1).into())
    }
}

/// The formulas that have no stored result, as in a workbook that a program wrote and no spreadsheet has opened.
#[derive(Default)]
pub(super) struct Uncomputed {
    count: u64,
    /// The row of the first, from 0.
    first_row: Option<u32>,
}

impl Uncomputed {
    fn add(&mut self, row: u32) {
        self.count += 1;
        self.first_row.get_or_insert(row);
    }

    pub(super) fn note(&self) -> Option<Note> {
        let (count, line) = (self.count, self.first_row? + 1);
        let message = format!(
            "formulas with no stored result were read as missing: {count}, from line {line} on; to get their values, \
             open the workbook in a spreadsheet program and save it"
        );
        Some(Note::new(NoteKind::Missing, message).on_line(line.into()))
    }

    /// Adds the note to an error, which the empty cells may have caused.
    pub(super) fn explain(&self, error: Error) -> Error {
        match self.note() {
            Some(note) => error.and(format!(" ({})", note.message)),
            None => error,
        }
    }
}

fn field_of(value: &DataRef, from_1904: bool, decimal: Option<DecimalMark>) -> String {
    let marked = |number: String| if decimal == Some(DecimalMark::Comma) { number.replace('.', ",") } else { number };
    let quoted = |text: &str| {
        if text.contains([delimiter(decimal).into(), '"', '\n', '\r']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text.to_owned()
        }
    };
    match value {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) if value.abs() < 1e15 => marked(value.to_string()),
        DataRef::Float(value) => marked(format!("{value:e}")),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(value) if value.as_f64() < 0.0 => marked(value.as_f64().to_string()),
        DataRef::DateTime(value) => time_of(value, from_1904),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A time is a float of days, which is exact to the millisecond. One below a day is a clock.
fn time_of(value: &ExcelDateTime, from_1904: bool) -> String {
    let millis = (value.as_f64() * 86_400_000.0).round() as i64;
    let clock = |millis: i64| {
        let fraction = if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
        format!("{:02}:{:02}:{:02}{fraction}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60)
    };
    if value.is_duration() || millis <= 86_400_000 {
        return clock(millis);
    }
    // Excel counts a 29 February 1900 that never was.
    let day_of_1970 = time::serial_day_of_1970(from_1904) - i64::from(!from_1904 && value.as_f64() < 60.0);
    let time = format_time(millis - day_of_1970 * 86_400_000, TimeUnit::Millisecond, None);
    time.trim_end_matches("T00:00:00").to_owned()
}
