//! Named snapshots: making, listing, restoring and deleting them.

use std::time::SystemTime;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::store::catalog::{Manifest, NamedSnapshot};
use crate::store::handle::Store;
use crate::store::limits;

/// A summary of a named snapshot.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SnapshotInfo {
    /// The snapshot's name.
    pub name: String,
    /// When it was made.
    pub time: SystemTime,
    /// The number of its tables.
    pub tables: usize,
    /// The rows that are stored in them.
    pub rows: u64,
    /// The size of their segments.
    pub bytes: u64,
    /// The size of those that neither the store nor another snapshot has. Deleting the snapshot frees this much.
    pub own_bytes: u64,
}

impl Store {
    /// Keeps all tables as they are now under `name`, to be read with [`at`](Self::at) or restored.
    ///
    /// It copies nothing. It takes room only as the store deletes, expires or compacts the segments that it has.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # drop(habstore::example::climate(folder.path())?);
    /// let store = habstore::Store::open(folder.path())?;
    /// store.create_snapshot("before")?;
    /// store.table("climate")?.delete().run()?;
    /// assert_eq!(store.at("before")?.table("climate")?.info()?.rows, 96);
    ///
    /// store.restore_snapshot("before")?;
    /// assert_eq!(store.table("climate")?.info()?.rows, 96);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::SnapshotExists`] if the name is taken.
    pub fn create_snapshot(&self, name: &str) -> Result<()> {
        limits::check_given_name("snapshot", name)?;
        let writer = self.writer()?;
        writer.checkpoint_with(&writer.exclude_appends(), |draft| {
            let manifest = &mut draft.manifest;
            if manifest.snapshots.get(name)?.is_some() {
                return Err(Error::SnapshotExists { name: name.into() });
            }
            limits::check(manifest.snapshots.len() + 1, limits::SNAPSHOTS, || "the number of snapshots".into())?;
            manifest.snapshots.put(NamedSnapshot::of(manifest, name))
        })
    }

    /// The named snapshots, oldest first.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if a page of the index cannot be read.
    pub fn snapshots(&self) -> Result<Vec<SnapshotInfo>> {
        summarise(&*self.manifest()?)
    }

    /// Makes every table what it was in the snapshot `name`, with its columns and its retention, in one atomic commit.
    ///
    /// All later rows and tables go, unless another snapshot has them. The snapshots themselves all stay.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchSnapshot`]. After any error but [`Error::Unconfirmed`], the store is as it was.
    pub fn restore_snapshot(&self, name: &str) -> Result<()> {
        let writer = self.writer()?;
        let _turn = writer.begin_upkeep()?;
        writer.checkpoint_with(&writer.exclude_appends(), |draft| draft.restore(name))
    }

    /// Deletes the snapshot `name`, and frees what only it has.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchSnapshot`].
    pub fn delete_snapshot(&self, name: &str) -> Result<()> {
        self.writer()?.publish(|draft| draft.delete_snapshot(name))
    }
}

fn summarise(manifest: &Manifest) -> Result<Vec<SnapshotInfo>> {
    let snapshots = manifest.snapshots_by_age()?;
    if snapshots.is_empty() {
        return Ok(Vec::new());
    }

    let mut holders = HashMap::<_, usize>::default();
    for tables in manifest.all_tables()? {
        tables.segments()?.into_iter().for_each(|entry| *holders.entry(entry.name).or_default() += 1);
    }

    let summary = |snapshot: &NamedSnapshot| {
        let entries = snapshot.tables.segments()?;
        let own = entries.iter().filter(|entry| holders[&entry.name] == 1);
        Ok(SnapshotInfo {
            name: snapshot.name.clone(),
            time: snapshot.time(),
            tables: snapshot.tables.len(),
            rows: entries.iter().map(|entry| entry.rows).sum(),
            bytes: entries.iter().map(|entry| entry.seal.file_len).sum(),
            own_bytes: own.map(|entry| entry.seal.file_len).sum(),
        })
    };
    snapshots.into_iter().map(summary).collect()
}
