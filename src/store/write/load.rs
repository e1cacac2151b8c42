//! One atomic commit of any size.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;

use super::delegate::{Inbox, Receipt, Ticket};
use super::{Builder, Staged, Writer};
use crate::codec;
use crate::error::{Error, Result};
use crate::store::catalog::{Coding, Definition, Lineage, Manifest, Overrides, TableOptions, TableState};
use crate::store::read::{Keep, Query, Snapshot, Source, Stream};
use crate::store::threads::apart;
use crate::store::time::Span;
use crate::store::{interrupt, limits};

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
    /// The tables that must not exist at the commit.
    must_be_new: Vec<String>,
    rows: u64,
    inboxes: Vec<Inbox>,
    failure: Option<String>,
}

/// What a load added.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LoadSummary {
    /// The rows that it was given.
    pub rows: u64,
    /// The size of the segments that it wrote.
    pub bytes: u64,
    /// The size of their rows in Arrow.
    pub raw_bytes: u64,
}

impl Load {
    pub(in crate::store) fn new(writer: Arc<Writer>) -> Self {
        let (overrides, tables, must_be_new, rows, inboxes, failure) = Default::default();
        Self { writer, overrides, tables, must_be_new, rows, inboxes, failure }
    }

    /// Codes this load's rows with `options`, instead of those of their tables and columns.
    pub fn codec(&mut self, options: codec::Options) -> &mut Self {
        self.ask(|overrides| overrides.all = Some(Coding(options)))
    }

    /// Codes this load's values of the column `name`, in any table that has one, with `options`.
    pub fn column_codec(&mut self, name: impl Into<String>, options: codec::Options) -> &mut Self {
        self.ask(|overrides| drop(overrides.columns.insert(name.into(), Coding(options))))
    }

    /// Codes this load's rows with `effort`, and otherwise as they would be.
    pub fn effort(&mut self, effort: codec::Effort) -> &mut Self {
        self.ask(|overrides| overrides.effort = Some(effort))
    }

    fn ask(&mut self, change: impl FnOnce(&mut Overrides)) -> &mut Self {
        change(Arc::make_mut(self.overrides.get_or_insert_default()));
        self.tables.values_mut().for_each(|builder| builder.overrides.clone_from(&self.overrides));
        self
    }

    /// Creates a table with the commit. It is an error if the name is taken.
    pub fn create_table(&mut self, name: &str, schema: &Schema, options: TableOptions) -> Result<()> {
        if self.tables.contains_key(name) || self.writer.manifest()?.find(name).is_some() {
            return Err(Error::TableExists { name: name.into() });
        }
        self.table_or_create(name, schema, options)?;
        self.must_be_new.push(name.into());
        Ok(())
    }

    /// Creates a table with the commit, unless it exists.
    ///
    /// One that exists keeps its codecs and retention. It must have the time column that `options` name, and their
    /// [`OnDuplicate`](crate::OnDuplicate) if they set one. Those of their tags that it has no column for are added.
    pub fn table_or_create(&mut self, name: &str, schema: &Schema, options: TableOptions) -> Result<()> {
        match self.builder(name) {
            Ok(builder) => {
                let mut table = builder.table().clone();
                table.reconcile(schema, &options)?;
                builder.redefine(table)
            }
            Err(Error::NoSuchTable { tables, .. }) => {
                let new = self.tables.values().filter(|builder| builder.table().id == 0).count();
                check_table_count(tables.len() + new + 1)?;
                self.adopt(Arc::new(Definition::new(name, schema, &options)?));
                Ok(())
            }
            Err(other) => Err(other),
        }
    }

    pub(super) fn adopt(&mut self, table: Arc<Definition>) {
        self.tables.insert(table.name.clone(), Builder::new(table, self.overrides.clone(), Lineage::default()));
    }

    fn builder(&mut self, name: &str) -> Result<&mut Builder> {
        if !self.tables.contains_key(name) {
            let manifest = self.writer.manifest()?;
            self.adopt(manifest.find(name).ok_or_else(|| manifest.no_such_table(name))?.definition.clone());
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
            let (table, (rows, segments)) = (inbox.table.clone(), inbox.take(&writer.folder.disk, receipt)?);
            load.rows += rows;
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
        self.builder(name)?.admit(&*writer, batch)?;
        self.rows += batch.num_rows() as u64;
        // The tables share one budget, which a single table never passes.
        if self.tables.values().map(Builder::weight).sum::<usize>() / 2 > writer.options.segment_bytes
            && let Some(largest) = self.tables.values_mut().max_by_key(|builder| builder.weight())
        {
            largest.drain(&*writer)?;
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        self.writer.check()?;
        let spoilt = |cause| Err(Error::Invalid(format!("the load failed earlier, so start a new one: {cause}")));
        self.failure.as_ref().map_or(Ok(()), spoilt)
    }

    /// Adds everything to the store. It is on the disk, and other processes see it, when this returns.
    pub fn commit(self) -> Result<LoadSummary> {
        self.check()?;
        let writer = &*self.writer;
        let mut parts = Vec::new();
        for builder in self.tables.into_values() {
            parts.push((builder.table().clone(), builder.finish(writer)?));
        }
        let entries = || parts.iter().flat_map(|(_, staged)| staged).map(|staged| &staged.entry);
        let (bytes, raw_bytes) = (entries().map(|entry| entry.seal.file_len), entries().map(|entry| entry.raw_bytes));
        let summary = LoadSummary { rows: self.rows, bytes: bytes.sum(), raw_bytes: raw_bytes.sum() };

        interrupt::check()?;
        let _alone = writer.exclude_appends();
        let manifest = writer.manifest()?;
        if let Some(name) = self.must_be_new.into_iter().find(|name| manifest.find(name).is_some()) {
            return Err(Error::TableExists { name });
        }
        for (table, staged) in &mut parts {
            *table = settle(writer, &manifest, table, staged)?;
        }
        check_table_count(manifest.tables.len() + parts.iter().filter(|(table, _)| table.id == 0).count())?;
        parts.retain(|(table, staged)| {
            !staged.is_empty() || manifest.table(table).ok().is_none_or(|old| old.definition != *table)
        });
        if parts.is_empty() {
            return Ok(summary);
        }
        writer.publish(|draft| {
            for (mut table, staged) in parts {
                if table.id == 0 {
                    Arc::make_mut(&mut table).id = draft.manifest.next_id();
                    draft
                        .manifest
                        .tables
                        .push(Arc::new(TableState { definition: table.clone(), segments: Vec::new() }));
                } else {
                    draft.manifest.table_mut(&table)?.redefine(table.clone());
                }
                draft.append(&table, staged)?;
            }
            Ok(())
        })?;
        Ok(summary)
    }
}

/// A batch with no rows still has a slice, for its columns.
pub(super) fn slices(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    let starts = (0..batch.num_rows().max(1)).step_by(SLICE_ROWS);
    starts.map(|start| batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start)))
}

/// The definition that a table has after the commit, once every value is known to fit it.
fn settle(
    writer: &Writer,
    manifest: &Manifest,
    loaded: &Arc<Definition>,
    staged: &[Staged],
) -> Result<Arc<Definition>> {
    let current = if loaded.id == 0 { manifest.find(&loaded.name) } else { Some(manifest.table(loaded)?) };
    let table = match current.map(|current| &current.definition) {
        Some(current) if !Arc::ptr_eq(current, loaded) => {
            let merged = Arc::new(current.merge(loaded)?);
            if !merged.risky_since(current).is_empty() {
                let (all, bytes) = (|_: &Definition| Ok(Span::ALL), writer.options.segment_bytes);
                let stored = Snapshot::take(&writer.folder, || writer.view(), current, all, Keep::Briefly, bytes)?;
                check_fit(&merged, current, stored.sources.clone())?;
            }
            merged
        }
        _ => loaded.clone(),
    };
    for segment in staged {
        check_fit(&table, &segment.definition, vec![segment.source()])?;
    }
    Ok(table)
}

/// Reads rows of an `earlier` form of `table` in its new types, which fails at a value that would change.
fn check_fit(table: &Arc<Definition>, earlier: &Definition, sources: Vec<Source>) -> Result<()> {
    let risky = table.risky_since(earlier);
    if risky.is_empty() {
        return Ok(());
    }
    let columns = [0].into_iter().chain(risky.into_iter().filter(|&column| column != 0)).collect();
    let mut stream = Stream::new(Query { columns, ..Query::raw(table.clone()) }, sources);
    apart(usize::MAX, || stream.try_for_each(|rows| rows.map(drop)))
}

fn check_table_count(tables: usize) -> Result<()> {
    limits::check(tables, limits::TABLES, || "the number of tables".into())
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").field("tables", &self.tables.keys()).field("rows", &self.rows).finish_non_exhaustive()
    }
}
