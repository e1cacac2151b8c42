//! What goes wrong in reading and writing files.

use std::io;

use arrow::error::ArrowError;

use super::diagnostics::{Interface, Problem, ProblemKind};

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
        /// Where and what, and the options that mend it.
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
            Self::Input { problem, .. } => problem.os_error,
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

    /// The fault in the input, with its kind, its place and the options that it suggests, if that is what failed.
    pub fn problem(&self) -> Option<&Problem> {
        match self {
            Self::Input { problem, .. } => Some(problem),
            Self::Feed { cause, .. } => cause.problem(),
            _ => None,
        }
    }

    pub(crate) fn is(&self, kind: ProblemKind) -> bool {
        self.problem().is_some_and(|problem| problem.kind == kind)
    }

    /// Adds to the message of a fault in an input.
    pub(crate) fn and(self, more: String) -> Self {
        match self {
            Self::Input { input, problem } => Self::Input { input, problem: Box::new(problem.and(more)) },
            other => other,
        }
    }

    pub(crate) fn worded_for(mut self, interface: Interface) -> Self {
        if let Self::Input { problem, .. } = &mut self {
            problem.word_for(interface);
        }
        self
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
        let (kind, message) = match error.kind() {
            io::ErrorKind::NotFound => (ProblemKind::Io, "no such file; check the path".to_owned()),
            io::ErrorKind::UnexpectedEof => {
                (ProblemKind::Damaged, format!("it ends too early ({error}); it may have been cut short"))
            }
            _ => (ProblemKind::Io, format!("cannot read it: {error}")),
        };

        let mut problem = Problem::new(kind, message);
        problem.os_error = error.raw_os_error();
        problem.into()
    }
}

#[doc(hidden)]
impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Problem::new(ProblemKind::Damaged, format!("cannot read it: {error}")).into()
    }
}
