//! The one writer of a store.
//!
//! There are two kinds of commit. A small append is a record in the journal. Everything else replaces the manifest.
//! A commit of that kind which adds rows to a table, or changes its columns, is a checkpoint: it seals the recent rows
//! first. So recent rows always follow all segments, and always have their table's present columns.

mod append;
mod builder;
mod checkpoint;
mod copy;
mod delegate;
mod draft;
mod garbage;
mod health;
mod history;
mod keeper;
pub(super) mod late;
mod load;
mod mend;
mod publish;
mod session;
mod settle;
mod staged;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Instant;

pub use append::AppendSummary;
pub(super) use builder::{Builder, SLIGHT};
pub use delegate::{Receipt, Ticket};
pub(super) use draft::Draft;
pub use health::{Health, UpkeepFailure};
pub(super) use keeper::Backoff;
pub use load::{Load, LoadSummary};
pub(super) use settle::check_table_count;
#[cfg(feature = "remote")]
pub(super) use staged::Encoded;
pub(super) use staged::Staged;

use super::catalog::{Definition, Manifest};
use super::folder::Folder;
use super::journal::Journal;
use super::lock::Identity;
use super::options::StoreOptions;
use super::read::View;
use super::threads::{is_forked, lock};
use crate::error::{Error, Result};

/// The advice to whoever adds rows to a rollup.
const APPEND_ELSEWHERE: &str = "add the rows to";

/// The state that all handles of a writable store share. Its locks are taken in the order of its fields.
pub(super) struct Writer {
    pub folder: Folder,
    pub options: StoreOptions,
    session: Mutex<Option<session::Session>>,
    /// Held by whatever removes segments from a table, so that those it reads stay.
    upkeep: Mutex<()>,
    /// Held while recent rows are encoded beside further appends, so that no two threads do the same work.
    sealing: Mutex<()>,
    /// Shared by small appends. Held alone by a checkpoint.
    gate: RwLock<()>,
    /// Held while the manifest is replaced.
    files: Mutex<garbage::Files>,
    queue: Mutex<append::Queue>,
    copy: Mutex<copy::Copy>,
    journal: Mutex<Option<Journal>>,
    live: Mutex<Live>,
    health: Mutex<Health>,
    /// Signals that the queue's leader has finished.
    committed: Condvar,
    /// Signals that `live` has work for a background thread.
    wake: Condvar,
    staged_files: AtomicU64,
    /// Tells background work to give up.
    pub stopping: AtomicBool,
    /// Of the lock's file, by which the writer knows that the folder is still its own.
    identity: Identity,
}

/// What scans see, and what the background threads act on.
#[derive(Default)]
struct Live {
    view: View,
    /// The tables that have recent rows, by id.
    appended: BTreeMap<u64, Arc<Definition>>,
    /// The length of the journal's records.
    journal_len: u64,
    /// When the oldest of the recent rows was appended.
    oldest_unsealed: Option<Instant>,
    /// When the oldest of those that are not durable was.
    oldest_unsynced: Option<Instant>,
    /// Whether the disk has so little room that the recent rows should be sealed now.
    is_cramped: bool,
    /// Set after a checkpoint that nobody asked for has failed, to the wait and the error.
    seal_backoff: Option<(Backoff, Error)>,
    /// The tables whose segments have changed since upkeep last looked at them.
    untidy: BTreeSet<String>,
    /// The tables whose segments have changed in this session.
    changed: BTreeSet<String>,
    failure: Option<String>,
    is_closed: bool,
}

/// Proof that no small append is under way.
pub(super) struct Alone<'a> {
    _gate: RwLockWriteGuard<'a, ()>,
}

impl Writer {
    pub(super) fn manifest(&self) -> Result<Arc<Manifest>> {
        Ok(self.readable()?.view.manifest.clone())
    }

    pub(super) fn view(&self) -> Result<View> {
        let view = self.readable()?.view.clone();
        self.identity.check(&self.folder).map(|()| view)
    }

    fn readable(&self) -> Result<MutexGuard<'_, Live>> {
        let live = lock(&self.live);
        if live.is_closed { Err(Error::Closed) } else { Ok(live) }
    }

    fn writable(&self) -> Result<MutexGuard<'_, Live>> {
        let live = self.readable()?;
        live.failure.clone().map_or(Ok(live), |cause| Err(Error::Failed { cause }))
    }

    /// Fails unless the writer takes changes, and the folder is still its own.
    pub(super) fn check(&self) -> Result<()> {
        if is_forked() {
            return Err(Error::Forked);
        }
        drop(self.writable()?);
        self.identity.check(&self.folder)
    }

    /// Refuses all further writes, after a failure that leaves it unknown what the disk holds.
    fn stop_writing(&self, cause: &dyn std::fmt::Display) {
        let is_first = {
            let mut live = lock(&self.live);
            let is_first = live.failure.is_none();
            live.failure.get_or_insert_with(|| cause.to_string());
            is_first
        };
        if is_first {
            log::error!("{} takes no more writes until it is reopened: {cause}", self.folder.root.display());
        }
    }

    /// Waits for any other upkeep to end.
    pub(super) fn begin_upkeep(&self) -> Result<MutexGuard<'_, ()>> {
        let turn = lock(&self.upkeep);
        self.check().map(|()| turn)
    }

    /// Waits for small appends to end, and holds back new ones.
    pub(super) fn exclude_appends(&self) -> Alone<'_> {
        Alone { _gate: self.gate.write().unwrap_or_else(PoisonError::into_inner) }
    }

    /// Keeps the journal's file, and the tables' columns, as they are.
    fn exclude_checkpoints(&self) -> RwLockReadGuard<'_, ()> {
        self.gate.read().unwrap_or_else(PoisonError::into_inner)
    }
}
