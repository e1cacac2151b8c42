//! Writing the journal.

use std::sync::Arc;

use super::commit::Commit;
use super::mark::Mark;
use super::opening::Opening;
use super::record;
use crate::error::{Error, Result};
use crate::segment::disk::{Access, File};
use crate::segment::mapping::{self, Mapping};
use crate::store::folder::Folder;

/// The unit in which systems cache a file and write it back.
const PAGE: u64 = 4096;

/// Syncing a file that grew also costs a commit of the file system's own journal, so the file grows ahead of its
/// records, with zeros: by this many appends like the last, within these bounds.
const APPENDS_AHEAD: u64 = 32;
const LEAST_GROWTH: u64 = 32 << 10;
const MOST_GROWTH: u64 = 1 << 20;

/// The file that takes new commits.
pub(in crate::store) struct Journal {
    folder: Folder,
    file: Arc<File>,
    mark: Arc<Mark>,
    /// Where the records end.
    len: u64,
    /// Where the zeros behind them end.
    size: u64,
    /// What `len` was at the last sync, and how much had been added for it.
    synced_len: u64,
    synced_at_once: u64,
    mapping: Option<Mapping>,
    can_map: bool,
    /// Whether the disk is getting so full that the commits must be sealed while their segments still fit.
    pub is_cramped: bool,
    /// Whether a failure has left it unknown what the disk holds.
    pub is_in_doubt: bool,
}

impl Journal {
    /// Makes the durable file `number`, which starts with the commits `carried` over from the `earlier` one.
    pub(in crate::store) fn create(
        folder: &Folder,
        number: u64,
        opening: &Opening,
        carried: &[Commit],
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let disk = &folder.disk;
        let mut bytes = opening.record();
        carried.iter().for_each(|commit| record::put(&mut bytes, commit.envelope()));

        disk.create_folder(&folder.journal())?;
        let file = disk.open(&folder.journal_file(number), Access::Replace)?;
        file.write(0, &bytes)?;
        file.sync()?;
        disk.sync_folder(&folder.journal())?;

        let mark = match earlier {
            Some(earlier) => earlier.mark.clone(),
            None => {
                disk.sync_folder(&folder.root)?;
                Arc::new(Mark::take(folder, opening.commit)?)
            }
        };
        Ok(Self::new(folder, file, mark, bytes.len() as u64))
    }

    /// Goes on with the file of a writer that stopped, whose sound records end at `len` with commit `last`.
    pub(in crate::store) fn resume(folder: &Folder, number: u64, len: u64, last: u64) -> Result<Self> {
        let file = folder.disk.open(&folder.journal_file(number), Access::Update)?;
        // Behind a torn record there may be whole ones, which must not come to life between new ones.
        file.truncate(len)?;
        file.sync()?;
        // A writer that was killed may have renamed the manifest that names this file without making that durable.
        folder.disk.sync_folder(&folder.root)?;

        Ok(Self::new(folder, file, Arc::new(Mark::take(folder, last)?), len))
    }

    fn new(folder: &Folder, file: File, mark: Arc<Mark>, len: u64) -> Self {
        Self {
            folder: folder.clone(),
            file: Arc::new(file),
            mark,
            len,
            size: len,
            synced_len: len,
            synced_at_once: 0,
            mapping: None,
            can_map: true,
            is_cramped: false,
            is_in_doubt: false,
        }
    }

    pub(in crate::store) fn len(&self) -> u64 {
        self.len
    }

    /// Adds `commits`, and syncs them unless they are buffered. After any error but [`Error::Unconfirmed`], none of
    /// them is stored.
    pub(in crate::store) fn append(&mut self, commits: &[Commit]) -> Result<()> {
        let mut bytes = Vec::new();
        commits.iter().for_each(|commit| record::put(&mut bytes, commit.envelope()));
        self.make_room(bytes.len() as u64)?;

        let written = match commits[0].is_buffered() {
            true => self.write_buffered(&bytes),
            false => self.write_synced(&bytes),
        };
        written.map_err(|cause| self.take_back(cause))?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Lets readers see the commits up to `last`, which are durable.
    pub(in crate::store) fn acknowledge(&self, last: u64) -> Result<()> {
        self.mark.advance(last)
    }

    /// The work that makes all commits so far durable, up to `last`. It can run while further ones are added.
    pub(in crate::store) fn begin_sync(&mut self, last: u64) -> impl FnOnce() -> Result<()> + use<> {
        self.synced_at_once = self.len - self.synced_len;
        self.synced_len = self.len;

        let (file, mark) = (self.file.clone(), self.mark.clone());
        move || file.sync().and_then(|()| mark.advance(last))
    }

    fn make_room(&mut self, bytes: u64) -> Result<()> {
        let end = self.len + bytes;
        if end <= self.size {
            return Ok(());
        }
        let ahead = (end + (APPENDS_AHEAD * bytes).clamp(LEAST_GROWTH, MOST_GROWTH)).next_multiple_of(PAGE);
        // Segments are smaller than the records that they come of, but for their footers and the ends of their blocks.
        let has_room_to_seal = self.folder.check_room(ahead - self.size + 2 * ahead).is_ok();
        self.is_cramped = !has_room_to_seal && end >= LEAST_GROWTH;
        // On a disk that is nearly full, an append that fits goes on without the room ahead.
        let size = if has_room_to_seal { ahead } else { end.next_multiple_of(PAGE) };
        self.folder.check_room(size - self.size)?;

        // A page at a time, or the system would cache them as one unit, and write all of it back for each change.
        let mut at = end;
        while at < size {
            let len = PAGE - at % PAGE;
            self.file.write(at, &[0; PAGE as usize][..len as usize])?;
            at += len;
        }
        self.size = size;
        self.mapping = None;
        Ok(())
    }

    fn write_synced(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write(self.len, bytes)?;
        self.file.sync().inspect_err(|_| self.is_in_doubt = true)
    }

    fn write_buffered(&mut self, bytes: &[u8]) -> Result<()> {
        if self.can_map && bytes.len() <= mapping::MOST_BYTES {
            match self.write_mapped(bytes) {
                Ok(()) => return Ok(()),
                // The plain write either works, or says what is wrong with the disk.
                Err(error) => log::info!("{} is written without a mapping: {error}", self.file.path().display()),
            }
            self.mapping = None;
            self.can_map = false;
        }
        self.file.write(self.len, bytes)
    }

    fn write_mapped(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        let mapping = match &mut self.mapping {
            Some(mapping) => mapping,
            none => none.insert(Mapping::new(&self.file)?),
        };

        // The first write to each page changes the file's time. If the commits until the next sync will likely reach
        // the next page, touching that now makes one change of the two.
        let next_page = (self.len + bytes.len() as u64).next_multiple_of(PAGE);
        if self.len == self.synced_len && next_page < self.size.min(self.len + self.synced_at_once) {
            mapping.write(next_page, &[0])?;
        }
        mapping.write(self.len, bytes)
    }

    /// Removes what a failed write left behind the records, and returns the error for its callers.
    fn take_back(&mut self, cause: Error) -> Error {
        self.mapping = None;
        self.size = self.len;
        match self.file.truncate(self.len).and_then(|()| self.file.sync()) {
            Ok(()) => cause,
            Err(second) => {
                log::warn!("a failed append could not be taken back: {second}");
                self.is_in_doubt = true;
                Error::Unconfirmed { is_visible: false, cause: Box::new(cause) }
            }
        }
    }
}
