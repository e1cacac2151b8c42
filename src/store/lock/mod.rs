//! The locks between processes: one writer, and files that stay while a scan or a follower needs them.

mod held;
mod writer;

use std::fs::TryLockError;
use std::path::Path;
use std::time::Duration;

pub(super) use writer::{Identity, WriterLock};

use super::folder::Folder;
use crate::error::{Error, Result};
use crate::segment::disk::{Disk, File, failed};

/// The pause between two tries for a lock. No call blocks on one, as that would hold up a `fork`.
const RETRY: Duration = Duration::from_millis(1);

/// Who else may hold a lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Others too. A child of `fork` gets one of its own, for the scans that it inherits.
    Shared,
    /// Others too, but a child of `fork` gets none: one that never reads on would hold the writer back.
    Following,
    Exclusive,
}

/// An advisory lock on a file or a folder, which the system releases if the process dies.
pub(super) struct Lock(held::Key);

impl Lock {
    /// Locks a file that exists, unless another lock is in the way.
    pub(super) fn try_take(disk: &Disk, path: &Path, mode: Mode) -> Result<Option<Self>> {
        Ok(held::acquire(disk, path, mode)?.map(Self))
    }

    /// Waits for a lock that others hold only for a moment.
    pub(super) fn take(disk: &Disk, path: &Path, mode: Mode) -> Result<Self> {
        loop {
            match Self::try_take(disk, path, mode)? {
                Some(lock) => return Ok(lock),
                None => std::thread::sleep(RETRY),
            }
        }
    }

    /// Keeps every segment file from being removed.
    pub(super) fn keep_segments(folder: &Folder) -> Result<Self> {
        Self::take(&folder.disk, &folder.segments(), Mode::Shared).map_err(Error::required)
    }

    /// The right to remove segment files, unless someone keeps them.
    pub(super) fn remove_segments(folder: &Folder) -> Result<Option<Self>> {
        Self::try_take(&folder.disk, &folder.segments(), Mode::Exclusive)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        held::release(self.0);
    }
}

/// Whether someone has an exclusive lock on `file`.
pub(super) fn is_locked(file: &File) -> Result<bool> {
    let is_free = try_lock(file, Mode::Shared)?;
    if is_free {
        file.handle().unlock().map_err(failed("unlock", file.path()))?;
    }
    Ok(!is_free)
}

fn try_lock(file: &File, mode: Mode) -> Result<bool> {
    let attempt = match mode {
        Mode::Shared | Mode::Following => file.handle().try_lock_shared(),
        Mode::Exclusive => file.handle().try_lock(),
    };
    match attempt {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(failed("lock", file.path())(error)),
    }
}
