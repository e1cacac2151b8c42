//! The handle of a table.

use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::catalog::{Definition, TableOptions};
use super::handle::Store;
use super::read::{Keep, Scan, Snapshot, View};
use super::time::Span;
use super::write::{AppendSummary, LoadSummary};
use crate::error::Result;

/// A table of a [`Store`]: one time column, tags that say which device a row came from, and values.
#[derive(Clone)]
pub struct Table {
    pub(super) store: Store,
    /// The table when this handle was made. Only its id and its name are sure to be the same now.
    pub(super) known: Arc<Definition>,
}

impl Table {
    pub(super) fn new(store: Store, known: Arc<Definition>) -> Self {
        Self { store, known }
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        &self.known.name
    }

    /// The table's columns as they are now, the time first.
    pub fn schema(&self) -> Result<SchemaRef> {
        self.definition().map(|table| table.schema(&table.every_column()))
    }

    /// The table's options as they are now.
    pub fn options(&self) -> Result<TableOptions> {
        self.definition().map(|table| table.options())
    }

    /// Adds rows, in any order of time, as one atomic commit.
    ///
    /// Columns are matched by name. One that the batch lacks is null, and a new one is added to the table. A column's
    /// type widens if no value changes by that; any other conflict is an error, and nothing is stored.
    ///
    /// Rows that are older than the table's retention are left out, with a warning in the log.
    /// [`append_counted`](Self::append_counted) returns their number instead.
    ///
    /// # Errors
    ///
    /// After any error but [`Error::Unconfirmed`](crate::Error::Unconfirmed), none of the rows is stored.
    pub fn append(&self, batch: &RecordBatch) -> Result<()> {
        let expired = self.append_counted(batch)?.expired_rows;
        if expired > 0 {
            log::warn!("{expired} rows were older than the retention of table {:?}, and were not stored", self.name());
        }
        Ok(())
    }

    /// Does what [`append`](Self::append) does, and says how many rows were stored and how many were too old.
    pub fn append_counted(&self, batch: &RecordBatch) -> Result<AppendSummary> {
        self.store.writer()?.append(&self.known, batch)
    }

    /// Stores `batch` in the place of the rows for the same devices and times, in one atomic commit.
    ///
    /// It deletes the stored rows of the batch's tag sets, from its first time to its last, both included.
    ///
    /// # Errors
    ///
    /// Those of [`append`](Self::append). After any but [`Error::Unconfirmed`](crate::Error::Unconfirmed), the table
    /// is as it was.
    pub fn replace_range(&self, batch: &RecordBatch) -> Result<LoadSummary> {
        let mut load = self.store.writer()?.load_for(&self.known)?;
        load.replace_range().append(self.name(), batch)?;
        load.commit()
    }

    /// Whether the table has taken a file with this hash.
    #[cfg(any(test, feature = "formats"))]
    pub(crate) fn has_taken(&self, file: super::catalog::FileHash) -> Result<bool> {
        Ok(self.store.manifest()?.table(&self.known)?.taken_files.get(&file)?.is_some())
    }

    /// Starts a load for this table, and not for a later one of its name.
    #[cfg(feature = "sql")]
    pub(crate) fn load(&self) -> Result<super::Load> {
        self.store.writer()?.load_for(&self.known)
    }

    #[cfg(feature = "sql")]
    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// The same table through another handle of its store.
    #[cfg(feature = "sql")]
    pub(crate) fn through(&self, store: Store) -> Self {
        Self::new(store, self.known.clone())
    }

    /// Prepares a scan of all rows and columns, which its methods narrow.
    pub fn scan(&self) -> Scan {
        Scan::new(self.clone())
    }

    fn definition(&self) -> Result<Arc<Definition>> {
        Ok(self.store.manifest()?.table(&self.known)?.definition.clone())
    }

    pub(super) fn snapshot(&self, keep: Keep, span: impl Fn(&Definition) -> Result<Span>) -> Result<(Snapshot, View)> {
        let store = &self.store;
        Snapshot::take(store.folder(), || store.view(), &self.known, span, keep, store.options().segment_bytes)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("store", &self.store.path()).field("name", &self.name()).finish()
    }
}
