//! The rows of a table whose layout is known.

use std::collections::HashSet;

use super::comment::{Likeness, RowShape, opens_prose};
use super::marker::Marker;
use super::records::{Dialect, Record, Records};
use super::sample::Class;
use crate::formats::cell::vocabulary::{is_unit, without_brackets};
use crate::formats::cell::{missing, number};
use crate::formats::choices::Delimiter;
use crate::formats::diagnostics::{Place, Problem, ProblemKind, shown};
use crate::formats::error::Result;
use crate::formats::grid::{Breaks, Cell, Column, Grid, Split};
use crate::formats::time::names::{self, Rank};
use crate::formats::time::stamp::Stamp;

pub(crate) struct Table {
    pub(crate) dialect: Dialect,
    pub(super) names: Vec<String>,
    /// The unit of each column, if the header gives one.
    pub(super) units: Vec<Option<String>>,
    /// The fewest fields that a row may have. The rest are then empty.
    pub(super) least_fields: usize,
    /// A column that has a time or a number in every row.
    pub(super) key: usize,
    pub(super) row_shape: RowShape,
    /// Rows start with `#`, so only a `#` that stands apart starts a comment.
    pub(super) hash_starts_rows: bool,
    /// The skeletons of the lines above the first row, which come again where files were joined.
    pub(super) preamble: HashSet<String>,
    /// The first fields of the comments among those, as in `#serial,17`. They may come again with other values.
    pub(super) detail_labels: HashSet<String>,
}

/// The letters and digits of a line, which stay the same whatever its quotes and delimiters.
pub(super) fn skeleton(line: &str) -> String {
    line.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// A header's cell, without the byte-order mark or the mark of a comment that may start its line.
fn bare(cell: &str) -> &str {
    cell.trim_start_matches(['\u{feff}', '#']).trim_start()
}

/// What a line among the rows is meant as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Row,
    /// It has fields, but all are empty.
    EmptyRow,
    /// A line of the header, again.
    Header,
    /// It is blank, a comment, a rule or a marker.
    Nothing,
}

impl Table {
    pub(crate) fn split(&self, text: String, first_line: u64) -> Result<Split> {
        let width = self.names.len();
        let expected =
            memchr::memchr_iter(b'\n', text.as_bytes()).count().min(text.len() / self.least_fields.max(1)) + 1;
        let column =
            |name: &String| Column { name: name.clone(), cells: Vec::with_capacity(expected), ..Column::default() };
        let mut columns: Vec<_> = self.names.iter().map(column).collect();
        let (mut places, mut bad) = (Vec::with_capacity(expected), Vec::new());
        let mut breaks = Breaks::default();
        let mut records = Records::new(&text, first_line, self.dialect);
        while let Some(record) = records.next() {
            let key = records.cells.get(self.key).and_then(|cell| text.as_bytes().get(cell.span())?.first());
            let usual = key.is_some_and(u8::is_ascii_digit) && records.cells.len() == width && !record.broken;
            if !usual || text.as_bytes()[record.span.start] == b'#' {
                let place = Place::Line(record.line);
                let meaning = self.meaning(&records, &record, &text[record.span.clone()])?;
                breaks.empty_rows.extend((meaning == Meaning::EmptyRow).then_some(place));
                breaks.header = breaks.header.or((meaning == Meaning::Header).then_some(place));
                if meaning != Meaning::Row {
                    continue;
                }
                if let Some(fault) = self.fault(&records, &record) {
                    bad.push(
                        Problem::new(ProblemKind::BrokenRow, format!("{} {fault}", shown(&text[record.span])))
                            .on_line(record.line),
                    );
                    continue;
                }
                records.cells.resize(width, Cell::default());
            }
            places.push(Place::Line(record.line));
            columns.iter_mut().zip(&records.cells).for_each(|(column, &cell)| column.cells.push(cell));
        }
        let text = records.overflow.join(text);
        Ok(Split { grids: vec![Grid { table: None, text, places, columns, breaks }], bad })
    }

    fn meaning(&self, records: &Records, record: &Record, line: &str) -> Result<Meaning> {
        let cells = || records.cells.iter().map(|&cell| records.get(cell));
        // DOS ends a file with ^Z.
        let is_blank = |cell: &str| cell.chars().all(|c| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}'));
        if cells().all(is_blank) && !record.broken {
            let has_fields = records.cells.len() > 1 || line.contains('"');
            return Ok(if has_fields { Meaning::EmptyRow } else { Meaning::Nothing });
        }

        // A row of numbers is a row, even if a line of the header has the same digits.
        let key = cells().nth(self.key).filter(|_| records.cells.len() >= self.least_fields);
        let has_key = key.is_some_and(|key| number::is_number(key) || Stamp::parse(key).is_some());
        if has_key && !line.contains(char::is_alphabetic) {
            return Ok(Meaning::Row);
        }

        // A rule under the names, or the fence of a block that was copied from Markdown.
        let skeleton = skeleton(line);
        let is_rule = skeleton.is_empty() && ["----", "====", "|---", "```"].iter().any(|rule| line.contains(rule));
        if is_rule || !has_key && Marker::of(line).is_some() {
            return Ok(Meaning::Nothing);
        }
        if self.preamble.contains(&skeleton) {
            return Ok(Meaning::Header);
        }
        if has_key {
            return Ok(Meaning::Row);
        }

        let cells: Vec<&str> = cells().collect();
        let is_comment = line.starts_with('#') && self.is_comment(&cells);

        // Skipping such a line would put the values under it into the wrong columns, or among those of another unit.
        let other = if self.has_other_names(&cells, is_comment) || self.names_another_time(&cells) {
            "other columns".to_owned()
        } else if let Some((unit, other)) = self.other_unit(&cells) {
            format!("a column in {} that was in {}", shown(other), shown(unit))
        } else {
            return Ok(if is_comment { Meaning::Nothing } else { Meaning::Row });
        };
        let message = format!("{} starts a table with {other}; ingest each table as a file of its own", shown(line));
        Err(Problem::new(ProblemKind::SecondTable, message).on_line(record.line).into())
    }

    /// Whether a line that starts with `#` is a comment.
    fn is_comment(&self, cells: &[&str]) -> bool {
        let first = cells.first().copied().unwrap_or_default();
        if missing::is_mark(first) || self.hash_starts_rows && !opens_prose(first) {
            return false;
        }
        self.detail_labels.contains(first) || self.row_shape.likeness(cells) == Likeness::Comment
    }

    /// Whether a line is a header that shares names with the table's. Prose may mention columns too, so a comment needs
    /// more of them.
    fn has_other_names(&self, cells: &[&str], is_comment: bool) -> bool {
        let names =
            cells.iter().map(|cell| bare(cell)).filter(|cell| self.names.iter().any(|name| name == cell)).count();
        let key = cells.get(self.key).filter(|_| cells.len() >= self.least_fields);
        let is_header = if is_comment {
            let names_the_key = cells.iter().any(|cell| self.names.get(self.key).is_some_and(|key| key == bare(cell)));
            let is_the_same = cells.iter().map(|cell| bare(cell)).eq(&self.names);
            names * 2 > cells.len() && names_the_key && !is_the_same
        } else {
            names * 2 >= cells.len() && key.is_none_or(|key| !key.is_empty())
        };
        is_header && cells.len() > 1
    }

    /// Whether a line is a header that may share no names with the table's: only words, with the name of a time over
    /// the time. Between spaces that could be prose.
    fn names_another_time(&self, cells: &[&str]) -> bool {
        let names: Vec<_> = cells.iter().map(|cell| bare(cell)).filter(|cell| !cell.is_empty()).collect();
        let Some(key) = cells.get(self.key).map(|key| bare(key)).filter(|_| names.len() > 1) else { return false };

        let is_time = self.names.get(self.key).is_some_and(|name| name == key)
            || names::rank(key) == Rank::Plain && !is_unit(key);
        let are_words = || names.iter().all(|name| !Class::of(name, None).is_value());
        let are_others = || names.iter().any(|name| self.names.iter().all(|own| own != name) && *name != key);
        matches!(self.dialect.delimiter, Delimiter::Byte(_)) && is_time && are_words() && are_others()
    }

    /// For a line of units, the first of the table's that it changes, and what it has for that.
    fn other_unit<'a>(&'a self, cells: &[&'a str]) -> Option<(&'a str, &'a str)> {
        let given = |at: usize| without_brackets(bare(cells.get(at).copied().unwrap_or_default()));
        let key_unit = self.units.get(self.key)?.as_deref().unwrap_or_default();
        let mut pairs = self.units.iter().enumerate().filter_map(|(at, unit)| Some((unit.as_deref()?, given(at))));

        let is_units =
            given(self.key) == key_unit && pairs.clone().all(|(unit, given)| unit == given || is_unit(given));
        pairs.find(|(unit, given)| is_units && unit != given)
    }

    fn fault(&self, records: &Records, record: &Record) -> Option<String> {
        let (count, width) = (records.cells.len(), self.names.len());
        let overflows = records.cells.iter().skip(width).any(|cell| !cell.span().is_empty());
        if record.broken {
            Some("has a quote that is never closed".to_owned())
        } else if count < self.least_fields || overflows {
            let fields = if count == 1 { "field" } else { "fields" };
            Some(format!("has {count} {fields} between {}, but the table has {width}", self.dialect.delimiter))
        } else {
            None
        }
    }
}
