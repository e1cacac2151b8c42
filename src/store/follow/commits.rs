//! The commits that add rows to one table, in their order.
//!
//! They are the appends in each of the journal's files, and between two files, the load that the later one names.
//! `write::history` says how locks keep those files from being removed.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::store::catalog::{Definition, Manifest, RandomId};
use crate::store::folder::Folder;
use crate::store::journal::{Appends, Commit, Tail};
use crate::store::lock::{Lock, Mode};
use crate::store::read::{Keep, Reader, Snapshot, Source, View};
use crate::store::table::Table;
use crate::store::time::Span;

pub(in crate::store) struct Commits {
    reader: Reader,
    store_id: RandomId,
    /// As of the last commit that was read.
    table: Arc<Definition>,
    segment_bytes: usize,
    /// The number of the journal's file that it is in, and of the last append that it has read.
    journal: u64,
    last: u64,
    /// `None` where that file has no appends to read.
    tail: Option<Tail>,
    /// Commits that were read, and are yet to be handed out.
    waiting: VecDeque<Snapshot>,
    /// Keeps all from the file that those commits start in.
    place: Lock,
    /// The place to move to when they are done.
    next_place: Option<Lock>,
}

impl Commits {
    /// Returns the commits that follow the stored rows, and those rows in `span`.
    pub(in crate::store) fn start(
        table: &Table,
        span: impl Fn(&Definition) -> Result<Span>,
    ) -> Result<(Self, Snapshot)> {
        let folder = table.store.folder();
        let segment_bytes = table.store.options().segment_bytes;
        let place = Lock::take(&folder.disk, &folder.root, Mode::Following)?;

        let reader = Reader::new(folder.clone());
        let (stored, View { manifest, recent }) =
            Snapshot::take(folder, || reader.view(), &table.known, span, Keep::Briefly, segment_bytes)?;

        let has_file = manifest.journal_open && !manifest.is_format_1;
        let commits = Self {
            // The first has the recent rows in memory, which are no longer needed.
            reader: Reader::new(folder.clone()),
            store_id: manifest.store_id,
            table: stored.table.clone(),
            segment_bytes,
            journal: manifest.journal,
            last: recent.last,
            tail: has_file.then(|| Tail::open(folder, manifest.journal, recent.last)).transpose()?,
            waiting: VecDeque::new(),
            place,
            next_place: lock_file(folder, manifest.journal)?,
        };
        Ok((commits, stored))
    }

    /// The rows of the next commit, if there is one now. Those of the one before must have been read.
    pub(super) fn next_snapshot(&mut self) -> Result<Option<Snapshot>> {
        while self.waiting.is_empty() {
            if let Some(next) = self.next_place.take() {
                self.place = next;
            }

            let manifest = self.reader.manifest()?;
            self.check_store(&manifest)?;
            if manifest.journal > self.journal {
                self.turn_to_next_file()?;
                continue;
            }

            let folder = &self.reader.folder;
            match self.tail.as_mut().map_or(Ok(Vec::new()), |tail| tail.read_visible(folder)) {
                Err(_) if self.reader.manifest()?.journal > self.journal => {}
                Ok(commits) if commits.is_empty() => return manifest.table(&self.table).map(|_| None),
                commits => self.add_appends(commits?),
            }
        }
        Ok(self.waiting.pop_front())
    }

    pub(super) fn snapshot_of(&self, sources: Vec<Source>) -> Snapshot {
        Snapshot::new(&self.reader.folder, self.table.clone(), sources, self.segment_bytes)
    }

    /// The error for a follower, where the scan of a commit has failed with `error`.
    pub(super) fn explain(&self, error: Error) -> Error {
        if matches!(error, Error::Expired { .. }) { self.behind() } else { error }
    }

    fn check_store(&mut self, manifest: &Manifest) -> Result<()> {
        let path = || self.reader.folder.root.clone();
        if self.store_id == RandomId::default() {
            // A store of format 1 gets its id when it is upgraded.
            self.store_id = manifest.store_id;
        }

        if manifest.store_id != self.store_id || manifest.journal < self.journal {
            Err(Error::Removed { path: path() })
        } else if manifest.is_format_1 && manifest.journal > self.journal {
            let advice = "which keeps nothing for followers; upgrade the writer";
            Err(Error::Invalid(format!("{} is written by an earlier version of habstore, {advice}", path().display())))
        } else {
            Ok(())
        }
    }

    /// Reads the rest of a file that a checkpoint has ended, and that checkpoint's load.
    fn turn_to_next_file(&mut self) -> Result<()> {
        let folder = self.reader.folder.clone();
        let next_place = lock_file(&folder, self.journal + 1)?.ok_or_else(|| self.behind())?;
        let mut next = match Tail::open(&folder, self.journal + 1, 0) {
            Err(_) if !folder.journal_file(self.journal + 1).exists() => return Err(self.behind()),
            opened => opened?,
        };
        let opening = next.opening()?;
        if opening.has_unrecorded_load {
            return Err(self.behind());
        }

        if opening.commit > self.last {
            let Some(tail) = &mut self.tail else { return Err(self.behind()) };
            let rest = tail.read_through(opening.commit)?;
            self.add_appends(rest);
        }
        if let Some(load) = opening.loads.into_iter().find(|load| load.definition.id == self.table.id) {
            self.table = load.definition;
            let sources = Source::segments(&folder, &load.segments.to_vec()?);
            self.waiting.push_back(self.snapshot_of(sources));
        }

        // Appends that came during the checkpoint are in both files.
        next.last = self.last;
        self.tail = Some(next);
        self.journal += 1;
        self.next_place = Some(next_place);
        Ok(())
    }

    fn add_appends(&mut self, commits: Vec<Commit>) {
        for commit in commits {
            self.last = commit.number;
            if commit.table() == self.table.id {
                let appends = Appends::new(&self.reader.folder, self.table.clone(), vec![commit]);
                self.waiting.push_back(self.snapshot_of(vec![Source::Recent(appends)]));
            }
        }
    }

    fn behind(&self) -> Error {
        Error::Behind { path: self.reader.folder.root.clone() }
    }
}

/// A follower's lock on the journal's file `number`, if there is such a file.
fn lock_file(folder: &Folder, number: u64) -> Result<Option<Lock>> {
    match Lock::take(&folder.disk, &folder.journal_file(number), Mode::Following) {
        Err(error) if error.is_not_found() => Ok(None),
        lock => lock.map(Some),
    }
}
