//! Keeping up the second copy in sled. No commit depends on it, so a failure here is one of upkeep.

use super::Writer;
use crate::error::Result;
use crate::store::catalog::Manifest;
use crate::store::journal::{Commit, SledCopy};
use crate::store::threads::lock;

/// Commits are copied each time that the journal has grown by this much. One at a time, they would double the wear.
const STEP: u64 = 256 << 10;
/// The most bytes of commits in one batch, which keeps sled's log within two of its units.
const MOST_BATCH: usize = 2 << 20;
/// A closed store's copy has its whole index, up to this many tables, segments and hashes of files. Beyond that it has
/// only the manifest, so that a close does not cost what the store holds.
const MOST_COPIED_ITEMS: usize = 1024;
/// With less than this free, the disk is left to the rows, and sled holds no commits.
const PLENTY_OF_ROOM: u64 = 64 << 20;
/// sled writes values again as it splits its nodes, and may hang if the disk fills under it.
const WRITES_PER_BYTE: u64 = 4;

/// How far sled has come.
#[derive(Default)]
pub(super) struct Copy {
    /// Open while the journal is.
    sled: Option<SledCopy>,
    /// The number of the last commit that it was given, and the journal's length then.
    last: u64,
    journal_len: u64,
    /// Whether it has been given any since it was started.
    has_commits: bool,
    /// Whether its folder is other than a closed store's should be.
    is_stale: bool,
}

impl Writer {
    /// Follows a commit of the manifest, or the opening of a journal that has none.
    pub(super) fn copy_manifest(&self) {
        let mut copy = lock(&self.copy);
        copy.is_stale = true;
        if lock(&self.live).view.manifest.journal_open {
            self.attempt("updating sled's copy of the catalog", || self.put(&mut copy, &[]));
        } else {
            copy.sled = None;
        }
    }

    /// Follows a sync of the journal up to commit `durable`, which ends at `journal_len`.
    pub(super) fn copy_commits(&self, durable: u64, journal_len: u64) {
        let mut copy = lock(&self.copy);
        // A checkpoint has started a new file if the journal is shorter than it was.
        copy.journal_len = copy.journal_len.min(journal_len);
        if journal_len - copy.journal_len < STEP {
            return;
        }
        copy.journal_len = journal_len;
        if self.folder.check_room(PLENTY_OF_ROOM).is_err() {
            return self.shed(&mut copy);
        }

        let mut commits = lock(&self.live).view.recent.since(copy.last);
        let mut bytes = 0;
        commits.retain(|commit| {
            let has_room = bytes < MOST_BATCH;
            bytes += commit.envelope().len();
            has_room && commit.number <= durable
        });
        copy.last = commits.last().map_or(copy.last, |commit| commit.number);
        self.attempt("copying appends to sled", || self.put(&mut copy, &commits));
    }

    /// Gives back the room that the copies of commits take, for a write that needs it.
    pub(super) fn shed_copies(&self) {
        self.shed(&mut lock(&self.copy));
    }

    fn shed(&self, copy: &mut Copy) {
        if copy.has_commits {
            copy.sled = None;
            self.attempt("emptying sled", || self.put(copy, &[]));
        }
    }

    fn put(&self, copy: &mut Copy, commits: &[Commit]) -> Result<()> {
        self.check()?;
        let manifest = self.manifest()?.encode();

        // After a failure it stays closed, and the next try starts a new one.
        let mut sled = match copy.sled.take() {
            Some(sled) if !sled.is_full()? => sled,
            full => {
                drop(full);
                copy.has_commits = false;
                let sled = SledCopy::create(&self.folder)?;
                sled.sync_names(&self.folder)?;
                sled
            }
        };

        let bytes = manifest.len() + commits.iter().map(|commit| commit.envelope().len()).sum::<usize>();
        self.folder.check_room(WRITES_PER_BYTE * bytes as u64)?;
        copy.has_commits |= !commits.is_empty();
        sled.put(&manifest, commits)?;
        copy.sled = Some(sled);
        Ok(())
    }

    /// Closes sled. If the session ends with no journal, leaves only the catalog and the index in it.
    pub(super) fn close_copy(&self) -> Result<()> {
        let mut copy = lock(&self.copy);
        copy.sled = None;
        let manifest = self.manifest()?;
        if !copy.is_stale || manifest.journal_open || self.check().is_err() {
            return Ok(());
        }

        let mut sled = SledCopy::create(&self.folder)?;
        let has_room = |bytes: &Vec<u8>| self.folder.check_room(WRITES_PER_BYTE * bytes.len() as u64);
        let whole = is_small(&manifest)?.then(|| manifest.flattened()).transpose()?.map(|whole| whole.encode());
        let bytes = whole.filter(|whole| has_room(whole).is_ok()).unwrap_or_else(|| manifest.encode());
        has_room(&bytes).and_then(|()| sled.put(&bytes, &[]))
    }
}

fn is_small(manifest: &Manifest) -> Result<bool> {
    let mut items = 0;
    for tables in manifest.all_tables()? {
        items += tables.len();
        if items > MOST_COPIED_ITEMS {
            return Ok(false);
        }
        items += tables.all()?.into_iter().map(|table| table.segments.len() + table.taken_files.len()).sum::<usize>();
    }
    Ok(items <= MOST_COPIED_ITEMS)
}
