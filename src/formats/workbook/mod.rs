//! Excel workbooks. A sheet is written out as CSV, since it has the same titles, units and stray words.

mod book;
mod sheet;

use self::book::Book;
use self::sheet::{SheetWriter, delimiter};
use super::binary::guarded;
use super::choices::{Delimiter, Encoding, InputFormat};
use super::diagnostics::{Problem, ProblemKind, Setting, Wording, listed, shown, wording};
use super::error::Result;
use super::input::Stored;
use super::options::ReadOptions;
use super::report::{ReadReport, Sink};
use super::{limits, text};

/// What an xls workbook starts with, as every compound file of Office does.
pub(crate) const XLS: &[u8] = &[0xd0, 0xcf, 0x11, 0xe0];

pub(crate) fn read(stored: &Stored, is_xls: bool, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let (sheet, days_from_1904, (file, formulas)) = guarded(|| {
        let mut book = Book::open(stored.seekable()?, is_xls)?;
        let (sheet, width) = choose_sheet(&mut book, options.sheet.as_deref())?;

        let mut writer = SheetWriter::new(width, book.counts_from_1904(), options.decimal)?;
        book.for_each_cell(&sheet, |cell| writer.add(&cell))?;
        Ok((sheet, book.counts_from_1904(), writer.finish()?))
    })?;

    let delimiter = Delimiter::Byte(delimiter(options.decimal));
    let options = options.clone().format(InputFormat::Csv).delimiter(delimiter).encoding(Encoding(encoding_rs::UTF_8));
    let options = ReadOptions { days_from_1904, ..options };
    let mut report = text::read(&Stored::file(file, stored.progress.clone())?, &options, sink)
        .map_err(|error| formulas.explain(error))?;

    report.diagnostics.extend(formulas.note());
    let format = if is_xls { "xls" } else { "xlsx" };
    Ok(ReadReport { dialect: format!("{format}, sheet {}", shown(&sheet)), ..report })
}

/// The sheet to read, and how many columns it uses.
fn choose_sheet(book: &mut Book, wanted: Option<&str>) -> Result<(String, usize)> {
    let sheets = book.sheets();
    let mut filled = Vec::new();
    for (name, _) in sheets.iter().filter(|(name, visible)| wanted.map_or(*visible, |wanted| wanted == name)) {
        let width = book.width(name)?;
        filled.extend((width > 0).then(|| (name.clone(), width)));
    }

    let (kind, message) = match (filled.as_slice(), wanted) {
        ([(_, width)], _) if *width > limits::COLUMNS => return Err(limits::too_many_columns().into()),
        ([only], _) => return Ok(only.clone()),
        ([], None) => (ProblemKind::Empty, "its sheets are empty; there is nothing to read".into()),
        ([], Some(wanted)) => {
            let sheets = listed(sheets.iter().map(|(name, _)| name.as_str()));
            let fault = format!(" {} is empty or missing; the sheets are {sheets}", shown(wanted));
            (ProblemKind::NoSuchName, wording![Setting::Sheet.named(), fault])
        }
        _ => {
            let choices = Wording::any_of(filled.iter().map(|(name, _)| Setting::Sheet.to(name)));
            (ProblemKind::Ambiguous, wording!["it has several sheets; pass ", choices])
        }
    };
    Err(Problem::new(kind, message).into())
}
