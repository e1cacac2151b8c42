//! A store as a process other than its writer sees it.

use std::sync::{Arc, Mutex};

use super::snapshot::View;
use crate::error::Result;
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;
use crate::store::journal;
use crate::store::lock::Lock;
use crate::store::threads::{is_forked, lock};

/// Follows the manifest. It never writes in the store's folder.
pub(in crate::store) struct Reader {
    pub folder: Folder,
    last: Mutex<Last>,
}

/// The manifest that was read last. While its bytes stay the same, so do the footers that it has memos of.
#[derive(Default)]
struct Last {
    bytes: Option<Vec<u8>>,
    view: View,
    is_recovered: bool,
}

impl Reader {
    pub(in crate::store) fn new(folder: Folder) -> Self {
        Self { folder, last: Mutex::default() }
    }

    pub(in crate::store) fn manifest(&self) -> Result<Arc<Manifest>> {
        self.with_last(|last| self.refresh(last).map(|_| last.view.manifest.clone()))
    }

    /// The last checkpoint, and if its writer crashed, the appends that followed.
    pub(in crate::store) fn view(&self) -> Result<View> {
        self.with_last(|last| self.recovered_view(last))
    }

    fn with_last<T>(&self, work: impl FnOnce(&mut Last) -> T) -> T {
        match self.last.try_lock() {
            Ok(mut last) => work(&mut last),
            // The thread that holds the lock may not have come along into this process.
            Err(_) if is_forked() => work(&mut Last::default()),
            Err(_) => work(&mut lock(&self.last)),
        }
    }

    fn recovered_view(&self, last: &mut Last) -> Result<View> {
        self.refresh(last)?;
        while last.view.manifest.journal_open && !last.is_recovered && !Lock::writer_lives(&self.folder)? {
            let recovered = journal::recover(&self.folder, &last.view.manifest, false);
            // A writer replaces the manifest before it touches sled, so if that is the same, sled was at rest.
            if !self.refresh(last)? {
                last.view.recent = recovered?.recent;
                last.is_recovered = true;
            }
        }
        Ok(last.view.clone())
    }

    /// Whether the manifest has changed.
    fn refresh(&self, last: &mut Last) -> Result<bool> {
        let bytes = self.folder.read_manifest()?;
        if last.bytes.as_ref() == Some(&bytes) {
            return Ok(false);
        }
        let manifest = Arc::new(Manifest::decode(&bytes, &self.folder.manifest())?);
        *last = Last { bytes: Some(bytes), view: View { manifest, recent: Vec::new() }, is_recovered: false };
        Ok(true)
    }
}
