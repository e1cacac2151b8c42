//! How a store is opened.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use super::handle::Store;
use crate::error::Result;
use crate::segment::disk::Disk;

/// When an append is safe from a crash.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// When it returns.
    #[default]
    Synced,
    /// Within the [`sync_interval`](StoreOptions::sync_interval), or at [`Store::flush`]. A loss of power takes only
    /// the latest appends, each as a whole.
    Buffered,
}

/// How to open a store.
///
/// ```
/// use habstore::{Durability, StoreOptions};
///
/// # let folder = tempfile::tempdir()?;
/// let store = StoreOptions::new().durability(Durability::Buffered).open(folder.path())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct StoreOptions {
    pub(super) read_only: bool,
    pub(super) create: bool,
    pub(super) durability: Durability,
    pub(super) sync_interval: Duration,
    pub(super) seal_interval: Duration,
    pub(super) checkpoint_bytes: usize,
    pub(super) segment_bytes: usize,
    pub(super) follow_bytes: u64,
    pub(super) auto_compact: bool,
    pub(super) disk: Disk,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self {
            read_only: false,
            create: true,
            durability: Durability::default(),
            sync_interval: Duration::from_secs(5),
            seal_interval: Duration::from_secs(4 * 3600),
            checkpoint_bytes: 32 << 20,
            segment_bytes: 64 << 20,
            follow_bytes: 128 << 20,
            auto_compact: true,
            disk: Disk::default(),
        }
    }
}

impl StoreOptions {
    /// The defaults: open for writing, create the store if need be, and sync every append.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens only to read. That needs no write permission and works beside a writer; each scan sees every commit
    /// that has returned.
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Whether a missing or empty folder becomes a new store, as it does by default, or is an error.
    pub fn create(self, create: bool) -> Self {
        Self { create, ..self }
    }

    /// Sets when an append is safe from a crash.
    pub fn durability(self, durability: Durability) -> Self {
        Self { durability, ..self }
    }

    /// Sets how soon a [`Buffered`](Durability::Buffered) append is safe from a loss of power. The default is 5 seconds.
    pub fn sync_interval(self, sync_interval: Duration) -> Self {
        Self { sync_interval, ..self }
    }

    /// The same as [`sync_interval`](Self::sync_interval). Other processes see an append at once, whatever it is.
    #[deprecated(note = "renamed to `sync_interval`")]
    pub fn checkpoint_interval(self, checkpoint_interval: Duration) -> Self {
        self.sync_interval(checkpoint_interval)
    }

    /// Sets how old the recent rows may get before a checkpoint seals them into a segment. The default is 4 hours.
    pub fn seal_interval(self, seal_interval: Duration) -> Self {
        Self { seal_interval, ..self }
    }

    /// Sets how much memory recent rows may take before a checkpoint seals them. The default is 32 MiB.
    pub fn checkpoint_bytes(self, checkpoint_bytes: usize) -> Self {
        Self { checkpoint_bytes, ..self }
    }

    /// Sets the size of a full segment, counted as its rows' size in memory, from 1 KiB to 512 MiB.
    ///
    /// Loads, scans and compaction each take a few times this much memory. The default is 64 MiB.
    pub fn segment_bytes(self, bytes: usize) -> Self {
        Self { segment_bytes: bytes.clamp(1 << 10, 512 << 20), ..self }
    }

    /// Sets how much of the disk the writer may keep for a [`Follow`](crate::Follow) that lags. The default is 128 MiB.
    pub fn follow_bytes(self, follow_bytes: u64) -> Self {
        Self { follow_bytes, ..self }
    }

    /// Whether the writer merges segments and frees expired rows by itself, as it does by default.
    pub fn auto_compact(self, auto_compact: bool) -> Self {
        Self { auto_compact, ..self }
    }

    /// Opens the store in the folder `path`, recovering its commits if its last writer crashed.
    ///
    /// A writer upgrades a store of format 1, which earlier versions of habstore then refuse.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::open_with(path.as_ref(), self)
    }
}

impl fmt::Debug for StoreOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreOptions")
            .field("read_only", &self.read_only)
            .field("durability", &self.durability)
            .finish_non_exhaustive()
    }
}
