//! One atomic commit of any size.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;

use super::delegate::{Inbox, Receipt, Ticket};
use super::draft::Draft;
use super::{AppendSummary, Builder, Staged, Writer, late};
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
            must_be_new: Vec::new(),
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
        self.must_be_new.push(name.into());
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
    pub fn commit(self) -> Result<LoadSummary> {
        self.check()?;
        let writer = &*self.writer;
        let mut parts = Vec::new();
        for builder in self.tables.into_values() {
            parts.push((builder.table().clone(), builder.finish(writer)?));
        }
        let entries = || parts.iter().flat_map(|(_, staged)| staged).map(|staged| &staged.entry);
        let (bytes, raw_bytes) = (entries().map(|entry| entry.seal.file_len), entries().map(|entry| entry.raw_bytes));
        let AppendSummary { rows, expired_rows } = self.summary;
        let summary = LoadSummary { rows, expired_rows, bytes: bytes.sum(), raw_bytes: raw_bytes.sum() };

        interrupt::check()?;
        let alone = writer.exclude_appends();
        let manifest = writer.manifest()?;
        for name in self.must_be_new {
            if manifest.find(&name)?.is_some() {
                return Err(Error::TableExists { name });
            }
        }

        let mut changes = Vec::new();
        for (loaded, staged) in parts {
            let table = settle(writer, &manifest, &loaded, &staged)?;
            if !staged.is_empty() || manifest.find_same(&table)?.is_none_or(|old| old.definition != table) {
                changes.push((table, staged));
            }
        }
        let created = changes.iter().filter(|(table, _)| table.id == 0).count();
        check_table_count(manifest.tables.len() + created)?;

        // A new table has neither recent rows nor followers, so it needs no checkpoint.
        let (is_empty, only_creates) = (changes.is_empty(), created == changes.len());
        let change = |draft: &mut Draft| changes.into_iter().try_for_each(|(table, staged)| draft.load(table, staged));
        if !only_creates {
            writer.checkpoint_with(&alone, change)?;
        } else if !is_empty {
            writer.publish(change)?;
        }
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
    let current = if loaded.id == 0 { manifest.find(&loaded.name)? } else { Some(manifest.table(loaded)?) };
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
        f.debug_struct("Load")
            .field("tables", &self.tables.keys())
            .field("rows", &self.summary.rows)
            .finish_non_exhaustive()
    }
}
