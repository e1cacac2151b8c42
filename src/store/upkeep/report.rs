//! What `verify` and `repair` found.

use std::fmt;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::store::catalog::Definition;
use crate::store::time::{Span, display, nanos_per_tick};

/// The state of a store's files.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Report {
    /// The segments that are sound.
    pub segments: usize,
    /// The rows that are sound, wherever they are.
    pub rows: u64,
    /// What is damaged. A sound store has nothing here.
    pub faults: Vec<Fault>,
}

/// A damaged file. Its `Display` is a line for a user.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fault {
    /// The file.
    pub path: PathBuf,
    /// What is wrong with it.
    pub reason: String,
    /// The table whose rows it held, if that is known.
    pub table: Option<String>,
    /// The first and the last time of the rows that cannot be read, in nanoseconds since 1970, if those are known.
    pub nanos_range: Option<(i128, i128)>,
    /// How many rows cannot be read, if that is known.
    pub rows_lost: Option<u64>,
    /// Where `repair` put the file.
    pub set_aside: Option<PathBuf>,
}

impl Fault {
    /// Describes damage, or a file that the disk cannot deliver. Any other error, such as a lack of permission or a
    /// newer format, says nothing against the file and is passed on.
    pub(in crate::store) fn new(error: Error) -> Result<Self> {
        let (path, reason) = match error.or_unreadable() {
            Error::Damaged { path, reason } => (path, reason),
            other => return Err(other),
        };
        Ok(Self { path, reason, table: None, nanos_range: None, rows_lost: None, set_aside: None })
    }

    /// Adds that `rows` of `table` in `span` cannot be read.
    pub(super) fn losing(self, table: &Definition, span: Span, rows: u64) -> Self {
        let nanos = |ticks: i64| i128::from(ticks) * i128::from(nanos_per_tick(table.unit()));
        let nanos_range = (!span.is_empty()).then(|| (nanos(span.min), nanos(span.max)));
        Self { table: Some(table.name.clone()), nanos_range, rows_lost: Some(rows), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.reason)?;
        if let (Some(rows), Some(table)) = (self.rows_lost, &self.table) {
            write!(f, "; {rows} rows of table {table:?} cannot be read")?;
        }
        if let Some((first, last)) = self.nanos_range {
            write!(f, ", from {} to {}", display(first), display(last))?;
        }
        self.set_aside.iter().try_for_each(|path| write!(f, "; it is kept as {}", path.display()))
    }
}
