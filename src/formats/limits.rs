//! The bounds that keep a reader's memory from growing with its input.

use super::diagnostics::{Problem, ProblemKind, Setting, Wording, shown, wording};
use crate::limits::NAME_BYTES;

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
/// Bytes in a JSON document that is no list of records, which is read into memory.
pub(crate) const DOCUMENT_BYTES: usize = 128 << 20;
/// Levels of such a document that are searched for its table. Each is a pass over the text.
pub(crate) const SEARCH_DEPTH: usize = 12;
/// Bytes in the labels of one of its series, which every row repeats.
pub(crate) const LABEL_BYTES: usize = 4096;
/// Measurements in one input of line protocol.
pub(crate) const TABLES: usize = 1024;
/// Skipped rows that a report lists. All are counted.
pub(crate) const LISTED_ROWS: usize = 1000;
/// Files and folders in a zip archive.
pub(crate) const ARCHIVE_ENTRIES: usize = 10_000;
/// Bytes of the file that is unpacked from it, into the temporary folder.
const UNPACKED_BYTES: u64 = 16 << 30;
/// How many times its packed size that file may have. Deflate reaches 1,032, and a table of readings seldom 50.
const PACKING_RATIO: u64 = 250;
/// Bytes that it may have, however small it was packed.
const SMALL_FILE_BYTES: u64 = 64 << 20;
/// Cells in the sheets of an xls workbook, which is read into memory: those of one full sheet.
pub(crate) const XLS_CELLS: usize = 65_536 * 256;

fn passed(message: impl Into<Wording>) -> Problem {
    Problem::new(ProblemKind::Limit, message)
}

pub(crate) fn too_many_columns() -> Problem {
    passed(format!("there are more than {COLUMNS} columns, which is the limit; put names that vary in a tag column"))
}

pub(crate) fn too_sparse() -> Problem {
    passed(format!(
        "the keys vary so much that under 1 cell in {SPARSENESS} has a value, which is the limit; put names that \
         vary in a tag column"
    ))
}

pub(crate) fn too_many_tables() -> Problem {
    let fault = format!("there are more than {TABLES} measurements, which is the limit; pass ");
    passed(wording![fault, Setting::Table, " to put all in one"])
}

pub(crate) fn too_deep() -> Problem {
    passed(format!("it nests deeper than the limit of {NESTING} levels; flatten it first"))
}

pub(crate) fn too_large_a_document() -> Problem {
    passed(format!(
        "it is JSON that is no list of records, and is longer than the limit of {} MiB for that; export a shorter span \
         of time, or JSON Lines",
        DOCUMENT_BYTES >> 20
    ))
}

pub(crate) fn too_long_labels() -> Problem {
    passed(format!("the labels of a series are longer than the limit of {LABEL_BYTES} bytes; take them out first"))
}

pub(crate) fn check_name(name: &str) -> Result<(), Problem> {
    if name.len() <= NAME_BYTES {
        return Ok(());
    }
    Err(passed(format!("the name {} is longer than the limit of {NAME_BYTES} bytes; shorten it first", shown(name))))
}

pub(crate) fn too_many_entries() -> Problem {
    passed(format!("it has more than {ARCHIVE_ENTRIES} entries, which is the limit; unpack it first"))
}

pub(crate) fn nested_archive() -> Problem {
    passed("it holds a file that is packed again, and the limit is one level; unpack it first")
}

pub(crate) fn check_unpacked(bytes: u64, packed_bytes: u64) -> Result<(), Problem> {
    let limit = if bytes > UNPACKED_BYTES {
        format!("{} GiB", UNPACKED_BYTES >> 30)
    } else if bytes > SMALL_FILE_BYTES && bytes / PACKING_RATIO > packed_bytes {
        format!("{PACKING_RATIO} times its packed size")
    } else {
        return Ok(());
    };
    Err(passed(format!("it unpacks to {bytes} bytes, which is past the limit of {limit}; unpack it first")))
}

pub(crate) fn too_many_cells() -> Problem {
    passed(format!("its sheets span more than {XLS_CELLS} cells, which is the limit; save it as xlsx or CSV"))
}
