//! An open store.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use habstore::arrow::array::RecordBatchReader;
use habstore::formats::{self, Listing};
use habstore::{Alter, Compaction, Delete, Durability, Error, Rollup, Split, StoreOptions, Table};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::buckets::Bucketing;
use crate::error::{Result, invalid};
use crate::follow::Follow;
use crate::ingest::{Flags, set};
use crate::load::{Appended, Data, Load, Target};
use crate::scan::{Clauses, Partition, Scan, Selection, Shape};
use crate::stream::Decoded;
use crate::sync::{Syncer, Syncing};
use crate::work::{aside, detached, here};
use crate::{logging, summary};

#[pyclass(frozen, module = "habstore._native")]
pub struct Store {
    store: habstore::Store,
    /// A read-only store has nothing to close, but Python expects it to refuse work afterwards.
    is_closed: AtomicBool,
}

/// How soon the writer syncs buffered appends, and seals recent rows, if not by its defaults.
#[derive(FromPyObject)]
struct Intervals {
    sync: Option<Duration>,
    seal: Option<Duration>,
}

/// What a new rollup takes of its table, and for how long it keeps that.
#[derive(FromPyObject)]
struct Rolling {
    columns: Option<Vec<String>>,
    timezone: Option<String>,
    retention: Option<Duration>,
}

impl Store {
    fn open(&self) -> Result<&habstore::Store> {
        if self.is_closed.load(Ordering::Relaxed) { Err(Error::Closed.into()) } else { Ok(&self.store) }
    }

    fn table(&self, name: &str) -> Result<Table> {
        Ok(self.open()?.table(name)?)
    }
}

impl Drop for Store {
    /// Closing waits for the disk and for other threads.
    fn drop(&mut self) {
        let close = || {
            if let Err(error) = self.store.clone().close() {
                log::error!(target: "habstore", "closing {} failed: {error}", self.store.path().display());
            }
        };
        if !self.is_closed.load(Ordering::Relaxed) {
            // Without Python, dropping the handle closes the store.
            Python::try_attach(|py| {
                py.detach(close);
                logging::deliver_unwatched(py);
            });
        }
    }
}

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        read_only: bool,
        create: bool,
        durability: &str,
        intervals: Intervals,
    ) -> Result<Self> {
        let mut options = StoreOptions::new().read_only(read_only).create(create).durability(match durability {
            "synced" => Durability::Synced,
            "buffered" => Durability::Buffered,
            _ => return Err(invalid(format!("durability is \"synced\" or \"buffered\", not {durability:?}"))),
        });
        options = intervals.sync.into_iter().fold(options, StoreOptions::sync_interval);
        options = intervals.seal.into_iter().fold(options, StoreOptions::seal_interval);
        Ok(Self { store: detached(py, || Ok(options.open(path)?))?, is_closed: AtomicBool::new(false) })
    }

    #[getter]
    fn path(&self) -> PathBuf {
        self.store.path().into()
    }

    /// The same as text, in which a URL keeps its slashes.
    #[getter]
    fn location(&self) -> &OsStr {
        self.store.path().as_os_str()
    }

    #[getter]
    fn closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    fn tables(&self, py: Python) -> Result<Vec<String>> {
        detached(py, || Ok(self.open()?.tables()?))
    }

    /// No rows, in the table's schema.
    fn empty(&self, py: Python, table: &str) -> Result<Decoded> {
        detached(py, || Ok(Decoded::empty(self.table(table)?.schema()?)))
    }

    /// The name of the time column, if there is such a table.
    fn time_column(&self, py: Python, table: &str) -> Result<Option<String>> {
        detached(py, || match self.open()?.find_table(table)? {
            Some(table) => Ok(Some(table.options()?.time)),
            None => Ok(None),
        })
    }

    fn append(&self, py: Python, target: Target, data: Data) -> Result<Appended> {
        here(py, || target.append(self.open()?, data.0))
    }

    /// Only the schema of `like` is read.
    fn delegate(&self, py: Python, target: Target, like: Data) -> Result<Load> {
        let schema = like.0.schema();
        detached(py, || Load::new(self.open()?, &target, &schema))
    }

    fn ingest<'py>(&self, py: Python<'py>, paths: Vec<PathBuf>, flags: Flags) -> Result<Vec<Bound<'py, PyDict>>> {
        let options = flags.options()?;
        let mut notes = Vec::new();
        let mut problem = None;
        let outcome = here(py, || {
            let (store, mut files) = (self.open()?, Vec::new());
            for path in &paths {
                let listing = Listing::of(path)?;
                notes.extend(listing.note().map(|note| (path, note)));
                files.extend(listing.files);
            }
            let own = store.path().canonicalize().ok();
            files.retain(|file| {
                own.as_ref().zip(file.canonicalize().ok()).is_none_or(|(own, file)| !file.starts_with(own))
            });

            let ingest = |file: PathBuf| {
                let ingested = formats::ingest(store, &file, &options);
                Ok((ingested.inspect_err(|error| problem = error.problem().cloned())?, file))
            };
            files.into_iter().map(ingest).collect::<Result<Vec<_>>>()
        });
        let mut ingested = outcome.map_err(|failure| failure.with_problem(py, problem.as_ref()))?;

        if let Some((first, _)) = ingested.first_mut() {
            for (path, mut note) in notes {
                note.message = format!("{}: {}", path.display(), note.message);
                first.report.notes.push(note.message.clone());
                first.report.diagnostics.push(note);
            }
        }
        ingested.into_iter().map(|(ingested, file)| summary::ingested(py, file, &ingested)).collect()
    }

    fn scan(&self, py: Python, table: &str, selection: Selection, shape: Shape) -> Result<Scan> {
        detached(py, || Ok(Scan(shape.scan(&self.table(table)?, selection)?.snapshot()?)))
    }

    fn follow(&self, py: Python, table: &str, selection: Selection, shape: Shape) -> Result<Follow> {
        detached(py, || Ok(Follow(Mutex::new(shape.scan(&self.table(table)?, selection)?.follow()?))))
    }

    fn partitions(
        &self,
        py: Python,
        table: &str,
        selection: Selection,
        shape: Shape,
        split: (Option<usize>, usize),
    ) -> Result<Vec<Partition>> {
        let split = split.0.map_or(Split::Bytes(split.1), Split::Count);
        here(py, || {
            Ok(shape.scan(&self.table(table)?, selection)?.partitions(split)?.into_iter().map(Partition).collect())
        })
    }

    /// The store's bytes, and its tables.
    fn store_info<'py>(&self, py: Python<'py>) -> Result<(u64, Vec<Bound<'py, PyDict>>)> {
        let info = here(py, || Ok(self.open()?.info()?))?;
        Ok((info.bytes, info.tables.iter().map(|table| summary::table(py, table)).collect::<Result<_>>()?))
    }

    fn info<'py>(&self, py: Python<'py>, table: &str) -> Result<Bound<'py, PyDict>> {
        summary::table(py, &here(py, || Ok(self.table(table)?.info()?))?)
    }

    /// How many rows went, and the snapshots that still have such rows.
    fn delete(&self, py: Python, table: &str, selection: Selection) -> Result<(u64, Vec<String>)> {
        aside(py, || {
            let table = self.table(table)?;
            let (from, to) = selection.range(&table, None)?;
            let Clauses { tags, columns } = selection.clauses(&table, None)?;

            let mut delete = to.into_iter().fold(from.into_iter().fold(table.delete(), Delete::from), Delete::to);
            delete = tags.into_iter().fold(delete, |delete, (tag, value)| delete.where_tag(tag, value));
            delete = columns.into_iter().fold(delete, |delete, (name, condition)| delete.where_column(name, condition));
            let snapshots = delete.snapshots()?;
            Ok((delete.run()?, snapshots))
        })
    }

    fn alter(
        &self,
        py: Python,
        table: &str,
        renames: Vec<(String, String)>,
        drops: Vec<String>,
        name: Option<String>,
    ) -> Result<()> {
        detached(py, || {
            let alter =
                renames.into_iter().fold(self.table(table)?.alter(), |alter, (old, new)| alter.rename(old, new));
            let alter = drops.into_iter().fold(alter, Alter::drop_column);
            Ok(name.into_iter().fold(alter, Alter::rename_table).run().map(drop)?)
        })
    }

    fn create_rollup(&self, py: Python, name: &str, table: &str, bucketing: Bucketing, rolling: Rolling) -> Result<()> {
        aside(py, || {
            let Rolling { columns, timezone, retention } = rolling;
            let table = self.table(table)?;
            let buckets = bucketing.buckets(|| table.schema(), timezone.as_deref())?;

            let rollup = columns.into_iter().fold(table.rollup(name, &buckets), Rollup::columns);
            let rollup = timezone.into_iter().fold(rollup, Rollup::timezone);
            Ok(retention.into_iter().fold(rollup, Rollup::retention).run().map(drop)?)
        })
    }

    fn at(&self, py: Python, name: &str) -> Result<Self> {
        Ok(Self { store: detached(py, || Ok(self.open()?.at(name)?))?, is_closed: AtomicBool::new(false) })
    }

    fn snapshots<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyDict>>> {
        detached(py, || Ok(self.open()?.snapshots()?))?.iter().map(|info| summary::snapshot(py, info)).collect()
    }

    fn create_snapshot(&self, py: Python, name: &str) -> Result<()> {
        detached(py, || Ok(self.open()?.create_snapshot(name)?))
    }

    fn restore_snapshot(&self, py: Python, name: &str) -> Result<()> {
        detached(py, || Ok(self.open()?.restore_snapshot(name)?))
    }

    fn delete_snapshot(&self, py: Python, name: &str) -> Result<()> {
        detached(py, || Ok(self.open()?.delete_snapshot(name)?))
    }

    /// The segments and their bytes, before and after.
    fn compact(&self, py: Python, table: &str, effort: Option<&str>) -> Result<(usize, usize, u64, u64)> {
        let done = aside(py, || Ok(set(self.table(table)?.compact(), effort, Compaction::effort)?.run()?))?;
        Ok((done.segments_before, done.segments_after, done.bytes_before, done.bytes_after))
    }

    fn set_retention(&self, py: Python, table: &str, age: Option<Duration>) -> Result<()> {
        aside(py, || Ok(self.table(table)?.set_retention(age)?))
    }

    fn set_max_bytes(&self, py: Python, table: &str, max_bytes: Option<u64>) -> Result<()> {
        aside(py, || Ok(self.table(table)?.set_max_bytes(max_bytes)?))
    }

    fn drop_table(&self, py: Python, table: &str) -> Result<()> {
        detached(py, || Ok(self.open()?.drop_table(table)?))
    }

    fn backup(&self, py: Python, destination: PathBuf) -> Result<()> {
        here(py, || Ok(self.open()?.backup(destination).map(drop)?))
    }

    fn syncer(&self, options: Syncing) -> Result<Syncer> {
        Ok(Syncer::new(self.open()?, options))
    }

    fn health<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        summary::health(py, &detached(py, || Ok(self.store.health()?))?)
    }

    fn flush(&self, py: Python) -> Result<()> {
        detached(py, || Ok(self.open()?.flush()?))
    }

    fn close(&self, py: Python) -> Result<()> {
        self.is_closed.store(true, Ordering::Relaxed);
        detached(py, || Ok(self.store.clone().close()?))
    }
}

#[pyfunction]
pub fn verify(py: Python, path: PathBuf) -> Result<Bound<PyDict>> {
    summary::report(py, &here(py, || Ok(habstore::Store::verify(path)?))?)
}

#[pyfunction]
pub fn repair(py: Python, path: PathBuf) -> Result<Bound<PyDict>> {
    summary::report(py, &detached(py, || Ok(habstore::Store::repair(path)?))?)
}
