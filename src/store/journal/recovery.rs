//! Reading what a writer that crashed left in the journal, and in sled where the journal is damaged.

use std::collections::BTreeMap;
use std::path::Path;

use super::commit::{self, Commit};
use super::sled_copy::SledRecords;
use super::tail::Tail;
use super::{format_1, mark, record};
use crate::error::{Error, Result};
use crate::segment::disk::Access;
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;

/// The appends that follow a manifest.
#[derive(Default)]
pub(in crate::store) struct Recovered {
    /// Those that are sound, in their order.
    pub commits: Vec<Commit>,
    /// The number of the last, sound or not.
    pub last: u64,
    /// Where the records of the journal's file end, if it is sound and can take more.
    pub journal_len: Option<u64>,
    /// The first sign of damage.
    pub fault: Option<Error>,
    /// Whether every append that was acknowledged is known to be among `commits`, whole.
    pub is_complete: bool,
}

impl Recovered {
    /// No appends follow `manifest`.
    pub(in crate::store) fn nothing(manifest: &Manifest) -> Self {
        Self { last: manifest.commit, is_complete: true, ..Self::default() }
    }

    /// Fails if any append that was acknowledged may be gone.
    pub(in crate::store) fn complete(mut self) -> Result<Self> {
        match self.fault.take() {
            Some(fault) if !self.is_complete => return Err(fault),
            Some(Error::Damaged { path, reason }) => log::warn!("{} is damaged: {reason}", path.display()),
            _ => {}
        }
        Ok(self)
    }
}

/// Reads the appends that follow `manifest`. Damage in them is not an error here, but part of the result.
pub(in crate::store) fn recover(folder: &Folder, manifest: &Manifest, is_writer: bool) -> Result<Recovered> {
    if manifest.is_format_1 {
        return format_1::recover(folder, manifest, is_writer);
    }
    let durable = or_damage(mark::read(folder))?.0.unwrap_or(0);

    let read = || {
        let mut tail = Tail::open(folder, manifest.journal, manifest.commit)?;
        tail.opening()?;
        let commits = tail.read_all(durable)?;
        Ok(Recovered { commits, last: tail.last, journal_len: Some(tail.offset), fault: None, is_complete: true })
    };
    match or_damage(read())? {
        (recovered, None) => Ok(recovered),
        (_, Some(_damage)) => salvage(folder, manifest, durable, is_writer),
    }
}

/// Gathers every sound commit that the journal's file or sled has. `durable` is the mark's number.
fn salvage(folder: &Folder, manifest: &Manifest, durable: u64, is_writer: bool) -> Result<Recovered> {
    let sled = SledRecords::read(folder, is_writer)?;
    sled.check_age(folder, manifest)?;
    let path = folder.journal_file(manifest.journal);
    let (bytes, unreadable) = read_or_damage(folder, &path)?;

    // Beyond the mark, sled may have commits that a crash took back, and whose numbers were given out again.
    let found = sled.commits().filter(|commit| commit.number <= durable).chain(sound_commits(&bytes));
    let later = found.filter(|commit| commit.number > manifest.commit);
    let by_number: BTreeMap<_, _> = later.map(|commit| (commit.number, commit)).collect();

    let last = by_number.keys().copied().chain([durable, manifest.commit]).max().unwrap_or(0);
    let lost = last - manifest.commit - by_number.len() as u64;
    let is_complete = lost == 0 && unreadable.is_none();
    let fault = match unreadable {
        Some(fault) => with_loss(fault, lost, durable > 0),
        None if lost > 0 => Error::damaged(&path, format!("{lost} of the appends in it cannot be read")),
        None => Error::damaged(&path, "some of its records cannot be read, but with sled's copy no append is lost"),
    };
    Ok(Recovered {
        commits: by_number.into_values().collect(),
        last,
        journal_len: None,
        fault: Some(fault),
        is_complete,
    })
}

/// The commits anywhere in a file whose lengths cannot be trusted to lead from one to the next.
fn sound_commits(mut bytes: &[u8]) -> impl Iterator<Item = Commit> {
    std::iter::from_fn(move || {
        loop {
            let may_be_commit = bytes.get(record::LENGTH..)?.starts_with(&commit::MAGIC);
            if may_be_commit && let Some(commit) = record::envelopes(bytes).next().and_then(Commit::parse) {
                bytes = &bytes[record::LENGTH + commit.envelope().len()..];
                return Some(commit);
            }
            bytes = &bytes[1..];
        }
    })
}

/// Adds to the fault of a file that cannot be read at all what that costs. Without a mark, the cost is not known.
pub(super) fn with_loss(fault: Error, lost: u64, has_mark: bool) -> Error {
    let Error::Damaged { path, reason } = fault else { return fault };
    let loss = match lost {
        0 if has_mark => "no append is known to be lost".to_owned(),
        0 => "appends since the last checkpoint may be lost".to_owned(),
        _ => format!("{lost} of the appends since the last checkpoint cannot be read"),
    };
    Error::Damaged { path, reason: format!("{reason}, and {loss}") }
}

/// The bytes of a file that the store must have, or none and the damage.
pub(super) fn read_or_damage(folder: &Folder, path: &Path) -> Result<(Vec<u8>, Option<Error>)> {
    or_damage(folder.disk.open(path, Access::Read).map_err(Error::required).and_then(|file| file.read_all()))
}

/// Sets damage apart from other errors, which say nothing against a file.
pub(super) fn or_damage<T: Default>(result: Result<T>) -> Result<(T, Option<Error>)> {
    match result.map_err(Error::or_unreadable) {
        Err(damage @ Error::Damaged { .. }) => Ok((T::default(), Some(damage))),
        other => Ok((other?, None)),
    }
}

/// The error for a manifest that an earlier one has taken the place of.
pub(in crate::store) fn outdated(folder: &Folder) -> Error {
    Error::damaged(&folder.manifest(), "it is older than its copy in sled")
}
