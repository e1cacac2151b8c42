//! Opening and closing a store for writing.

use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{SystemTime, UNIX_EPOCH};

use super::{Alone, Live, Writer};
use crate::error::{Error, Result};
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;
use crate::store::journal::{self, Journal, Recent, Recovered};
use crate::store::lock::WriterLock;
use crate::store::options::StoreOptions;
use crate::store::read::View;
use crate::store::threads::lock;
use crate::store::upkeep::{Reach, Setbacks};

/// What a writer gives back when it closes.
pub(super) struct Session {
    lock: WriterLock,
    threads: Vec<JoinHandle<()>>,
    /// Set if this session made the store, to the folders that it had to create.
    created: Option<Vec<PathBuf>>,
    /// The last id that was given out before it began.
    last_id: u64,
}

impl Writer {
    pub(in crate::store) fn open(folder: Folder, options: &StoreOptions) -> Result<Arc<Self>> {
        let read = || match folder.read_manifest() {
            Err(Error::NoStore { .. }) if options.create => Ok(None),
            manifest => manifest.map(Some),
        };
        // The first look comes before the lock file, so that a folder that is refused is left untouched.
        let new_folders = if read()?.is_none() { folder.create()? } else { Vec::new() };
        let held = WriterLock::take(&folder)?;
        let manifest = read()?;
        let created = manifest.is_none().then_some(new_folders);

        let writer = Arc::new(Self::new(folder, options, held, manifest.unwrap_or_default())?);
        writer.take_over(created.is_some())?;

        let mut session = lock(&writer.session);
        let started = session.as_mut().map_or(Ok(()), |session| {
            session.created = created;
            writer.start_keepers(&mut session.threads)
        });
        drop(session);
        started.inspect_err(|_| writer.close_unwatched()).map(|()| writer)
    }

    /// A writer with no background threads, whose state is `manifest` whatever the folder holds.
    pub(in crate::store) fn new(
        folder: Folder,
        options: &StoreOptions,
        lock: WriterLock,
        manifest: Manifest,
    ) -> Result<Self> {
        let identity = lock.identity()?;
        let session = Session { lock, threads: Vec::new(), created: None, last_id: manifest.last_id };
        let view = View { recent: Arc::new(Recent::after(manifest.commit)), manifest: Arc::new(manifest) };
        // A load that outlives its session removes its files when it is dropped, so the next must not reuse a name.
        let first_staged = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_micros() as u64;

        Ok(Self {
            folder,
            options: options.clone(),
            session: Mutex::new(Some(session)),
            upkeep: Mutex::default(),
            sealing: Mutex::default(),
            gate: Default::default(),
            files: Mutex::default(),
            queue: Mutex::default(),
            copy: Mutex::default(),
            journal: Mutex::default(),
            live: Mutex::new(Live { view, ..Live::default() }),
            health: Mutex::default(),
            committed: Default::default(),
            wake: Default::default(),
            staged_files: AtomicU64::new(first_staged),
            stopping: Default::default(),
            identity,
        })
    }

    /// Brings the folder from whatever the last writer left to a state that takes commits.
    fn take_over(&self, is_new: bool) -> Result<()> {
        let (folder, manifest) = (&self.folder, self.manifest()?);
        let path = folder.root.display();
        folder.disk.create_folder(&folder.segments())?;
        folder.remove_staged()?;

        let recovered = match manifest.journal_open {
            true => journal::recover(folder, &manifest, true)?.complete()?,
            false => Recovered::nothing(&manifest),
        };
        folder.check_pages(&manifest)?;
        // A writer that was killed may have renamed the manifest without making that durable, and what the one before
        // it needs is about to be removed.
        folder.disk.sync_folder(&folder.root)?;
        self.find_garbage(manifest.is_format_1)?;
        self.attempt("removing old files", || self.collect_garbage());

        if manifest.journal_open {
            log::info!("{path} was not closed; recovered {} appends", recovered.commits.len());
        }
        let journal_len = recovered.journal_len;
        let last = recovered.last;
        self.resume(recovered)?;
        if let Some(len) = journal_len {
            *lock(&self.journal) = Some(Journal::resume(folder, manifest.journal, len, last)?);
            self.copy_manifest();
        } else if is_new || manifest.is_format_1 || manifest.journal_open {
            self.end_journal(&self.exclude_appends())?;
        }

        match (is_new, manifest.is_format_1) {
            (true, _) => log::info!("created the store {path}"),
            (_, true) => log::info!("opened {path} for writing, and upgraded it from format 1 to format 2"),
            _ => log::info!("opened {path} for writing"),
        }
        Ok(())
    }

    /// Takes over the appends of an earlier session.
    pub(in crate::store) fn resume(&self, recovered: Recovered) -> Result<()> {
        if !recovered.commits.is_empty() {
            let manifest = self.manifest()?;
            let tables = manifest.tables.all()?.into_iter().map(|table| &table.definition);
            self.show(tables, recovered.commits, recovered.journal_len.unwrap_or(0));
        }
        Arc::make_mut(&mut lock(&self.live).view.recent).last = recovered.last;
        Ok(())
    }

    /// Seals and tidies, and lets go of the store. With `abandon`, removes a store that is new and has no table.
    ///
    /// It fails only if an append may not be durable. What could not be sealed stays in the journal.
    pub(in crate::store) fn close(&self, abandon: bool) -> Result<()> {
        let mut session = lock(&self.session);
        let Some(Session { lock: held, threads, created, last_id }) = session.take() else { return Ok(()) };
        self.stop_keepers(threads);

        let is_sealed = self.check().is_ok() && self.seal_for_good(&self.exclude_appends());
        if is_sealed {
            self.tidy_at_close(last_id);
        }

        let _upkeep = lock(&self.upkeep);
        let alone = self.exclude_appends();
        let is_unused = lock(&self.live).view.manifest.tables.len() == 0;
        let outcome = self.check().and_then(|()| match created.filter(|_| abandon && is_unused) {
            Some(folders) => self.folder.destroy(&folders),
            None => {
                // Another thread may have appended since.
                if is_sealed {
                    self.seal_for_good(&alone);
                }
                self.attempt("removing old files", || self.collect_garbage());
                self.sync_journal_of(&alone)
            }
        });

        let _publishing = lock(&self.files);
        self.attempt("updating sled's copy of the catalog", || self.close_copy());
        *lock(&self.journal) = None;
        lock(&self.live).is_closed = true;
        held.resign();
        outcome
    }

    /// Closes where no caller can be told of a failure.
    pub(in crate::store) fn close_unwatched(&self) {
        if let Err(error) = self.close(false) {
            log::error!("closing {} failed: {error}", self.folder.root.display());
        }
    }

    /// Ends the journal, and returns whether that worked.
    fn seal_for_good(&self, alone: &Alone) -> bool {
        let is_open = lock(&self.live).view.manifest.journal_open;
        !is_open || self.attempt("sealing the recent rows", || self.end_journal(alone)).is_some()
    }

    fn tidy_at_close(&self, last_id: u64) {
        let tables = if self.has_few_tables() { self.all_tables() } else { lock(&self.live).changed.clone() };
        self.refresh_all(&tables);
        if self.options.auto_compact {
            self.tidy(&tables, Reach::Closing { last_id }, &mut Setbacks::default());
        }
    }
}
