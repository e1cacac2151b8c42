//! What goes wrong in reading and writing files.

use std::fmt;
use std::io;

use arrow::error::ArrowError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read, stored or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is missing, damaged or ambiguous.
    #[error("{input}{}{problem}", if problem.place.is_some() { " " } else if problem.column.is_some() { ", " } else { ": " })]
    #[non_exhaustive]
    Input {
        /// The file's name, or "standard input".
        input: String,
        /// Where and what, and the flag that mends it.
        problem: Box<Problem>,
    },
    /// The store refused the rows, or failed.
    #[error("{input}{}{cause}", if input.is_empty() { "" } else { ": " })]
    #[non_exhaustive]
    Store {
        /// The input whose rows they were, if it had been opened.
        input: String,
        /// What the store said.
        cause: Box<crate::Error>,
    },
    /// A live feed failed after some of its rows were committed.
    #[error("{cause}. Rows before that are stored: {stored_rows}")]
    #[non_exhaustive]
    Feed {
        /// How many rows were committed.
        stored_rows: u64,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// An option's value means nothing.
    #[error("{0}")]
    InvalidOption(String),
    /// The rows to be written could not be had, or have a type that the output lacks.
    #[error(transparent)]
    Batches(Box<dyn std::error::Error + Send + Sync>),
    /// The output could not be written.
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
}

impl Error {
    /// The operating system's number for the error, if it refused to open or read an input.
    pub fn raw_os_error(&self) -> Option<i32> {
        match self {
            Self::Input { problem, .. } => {
                if let Cause::System(number) = problem.cause {
                    Some(number)
                } else {
                    None
                }
            }
            Self::Feed { cause, .. } => cause.raw_os_error(),
            _ => None,
        }
    }

    /// Names the input, which the readers' inner layers do not know.
    pub(crate) fn in_input(self, name: &str) -> Self {
        match self {
            Self::Input { problem, .. } => Self::Input { input: name.to_owned(), problem },
            Self::Store { cause, .. } => Self::Store { input: name.to_owned(), cause },
            other => other,
        }
    }

    pub(crate) fn is(&self, cause: Cause) -> bool {
        matches!(self, Self::Input { problem, .. } if problem.cause == cause)
    }
}

#[doc(hidden)]
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input { input: String::new(), problem: Box::new(problem) }
    }
}

impl From<crate::Error> for Error {
    fn from(cause: crate::Error) -> Self {
        Self::Store { input: String::new(), cause: Box::new(cause) }
    }
}

// These two word every failure as one of reading an input, which holds only inside the readers.
#[doc(hidden)]
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Problem::new(match error.kind() {
            io::ErrorKind::NotFound => "no such file; check the path".to_owned(),
            io::ErrorKind::UnexpectedEof => format!("it ends too early ({error}); it may have been cut short"),
            _ => format!("cannot read it: {error}"),
        })
        .caused_by(error.raw_os_error().map_or(Cause::Other, Cause::System))
        .into()
    }
}

#[doc(hidden)]
impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Problem::new(format!("cannot read it: {error}")).into()
    }
}

/// Where in an input something stands. Both count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file, or a row of a worksheet.
    Line(u64),
    /// A row of a binary file.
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

/// The kinds of problem that a reader can do something about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// Bytes that the assumed encoding lacks: another encoding may have them.
    Encoding,
    /// No column holds times: in a live feed, the table may not have begun yet.
    NoTime,
    /// The operating system refused, with this number.
    System(i32),
    Other,
}

/// A fault in an input: an error, or the reason why a row was skipped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    /// The line or row, unless the fault is in the whole input.
    pub place: Option<Place>,
    /// The column, if the fault is in one.
    pub column: Option<String>,
    /// What is wrong, and what to do.
    pub message: String,
    pub(crate) cause: Cause,
}

impl Problem {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { place: None, column: None, message: message.into(), cause: Cause::Other }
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

    pub(crate) fn caused_by(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    /// Turns a bad row into the error that stops a read.
    pub(crate) fn into_refusal(mut self) -> Error {
        let offers_a_flag = self.message.contains("; pass ");
        self.message += if offers_a_flag { ", or --skip-bad-rows" } else { "; mend it, or pass --skip-bad-rows" };
        self.into()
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

const LONGEST_SHOWN: usize = 80;

/// A piece of the input for a message: quoted, escaped and short.
pub(crate) fn shown(text: &str) -> String {
    match text.char_indices().nth(LONGEST_SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A flag's value as it is typed in a shell.
pub(crate) fn typed(value: &str) -> String {
    if value.len() > 4 * LONGEST_SHOWN || value.contains(char::is_control) {
        "...".to_owned()
    } else if !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "_.,=:/@+-".contains(c)) {
        value.to_owned()
    } else {
        format!("'{}'", value.replace('\'', r"'\''"))
    }
}

/// Names for a message, the first few only.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let list = names.by_ref().take(24).map(shown).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
