//! A fault in an input.

use std::fmt;

use super::{Interface, Setting, Suggestion, Wording, wording};
use crate::formats::error::Error;

/// Where in an input something stands. Both count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file, or a row of a worksheet.
    Line(u64),
    /// A row of a binary file, or of a JSON document that is no list of records.
    Row(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// What sort of fault a [`Problem`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The input could not be opened or read.
    Io,
    /// It has nothing to read.
    Empty,
    /// It is cut short, or is not what its format says.
    Damaged,
    /// It has a format or a type that cannot be read.
    Unsupported,
    /// It passes a limit of size or nesting.
    Limit,
    /// It has bytes that are not in its encoding.
    Encoding,
    /// A row cannot be split into the table's columns.
    BrokenRow,
    /// Another table follows the first.
    SecondTable,
    /// It can be read in several ways.
    Ambiguous,
    /// Nothing in it gives the rows a time.
    NoTime,
    /// A row's time cannot be read or placed.
    BadTime,
    /// A cell is no value of its column.
    BadValue,
    /// An option names what the input lacks.
    NoSuchName,
    /// The rows do not fit the table that they would join.
    Conflict,
}

/// A fault in an input: an error, or the reason why a row was skipped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    /// What sort of fault it is.
    pub kind: ProblemKind,
    /// The line or row, unless the fault is in the whole input.
    pub place: Option<Place>,
    /// The column, if the fault is in one.
    pub column: Option<String>,
    /// What is wrong, and what to do.
    pub message: String,
    /// The options that the message suggests, in its order.
    pub suggestions: Vec<Suggestion>,
    /// Boxed, as a problem is the error of many small functions.
    wording: Box<Wording>,
    pub(in crate::formats) os_error: Option<i32>,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, wording: impl Into<Wording>) -> Self {
        let wording = Box::new(wording.into());
        let message = wording.spelled(Interface::default());
        Self { kind, place: None, column: None, message, suggestions: wording.suggestions(), wording, os_error: None }
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { place: Some(place), ..self }
    }

    pub(crate) fn on_line(self, line: u64) -> Self {
        self.at(Place::Line(line))
    }

    pub(crate) fn in_column(self, column: &str) -> Self {
        Self { column: Some(column.to_owned()), ..self }
    }

    /// Adds to the end of its message.
    pub(crate) fn and(self, more: impl Into<Wording>) -> Self {
        let Self { kind, place, column, wording, os_error, .. } = self;
        Self { place, column, os_error, ..Self::new(kind, (*wording).and(more)) }
    }

    pub(crate) fn word_for(&mut self, interface: Interface) {
        self.message = self.wording.spelled(interface);
    }

    /// Turns a bad row into the error that stops a read.
    pub(crate) fn into_refusal(self) -> Error {
        let lead = if self.suggestions.is_empty() { "; mend it, or pass " } else { ", or " };
        self.and(wording![lead, Setting::SkipBadRows]).into()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.place, &self.column) {
            (Some(place), Some(column)) => write!(f, "{place}, column {column:?}: ")?,
            (Some(place), None) => write!(f, "{place}: ")?,
            (None, Some(column)) => write!(f, "column {column:?}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}
