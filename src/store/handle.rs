//! The handle of an open store.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use arrow::datatypes::Schema;

use super::catalog::{Manifest, NamedSnapshot, TableOptions};
use super::folder::Folder;
use super::journal::Recent;
use super::lock::Lock;
use super::options::StoreOptions;
use super::read::{Reader, View};
use super::table::Table;
use super::threads::is_forked;
use super::write::{Health, Load, Writer};
use crate::error::{Error, Result};

/// A folder of tables.
///
/// One process writes to a store, and any number of others read it. Clones of a handle, and the tables taken from
/// it, share one session and may be used from any thread. The session ends at [`close`](Self::close), or when the
/// last of them is dropped.
#[derive(Clone)]
pub struct Store(Arc<Session>);

struct Session {
    writer: Option<Arc<Writer>>,
    /// Serves a read-only session, and also a writer's handles in a child of `fork`, where its state has stopped.
    reader: Reader,
    options: StoreOptions,
    /// The named snapshot that the session shows instead of the store, as it was found.
    at: Option<NamedSnapshot>,
    /// Set if the session shows only one commit, of the store or of that snapshot.
    pinned: Option<Pinned>,
}

struct Pinned {
    view: View,
    /// From which retention counts back.
    time: SystemTime,
    _lock: Option<Lock>,
}

impl Store {
    /// Opens the store at `path` for writing, and creates it if the folder is missing or empty.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StoreOptions::new().open(path)
    }

    /// Opens the store at `path` to read, also beside a writer or with no permission to write.
    ///
    /// With the feature `remote`, `path` may be a URL that a store has been synced to, such as `s3://bucket/prefix`.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        StoreOptions::new().read_only(true).open(path)
    }

    pub(super) fn open_with(path: &Path, options: &StoreOptions) -> Result<Self> {
        let find = if options.read_only { Folder::to_read } else { Folder::new };
        let folder = find(options.disk.clone(), path)?;
        let reader = Reader::new(folder.clone());
        let writer = match (options.read_only, is_forked()) {
            (true, _) => reader.view().map(|_| None)?,
            (false, true) => return Err(Error::Forked),
            (false, false) => Some(Writer::open(folder, options)?),
        };
        Ok(Self(Arc::new(Session { writer, reader, options: options.clone(), at: None, pinned: None })))
    }

    /// A read-only handle that shows the store as it was when the snapshot `name` was made.
    ///
    /// Rows that had not expired by then are all there. It stays open after this handle is closed.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchSnapshot`], also from later reads if the snapshot is deleted.
    pub fn at(&self, name: &str) -> Result<Self> {
        let at = Some(self.manifest()?.snapshot(name)?.with_tables(Default::default()));
        Ok(self.showing(at, None))
    }

    /// A read-only handle that goes on showing what this one does now. While it lives, the writer removes no file.
    #[cfg(feature = "sql")]
    pub(crate) fn pinned(&self) -> Result<Self> {
        let (view, lock) = super::read::pin(self.folder(), || self.view())?;
        let time = self.snapshot_time().unwrap_or_else(SystemTime::now);
        Ok(self.showing(self.0.at.clone(), Some(Pinned { view, time, _lock: lock })))
    }

    /// Whether both are handles of one store, or of one of its named snapshots.
    #[cfg(feature = "sql")]
    pub(crate) fn shows_the_same(&self, other: &Self) -> bool {
        let generation = |store: &Self| store.0.at.as_ref().map(|at| at.generation);
        self.path() == other.path() && generation(self) == generation(other)
    }

    fn showing(&self, at: Option<NamedSnapshot>, pinned: Option<Pinned>) -> Self {
        let reader = Reader::new(self.folder().clone());
        Self(Arc::new(Session { writer: None, reader, options: self.options().clone().read_only(true), at, pinned }))
    }

    /// The store's folder, as an absolute path, or its URL.
    pub fn path(&self) -> &Path {
        &self.folder().root
    }

    /// The names of the tables, sorted.
    pub fn tables(&self) -> Result<Vec<String>> {
        self.manifest()?.names()
    }

    /// The table called `name`.
    pub fn table(&self, name: &str) -> Result<Table> {
        Ok(Table::new(self.clone(), self.manifest()?.named(name)?.definition.clone()))
    }

    /// The table called `name`, if there is one. Unlike the error of [`table`](Self::table), `None` costs no list of
    /// all the others.
    pub fn find_table(&self, name: &str) -> Result<Option<Table>> {
        Ok(self.manifest()?.find(name)?.map(|state| Table::new(self.clone(), state.definition.clone())))
    }

    /// Creates a table with the columns of `schema`. It is an error if the name is taken.
    pub fn create_table(&self, name: &str, schema: &Schema, options: TableOptions) -> Result<Table> {
        let mut load = self.load()?;
        load.create_table(name, schema, options)?;
        load.commit()?;
        self.table(name)
    }

    /// The table called `name`, which is created if need be. [`Load::table_or_create`] has the rules.
    pub fn table_or_create(&self, name: &str, schema: &Schema, options: TableOptions) -> Result<Table> {
        let mut load = self.load()?;
        load.table_or_create(name, schema, options)?;
        load.commit()?;
        self.table(name)
    }

    /// Starts one atomic commit of any size, for any number of tables.
    pub fn load(&self) -> Result<Load> {
        Ok(Load::new(self.writer()?.clone()))
    }

    /// Makes a checkpoint: every append so far is then on the disk, and sealed into a segment.
    ///
    /// Other processes see an append without this.
    ///
    /// # Errors
    ///
    /// If the disk has no room for the segments, the appends are durable all the same, in the journal.
    pub fn flush(&self) -> Result<()> {
        let writer = self.writer()?;
        writer.checkpoint().or_else(|unsealed| writer.sync_journal().and(Err(unsealed)))
    }

    /// What has gone wrong in the background of this session. It can also be asked after a close.
    ///
    /// # Errors
    ///
    /// [`Error::ReadOnly`] or [`Error::Forked`] where there is no writer to ask.
    pub fn health(&self) -> Result<Health> {
        let writer = self.0.writer.as_ref().ok_or(Error::ReadOnly)?;
        if is_forked() { Err(Error::Forked) } else { Ok(writer.health()) }
    }

    /// Makes a checkpoint and lets go of the store, for all handles of this session.
    ///
    /// Dropping the last handle does the same, and logs any error.
    ///
    /// # Errors
    ///
    /// If the writer had stopped, if the store was removed, or if buffered appends could not be synced. A checkpoint
    /// that finds no room is no error here, since the rows are safe in the journal: see [`health`](Self::health).
    pub fn close(self) -> Result<()> {
        self.0.close(false)
    }

    /// Closes the store, and removes it if this session created it and it has no table.
    #[doc(hidden)]
    pub fn abandon(self) -> Result<()> {
        self.0.close(true)
    }

    pub(super) fn options(&self) -> &StoreOptions {
        &self.0.options
    }

    pub(super) fn folder(&self) -> &Folder {
        &self.0.reader.folder
    }

    pub(super) fn manifest(&self) -> Result<Arc<Manifest>> {
        if let Some(pinned) = &self.0.pinned {
            return Ok(pinned.view.manifest.clone());
        }
        let manifest = self.0.live_writer().map_or_else(|| self.0.reader.manifest(), Writer::manifest)?;
        let Some(at) = &self.0.at else { return Ok(manifest) };

        let snapshot = manifest.snapshot(&at.name)?;
        if snapshot.generation != at.generation {
            return Err(Error::Invalid(format!("snapshot {:?} was deleted and made anew; open it again", at.name)));
        }
        let tables = snapshot.tables.clone();
        Ok(Arc::new(Manifest { tables, snapshots: Default::default(), journal_open: false, ..(*manifest).clone() }))
    }

    pub(super) fn view(&self) -> Result<View> {
        if let Some(pinned) = &self.0.pinned {
            return Ok(pinned.view.clone());
        }
        if self.0.at.is_some() {
            let manifest = self.manifest()?;
            return Ok(View { recent: Arc::new(Recent::after(manifest.commit)), manifest });
        }
        self.0.live_writer().map_or_else(|| self.0.reader.view(), Writer::view)
    }

    /// When the snapshot that it shows was made, if it shows one.
    pub(super) fn snapshot_time(&self) -> Option<SystemTime> {
        self.0.pinned.as_ref().map(|pinned| pinned.time).or_else(|| self.0.at.as_ref().map(NamedSnapshot::time))
    }

    /// The writer, if it takes changes.
    pub(super) fn writer(&self) -> Result<&Arc<Writer>> {
        let writer = self.0.writer.as_ref().ok_or(Error::ReadOnly)?;
        writer.check().map(|()| writer)
    }
}

impl Session {
    fn live_writer(&self) -> Option<&Writer> {
        self.writer.as_deref().filter(|_| !is_forked())
    }

    /// After a fork, the files and the lock are the parent's. The counts of its threads keep the writer undropped.
    fn close(&self, abandon: bool) -> Result<()> {
        self.live_writer().map_or(Ok(()), |writer| writer.close(abandon))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(writer) = self.live_writer() {
            writer.close_unwatched();
        }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.path()).field("options", self.options()).finish()
    }
}
