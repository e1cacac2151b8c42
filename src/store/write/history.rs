//! What the writer keeps for followers: old files of the journal, and the segments that loads added.
//!
//! A follower holds a shared lock on the file that it reads, and takes the next before it lets go. Until it has a file,
//! it holds one on the store's folder. So the writer, which looks at the folder first and then at each file in turn,
//! never misses a follower.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::store::catalog::{Manifest, SegmentName, TableState};
use crate::store::folder::Folder;
use crate::store::journal::{self, Opening};
use crate::store::lock::{Lock, Mode};

/// A file counts as at least this large, which bounds how many are kept.
const LEAST_FILE_BYTES: u64 = 64 << 10;

/// The files of the journal that checkpoints have ended, oldest first.
#[derive(Default)]
pub(super) struct History(VecDeque<Ended>);

/// What a follower that is still in file `number` needs. That file may never have existed.
struct Ended {
    number: u64,
    bytes: u64,
    /// The segments of the load that ended it, with their sizes.
    loaded: Vec<(SegmentName, u64)>,
}

/// Whether a checkpoint has followers to think of.
pub(super) struct Audience {
    pub has_followers: bool,
    /// Keeps a new one waiting until the checkpoint is over.
    _door: Option<Lock>,
}

impl History {
    /// Takes over the files that an earlier session kept.
    pub(super) fn find(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let mut history = Self::default();
        let mut earlier_len = 0;
        for number in folder.list_journal()? {
            let path = folder.journal_file(number);
            if number > manifest.journal {
                folder.disk.remove(&path)?;
                continue;
            }
            let Some(file) = folder.disk.open_if_present(&path)? else { continue };
            let loads = match Opening::read(&file).map_err(Error::or_unreadable) {
                // A loss of power may tear a file that only followers needed, and they did not outlive it.
                Err(Error::Damaged { .. }) => Vec::new(),
                opening => opening?.loads,
            };

            history.push(number.saturating_sub(1), earlier_len, &loads);
            earlier_len = file.len()?;
            if number < manifest.journal {
                history.push(number, earlier_len, &[]);
            }
        }
        Ok(history)
    }

    /// Notes that a checkpoint has ended file `number`, of `bytes`, with `loads`.
    pub(super) fn push(&mut self, number: u64, bytes: u64, loads: &[TableState]) {
        let entries = loads.iter().filter_map(|load| load.segments.as_flat()).flatten();
        let loaded = entries.map(|entry| (entry.name, entry.seal.file_len)).collect();
        self.0.retain(|ended| ended.number != number);
        self.0.push_back(Ended { number, bytes: bytes.max(LEAST_FILE_BYTES), loaded });
    }

    /// Looks for followers. `current` is the number of the file that is about to end.
    pub(super) fn audience(&self, folder: &Folder, current: u64) -> Result<Audience> {
        let door = Lock::try_take(&folder.disk, &folder.root, Mode::Exclusive)?;
        let mut has_followers = door.is_none();
        for number in self.0.iter().map(|ended| ended.number).chain([current]) {
            has_followers = has_followers || is_followed(folder, number)?;
        }
        Ok(Audience { has_followers, _door: door })
    }

    /// Removes the files that no follower needs, and then the oldest while all that is kept exceeds `most_bytes`.
    pub(super) fn trim(
        &mut self,
        folder: &Folder,
        manifest: &Manifest,
        garbage: &[SegmentName],
        most_bytes: u64,
    ) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let door = Lock::try_take(&folder.disk, &folder.root, Mode::Exclusive)?;
        let garbage: HashSet<_> = garbage.iter().collect();
        // A segment that is still in its table costs nothing to keep.
        let cost = |ended: &Ended| {
            let only_for_followers = ended.loaded.iter().filter(|(name, _)| garbage.contains(name));
            ended.bytes + only_for_followers.map(|(_, bytes)| bytes).sum::<u64>()
        };

        let mut kept_bytes: u64 = self.0.iter().map(cost).sum();
        while let Some(oldest) = self.0.front() {
            if door.is_none() || is_followed(folder, oldest.number)? {
                if kept_bytes <= most_bytes {
                    return Ok(());
                }
                log::warn!("a follower of {} has fallen too far behind, and is left there", folder.root.display());
            }
            folder.disk.remove(&folder.journal_file(oldest.number))?;
            kept_bytes -= cost(oldest);
            self.0.pop_front();
        }

        if !manifest.journal_open && door.is_some() && !is_followed(folder, manifest.journal)? {
            folder.disk.remove(&folder.journal_file(manifest.journal))?;
            journal::remove_mark(folder)?;
            folder.remove_if_empty(&folder.journal())?;
        }
        Ok(())
    }

    /// The segments that followers may yet read.
    pub(super) fn segments(&self) -> HashSet<SegmentName> {
        self.0.iter().flat_map(|ended| &ended.loaded).map(|&(name, _)| name).collect()
    }
}

fn is_followed(folder: &Folder, number: u64) -> Result<bool> {
    let path = folder.journal_file(number);
    Ok(path.exists() && Lock::try_take(&folder.disk, &path, Mode::Exclusive)?.is_none())
}
