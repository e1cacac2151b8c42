//! Reading a journal's file while it grows.

use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;

use super::commit::Commit;
use super::opening::Opening;
use super::{mark, record};
use crate::error::{Error, Result};
use crate::segment::disk::{Access, File};
use crate::store::folder::Folder;

/// A place in one of the journal's files.
pub(in crate::store) struct Tail {
    file: File,
    /// Where the next record starts.
    pub(super) offset: u64,
    /// The number of the last commit that was handed out.
    pub last: u64,
}

impl Tail {
    /// At the start of file `number`. It passes over the commits up to `last`.
    pub(in crate::store) fn open(folder: &Folder, number: u64, last: u64) -> Result<Self> {
        let file = folder.disk.open(&folder.journal_file(number), Access::Read).map_err(Error::required)?;
        Ok(Self { offset: Opening::end(&file)?, file, last })
    }

    pub(in crate::store) fn opening(&self) -> Result<Opening> {
        Opening::read(&self.file)
    }

    /// Whether it reads the file that has the number `number` now.
    pub(in crate::store) fn is_in(&self, folder: &Folder, number: u64) -> bool {
        match (self.file.handle().metadata(), folder.journal_file(number).metadata()) {
            (Ok(own), Ok(named)) => (own.dev(), own.ino()) == (named.dev(), named.ino()),
            // Opening the file anew says what is wrong.
            _ => false,
        }
    }

    /// The new commits that a reader may see: those that are durable, and those that are buffered.
    ///
    /// If a checkpoint has started a later file meanwhile, the error may be only that.
    pub(in crate::store) fn read_visible(&mut self, folder: &Folder) -> Result<Vec<Commit>> {
        // The mark comes first, so that whatever it covers is in the file by the time that is read.
        let durable = mark::read(folder)?;
        let mut found = self.find(durable.unwrap_or(0))?;

        let is_visible = |commit: &Commit| commit.is_buffered() || Some(commit.number) <= durable;
        if let Some(hidden) = found.iter().position(|(commit, _)| !is_visible(commit)) {
            if durable.is_some() && mark::is_kept(folder)? {
                found.truncate(hidden);
            } else {
                // Their writer is gone, and the next will take them for committed.
                unless_read_only(self.file.sync())?;
            }
        }
        Ok(self.advance(found))
    }

    /// The new commits up to number `last`, all of which must be there.
    pub(in crate::store) fn read_through(&mut self, last: u64) -> Result<Vec<Commit>> {
        let mut found = self.find(last)?;
        found.retain(|(commit, _)| commit.number <= last);
        Ok(self.advance(found))
    }

    /// All the new commits, which must reach number `at_least`.
    pub(super) fn read_all(&mut self, at_least: u64) -> Result<Vec<Commit>> {
        let found = self.find(at_least)?;
        Ok(self.advance(found))
    }

    /// The sound commits that follow without a gap, each with the offset of its end.
    fn find(&mut self, at_least: u64) -> Result<Vec<(Commit, u64)>> {
        let has_more = record::length(&self.file.read_up_to(self.offset, record::LENGTH)?) > 0;
        let bytes = if has_more { self.file.read_from(self.offset)? } else { Vec::new() };

        let mut found = Vec::new();
        let mut end = self.offset;
        for commit in record::envelopes(&bytes).map_while(Commit::parse) {
            end += (record::LENGTH + commit.envelope().len()) as u64;
            if commit.number == self.last + 1 + found.len() as u64 {
                found.push((commit, end));
            } else if commit.number <= self.last && found.is_empty() {
                self.offset = end;
            } else {
                break;
            }
        }

        match self.last + found.len() as u64 {
            last if last < at_least => {
                Err(Error::damaged(self.file.path(), format!("its appends end at number {last}, not at {at_least}")))
            }
            _ => Ok(found),
        }
    }

    fn advance(&mut self, found: Vec<(Commit, u64)>) -> Vec<Commit> {
        if let Some((commit, end)) = found.last() {
            self.last = commit.number;
            self.offset = *end;
        }
        found.into_iter().map(|(commit, _)| commit).collect()
    }
}

/// The outcome of a reader's sync. A file system that cannot be written has nothing to sync, and some say so.
pub(in crate::store) fn unless_read_only(synced: Result<()>) -> Result<()> {
    match synced {
        Err(Error::Io { cause, .. })
            if matches!(cause.kind(), ErrorKind::ReadOnlyFilesystem | ErrorKind::InvalidInput) =>
        {
            Ok(())
        }
        other => other,
    }
}
