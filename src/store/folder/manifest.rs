//! Reading and replacing the manifest, and telling a store from any other folder.

use std::sync::Arc;

use super::{Folder, LOCK, NEXT_MANIFEST, SEGMENTS, SLED};
use crate::error::{Error, Result};
use crate::segment::disk::{Access, File};
use crate::store::catalog::{Manifest, Pages};
use crate::store::lock::{Lock, Mode};

impl Folder {
    /// The manifest, or an error that says what the folder holds instead.
    pub(in crate::store) fn read_manifest(&self) -> Result<Manifest> {
        let mut manifest = Manifest::decode(&self.open_manifest()?.1, &self.manifest())?;
        // Pages that are missing are reported by whatever wants one.
        self.attach_pages(&mut manifest).map(|_are_whole| manifest)
    }

    /// The manifest's file and its bytes, or an error that says what the folder holds instead.
    pub(in crate::store) fn open_manifest(&self) -> Result<(File, Vec<u8>)> {
        let not_a_store = || Error::NotAStore { path: self.root.clone() };
        let read = |file: File| file.read_all().map(|bytes| (file, bytes));
        match self.disk.open(&self.manifest(), Access::Read).and_then(read) {
            Ok((file, bytes)) if bytes.starts_with(&Manifest::MAGIC) || self.has_the_layout()? => Ok((file, bytes)),
            Ok(_) => Err(not_a_store()),
            Err(error) if error.is_not_found() => Err(self.explain_absence()?),
            Err(_) if self.root.is_file() || self.manifest().is_dir() => Err(not_a_store()),
            Err(error) => Err(error),
        }
    }

    /// Opens the pages of a manifest that was just decoded, and returns whether their file is there.
    pub(in crate::store) fn attach_pages(&self, manifest: &mut Manifest) -> Result<bool> {
        let Some(extent) = manifest.pages else { return Ok(true) };
        let pages = Arc::new(Pages::open(&self.disk, self.pages(extent.number))?);
        manifest.tables.attach(&pages);
        manifest.snapshots.attach(&pages);
        Ok(pages.is_present())
    }

    /// Fails unless the file of pages that `manifest` names is there, and long enough.
    pub(in crate::store) fn check_pages(&self, manifest: &Manifest) -> Result<()> {
        manifest.pages.map_or(Ok(()), |extent| Pages::open(&self.disk, self.pages(extent.number))?.check(extent))
    }

    /// Replaces the manifest atomically and durably. After any error but [`Error::Unconfirmed`], the old one stands.
    pub(in crate::store) fn write_manifest(&self, bytes: &[u8]) -> Result<()> {
        let next = self.root.join(NEXT_MANIFEST);
        self.disk.write_synced(&next, bytes)?;
        // The lock tells a reader that the rename may not be durable yet.
        let _unsynced = Lock::take(&self.disk, &next, Mode::Exclusive)?;

        let unconfirmed = |is_visible, cause| Error::Unconfirmed { is_visible, cause: Box::new(cause) };
        match self.disk.rename(&next, &self.manifest()) {
            Ok(()) => self.disk.sync_folder(&self.root).map_err(|cause| unconfirmed(true, cause)),
            Err(cause) if cause.is_disk_full() => Err(cause),
            Err(cause) => Err(unconfirmed(false, cause)),
        }
    }

    fn has_the_layout(&self) -> Result<bool> {
        let names = self.disk.list(&self.root)?;
        let has = |wanted: &str| names.iter().any(|name| name == wanted);
        Ok(has(SEGMENTS) && (has(LOCK) || has(SLED) || !self.list_segments(0)?.is_empty()))
    }

    fn explain_absence(&self) -> Result<Error> {
        let path = self.root.clone();
        // These are all that a crash leaves of a store that never had a manifest.
        let is_harmless = |name: &String| [LOCK, SEGMENTS, NEXT_MANIFEST, "lost+found"].contains(&name.as_str());
        let names = self.disk.list(&self.root)?;
        let has_our_folders = (self.sled().is_dir() || self.journal().is_dir()) && self.segments().is_dir();

        Ok(if names.iter().all(is_harmless) && self.disk.list(&self.segments())?.is_empty() {
            Error::NoStore { path }
        } else if has_our_folders || !self.list_segments(0)?.is_empty() {
            Error::damaged(&self.manifest(), "it is missing")
        } else {
            Error::NotAStore { path }
        })
    }
}
