//! Committing a change by replacing the manifest.

use std::sync::Arc;
use std::time::Instant;

use super::Writer;
use super::draft::Draft;
use super::garbage::Files;
use super::history::Audience;
use crate::error::{Error, Result};
use crate::segment::disk::{Access, failed};
use crate::store::catalog::{Manifest, PageWriter, RandomId};
use crate::store::journal::{Commit, Journal, Opening, Recent};
use crate::store::threads::lock;

/// What a checkpoint has made ready for the time after it.
struct NextJournal {
    /// `None` if the checkpoint ends the journal.
    journal: Option<Journal>,
    /// The commits that came while the sealed ones were encoded.
    carried: Vec<Commit>,
    audience: Audience,
}

/// Stops the writer if a panic leaves it unknown whether the manifest was replaced.
struct StopOnPanic<'a>(&'a Writer);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop_writing(&"a commit panicked");
        }
    }
}

impl Writer {
    /// Commits `change`. After any error but [`Error::Unconfirmed`], the store is as it was, and takes further writes.
    ///
    /// This alone seals nothing, so the change must leave the recent rows fit to follow their table's segments.
    pub(in crate::store) fn publish(&self, change: impl FnOnce(&mut Draft) -> Result<()>) -> Result<()> {
        let mut files = lock(&self.files);
        self.check()?;
        let _guard = StopOnPanic(self);
        let earlier = self.manifest()?;

        let mut draft = Draft::new(&self.folder, self.successor(&earlier, &files)?);
        let committed = change(&mut draft).and_then(|()| self.write_out(&mut draft, &earlier, &mut files));
        match committed {
            Ok(next) => self.switch_to(draft, next, &mut files),
            Err(error @ Error::Unconfirmed { .. }) => {
                self.stop_writing(&error);
                return Err(error);
            }
            Err(error) => {
                self.attempt("removing the files of a failed commit", || self.discard(draft, &earlier, &mut files));
                return Err(error);
            }
        }

        // The change is committed, so nothing from here on can fail it.
        self.attempt("removing old files", || self.remove_unused(&mut files));
        self.copy_manifest();
        Ok(())
    }

    /// The manifest that follows `earlier`, before any change.
    fn successor(&self, earlier: &Manifest, files: &Files) -> Result<Manifest> {
        let random_id = || {
            let mut id = RandomId::default();
            getrandom::fill(&mut id).map_err(|error| std::io::Error::other(error.to_string())).map(|()| id)
        };
        let random_id = || random_id().map_err(failed("make an id for", &self.folder.root));

        Ok(Manifest {
            store_id: if earlier.store_id == RandomId::default() { random_id()? } else { earlier.store_id },
            id: random_id()?,
            generation: earlier.generation + 1,
            last_id: earlier.last_id.max(files.last_id),
            garbage: files.garbage.clone(),
            is_format_1: false,
            ..earlier.clone()
        })
    }

    /// Makes durable all that the draft names, and then the draft itself.
    fn write_out(&self, draft: &mut Draft, earlier: &Manifest, files: &mut Files) -> Result<Option<NextJournal>> {
        files.spare_snapshots(&mut draft.manifest)?;

        let disk = &self.folder.disk;
        draft.subfolders.iter().try_for_each(|subfolder| disk.sync_folder(subfolder))?;
        if draft.subfolders.iter().any(|subfolder| Some(subfolder) != files.durable_subfolder.as_ref()) {
            disk.sync_folder(&self.folder.segments())?;
            files.durable_subfolder = draft.subfolders.last().cloned();
        }

        self.write_pages(&mut draft.manifest)?;
        let is_checkpoint = draft.manifest.journal != earlier.journal;
        let next = is_checkpoint.then(|| self.prepare_journal(draft, earlier, files)).transpose()?;

        self.check()?;
        self.folder.write_manifest(&draft.manifest.encode()).map(|()| next)
    }

    /// Writes the nodes of the catalog and the index that have changed.
    fn write_pages(&self, manifest: &mut Manifest) -> Result<()> {
        let (folder, disk) = (&self.folder, &self.folder.disk);
        let write = |mut out: PageWriter| {
            Ok((manifest.tables.written(&mut out)?, manifest.snapshots.written(&mut out)?, out.finish()?))
        };
        let pack = || write(PageWriter::create(disk, folder.pages(manifest.generation), manifest.generation));

        let (tables, snapshots, extent) = match manifest.pages {
            None => pack()?,
            Some(extent) => {
                let try_to_pack = || {
                    folder.check_room(extent.len)?;
                    // What a failed try has written may be all the room that there was.
                    pack().or_else(|error| disk.remove(&folder.pages(manifest.generation)).and(Err(error)))
                };
                let packed =
                    extent.is_due_for_packing().then(|| self.attempt("packing the index", try_to_pack)).flatten();
                packed.map_or_else(|| write(PageWriter::append(disk, folder.pages(extent.number), extent)), Ok)?
            }
        };
        manifest.tables = tables;
        manifest.snapshots = snapshots;
        manifest.pages = (!manifest.needs_no_pages()).then_some(extent);
        Ok(())
    }

    /// Writes the journal's next file, if the writer or a follower needs one. Appends are excluded.
    fn prepare_journal(&self, draft: &mut Draft, earlier: &Manifest, files: &mut Files) -> Result<NextJournal> {
        let audience = files.history.audience(&self.folder, earlier.journal)?;
        let has_unrecorded_load = !audience.has_followers && !std::mem::take(&mut draft.loads).is_empty();
        let Manifest { commit, journal: number, journal_open, .. } = draft.manifest;
        let opening = Opening { commit, loads: draft.loads.clone(), has_unrecorded_load };
        let carried = lock(&self.live).view.recent.since(commit);

        let mut journal = None;
        if journal_open {
            journal = Some(Journal::create(&self.folder, number, &opening, &carried, lock(&self.journal).as_ref())?);
        } else if audience.has_followers {
            // Followers do not outlive a loss of power, so this needs no sync.
            self.folder.disk.create_folder(&self.folder.journal())?;
            self.folder.disk.open(&self.folder.journal_file(number), Access::Replace)?.write(0, &opening.record())?;
        }
        Ok(NextJournal { journal, carried, audience })
    }

    /// Lets scans and appends go on from a draft that is committed.
    fn switch_to(&self, draft: Draft, next: Option<NextJournal>, files: &mut Files) {
        let Draft { manifest, changed, loads, .. } = draft;
        files.garbage.clone_from(&manifest.garbage);

        let mut journal = lock(&self.journal);
        let mut live = lock(&self.live);
        let earlier = &live.view.manifest;
        files.has_stale_pages |=
            earlier.pages.map(|extent| extent.number) != manifest.pages.map(|extent| extent.number);
        let sealed = manifest.commit.saturating_sub(earlier.commit);

        if let Some(next) = next {
            files.history.push(earlier.journal, live.journal_len, &loads);
            drop(next.audience);
            *journal = next.journal;
            live.journal_len = journal.as_ref().map_or(0, Journal::len);
            live.oldest_unsealed = (!next.carried.is_empty()).then(Instant::now);
            live.oldest_unsynced = None;
            live.is_cramped = false;
            live.seal_backoff = None;

            let carried_tables: foldhash::HashSet<_> = next.carried.iter().map(Commit::table).collect();
            live.appended.retain(|id, _| carried_tables.contains(id));
            let mut recent = Recent::after(manifest.commit);
            recent.extend(next.carried);
            live.view.recent = Arc::new(recent);
        }
        live.view.manifest = Arc::new(manifest);
        live.untidy.extend(changed.iter().cloned());
        live.changed.extend(changed);
        drop((journal, live));

        self.wake.notify_all();
        if sealed > 0 {
            log::info!("sealed {sealed} appends in {}", self.folder.root.display());
        }
    }
}
