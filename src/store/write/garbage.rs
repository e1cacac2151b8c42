//! Removing the files that no manifest needs any more.

use std::collections::BTreeSet;
use std::path::PathBuf;

use foldhash::HashSet;

use super::Writer;
use super::draft::Draft;
use super::history::History;
use crate::error::Result;
use crate::store::catalog::{Manifest, SegmentName};
use crate::store::lock::Lock;
use crate::store::threads::lock;

/// What the writer knows of the folder beyond the manifest.
#[derive(Default)]
pub(super) struct Files {
    /// Segments that no table or snapshot has, and that are yet to be removed.
    pub garbage: Vec<SegmentName>,
    /// The last id that a file outside the manifest has. Its removal may be put off, so the id must not be used again.
    pub last_id: u64,
    /// Whether there may be files of pages beside the manifest's own.
    pub has_stale_pages: bool,
    pub history: History,
    /// A subfolder of segments whose own name is known to be durable.
    pub durable_subfolder: Option<PathBuf>,
    /// The generations of the snapshots, and the segments that those have, as of when that was last needed.
    in_snapshots: (Vec<u64>, HashSet<SegmentName>),
}

impl Files {
    /// Takes off the garbage of a draft's `manifest` those segments that a snapshot has.
    pub(super) fn spare_snapshots(&mut self, manifest: &mut Manifest) -> Result<()> {
        let Some(oldest_new) = manifest.garbage[self.garbage.len()..].iter().map(|name| name.id).min() else {
            return Ok(());
        };
        let snapshots = manifest.snapshots.all()?;
        if snapshots.iter().all(|snapshot| snapshot.last_id < oldest_new) {
            return Ok(());
        }

        let generations: Vec<_> = snapshots.iter().map(|snapshot| snapshot.generation).collect();
        if generations != self.in_snapshots.0 {
            self.in_snapshots = (generations, manifest.in_snapshots()?);
        }
        manifest.garbage.retain(|name| !self.in_snapshots.1.contains(name));
        Ok(())
    }
}

impl Writer {
    /// Takes stock of what an earlier session left outside the manifest.
    ///
    /// A manifest lists its own garbage, so only later ids are looked for, unless `looks_everywhere`.
    pub(in crate::store) fn find_garbage(&self, looks_everywhere: bool) -> Result<()> {
        let mut files = lock(&self.files);
        let manifest = self.manifest()?;

        let mut unlisted = self.folder.list_segments(if looks_everywhere { 0 } else { manifest.last_id + 1 })?;
        if looks_everywhere {
            let listed: HashSet<_> = manifest.all_segments()?.into_iter().map(|entry| entry.name).collect();
            unlisted.retain(|name| !listed.contains(name));
        } else {
            unlisted.extend(&manifest.garbage);
        }

        files.last_id = unlisted.iter().map(|name| name.id).max().unwrap_or(0);
        files.garbage = unlisted;
        files.has_stale_pages = true;
        files.history = History::find(&self.folder, &manifest)?;
        Ok(())
    }

    /// Removes the files that are no longer needed, but for those that a scan or a follower keeps.
    pub(super) fn collect_garbage(&self) -> Result<()> {
        let mut files = lock(&self.files);
        self.check()?;
        self.remove_unused(&mut files)
    }

    pub(super) fn remove_unused(&self, files: &mut Files) -> Result<()> {
        let manifest = self.manifest()?;
        files.history.trim(&self.folder, &manifest, &files.garbage, self.options.follow_bytes)?;
        if files.has_stale_pages {
            self.remove_stale_pages(&manifest)?;
            files.has_stale_pages = false;
        }

        let followed = files.history.segments();
        let (kept, unused): (Vec<_>, Vec<_>) = files.garbage.iter().partition(|name| followed.contains(name));
        if !unused.is_empty()
            && let Some(_right) = Lock::remove_segments(&self.folder)?
        {
            self.remove_segments(&unused, files.last_id.max(manifest.last_id))?;
            files.garbage = kept;
        }
        Ok(())
    }

    /// Removes what a commit that failed has written.
    pub(super) fn discard(&self, draft: Draft, standing: &Manifest, files: &mut Files) -> Result<()> {
        // They stay on the list until their removal is durable.
        files.garbage.extend(&draft.added);
        files.last_id = files.last_id.max(draft.manifest.last_id);
        self.check()?;

        // No scan can have heard of them, so there is no lock to wait for.
        draft.added.iter().try_for_each(|&name| self.folder.disk.remove(&self.folder.segment(name)))?;
        self.folder.disk.remove(&self.folder.journal_file(standing.journal + 1))?;
        self.remove_stale_pages(standing)
    }

    fn remove_stale_pages(&self, manifest: &Manifest) -> Result<()> {
        let own = manifest.pages.map(|extent| extent.number);
        let mut stale = self.folder.list_pages()?.into_iter().filter(|&number| Some(number) != own);
        stale.try_for_each(|number| self.folder.disk.remove(&self.folder.pages(number)))
    }

    /// Removes segments durably, since the next manifest will no longer list them as garbage.
    fn remove_segments(&self, names: &[SegmentName], last_id: u64) -> Result<()> {
        let (folder, disk) = (&self.folder, &self.folder.disk);
        names.iter().try_for_each(|&name| disk.remove(&folder.segment(name)))?;

        let in_use = [folder.segments(), folder.subfolder(SegmentName { id: last_id, is_flat: false })];
        for subfolder in names.iter().map(|&name| folder.subfolder(name)).collect::<BTreeSet<_>>() {
            match disk.sync_folder(&subfolder) {
                Err(error) if error.is_not_found() => {}
                Err(error) => return Err(error),
                Ok(()) if in_use.contains(&subfolder) => {}
                Ok(()) => folder.remove_if_empty(&subfolder)?,
            }
        }
        Ok(())
    }
}
