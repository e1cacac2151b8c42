//! What a read hands out: rows as it goes, and a report at the end.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::diagnostics::{Interface, Note, Problem};
use super::error::Result;
use super::input::Stored;
use super::options::ReadOptions;

/// Some rows of one table, in the order of the input.
#[derive(Debug, Clone)]
pub(crate) struct Rows {
    /// The table, if the input names it, as line protocol does.
    pub table: Option<String>,
    /// The columns that say which device a row came from: those in the options, and those that the input marks.
    pub tags: Vec<String>,
    /// The time is the first column, and never null. A unit is in its field's metadata, under `unit`.
    pub batch: RecordBatch,
}

/// Takes the rows of a read.
pub(crate) trait Sink {
    /// Takes the next rows. Those of a file have one schema for each table; a live feed's may gain and widen columns.
    fn rows(&mut self, rows: Rows) -> Result<()>;

    /// Forgets all rows so far, as the file is about to be read again.
    ///
    /// Types are first taken from the start of a file. If a later row shows that a column has another, the read
    /// begins anew. This never happens in a live feed.
    fn restart(&mut self) -> Result<()>;

    /// Whether a feed must be taken to its end first, and then read as a file.
    fn needs_a_file(&self) -> bool {
        false
    }

    /// Asked of a file before its rows. It is not read if the answer is false.
    fn wants_file(&mut self, _file: &Stored, _options: &ReadOptions) -> Result<bool> {
        Ok(true)
    }

    /// Told of a file after its rows.
    fn has_read_file(&mut self, _file: &Stored, _options: &ReadOptions) -> Result<()> {
        Ok(())
    }

    /// Says that the rows to come are points of line protocol.
    fn expect_points(&mut self) {}

    /// Asked of a live feed only, before each wait for more rows. The read ends, with no error, if it is false.
    fn follows_feed(&mut self) -> bool {
        true
    }
}

/// What a read found.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadReport {
    /// The format and its dialect, in words.
    pub dialect: String,
    /// The input was a live feed, so its notes, warnings and skipped rows have also been told as [`Notice`]s.
    pub live: bool,
    /// Each guess that was made, with the option that overrules it.
    pub notes: Vec<String>,
    /// What was stored as it came, but may be wrong, such as a column in another unit than the table's.
    pub warnings: Vec<String>,
    /// The notes and the warnings as data, each with its kind, its place and the options that it suggests.
    pub diagnostics: Vec<Note>,
    /// The tables that got rows.
    pub tables: Vec<TableReport>,
    /// How many bad rows were skipped.
    pub skipped_rows: u64,
    /// Why the first 1,000 of those were.
    pub skipped: Vec<Problem>,
}

impl ReadReport {
    /// Words its messages for the caller, and fills `notes` and `warnings` from `diagnostics`.
    pub(crate) fn word_for(&mut self, interface: Interface) {
        self.diagnostics.iter_mut().for_each(|note| note.message = note.spelled(interface));
        self.skipped.iter_mut().for_each(|problem| problem.word_for(interface));

        let messages = |is_warning| {
            let notes = self.diagnostics.iter().filter(|note| note.is_warning == is_warning);
            notes.map(|note| note.message.clone()).collect()
        };
        (self.notes, self.warnings) = (messages(false), messages(true));
    }
}

/// The rows that a read found for one table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TableReport {
    /// The table, if the input names it.
    pub table: Option<String>,
    /// Its columns, the time first.
    pub schema: SchemaRef,
    /// Its tag columns.
    pub tags: Vec<String>,
    /// How many rows.
    pub rows: u64,
    /// The earliest and the latest time, in the unit of the time column.
    pub time_range: (i64, i64),
}

/// Something that a live feed has to tell before it ends.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// A guess was made.
    Note(&'a str),
    /// A bad row was skipped.
    Skipped(&'a Problem),
    /// Rows are stored as they come, but may be wrong.
    Warning(&'a str),
}
