//! The start of a text under one delimiter, and how much it looks like a table.

use std::collections::HashMap;

use super::comment::opens_prose;
use super::header::Header;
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
/// After this many lines with no time or number, the table is taken to be all text.
pub(super) const LONGEST_PREAMBLE: usize = 5000;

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
    pub(super) cells: Vec<String>,
    pub(super) classes: Vec<Class>,
    /// It starts with `#`. A row may too.
    pub(super) comment: bool,
    /// Its first field is a bare ISO time, as in what `scan` writes.
    pub(super) bare_iso: bool,
}

impl Line {
    /// The count of fields without the empty ones at the end.
    pub(super) fn used(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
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
    /// A line that is plainly a header's, so that no row stands above it.
    pub(super) anchor: Option<usize>,
    /// None if no line has a time or a number.
    pub(super) shape: Option<Shape>,
    /// The pattern that the options give for times.
    pub(super) pattern: Option<Pattern>,
}

impl Sample {
    pub(super) fn new(text: &str, from: usize, delimiter: Delimiter, options: &ReadOptions) -> Self {
        let pattern = options.time_format.as_deref().and_then(|pattern| Pattern::new(pattern).ok());
        let below = if let Some(choices::Header::Line(line)) = options.header { line } else { 0 };
        let dialect = Dialect { delimiter, quotes_mean_text: false };
        let mut records = Records::new(&text[from..], 1 + line_ends(&text.as_bytes()[..from]), dialect);
        let (mut lines, mut cells_seen, mut rows) = (Vec::new(), 0, 0);
        while let Some(record) = records.next() {
            let raw = &text[from..][record.span.clone()];
            let fields = records.cells.iter().take(limits::COLUMNS + 1);
            let cells: Vec<String> = fields.map(|&cell| records.get(cell).trim().to_owned()).collect();
            let classes: Vec<_> = cells.iter().map(|cell| Class::of(cell, pattern.as_ref())).collect();
            let bare_iso =
                raw.as_bytes().get(10) == Some(&b'T') && classes.first() == Some(&Class::Time) && !raw.starts_with('"');
            let (start, comment) = (from + record.span.start, raw.starts_with('#'));
            let line = Line { number: record.line, start, cells, classes, comment, bare_iso };
            if line.shape().is_some() && line.number > below {
                (rows, cells_seen) = (rows + 1, cells_seen + line.cells.len());
            }
            lines.push(line);
            if rows >= SAMPLE_LINES
                || cells_seen >= SAMPLE_CELLS && rows >= 20
                || lines.len() - rows >= LONGEST_PREAMBLE + below as usize
            {
                break;
            }
        }
        let anchor = find_anchor(&lines).filter(|_| options.header.is_none());
        let below = anchor.map_or(below, |at| lines[at].number);
        let shape = commonest_shape(&lines, below);
        Self { delimiter, lines, anchor, shape, pattern }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Line> {
        self.lines
            .iter()
            .skip(self.anchor.unwrap_or(0))
            .filter(|line| self.shape.is_some() && line.shape() == self.shape)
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
        let count = |keep: fn(&Class) -> bool| {
            self.rows().flat_map(|line| &line.classes).filter(|class| keep(class)).count() as f64
        };
        let values = count(|class| class.is_value()) / count(|&class| class != Class::Empty);
        // "2024-01-01 1" is a date with an hour, but also what a comma leaves of a date and the value 1,5.
        let doubtful = Stamp::parse(&first.cells[shape.key]).is_some_and(|stamp| stamp.weak && stamp.clock.is_some());
        let timed = if doubtful { -0.1 } else { f64::from(shape.class == Class::Time) };
        let rest = || self.lines.iter().skip(header.first_row).filter(|line| !line.comment && line.used() > 0);
        let covered = rest()
            .filter(|line| line.cells.len() == shape.width || !self.is_aligned() && shape.has_key(line))
            .count() as f64
            / rest().count().max(1) as f64;
        let covered = if self.rows().all(|row| row.comment) { 1.0 } else { covered };
        // Spaces split any text into something, and so does a delimiter that it lacks.
        let trust = match shape.width {
            1 => 0.45,
            _ if self.is_aligned() => 0.5,
            _ => 1.0,
        };
        covered
            * ((values + timed + 2.0 * f64::from(self.anchor.is_some())) * trust + if header.fits { 0.3 } else { 0.0 })
    }
}

/// The first line of words that names a time, and has a value under that name. What stands above it is details
/// of the export, which may hold times too, unless it looks just like the rows.
fn find_anchor(lines: &[Line]) -> Option<usize> {
    let is_anchor = |&at: &usize| {
        let (line, below) = (&lines[at], &lines[at + 1..]);
        let key = line.cells.iter().position(|cell| rank(cell) == Rank::Plain).filter(|_| line.used() > 1);
        let has_time =
            |row: &&Line| row.cells.len() >= line.used() && key.is_some_and(|key| row.classes[key].is_value());
        let fits = |(above, row): (&Class, &Class)| above == row || [above, row].contains(&&Class::Empty);
        let is_like = |above: &Line, row: &Line| {
            above.used() > 1 && above.shape() == row.shape() && above.classes.iter().zip(&row.classes).all(fits)
        };
        below.iter().take(8).find(has_time).is_some_and(|row| !lines[..at].iter().any(|above| is_like(above, row)))
    };
    (0..lines.len().min(100)).filter(|&at| lines[at].shape().is_none()).find(is_anchor)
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
