//! The mark: the number of the last commit that is known to be durable.
//!
//! Readers show nothing beyond it while its writer lives. It also tells damage in the journal from the journal's end.
//! It is never synced, so after a loss of power it may be behind, or say nothing.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::segment::disk::{Access, File};
use crate::segment::envelope::{self, Format, Magic};
use crate::store::catalog::MOST_COUNTED;
use crate::store::folder::Folder;
use crate::store::lock::{Lock, Mode, is_locked};

const MAGIC: Magic = *b"HABA";

/// The mark, as its writer holds it.
pub(super) struct Mark {
    file: File,
    /// Tells readers that the mark is being kept up.
    _lock: Lock,
}

fn path(folder: &Folder) -> PathBuf {
    folder.journal().join("acknowledged")
}

impl Mark {
    /// It is locked only once it is true, so that no reader holds back a commit that was acknowledged.
    pub(super) fn take(folder: &Folder, durable: u64) -> Result<Self> {
        let file = folder.disk.open(&path(folder), Access::Update)?;
        let bytes = encode(durable);
        file.write(0, &bytes)?;
        file.truncate(bytes.len() as u64)?;
        Ok(Self { _lock: Lock::take(&folder.disk, file.path(), Mode::Exclusive)?, file })
    }

    pub(super) fn advance(&self, durable: u64) -> Result<()> {
        self.file.write(0, &encode(durable))
    }
}

fn encode(durable: u64) -> Vec<u8> {
    envelope::seal(MAGIC, Format::Two, |out| out.extend(durable.to_le_bytes()))
}

/// The mark's number, unless it is missing or unsound.
pub(super) fn read(folder: &Folder) -> Result<Option<u64>> {
    let Some(file) = folder.disk.open_if_present(&path(folder))? else { return Ok(None) };
    let durable = numbers(&file.read_all()?).first().copied();
    Ok(durable.filter(|&durable| durable < MOST_COUNTED))
}

/// The numbers in a mark of either format, and none if it is not sound.
pub(super) fn numbers(bytes: &[u8]) -> Vec<u64> {
    let body = envelope::open(MAGIC, bytes, Path::new(""), "").unwrap_or_default();
    body.as_chunks().0.iter().map(|&number| u64::from_le_bytes(number)).collect()
}

/// Whether a writer keeps the mark up.
pub(super) fn is_kept(folder: &Folder) -> Result<bool> {
    folder.disk.open_if_present(&path(folder))?.map_or(Ok(false), |file| is_locked(&file))
}

pub(in crate::store) fn remove(folder: &Folder) -> Result<()> {
    folder.disk.remove(&path(folder))
}
