//! Finds the table in the start of a text: its delimiter, and where its rows begin.
//!
//! Rows are found before the header, since they look alike: a time or a number in the same column, and the
//! same count of fields. The header is then among the lines above them.

use super::comment::RowShape;
use super::header::{Columns, Header};
use super::preamble;
use super::records::Dialect;
use super::sample::{LONGEST_PREAMBLE, Sample};
use super::table::{Table, skeleton};
use crate::formats::choices::{self, Delimiter};
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, wording};
use crate::formats::error::Result;
use crate::formats::limits;
use crate::formats::options::ReadOptions;
use crate::formats::plan::Conventions;
use crate::formats::text::Lines;
use crate::formats::time::names::{Rank, rank};

/// In the order in which they win a tie. A comma is last of the four, as it may be a decimal mark.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b'|'),
    Delimiter::Byte(b','),
    Delimiter::Spaces,
    Delimiter::Gaps,
];

/// The table in `text`, the offset of its first row, and what its header says. None while there is no row yet.
pub(crate) fn detect(
    text: &str,
    ended: bool,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Option<(Table, usize, Conventions)>> {
    let Some((sample, header)) = best_sample(text, options) else { return Ok(None) };
    if sample.shape.is_none() && !ended && sample.lines.len() < LONGEST_PREAMBLE {
        return Ok(None);
    }

    let (details, labels) = preamble::read(&sample, &header);
    let columns = header.columns(&sample, &labels);
    check(&sample, &header, &columns, options)?;

    if columns.had_twins {
        notes.push(Note::new(NoteKind::Layout, "columns with the same name got longer names"));
    }
    if options.header.is_none() {
        notes.extend(header.note(&sample));
    }

    let start = sample.lines.get(header.first_row).map_or(text.len(), |line| line.start);
    let least_fields = least_fields(&sample, &columns, notes);
    let Columns { names, headings, .. } = columns;
    let quotes_mean_text =
        sample.delimiter == Delimiter::Byte(b',') && sample.rows().next().is_some_and(|row| row.bare_iso);
    let comments = sample.lines.iter().take(header.first_row).filter(|line| line.comment);
    let table = Table {
        dialect: Dialect { delimiter: sample.delimiter, quotes_mean_text },
        least_fields,
        units: names.iter().map(|name| headings[name].unit.clone()).collect(),
        names,
        key: sample.shape.map_or(0, |shape| shape.key),
        row_shape: RowShape::of(&sample),
        hash_starts_rows: sample.rows().any(|row| row.comment),
        preamble: text[..start].split(['\n', '\r']).map(skeleton).filter(|line| !line.is_empty()).collect(),
        detail_labels: comments.filter_map(|line| line.cells.first().cloned()).collect(),
    };

    let semicolons = sample.delimiter == Delimiter::Byte(b';');
    Ok(Some((table, start, Conventions { headings, semicolons, details, ..Conventions::default() })))
}

/// The start of `text` under the delimiter that makes it most like a table, and the header that it then has.
fn best_sample(text: &str, options: &ReadOptions) -> Option<(Sample, Header)> {
    let (stated, from) = sep_line(text).map_or((None, 0), |(delimiter, from)| (Some(delimiter), from));
    let occurs = |delimiter: &Delimiter| match *delimiter {
        Delimiter::Byte(byte) => byte == b',' || text.as_bytes().contains(&byte),
        Delimiter::Spaces => text.contains(' '),
        Delimiter::Gaps => text.contains("  "),
    };
    let delimiters =
        options.delimiter.or(stated).map_or_else(|| DELIMITERS.into_iter().filter(occurs).collect(), |one| vec![one]);

    let samples = delimiters.into_iter().rev().map(|delimiter| {
        let sample = Sample::new(text, from, delimiter, options);
        let header = Header::find(&sample, options);
        (sample.score(&header), sample, header)
    });
    samples.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sample, header)| (sample, header))
}

fn check(sample: &Sample, header: &Header, columns: &Columns, options: &ReadOptions) -> Result<(), Problem> {
    if let Some(choices::Header::Line(line)) = options.header.filter(|_| header.names_at().is_none()) {
        let message = wording![Setting::Header.named(), format!(" names line {line}, but no record starts there")];
        return Err(Problem::new(ProblemKind::NoSuchName, message));
    }
    if columns.names.len() > limits::COLUMNS {
        return Err(limits::too_many_columns());
    }

    // Names alone make an empty table, but any other lone line is no table at all.
    let has_rows = sample.lines.iter().skip(header.first_row).any(|line| line.used() > 0);
    if !has_rows && options.time.is_empty() && columns.names.iter().all(|name| rank(name) == Rank::None) {
        let message = "it has no rows, nor a header that names a time; there is nothing to read";
        return Err(Problem::new(ProblemKind::Empty, message));
    }
    Ok(())
}

/// The fewest fields that a row may have.
fn least_fields(sample: &Sample, Columns { names, headings, .. }: &Columns, notes: &mut Vec<Note>) -> usize {
    let named = names.iter().rposition(|name| !headings[name].unnamed).map_or(names.len(), |last| last + 1);

    // Some loggers leave out the empty fields at the end of a row. One short row is more likely cut off.
    let are_short = !sample.is_aligned() && sample.rows().count() > 1;
    match sample.shape.map(|shape| shape.width).filter(|width| are_short && (2..named).contains(width)) {
        Some(width) => {
            let message =
                format!("rows have {width} fields under {named} names, so the last columns are empty in them");
            notes.push(Note::new(NoteKind::Layout, message));
            width
        }
        None => named.max(sample.used_width).min(names.len()),
    }
}

/// The delimiter that a first line such as `sep=;` gives to Excel, and the end of that line.
fn sep_line(text: &str) -> Option<(Delimiter, usize)> {
    let mut lines = Lines::new(text.as_bytes());
    let (word, rest) = text[lines.next()?].trim_start_matches('"').split_at_checked(4)?;
    let delimiter = rest.get(..1).filter(|_| word.eq_ignore_ascii_case("sep="))?.parse().ok()?;
    Some((delimiter, lines.position))
}
