//! The start of a text under one delimiter, and how much it looks like a table.

use std::collections::HashMap;

use super::comment::opens_prose;
use super::header::Header;
use super::marker::Marker;
use super::preamble;
use super::records::{Dialect, Records};
use crate::formats::cell::{missing, number};
use crate::formats::choices::{self, Delimiter};
use crate::formats::limits;
use crate::formats::options::ReadOptions;
use crate::formats::text::line_ends;
use crate::formats::time::names::{Rank, rank};
use crate::formats::time::pattern::Pattern;
use crate::formats::time::stamp::{Clock, Stamp};

/// How much is looked at: lines with values, and their cells.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_CELLS: usize = 20_000;
const FEWEST_SAMPLE_LINES: usize = 20;
/// After this many lines with no time or number, the table is taken to be all text.
pub(super) const LONGEST_PREAMBLE: usize = 5000;
/// An anchor is looked for among so many first lines, which bounds the comparisons with those above it. It has a row
/// among so many next ones, which leaves room for units, types and rules.
const LINES_ABOVE_ANCHOR: usize = 100;
const LINES_UNDER_NAMES: usize = 8;

// A delimiter's score is the share of the cells that are values, up to 1, and 1 more if rows have a written time.
// These are added to it, or scale it. Each is sized by the evidence that it has to outweigh.

/// For a header that names a time: as much as all the rest, since a wrong delimiter seldom leaves a name whole.
const ANCHORED: f64 = 2.0;
/// For a name over each field: enough to decide between delimiters that both give values.
const NAMES_FIT: f64 = 0.3;
/// In place of the 1 for a time, so that a delimiter that gives the plain date wins.
const DOUBTFUL_TIME: f64 = -0.1;
/// Spaces split any text into something, so they win only where no other delimiter gives half as much.
const TRUST_IN_SPACES: f64 = 0.5;
/// So does a delimiter that the text lacks, and it loses a tie with spaces.
const TRUST_IN_ONE_COLUMN: f64 = 0.45;
/// Spaces between quoted fields that have their own delimiter are inside those fields.
const TRUST_IN_CUT_QUOTES: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Empty,
    Word,
    Number,
    Clock,
    Time,
}

impl Class {
    /// The class of a cell, in a file whose times may follow `pattern`.
    pub(super) fn of(cell: &str, pattern: Option<&Pattern>) -> Self {
        match cell {
            _ if cell.is_empty() || missing::is_mark(cell) || number::special(cell).is_some() => Self::Empty,
            _ if number::is_number(cell) => Self::Number,
            _ if Stamp::parse(cell).is_some() || pattern.is_some_and(|pattern| pattern.parse(cell).is_some()) => {
                Self::Time
            }
            _ if Clock::parse(cell).is_some() => Self::Clock,
            _ => Self::Word,
        }
    }

    pub(super) fn is_value(self) -> bool {
        !matches!(self, Self::Empty | Self::Word)
    }
}

pub(super) struct Line {
    pub(super) number: u64,
    pub(super) start: usize,
    pub(super) text: String,
    /// A marker has none, so that it parts lines as a blank one does.
    pub(super) cells: Vec<String>,
    pub(super) classes: Vec<Class>,
    /// It starts with `#`. A row may too.
    pub(super) comment: bool,
    /// Its first field is a bare ISO time, as in what `scan` writes.
    pub(super) bare_iso: bool,
    marker: Option<Marker>,
}

impl Line {
    /// The count of fields without the empty ones at the end.
    pub(super) fn used(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn has_values(&self) -> bool {
        self.classes.iter().any(|class| class.is_value())
    }

    pub(super) fn count(&self, class: Class) -> usize {
        self.classes.iter().filter(|&&other| other == class).count()
    }

    /// Whether it could be a row of the table that `row` is in.
    fn is_like(&self, row: &Self) -> bool {
        let fits = |(ours, theirs): (&Class, &Class)| ours == theirs || [ours, theirs].contains(&&Class::Empty);
        self.used() > 1 && self.shape() == row.shape() && self.classes.iter().zip(&row.classes).all(fits)
    }

    fn shape(&self) -> Option<Shape> {
        let key = |class| self.classes.iter().position(|&other| other == class);
        let key = key(Class::Time).or_else(|| key(Class::Clock)).or_else(|| key(Class::Number))?;
        Some(Shape { width: self.cells.len(), key, class: self.classes[key] })
    }
}

/// What the rows of a table have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) key: usize,
    pub(super) class: Class,
}

impl Shape {
    pub(super) fn has_key(self, line: &Line) -> bool {
        line.classes.get(self.key) == Some(&self.class)
    }
}

/// The start of a text, split at one delimiter.
pub(super) struct Sample {
    pub(super) delimiter: Delimiter,
    pub(super) lines: Vec<Line>,
    /// The first line that may be a row. Those above it are plainly the header's.
    pub(super) top: usize,
    /// One of those names a time, and has a value under that name.
    is_anchored: bool,
    /// Two of those, if they give a start and a rate with no labels.
    pub(super) start_and_rate: Option<[usize; 2]>,
    /// The most fields that a row has, without the empty ones at its end.
    pub(super) used_width: usize,
    /// None if no line has a time or a number.
    pub(super) shape: Option<Shape>,
    /// The pattern that the options give for times.
    pub(super) pattern: Option<Pattern>,
}

impl Sample {
    pub(super) fn new(text: &str, from: usize, delimiter: Delimiter, options: &ReadOptions) -> Self {
        let pattern = options.time_format.as_deref().and_then(|pattern| Pattern::new(pattern).ok());
        let below = if let Some(choices::Header::Line(line)) = options.header { line } else { 0 };
        let lines = read_lines(text, from, delimiter, pattern.as_ref(), below);

        // What stands above the rows is found before their shape, as it may outnumber them.
        let start_and_rate = preamble::find_start_and_rate(&lines).filter(|_| below == 0);
        let detects = options.header.is_none();
        let after_details = end_of_details(&lines).filter(|_| detects).map_or(0, |marker| marker + 1);
        let anchor = find_anchor(&lines[after_details..]).filter(|_| detects).map(|at| after_details + at);
        let top = anchor.max(start_and_rate.map(|[_, rate]| rate)).map_or(after_details, |at| at + 1);

        let shape = commonest_shape(&lines, top.checked_sub(1).map_or(below, |at| lines[at].number));
        let is_anchored = anchor.is_some();
        let sample = Self { delimiter, lines, top, is_anchored, start_and_rate, used_width: 0, shape, pattern };
        Self { used_width: sample.rows().map(Line::used).max().unwrap_or(0), ..sample }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Line> {
        self.lines[self.top..].iter().filter(|line| self.shape.is_some() && line.shape() == self.shape)
    }

    /// Whether the rows have times or numbers in a column.
    pub(super) fn has_values_in(&self, column: usize) -> bool {
        self.rows().any(|row| row.classes.get(column).is_some_and(|class| class.is_value()))
    }

    pub(super) fn is_aligned(&self) -> bool {
        !matches!(self.delimiter, Delimiter::Byte(_))
    }

    /// How much the text looks like a table under this delimiter.
    pub(super) fn score(&self, header: &Header) -> f64 {
        let (Some(shape), Some(first)) = (self.shape, self.rows().next()) else {
            let widest =
                self.lines.iter().find(|line| !line.comment && line.used() > 0).map_or(0, |line| line.cells.len());
            return if self.is_aligned() { 0.0 } else { 1e-9 * widest as f64 };
        };
        let cells = |keep: fn(&Class) -> bool| {
            self.rows().flat_map(|line| &line.classes).filter(|class| keep(class)).count() as f64
        };
        let values = cells(|class| class.is_value()) / cells(|&class| class != Class::Empty);

        // "2024-01-01 1" is a date with an hour, but also what a comma leaves of a date and the value 1,5.
        let key = &first.cells[shape.key];
        let is_doubtful =
            !key.contains(':') && Stamp::parse(key).is_some_and(|stamp| stamp.weak && stamp.clock.is_some());
        let timed = if is_doubtful { DOUBTFUL_TIME } else { f64::from(shape.class == Class::Time) };

        let anchored = if self.is_anchored { ANCHORED } else { 0.0 };
        let fits = if header.fits { NAMES_FIT } else { 0.0 };
        self.coverage(shape, header) * ((values + timed + anchored) * self.trust(shape, first) + fits)
    }

    /// The share of the lines under the header that are rows.
    fn coverage(&self, shape: Shape, header: &Header) -> f64 {
        if self.rows().all(|row| row.comment) {
            return 1.0;
        }

        let lines = || self.lines.iter().skip(header.first_row).filter(|line| !line.comment && line.used() > 0);
        let rows = lines().filter(|line| line.cells.len() == shape.width || !self.is_aligned() && shape.has_key(line));
        rows.count() as f64 / lines().count().max(1) as f64
    }

    fn trust(&self, shape: Shape, row: &Line) -> f64 {
        let has_quoted_fields = || ["\",\"", "\";\"", "\"|\""].iter().any(|seam| row.text.contains(seam));
        match shape.width {
            1 => TRUST_IN_ONE_COLUMN,
            _ if self.is_aligned() && has_quoted_fields() => TRUST_IN_CUT_QUOTES,
            _ if self.is_aligned() => TRUST_IN_SPACES,
            _ => 1.0,
        }
    }
}

/// The lines of `text` from the offset `from` on, until enough have values under the line numbered `below`.
fn read_lines(text: &str, from: usize, delimiter: Delimiter, pattern: Option<&Pattern>, below: u64) -> Vec<Line> {
    let dialect = Dialect { delimiter, quotes_mean_text: false };
    let mut records = Records::new(&text[from..], 1 + line_ends(&text.as_bytes()[..from]), dialect);
    let mut lines = Vec::new();
    let mut rows = 0;
    let mut cells_in_rows = 0;

    while let Some(record) = records.next() {
        let raw = &text[from..][record.span.clone()];
        let marker = Marker::of(raw);
        let fields = records.cells.iter().take(if marker.is_some() { 0 } else { limits::COLUMNS + 1 });
        let mut cells: Vec<String> = fields.map(|&cell| records.get(cell).trim().to_owned()).collect();
        // Names that were copied from a web page may be aligned with no-break spaces.
        if delimiter == Delimiter::Spaces && raw.contains("\u{a0}\u{a0}") && !raw.contains(|c: char| c.is_ascii_digit())
        {
            cells = cells.iter().flat_map(|cell| cell.split_whitespace()).map(str::to_owned).collect();
        }
        let classes: Vec<_> = cells.iter().map(|cell| Class::of(cell, pattern)).collect();
        let line = Line {
            number: record.line,
            start: from + record.span.start,
            text: raw.to_owned(),
            comment: raw.starts_with('#'),
            bare_iso: raw.as_bytes().get(10) == Some(&b'T')
                && classes.first() == Some(&Class::Time)
                && !raw.starts_with('"'),
            cells,
            classes,
            marker,
        };

        if line.shape().is_some() && line.number > below {
            rows += 1;
            cells_in_rows += line.cells.len();
        }
        lines.push(line);

        let has_enough = rows >= SAMPLE_LINES || cells_in_rows >= SAMPLE_CELLS && rows >= FEWEST_SAMPLE_LINES;
        if has_enough || lines.len() - rows >= LONGEST_PREAMBLE.saturating_add(below as usize) {
            break;
        }
    }
    lines
}

/// The last marker that ends the header, of those that have only details above them: lines whose values have labels.
fn end_of_details(lines: &[Line]) -> Option<usize> {
    let is_labelled = |line: &Line| line.comment || !line.has_values() || line.classes[0] == Class::Word;
    let details = &lines[..lines.iter().position(|line| !is_labelled(line)).unwrap_or(lines.len())];
    let marker = details.iter().rposition(|line| line.marker == Some(Marker::EndOfHeader))?;

    // Rows may start with a word too, and the marker may then be that of a second table.
    let row = lines[marker..].iter().find(|line| line.has_values())?;
    let has_rows_above = row.classes[0] == Class::Word && lines[..marker].iter().any(|above| above.is_like(row));
    (!has_rows_above).then_some(marker)
}

/// The first line of words that names a time, and has a value under that name. What stands above it is details
/// of the export, which may hold times too, unless it looks just like the rows.
fn find_anchor(lines: &[Line]) -> Option<usize> {
    let is_anchor = |&at: &usize| {
        let (line, below) = (&lines[at], &lines[at + 1..]);
        let key = line.cells.iter().position(|cell| rank(cell) == Rank::Plain).filter(|_| line.used() > 1);
        let has_time =
            |row: &&Line| row.cells.len() >= line.used() && key.is_some_and(|key| row.classes[key].is_value());
        let row = below.iter().take(LINES_UNDER_NAMES).find(has_time);
        row.is_some_and(|row| !lines[..at].iter().any(|above| above.is_like(row)))
    };
    (0..lines.len().min(LINES_ABOVE_ANCHOR)).filter(|&at| lines[at].shape().is_none()).find(is_anchor)
}

/// The shape that the most values stand in, under the line numbered `below`. A tie goes to the one that comes later.
fn commonest_shape(lines: &[Line], below: u64) -> Option<Shape> {
    let mut weights = HashMap::new();
    let mut names_width = None;
    for line in lines {
        let Some(shape) = line.shape().filter(|_| line.number > below) else {
            if !line.comment && line.used() > 1 {
                names_width = Some(line.cells.len());
            }
            continue;
        };

        let fits_the_names = names_width == Some(shape.width) && !opens_prose(&line.cells[0]);
        let values = line.classes.iter().filter(|class| class.is_value()).count();
        let weight = match (line.comment, shape.class == Class::Time) {
            (false, timed) => 4 * (values + 2 * usize::from(timed)),
            // A comment is a row only where its `#` is part of a value beside a time, or under a name.
            (true, true) if shape.key > 0 && shape.width > 2 => 1,
            (true, _) if fits_the_names => 1,
            (true, _) => continue,
        };
        let entry = weights.entry(shape).or_insert((0, 0));
        *entry = (entry.0 + weight, line.number);
    }
    weights.into_iter().max_by_key(|(_, weight)| *weight).map(|(shape, _)| shape)
}
