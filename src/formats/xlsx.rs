//! Excel workbooks. A sheet is written out as CSV, since it has the same titles, units and stray words.

use std::fs::File;
use std::io::{BufReader, BufWriter, Write};

use arrow::datatypes::TimeUnit;
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::binary::guarded;
use super::cell::number;
use super::choices::{DecimalMark, Delimiter, Encoding, InputFormat};
use super::error::{Error, Problem, Result, listed, shown};
use super::input::Stored;
use super::options::ReadOptions;
use super::report::{ReadReport, Sink};
use super::write::format_time;
use super::{limits, text, time};

type Workbook = Xlsx<BufReader<File>>;

fn unreadable(error: XlsxError) -> Error {
    Problem::new(format!("it is not a sound xlsx workbook ({error}); if it is a zip archive, unpack it first")).into()
}

pub(crate) fn read(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let (sheet, days_from_1904, (file, formulas)) = guarded(|| {
        let mut workbook = Xlsx::new(BufReader::new(stored.seekable()?)).map_err(unreadable)?;
        let (sheet, width) = choose_sheet(&mut workbook, options.sheet.as_deref())?;
        let written = as_csv(&mut workbook, &sheet, width, options.decimal)?;
        Ok((sheet, workbook.has_1904_epoch(), written))
    })?;

    let delimiter = Delimiter::Byte(delimiter(options.decimal));
    let options = options.clone().format(InputFormat::Csv).delimiter(delimiter).encoding(Encoding(encoding_rs::UTF_8));
    let options = ReadOptions { days_from_1904, ..options };
    let mut report = text::read(&Stored::file(file, stored.progress.clone())?, &options, sink)
        .map_err(|error| formulas.explain(error))?;

    report.notes.extend(formulas.note());
    Ok(ReadReport { dialect: format!("xlsx, sheet {}", shown(&sheet)), ..report })
}

/// The sheet to read, and how many columns it uses.
fn choose_sheet(workbook: &mut Workbook, wanted: Option<&str>) -> Result<(String, usize)> {
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let sheets: Vec<_> = sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect();
    let mut filled = Vec::new();
    for (name, _) in sheets.iter().filter(|(name, visible)| wanted.map_or(*visible, |wanted| wanted == name)) {
        let (mut cells, mut width) = (workbook.worksheet_cells_reader(name).map_err(unreadable)?, 0);
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            if *cell.get_value() != DataRef::Empty {
                width = width.max(cell.get_position().1 as usize + 1);
            }
        }
        filled.extend((width > 0).then(|| (name.clone(), width)));
    }
    let message = match (filled.as_slice(), wanted) {
        ([(_, width)], _) if *width > limits::COLUMNS => return Err(limits::too_many_columns().into()),
        ([only], _) => return Ok(only.clone()),
        ([], None) => "its sheets are empty; there is nothing to read".to_owned(),
        ([], Some(wanted)) => {
            format!(
                "--sheet {} is empty or missing; the sheets are {}",
                shown(wanted),
                listed(sheets.iter().map(|(name, _)| name.as_str()))
            )
        }
        _ => format!(
            "it has several sheets; pass --sheet with one of {}",
            listed(filled.iter().map(|(name, _)| name.as_str()))
        ),
    };
    Err(Problem::new(message).into())
}

/// Numbers are written with the mark that they will be read by, which then must not end a field.
fn delimiter(decimal: Option<DecimalMark>) -> u8 {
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
        let message = format!(
            "the number {number} shares its sheet with text that may have decimal commas; pass --decimal comma if \
             it has, or --decimal point"
        );
        Err(Problem::new(message).on_line(u64::from(*row) + 1).into())
    }
}

/// The formulas that have no stored result, as in a workbook that a program wrote and no spreadsheet has opened.
#[derive(Default)]
struct Uncomputed {
    count: u64,
    /// The row of the first, from 0.
    first_row: Option<u32>,
}

impl Uncomputed {
    fn add(&mut self, row: u32) {
        self.count += 1;
        self.first_row.get_or_insert(row);
    }

    fn note(&self) -> Option<String> {
        let (count, line) = (self.count, self.first_row? + 1);
        Some(format!(
            "formulas with no stored result were read as missing: {count}, from line {line} on; to get their values, \
             open the workbook in a spreadsheet program and save it"
        ))
    }

    /// Adds the note to an error, which the empty cells may have caused.
    fn explain(&self, mut error: Error) -> Error {
        if let (Error::Input { problem, .. }, Some(note)) = (&mut error, self.note()) {
            problem.message += &format!(" ({note})");
        }
        error
    }
}

/// Each row of the sheet is on the line of its number, unless a cell above it has a line break.
fn as_csv(
    workbook: &mut Workbook,
    sheet: &str,
    width: usize,
    decimal: Option<DecimalMark>,
) -> Result<(File, Uncomputed)> {
    const MOST_ROWS: u32 = 1 << 20;
    let (mut out, from_1904) = (BufWriter::new(tempfile::tempfile()?), workbook.has_1904_epoch());
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let (mut row, mut fields) = (0, vec![String::new(); width]);
    let (between, mut doubt) = (char::from(delimiter(decimal)).to_string(), Doubt::default());
    let mut formulas = Uncomputed::default();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
        let (cell_row, column) = cell.pos;
        if !(row..MOST_ROWS).contains(&cell_row) {
            return Err(Problem::new("its rows are out of order, so it is damaged").into());
        }
        if cell_row > row {
            write!(out, "{}{}", fields.join(&between), "\n".repeat((cell_row - row) as usize))?;
            fields.fill(String::new());
            row = cell_row;
        }
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            formulas.add(row);
        }
        if let Some(field) = fields.get_mut(column as usize) {
            *field = field_of(&cell.value, from_1904, decimal);
            if decimal.is_none() {
                doubt.check(&cell.value, field, row)?;
            }
        }
    }
    writeln!(out, "{}", fields.join(&between))?;
    Ok((out.into_inner().map_err(|error| error.into_error())?, formulas))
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
