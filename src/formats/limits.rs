//! The bounds that keep a reader's memory from growing with its input.

use super::error::Problem;

/// Bytes in a line, a CSV record or a JSON record, and so in any one field.
pub(crate) const RECORD_BYTES: usize = 16 << 20;
/// Columns in one table.
pub(crate) const COLUMNS: usize = 4096;
/// Cells for each value in a block of records whose keys vary. An empty cell takes as much memory as a full one.
pub(crate) const SPARSENESS: usize = 200;
/// Cells that a block may have, however few of them have values.
pub(crate) const SPARSE_CELLS: usize = 1 << 22;
/// Levels of JSON objects and arrays in one record.
pub(crate) const NESTING: usize = 64;
/// Measurements in one input of line protocol.
pub(crate) const TABLES: usize = 1024;
/// Skipped rows that a report lists. All are counted.
pub(crate) const LISTED_ROWS: usize = 1000;

pub(crate) fn too_many_columns() -> Problem {
    Problem::new(format!(
        "there are more than {COLUMNS} columns, which is the limit; put names that vary in a tag column"
    ))
}

pub(crate) fn too_sparse() -> Problem {
    Problem::new(format!(
        "the keys vary so much that under 1 cell in {SPARSENESS} has a value, which is the limit; put names that \
         vary in a tag column"
    ))
}

pub(crate) fn too_many_tables() -> Problem {
    Problem::new(format!(
        "there are more than {TABLES} measurements, which is the limit; pass --table to put all in one"
    ))
}

pub(crate) fn too_deep() -> Problem {
    Problem::new(format!("it nests deeper than the limit of {NESTING} levels; flatten it first"))
}
