//! sled: the small appends since the last checkpoint, and a second copy of the catalog and the index.
//!
//! A sled folder is written by one session and never reopened in place. Once a checkpoint has sealed its appends
//! it is replaced by an empty one, which is the only way that sled gives space back.

mod guard;
mod record;
mod recovery;
mod tail;

use std::path::{Path, PathBuf};

pub(super) use record::{encode_rows, pack, unpack};
pub(super) use recovery::{Recovered, outdated, read_copy, recover};

use self::record::Mark;
use self::tail::Tail;
use super::catalog::Manifest;
use super::folder::Folder;
use crate::error::Result;
use crate::segment::disk::{Access, File};

/// sled's own unit of space. It reuses a unit without a sync in between, but never one of the last two, so a journal
/// that stays within two of them overwrites nothing. It also keeps any node far below the size that sled moves to
/// `blobs/`, which it never syncs.
const SLED_SEGMENT: usize = 8 << 20;
/// The size at which the journal is replaced in the background.
const FULL: u64 = 11 << 20;
/// The size at which appends wait for that.
const OVERFULL: u64 = 14 << 20;

/// The file that sled writes.
const LOG: &str = "db";
/// Our file in sled's folder that holds a `Mark`.
const MARK: &str = "acknowledged";

/// How near a journal is to being replaced.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fill {
    #[default]
    Roomy,
    Full,
    Overfull,
}

/// An open sled folder.
struct Sled {
    /// `None` only while it is dropped.
    db: Option<sled::Db>,
    path: PathBuf,
    catalog_parts: u32,
}

/// sled, and the files that make its commits durable.
pub(super) struct Journal {
    sled: Sled,
    log: File,
    tail: Tail,
    mark_file: File,
    mark: Mark,
    /// The length of sled's log at its last sync.
    used: u64,
}

fn config(path: &Path) -> sled::Config {
    sled::Config::new().path(path).segment_size(SLED_SEGMENT).cache_capacity(16 << 20).flush_every_ms(None)
}

/// Leaves in sled's folder only a copy of `manifest`. The old folder must hold nothing that is needed.
pub(super) fn reset(folder: &Folder, manifest: &[u8]) -> Result<()> {
    Sled::create(folder)?.put_catalog(manifest)
}

impl Journal {
    /// Replaces sled's folder, which must hold nothing that is needed, with one that a manifest may rely on.
    pub(super) fn create(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let (disk, sled) = (&folder.disk, Sled::create(folder)?);
        let log = disk.open(&sled.path.join(LOG), Access::Update)?;
        let (tail, mark_file) = (Tail::create(disk, &sled.path)?, disk.open(&sled.path.join(MARK), Access::Replace)?);
        let mark = Mark { acknowledged: manifest.commit, in_sled: manifest.commit };
        let mut journal = Self { sled, log, tail, mark_file, mark, used: 0 };
        journal.keep_catalog(&manifest.encode())?;
        disk.sync_folder(&journal.sled.path)?;
        disk.sync_folder(&folder.root).map(|()| journal)
    }

    /// Replaces the copy of the manifest.
    pub(super) fn keep_catalog(&mut self, manifest: &[u8]) -> Result<()> {
        self.sled.put_catalog(manifest)?;
        self.sync_sled()
    }

    /// Makes `records` durable with one sync, as the commits that follow number `last`.
    pub(super) fn commit<'a>(&mut self, last: u64, records: impl Iterator<Item = &'a [u8]>) -> Result<Fill> {
        let framed: Vec<_> = (last + 1..).zip(records).map(|(number, rows)| record::frame(number, rows)).collect();
        let mut parts = (last + 1..).zip(&framed).flat_map(|(number, bytes)| record::split(number, bytes));
        self.mark.acknowledged = last + framed.len() as u64;
        if self.tail.append(&framed)? {
            // A batch would make sled start a write of its own. If it keeps only some parts, the tail has them all.
            self.sled.call(|db| parts.try_for_each(|(key, part)| db.insert(key, part).map(drop)))?;
        } else {
            let mut batch = sled::Batch::default();
            parts.for_each(|(key, part)| batch.insert(&key, part));
            self.sled.call(|db| db.apply_batch(batch))?;
            self.sync_sled()?;
        }
        // Damage in a log looks like the log's end. The mark, though never synced, shows it to be damage.
        self.mark_file.write(0, &self.mark.encode())?;
        Ok(match self.used {
            ..FULL => Fill::Roomy,
            FULL..OVERFULL => Fill::Full,
            OVERFULL.. => Fill::Overfull,
        })
    }

    fn sync_sled(&mut self) -> Result<()> {
        // sled's flush only starts the disk's writes. It neither empties the disk's cache nor records the length.
        self.sled.call(|db| db.flush())?;
        self.log.sync()?;
        self.used = self.log.len()?;
        self.mark.in_sled = self.mark.acknowledged;
        self.tail.rewind();
        Ok(())
    }
}

impl Sled {
    fn create(folder: &Folder) -> Result<Self> {
        let path = folder.sled();
        // A writer that was killed may have renamed the manifest that frees this folder without making that durable.
        folder.disk.sync_folder(&folder.root)?;
        folder.disk.remove(&path)?;
        folder.disk.create_folder(&path)?;
        let config = config(&path);
        Ok(Self { db: Some(guard::bounded(&path, move || config.open())?), path, catalog_parts: 0 })
    }

    fn put_catalog(&mut self, manifest: &[u8]) -> Result<()> {
        let mut batch = sled::Batch::default();
        let parts = record::split(record::CATALOG, manifest).map(|(key, part)| batch.insert(&key, part)).count() as u32;
        (parts..self.catalog_parts).for_each(|part| batch.remove(&record::key(record::CATALOG, part)));
        self.catalog_parts = parts;
        self.call(|db| db.apply_batch(batch))
    }

    fn call<T>(&self, operation: impl FnOnce(&sled::Db) -> sled::Result<T>) -> Result<T> {
        guard::caught(&self.path, || operation(self.db.as_ref().expect("sled is open")))
    }
}

impl Drop for Sled {
    fn drop(&mut self) {
        let db = self.db.take();
        // All that matters was synced by its commit. After a full disk, sled can hang here.
        let _ = guard::bounded(&self.path, move || {
            drop(db);
            Ok(())
        });
    }
}
