//! Copying a store while it is in use.

use std::path::Path;

use crate::error::{Error, Result};
use crate::store::catalog::{Contents, Entry, Manifest};
use crate::store::folder::Folder;
use crate::store::handle::Store;
use crate::store::journal::Recovered;
use crate::store::lock::Lock;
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
    /// The size of their segments.
    pub bytes: u64,
}

impl Store {
    /// Copies what a scan of this handle would see now to `destination`, a new or empty folder.
    ///
    /// The writer goes on meanwhile. The copy is a store of its own, and every chunk in it has passed its checksum.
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
        let is_vacant = || matches!(to.read_manifest(), Err(Error::NoStore { .. }));
        if !is_vacant() {
            return refuse("is not an empty folder");
        }
        let (view, _keep) = pin(self.folder(), || self.view())?;
        let created = to.create()?;
        let held = Lock::writer(&to)?;
        if !is_vacant() {
            return refuse("is not an empty folder");
        }
        copy(self.folder(), &to, held, view).inspect_err(|_| drop(to.destroy(&created)))
    }
}

fn copy(from: &Folder, to: &Folder, held: Lock, View { manifest, recent }: View) -> Result<BackupSummary> {
    to.disk.create_folder(&to.segments())?;
    let options = StoreOptions::new().auto_compact(false);
    let writer = Writer::new(to.clone(), &options, held, Manifest { journal_open: false, ..(*manifest).clone() });
    // The files get their names only when all are there, so that a backup that was killed is never taken for a store.
    for entry in manifest.segments() {
        to.disk.write_synced(&to.staged(entry.id), &read_checked(from, entry)?)?;
    }
    manifest.segments().try_for_each(|entry| to.disk.rename(&to.staged(entry.id), &to.segment(entry.id)))?;
    to.disk.sync_folder(&to.segments())?;
    writer.resume(Recovered { commit: manifest.commit + recent.len() as u64, recent, ..Recovered::default() });
    writer.publish(|_| Ok(()))?;
    let copied = writer.manifest()?;
    writer.close(false)?;
    Ok(BackupSummary {
        tables: copied.tables.len(),
        rows: copied.segments().map(|entry| entry.rows).sum(),
        bytes: copied.segments().map(|entry| entry.seal.file_len).sum(),
    })
}

fn read_checked(folder: &Folder, entry: &Entry) -> Result<Vec<u8>> {
    let file = Location::of(folder, entry).file()?;
    // Not the footer that this process remembers: the one that is copied must be sound too.
    let contents = Contents::of(&Entry { memo: Default::default(), ..entry.clone() }, &file)?;
    let bytes = file.read(0, entry.seal.file_len as usize)?;
    for chunk in contents.groups.iter().flat_map(|group| &group.chunks) {
        chunk.check(&bytes[chunk.offset as usize..][..chunk.len], &file)?;
    }
    Ok(bytes)
}
