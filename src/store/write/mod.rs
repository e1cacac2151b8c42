//! The one writer of a store.
//!
//! There are two kinds of commit. A small append is a record in sled. Everything else, be it a load, a change of
//! columns, a delete or a compaction, is a checkpoint: it seals the recent rows too, and the new manifest commits
//! it. So recent rows always follow all segments, and always have their table's present columns.

mod append;
mod builder;
mod delegate;
mod keeper;
mod load;
mod publish;
mod session;
mod staged;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock, RwLockWriteGuard};
use std::thread::JoinHandle;
use std::time::Instant;

pub(super) use builder::Builder;
pub use delegate::{Receipt, Ticket};
pub use load::{Load, LoadSummary};
pub(super) use staged::Staged;

use super::catalog::Manifest;
use super::folder::Folder;
use super::journal::{Fill, Journal};
use super::lock::Lock;
use super::options::StoreOptions;
use super::read::View;
use super::threads::{is_forked, lock};
use crate::error::{Error, Result};

/// The state that all handles of a writable store share. Its locks are taken in the order of its fields.
pub(super) struct Writer {
    pub folder: Folder,
    pub options: StoreOptions,
    /// Held by whatever removes segments from a table, so that those it reads stay.
    upkeep: Mutex<()>,
    /// Shared by small appends. Held alone by whatever changes columns, or starts or ends the journal.
    gate: RwLock<()>,
    /// Held through a checkpoint. It guards the ids of the files that no manifest lists any more.
    garbage: Mutex<Vec<u64>>,
    queue: Mutex<append::Queue>,
    journal: Mutex<Option<Journal>>,
    live: Mutex<Live>,
    /// Signals that the queue's leader has finished.
    committed: Condvar,
    /// Signals that `live` has work for a background thread.
    wake: Condvar,
    staged_files: AtomicU64,
    /// Tells background work to give up.
    pub stopping: AtomicBool,
    session: Mutex<Option<Session>>,
}

/// What a writer gives back when it closes.
struct Session {
    lock: Lock,
    threads: Vec<JoinHandle<()>>,
    /// Set if this session made the store, to the folders that it had to create.
    created: Option<Vec<PathBuf>>,
    /// The last id that was given out before it began.
    last_id: u64,
}

/// What scans see, and what the background threads act on.
#[derive(Default)]
struct Live {
    view: View,
    /// The number of the last small append.
    commit: u64,
    /// The memory that the recent rows take.
    recent_bytes: usize,
    /// When the oldest of the recent rows was appended.
    oldest: Option<Instant>,
    fill: Fill,
    wants_upkeep: bool,
    /// Whether sled's folder is other than a closed store's should be.
    sled_is_stale: bool,
    failure: Option<String>,
    is_closed: bool,
}

impl Writer {
    pub(super) fn manifest(&self) -> Result<Arc<Manifest>> {
        Ok(self.readable()?.view.manifest.clone())
    }

    pub(super) fn view(&self) -> Result<View> {
        Ok(self.readable()?.view.clone())
    }

    fn readable(&self) -> Result<MutexGuard<'_, Live>> {
        let live = lock(&self.live);
        if live.is_closed { Err(Error::Closed) } else { Ok(live) }
    }

    fn writable(&self) -> Result<MutexGuard<'_, Live>> {
        let live = self.readable()?;
        live.failure.clone().map_or(Ok(live), |cause| Err(Error::Failed { cause }))
    }

    /// Fails unless the writer takes changes.
    pub(super) fn check(&self) -> Result<()> {
        if is_forked() { Err(Error::Forked) } else { self.writable().map(drop) }
    }

    /// Passes on the result of a write. After a failure the disk's state is unknown, so no other write may follow.
    fn written<T>(&self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result {
            lock(&self.live).failure.get_or_insert_with(|| error.to_string());
        }
        result
    }

    /// Waits for any other upkeep to end.
    pub(super) fn begin_upkeep(&self) -> Result<MutexGuard<'_, ()>> {
        let turn = lock(&self.upkeep);
        self.check().map(|()| turn)
    }

    /// Waits for small appends to end, and holds back new ones.
    pub(super) fn exclude_appends(&self) -> RwLockWriteGuard<'_, ()> {
        self.gate.write().unwrap_or_else(PoisonError::into_inner)
    }
}
