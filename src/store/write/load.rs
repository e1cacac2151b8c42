//! One atomic commit of any size.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;

use super::delegate::{Inbox, Receipt, Ticket};
use super::settle::{Loaded, Terms, check_table_count};
use super::{APPEND_ELSEWHERE, AppendSummary, Builder, Writer, late};
use crate::codec;
use crate::error::{Error, Result};
use crate::store::catalog::{Coding, Definition, Lineage, Overrides, TableOptions, TableState};
use crate::store::interrupt;

/// A batch is taken this many rows at a time, which bounds what converting its types can allocate.
const SLICE_ROWS: usize = 1 << 20;

/// Rows for any number of tables that become part of the store all at once, or not at all.
///
/// Memory stays bounded however many rows there are: they are encoded in the background and written to files that
/// nothing refers to until [`commit`](Self::commit). Dropping the load leaves the store as it was. Appends, scans
/// and other loads go on meanwhile.
#[must_use = "a load does nothing until it is committed"]
pub struct Load {
    writer: Arc<Writer>,
    overrides: Option<Arc<Overrides>>,
    tables: BTreeMap<String, Builder>,
    terms: Terms,
    /// How many of the tables are to be created.
    new_tables: usize,
    /// About the weight of the rows that the builders hold.
    buffered: usize,
    summary: AppendSummary,
    inboxes: Vec<Inbox>,
    failure: Option<String>,
}

/// What a load added.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LoadSummary {
    /// The rows that it was given, less those that had expired.
    pub rows: u64,
    /// The rows that were left out, because they were older than their table's retention.
    pub expired_rows: u64,
    /// The stored rows that it took the place of, under [`Load::replace_range`].
    pub replaced_rows: u64,
    /// The size of the segments that it wrote.
    pub bytes: u64,
    /// The size of their rows in Arrow.
    pub raw_bytes: u64,
}

impl Load {
    pub(in crate::store) fn new(writer: Arc<Writer>) -> Self {
        Self {
            writer,
            overrides: None,
            tables: BTreeMap::new(),
            terms: Terms::default(),
            new_tables: 0,
            buffered: 0,
            summary: AppendSummary::default(),
            inboxes: Vec::new(),
            failure: None,
        }
    }

    /// Codes this load's rows with `options`, instead of those of their tables and columns.
    pub fn codec(&mut self, options: codec::Options) -> &mut Self {
        self.ask(|overrides| overrides.all = Some(Coding(options)))
    }

    /// Codes this load's values of the column `name`, in any table that has one, with `options`.
    pub fn column_codec(&mut self, name: impl Into<String>, options: codec::Options) -> &mut Self {
        self.ask(|overrides| overrides.columns.extend([(name.into(), Coding(options))]))
    }

    /// Codes this load's rows with `effort`, and otherwise as they would be.
    pub fn effort(&mut self, effort: codec::Effort) -> &mut Self {
        self.ask(|overrides| overrides.effort = Some(effort))
    }

    /// Makes the load take the place of the rows that are stored for the same devices and times.
    ///
    /// In each of its tables, the commit also deletes the stored rows of the load's tag sets, from the load's first
    /// time to its last, both included. No reader sees the gap, or both versions. Appends wait meanwhile.
    pub fn replace_range(&mut self) -> &mut Self {
        self.terms.replaces_range = true;
        self
    }

    /// Has each of its tables remember, in the same commit, that it has taken `file`. With `once`, none may have.
    #[cfg(any(test, feature = "formats"))]
    pub(crate) fn remember(&mut self, file: crate::store::catalog::FileHash, once: bool) {
        self.terms.file = Some(file);
        self.terms.once = once;
    }

    fn ask(&mut self, change: impl FnOnce(&mut Overrides)) -> &mut Self {
        change(Arc::make_mut(self.overrides.get_or_insert_default()));
        self.tables.values_mut().for_each(|builder| builder.overrides.clone_from(&self.overrides));
        self
    }

    /// Creates a table with the commit. It is an error if the name is taken.
    pub fn create_table(&mut self, name: &str, schema: &Schema, options: TableOptions) -> Result<()> {
        if self.tables.contains_key(name) || self.writer.manifest()?.find(name)?.is_some() {
            return Err(Error::TableExists { name: name.into() });
        }
        self.table_or_create(name, schema, options)?;
        self.terms.must_be_new.push(name.into());
        Ok(())
    }

    /// Creates a table with the commit, unless it exists.
    ///
    /// One that exists keeps its codecs and retention. It must have the time column that `options` name, and their
    /// [`OnDuplicate`](crate::OnDuplicate) if they set one. Those of their tags that it has no column for are added.
    pub fn table_or_create(&mut self, name: &str, schema: &Schema, options: TableOptions) -> Result<()> {
        let manifest = self.writer.manifest()?;
        if self.tables.contains_key(name) || manifest.find(name)?.is_some() {
            let builder = self.builder(name)?;
            let mut table = builder.table().clone();
            table.reconcile(schema, &options)?;
            return builder.redefine(table);
        }

        check_table_count(manifest.tables.len() + self.new_tables + 1)?;
        self.begin(Arc::new(Definition::new(name, schema, &options)?), i64::MIN);
        self.new_tables += 1;
        Ok(())
    }

    pub(super) fn adopt(&mut self, table: &TableState) -> Result<()> {
        table.refuse_rollup(APPEND_ELSEWHERE)?;
        self.begin(table.definition.clone(), late::frontier_of(table)?);
        Ok(())
    }

    fn begin(&mut self, table: Arc<Definition>, frontier: i64) {
        let name = table.name.clone();
        self.tables.insert(name, Builder::new(table, self.overrides.clone(), Lineage::default()).after(Some(frontier)));
    }

    fn builder(&mut self, name: &str) -> Result<&mut Builder> {
        if !self.tables.contains_key(name) {
            let manifest = self.writer.manifest()?;
            self.adopt(manifest.named(name)?)?;
        }
        Ok(self.tables.get_mut(name).expect("the table was just adopted"))
    }

    /// Adds rows to a table, as [`Table::append`](crate::Table::append) would.
    ///
    /// After an error the load can only be dropped, as it may hold part of the batch.
    pub fn append(&mut self, table: &str, batch: &RecordBatch) -> Result<()> {
        self.spoiling(|load| slices(batch).try_for_each(|slice| load.push(table, &slice)))
    }

    /// Lets other processes encode rows for a table. [`Ticket`] has an example.
    pub fn delegate(&mut self, table: &str) -> Result<Ticket> {
        self.check()?;
        let writer = self.writer.clone();
        let (disk, segment_bytes) = (&writer.folder.disk, writer.options.segment_bytes);
        let (inbox, ticket) = Inbox::new(disk, writer.next_staged(), self.builder(table)?, segment_bytes)?;
        self.inboxes.push(inbox);
        Ok(ticket)
    }

    /// Adds the rows that a worker wrote with a ticket of this load. They arrive after all that it has so far.
    ///
    /// After an error the load can only be dropped.
    pub fn accept(&mut self, receipt: &Receipt) -> Result<()> {
        self.spoiling(|load| {
            let (writer, foreign) = (load.writer.clone(), || Error::Invalid("the receipt is for another load".into()));
            let inbox = load.inboxes.iter_mut().find(|inbox| inbox.issued(receipt)).ok_or_else(foreign)?;
            let (table, (summary, segments)) = (inbox.table.clone(), inbox.take(&writer.folder.disk, receipt)?);
            load.summary.add(summary);
            load.builder(&table)?.adopt(&*writer, segments)
        })
    }

    /// Does `work`, which may leave the load half changed if it fails.
    fn spoiling(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.check()?;
        work(self).inspect_err(|error| self.failure = Some(error.to_string()))
    }

    fn push(&mut self, name: &str, batch: &RecordBatch) -> Result<()> {
        interrupt::check()?;
        let writer = self.writer.clone();
        let builder = self.builder(name)?;
        let weight_before = builder.weight();
        let summary = builder.admit(&*writer, batch)?;
        let weight_after = builder.weight();
        self.summary.add(summary);

        // The tables share one budget, which a single table never passes.
        self.buffered = (self.buffered + weight_after).saturating_sub(weight_before);
        if self.buffered / 2 > writer.options.segment_bytes
            && let Some(largest) = self.tables.values_mut().max_by_key(|builder| builder.weight())
        {
            largest.drain(&*writer)?;
            self.buffered = self.tables.values().map(Builder::weight).sum();
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        self.writer.check()?;
        let spoilt = |cause| Err(Error::Invalid(format!("the load failed earlier, so start a new one: {cause}")));
        self.failure.as_ref().map_or(Ok(()), spoilt)
    }

    /// Adds everything to the store. It is on the disk, and other processes see it, when this returns.
    ///
    /// # Errors
    ///
    /// After any error but [`Error::Unconfirmed`], the store is as it was.
    pub fn commit(self) -> Result<LoadSummary> {
        self.check()?;
        let writer = &*self.writer;
        let mut parts = Vec::new();
        for builder in self.tables.into_values() {
            parts.push(Loaded { table: builder.table().clone(), staged: builder.finish(writer)? });
        }

        let entries = || parts.iter().flat_map(|part| &part.staged).map(|staged| &staged.entry);
        let bytes = entries().map(|entry| entry.seal.file_len).sum();
        let raw_bytes = entries().map(|entry| entry.raw_bytes).sum();
        let AppendSummary { rows, expired_rows } = self.summary;

        interrupt::check()?;
        let replaced_rows = writer.commit_load(parts, &self.terms)?;
        Ok(LoadSummary { rows, expired_rows, replaced_rows, bytes, raw_bytes })
    }
}

/// A batch with no rows still has a slice, for its columns.
pub(super) fn slices(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    let starts = (0..batch.num_rows().max(1)).step_by(SLICE_ROWS);
    starts.map(|start| batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start)))
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load")
            .field("tables", &self.tables.keys())
            .field("rows", &self.summary.rows)
            .finish_non_exhaustive()
    }
}
