//! Copying a store while it is in use.

use std::collections::BTreeSet;
use std::path::Path;

use crate::error::{Error, Result};
use crate::segment::object::read_whole;
use crate::store::catalog::{Contents, Entry, Manifest, RandomId};
use crate::store::folder::Folder;
use crate::store::handle::Store;
use crate::store::journal::Recovered;
use crate::store::lock::WriterLock;
use crate::store::options::StoreOptions;
use crate::store::read::{Location, View, pin};
use crate::store::threads::is_forked;
use crate::store::write::Writer;

/// What a backup holds.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct BackupSummary {
    /// The number of tables.
    pub tables: usize,
    /// The rows that are stored in them.
    pub rows: u64,
    /// The size of their segments, and of those that only snapshots have.
    pub bytes: u64,
    /// The number of named snapshots.
    pub snapshots: usize,
}

impl Store {
    /// Copies what a scan of this handle would see now to `destination`, a new or empty folder.
    ///
    /// The writer goes on meanwhile. The copy is a store of its own, and every chunk in it has passed its checksum.
    /// It has the named snapshots too. To copy only one, as a store, back up the handle that [`at`](Self::at) gives.
    /// The backup of a store at a URL is a store that can be written to.
    /// If the backup fails, it leaves nothing behind.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<BackupSummary> {
        if is_forked() {
            return Err(Error::Forked);
        }
        let to = Folder::new(self.folder().disk.clone(), destination.as_ref())?;
        let refuse = |fault| Err(Error::Invalid(format!("{} {fault}; back up to a new folder", to.root.display())));
        if to.root.starts_with(self.path()) {
            return refuse("is inside the store");
        }
        let is_vacant = || matches!(to.open_manifest(), Err(Error::NoStore { .. }));
        if !is_vacant() {
            return refuse("is not an empty folder");
        }
        let (view, _keep) = pin(self.folder(), || self.view())?;
        let created = to.create()?;
        let held = WriterLock::take(&to)?;
        if !is_vacant() {
            return refuse("is not an empty folder");
        }
        copy(self.folder(), &to, held, view).inspect_err(|_| {
            if let Err(error) = to.destroy(&created) {
                log::warn!("what the failed backup wrote is still there: {error}");
            }
        })
    }
}

fn copy(from: &Folder, to: &Folder, held: WriterLock, View { manifest, recent }: View) -> Result<BackupSummary> {
    // A store that is restored from a URL stays the same store, so that it can take that URL over.
    let store_id = if from.remote.is_some() { manifest.store_id } else { RandomId::default() };
    let manifest = Manifest { store_id, garbage: Vec::new(), ..(*manifest).clone() }.flattened()?;
    let entries = manifest.all_segments()?;
    let disk = &to.disk;

    // The files get their names only when all are there, so that a backup that was killed is never taken for a store.
    disk.create_folder(&to.segments())?;
    for entry in &entries {
        disk.write_synced(&to.staged(entry.name.id), &read_checked(&Location::of(from, entry), entry)?)?;
    }
    let subfolders: BTreeSet<_> = entries.iter().map(|entry| to.subfolder(entry.name)).collect();
    subfolders.iter().try_for_each(|subfolder| disk.create_folder(subfolder))?;
    entries.iter().try_for_each(|entry| disk.rename(&to.staged(entry.name.id), &to.segment(entry.name)))?;
    subfolders.iter().chain([&to.segments()]).try_for_each(|folder| disk.sync_folder(folder))?;

    let writer = Writer::new(to.clone(), &StoreOptions::new().auto_compact(false), held, manifest.clone())?;
    writer.resume(Recovered { commits: recent.since(0), last: recent.last, ..Recovered::default() })?;
    writer.end_journal(&writer.exclude_appends())?;
    let copied = writer.manifest()?;
    writer.close(false)?;

    Ok(BackupSummary {
        tables: copied.tables.len(),
        rows: copied.tables.segments()?.iter().map(|entry| entry.rows).sum(),
        bytes: copied.all_segments()?.iter().map(|entry| entry.seal.file_len).sum(),
        snapshots: copied.snapshots.len(),
    })
}

/// All the bytes of a segment, which have passed their checksums.
pub(in crate::store) fn read_checked(location: &Location, entry: &Entry) -> Result<Vec<u8>> {
    let file = read_whole(location.file()?);
    // Not the footer that this process remembers: the one that is copied must be sound too.
    let contents = Contents::of(&Entry { memo: Default::default(), ..entry.clone() }, &file)?;
    let bytes = file.read(0, entry.seal.file_len as usize)?;
    for chunk in contents.groups.iter().flat_map(|group| &group.chunks) {
        chunk.check(&bytes[chunk.offset as usize..][..chunk.len], &file)?;
    }
    Ok(bytes)
}
