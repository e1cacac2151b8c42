//! The files of a store, and their names.

mod listing;
mod manifest;
mod url;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use self::url::Remote;
use super::catalog::SegmentName;
use crate::error::{Error, Result};
use crate::segment::disk::{Disk, failed};
use crate::segment::object::is_url;

const MANIFEST: &str = "manifest";
const NEXT_MANIFEST: &str = "manifest.next";
const SEGMENTS: &str = "segments";
const JOURNAL: &str = "journal";
const SLED: &str = "sled";
const LOCK: &str = "lock";
const SYNCED: &str = "synced";
const PAGES_SUFFIX: &str = ".pages";
const JOURNAL_SUFFIX: &str = ".log";
const SEGMENT_SUFFIX: &str = ".seg";
const STAGED_SUFFIX: &str = ".part";

/// A subfolder has the segments of this many ids, which every file system lists quickly.
const IDS_IN_SUBFOLDER: u64 = 1000;

/// New rows leave this much of the disk free. It is room for the manifest and the pages of a commit that frees space.
const RESERVE: u64 = 64 << 10;

/// A store's folder. Every name in it is fixed or a number, so no name of a table or column reaches a path.
#[derive(Clone)]
pub(super) struct Folder {
    pub disk: Disk,
    pub root: PathBuf,
    /// Set if `root` is a URL.
    pub remote: Option<Arc<dyn Remote>>,
}

impl Folder {
    /// The path is made absolute, so that the process may change its working folder.
    pub(super) fn new(disk: Disk, root: &Path) -> Result<Self> {
        if is_url(root) {
            let advice = "open it read-only, write to it with `habstore sync`, or back it up to a folder";
            return Err(Error::Invalid(format!("a store at a URL can only be read; {advice}")));
        }
        Ok(Self { disk, root: std::path::absolute(root).map_err(failed("open", root))?, remote: None })
    }

    pub(super) fn manifest(&self) -> PathBuf {
        self.root.join(MANIFEST)
    }

    pub(super) fn pages(&self, number: u64) -> PathBuf {
        self.root.join(format!("{number:08}{PAGES_SUFFIX}"))
    }

    pub(super) fn lock(&self) -> PathBuf {
        self.root.join(LOCK)
    }

    pub(super) fn sled(&self) -> PathBuf {
        self.root.join(SLED)
    }

    pub(super) fn journal(&self) -> PathBuf {
        self.root.join(JOURNAL)
    }

    pub(super) fn journal_file(&self, number: u64) -> PathBuf {
        self.journal().join(format!("{number:08}{JOURNAL_SUFFIX}"))
    }

    pub(super) fn segments(&self) -> PathBuf {
        self.root.join(SEGMENTS)
    }

    /// The folder that holds a segment.
    pub(super) fn subfolder(&self, name: SegmentName) -> PathBuf {
        match name.is_flat {
            true => self.segments(),
            false => self.segments().join(format!("{:05}", name.id / IDS_IN_SUBFOLDER)),
        }
    }

    pub(super) fn segment(&self, name: SegmentName) -> PathBuf {
        self.subfolder(name).join(format!("{:08}{SEGMENT_SUFFIX}", name.id))
    }

    pub(super) fn staged(&self, number: u64) -> PathBuf {
        self.segments().join(format!("{number}{STAGED_SUFFIX}"))
    }

    /// Where `sync` keeps its records.
    pub(super) fn synced(&self) -> PathBuf {
        self.root.join(SYNCED)
    }

    /// Where `repair` sets files aside.
    pub(super) fn damaged(&self) -> PathBuf {
        self.root.join("damaged")
    }

    /// Fails as a full disk would, unless `bytes` fit beside the reserve.
    pub(super) fn check_room(&self, bytes: u64) -> Result<()> {
        self.disk.check_room(&self.root, bytes.saturating_add(RESERVE))
    }

    /// Creates the folder and any that are missing above it, durably. Returns those created, the deepest first.
    pub(super) fn create(&self) -> Result<Vec<PathBuf>> {
        let missing: Vec<_> = self.root.ancestors().take_while(|path| !path.exists()).map(PathBuf::from).collect();
        self.disk.create_folder(&self.root)?;
        for parent in missing.iter().filter_map(|path| path.parent()) {
            self.disk.sync_folder(parent)?;
        }
        Ok(missing)
    }

    /// Removes the store's own files, and then those of the folders `created` that are empty.
    pub(super) fn destroy(&self, created: &[PathBuf]) -> Result<()> {
        for number in self.list_pages()? {
            self.disk.remove(&self.pages(number))?;
        }
        for name in [SLED, JOURNAL, SYNCED, NEXT_MANIFEST, SEGMENTS, MANIFEST, LOCK] {
            self.disk.remove(&self.root.join(name))?;
        }
        created.iter().try_for_each(|path| self.remove_if_empty(path))
    }

    pub(super) fn remove_if_empty(&self, path: &Path) -> Result<()> {
        if self.disk.list(path)?.is_empty() { self.disk.remove(path) } else { Ok(()) }
    }
}
