//! sled, which holds a second copy of the catalog, the index and the journal's commits.
//!
//! A sled folder is written by one session and never reopened in place. When it is full, and at a close, it is replaced
//! by a new one, which is the only way that sled gives space back.

mod guard;
mod pack;
mod read;

use std::path::{Path, PathBuf};

pub(in crate::store) use read::SledRecords;

use super::commit::Commit;
use crate::error::Result;
use crate::segment::disk::{Access, File};
use crate::store::folder::Folder;

/// sled's own unit of space. It reuses a unit without a sync in between, but never one of the last two, so a folder
/// that stays within two of them overwrites nothing. It also keeps any node far below the size that sled moves to
/// `blobs/`, which it never syncs.
const SLED_SEGMENT: usize = 8 << 20;
/// The size at which the folder is replaced.
const FULL: u64 = 11 << 20;

/// The file that sled writes.
const LOG: &str = "db";

/// The number of the record that copies the manifest. Commits count from 1.
const CATALOG: u64 = 0;
/// Records are cut into values of this size, as sled rewrites a value each time that it tidies its node.
const PART: usize = 4096;

/// An open sled folder.
pub(in crate::store) struct SledCopy {
    /// `None` only while it is dropped.
    db: Option<sled::Db>,
    path: PathBuf,
    log: File,
    catalog_parts: u32,
}

fn config(path: &Path) -> sled::Config {
    sled::Config::new().path(path).segment_size(SLED_SEGMENT).cache_capacity(16 << 20).flush_every_ms(None)
}

/// A record's number and a part's, big-endian, so that sled returns them in order.
fn key(record: u64, part: u32) -> Vec<u8> {
    [&record.to_be_bytes()[..], &part.to_be_bytes()].concat()
}

/// Adds a record to `batch`, and returns the number of its parts.
fn insert(batch: &mut sled::Batch, record: u64, bytes: &[u8]) -> u32 {
    (0..).zip(bytes.chunks(PART)).for_each(|(part, bytes)| batch.insert(key(record, part), bytes));
    bytes.len().div_ceil(PART) as u32
}

impl SledCopy {
    /// Replaces sled's folder, which must hold the only copy of nothing, with an empty one.
    pub(in crate::store) fn create(folder: &Folder) -> Result<Self> {
        let (disk, path) = (&folder.disk, folder.sled());
        // A writer that was killed may have renamed the manifest that frees this folder without making that durable.
        disk.sync_folder(&folder.root)?;
        disk.remove(&path)?;
        folder.check_room(0)?;

        disk.create_folder(&path)?;
        let log = disk.open(&path.join(LOG), Access::Update)?;
        let config = config(&path);
        let db = Some(guard::bounded(&path, move || config.open())?);
        Ok(Self { db, path, log, catalog_parts: 0 })
    }

    /// Makes the names of its files durable.
    pub(in crate::store) fn sync_names(&self, folder: &Folder) -> Result<()> {
        folder.disk.sync_folder(&self.path)?;
        folder.disk.sync_folder(&folder.root)
    }

    pub(in crate::store) fn is_full(&self) -> Result<bool> {
        Ok(self.log.len()? >= FULL)
    }

    /// Stores `commits`, and `manifest` in the place of the earlier one, as one durable batch.
    pub(in crate::store) fn put(&mut self, manifest: &[u8], commits: &[Commit]) -> Result<()> {
        let mut batch = sled::Batch::default();
        let parts = insert(&mut batch, CATALOG, manifest);
        (parts..self.catalog_parts).for_each(|part| batch.remove(key(CATALOG, part)));
        self.catalog_parts = parts;
        if let Some(first) = commits.first() {
            insert(&mut batch, first.number, &pack::pack(commits, &self.path)?);
        }

        let db = self.db.as_ref().expect("sled is open");
        guard::caught(&self.path, || db.apply_batch(batch).and_then(|()| db.flush()))?;
        // sled's flush only starts the disk's writes. It neither empties the disk's cache nor records the length.
        self.log.sync()
    }
}

impl Drop for SledCopy {
    fn drop(&mut self) {
        let db = self.db.take();
        // After a full disk, sled can hang here. All that matters was synced when it was put.
        let closed = guard::bounded(&self.path, move || {
            drop(db);
            Ok(())
        });
        if let Err(error) = closed {
            log::warn!("sled did not close: {error}");
        }
    }
}
