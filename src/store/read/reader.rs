//! A store as a process other than its writer sees it.

use std::sync::{Arc, Mutex};

use super::snapshot::View;
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;
use crate::store::journal::{self, Recent, Tail, unless_read_only};
use crate::store::lock::{WriterLock, is_locked};
use crate::store::threads::{is_forked, lock};

/// Follows the manifest and the journal. It never writes in the store's folder.
pub(in crate::store) struct Reader {
    pub folder: Folder,
    last: Mutex<Last>,
}

/// What was read last.
#[derive(Default)]
struct Last {
    /// The manifest's. While they stay the same, so do the pages and footers that it has memos of.
    bytes: Option<Vec<u8>>,
    view: View,
    /// Where the journal was left. The view's recent rows are those before this place.
    tail: Option<Tail>,
    /// Whether the recent rows are those of a crashed store of format 1, which cannot grow.
    is_recovered: bool,
}

impl Reader {
    pub(in crate::store) fn new(folder: Folder) -> Self {
        Self { folder, last: Mutex::default() }
    }

    pub(in crate::store) fn manifest(&self) -> Result<Arc<Manifest>> {
        if let Some(remote) = &self.folder.remote {
            return Ok(remote.view()?.manifest);
        }
        self.with_last(|last| self.refresh(last).map(|_| last.view.manifest.clone()))
    }

    /// The store with every commit that has returned.
    pub(in crate::store) fn view(&self) -> Result<View> {
        if let Some(remote) = &self.folder.remote {
            return remote.view();
        }
        self.with_last(|last| {
            self.refresh(last)?;
            loop {
                // New appends may be later than a new manifest, and an error may only mean that there is one.
                let has_news = self.read_appends(last);
                if matches!(has_news, Ok(false)) || !self.refresh(last)? {
                    return has_news.map(|_| last.view.clone());
                }
            }
        })
    }

    fn with_last<T>(&self, work: impl FnOnce(&mut Last) -> T) -> T {
        match self.last.try_lock() {
            Ok(mut last) => work(&mut last),
            // The thread that holds the lock may not have come along into this process.
            Err(_) if is_forked() => work(&mut Last::default()),
            Err(_) => work(&mut lock(&self.last)),
        }
    }

    /// Brings the recent rows up to date, and returns whether there may be new ones.
    fn read_appends(&self, last: &mut Last) -> Result<bool> {
        let (folder, manifest) = (&self.folder, last.view.manifest.clone());
        if !manifest.journal_open || last.is_recovered {
            return Ok(false);
        }
        if manifest.is_format_1 {
            // A writer of format 1 shows its rows only as it seals them.
            if WriterLock::is_held(folder)? {
                return Ok(false);
            }
            last.view.recent = self.recover(&manifest)?;
            last.is_recovered = true;
            return Ok(true);
        }

        match self.read_tail(last, &manifest).map_err(Error::or_unreadable) {
            Err(Error::Damaged { .. }) if last.bytes == Some(folder.open_manifest()?.1) => {
                last.tail = None;
                last.view.recent = self.recover(&manifest)?;
                Ok(true)
            }
            outcome => outcome,
        }
    }

    fn read_tail(&self, last: &mut Last, manifest: &Manifest) -> Result<bool> {
        let tail = match &mut last.tail {
            Some(tail) if tail.is_in(&self.folder, manifest.journal) => tail,
            other => {
                *other = None;
                last.view.recent = Arc::new(Recent::after(manifest.commit));
                other.insert(Tail::open(&self.folder, manifest.journal, manifest.commit)?)
            }
        };

        let commits = tail.read_visible(&self.folder)?;
        let has_news = !commits.is_empty();
        if has_news {
            Arc::make_mut(&mut last.view.recent).extend(commits);
        }
        Ok(has_news)
    }

    fn recover(&self, manifest: &Manifest) -> Result<Arc<Recent>> {
        let recovered = journal::recover(&self.folder, manifest, false)?.complete()?;
        let mut recent = Recent::after(recovered.last);
        recent.extend(recovered.commits);
        Ok(Arc::new(recent))
    }

    /// Whether the manifest has changed.
    fn refresh(&self, last: &mut Last) -> Result<bool> {
        let (mut file, mut bytes) = self.folder.open_manifest()?;
        if last.bytes.as_ref() == Some(&bytes) {
            return Ok(false);
        }

        let manifest = loop {
            let mut manifest = Manifest::decode(&bytes, &self.folder.manifest())?;
            if self.folder.attach_pages(&mut manifest)? {
                break manifest;
            }
            // The writer has packed the pages just now, or else they are lost.
            let again = self.folder.open_manifest()?;
            if again.1 == bytes {
                break manifest;
            }
            (file, bytes) = again;
        };
        self.make_durable(&file)?;

        let earlier = &last.view.manifest;
        if (manifest.store_id, manifest.journal) != (earlier.store_id, earlier.journal) {
            *last = Last::default();
            last.view.recent = Arc::new(Recent::after(manifest.commit));
        }
        last.view.manifest = Arc::new(manifest);
        last.bytes = Some(bytes);
        Ok(true)
    }

    /// Makes sure that no crash can take back the manifest in `file`, whose writer may not have synced its name yet.
    fn make_durable(&self, file: &File) -> Result<()> {
        if is_locked(file)? || WriterLock::is_abandoned(&self.folder)? {
            unless_read_only(self.folder.disk.sync_folder(&self.folder.root))?;
        }
        Ok(())
    }
}
