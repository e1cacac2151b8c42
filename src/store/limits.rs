//! The most that a store accepts. A call that passes a limit fails with [`Error::Limit`] and changes nothing.
//!
//! Rows, batches, loads and tag values have no limit on their number.

use crate::error::{Error, Result};

/// Tables in a store.
pub const TABLES: usize = 10_000;
/// Named snapshots in a store.
pub const SNAPSHOTS: usize = 1000;
/// Columns in a table, the time and the tags included.
pub const COLUMNS: usize = 16_384;
/// Bytes in the name of a table, a column or a snapshot.
pub const NAME_BYTES: usize = 1024;
/// Bytes in the keys and values of one column's metadata.
pub const METADATA_BYTES: usize = 64 << 10;
/// Bytes in one string or binary value.
pub const VALUE_BYTES: usize = 64 << 20;

/// The smallest cap on a table's bytes, which a few rows of a dozen columns take. Less is [`Error::Invalid`].
pub const SMALLEST_CAP: u64 = 1000;

pub(super) fn check(found: usize, limit: usize, what: impl FnOnce() -> String) -> Result<()> {
    if found <= limit { Ok(()) } else { Err(Error::Limit { what: what(), found, limit }) }
}

/// `kind` is "table", "column" or "snapshot".
pub(super) fn check_name(kind: &str, name: &str) -> Result<()> {
    check(name.len(), NAME_BYTES, || {
        format!("the length in bytes of the {kind} name that starts {:?}", name.chars().take(32).collect::<String>())
    })
}

/// The same for a name that must also not be empty.
pub(super) fn check_given_name(kind: &str, name: &str) -> Result<()> {
    if name.is_empty() {
        Err(Error::Invalid(format!("a {kind}'s name cannot be empty")))
    } else {
        check_name(kind, name)
    }
}

/// Refuses a cap on a table's size that is so small that it must be a slip, as it would take nearly every row.
pub(super) fn check_max_bytes(max_bytes: Option<u64>) -> Result<()> {
    match max_bytes {
        Some(bytes @ ..SMALLEST_CAP) => Err(Error::Invalid(format!(
            "a cap of {bytes} bytes leaves no room for rows; give at least {SMALLEST_CAP}, or none"
        ))),
        _ => Ok(()),
    }
}
