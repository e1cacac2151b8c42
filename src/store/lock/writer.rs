//! The lock that makes a process a store's one writer.

use std::fs::Metadata;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Lock, Mode, RETRY, is_locked};
use crate::error::{Error, Result};
use crate::segment::disk::{Access, File, failed};
use crate::store::folder::Folder;

/// A reader that asks whether a writer lives holds the lock for a moment, and so does a process that is dying.
const PATIENCE: Duration = Duration::from_millis(500);

/// While it is held, its file has the name of the process.
pub(in crate::store) struct WriterLock {
    file: File,
    _lock: Lock,
}

/// Tells one file from another that has taken its name. No other can get these numbers while the first is open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) struct Identity {
    device: u64,
    inode: u64,
}

impl WriterLock {
    pub(in crate::store) fn take(folder: &Folder) -> Result<Self> {
        let file = folder.disk.open(&folder.lock(), Access::Update)?;
        let deadline = Instant::now() + PATIENCE;
        let lock = loop {
            match Lock::try_take(&folder.disk, file.path(), Mode::Exclusive)? {
                Some(lock) => break lock,
                None if Instant::now() < deadline => std::thread::sleep(RETRY),
                None => return Err(Error::Locked { path: folder.root.clone(), holder: holder(&file)? }),
            }
        };

        let program = std::env::args_os().next().unwrap_or_default();
        let program = Path::new(&program).file_name().unwrap_or_default().display();
        let name = format!("process {} ({program})\n", std::process::id());
        // The name is a courtesy to the next writer, and a full disk must not keep this one from freeing space.
        if let Err(error) = file.truncate(0).and_then(|()| file.write(0, name.as_bytes())) {
            log::info!("the lock does not name its holder: {error}");
        }
        Ok(Self { file, _lock: lock })
    }

    /// Gives up being the writer.
    pub(in crate::store) fn resign(self) {
        if let Err(error) = self.file.truncate(0) {
            log::info!("the lock still names this process: {error}");
        }
    }

    pub(in crate::store) fn identity(&self) -> Result<Identity> {
        Ok(Identity::of(&self.file.handle().metadata().map_err(failed("read", self.file.path()))?))
    }

    /// Whether any process holds it.
    pub(in crate::store) fn is_held(folder: &Folder) -> Result<bool> {
        folder.disk.open_if_present(&folder.lock())?.map_or(Ok(false), |file| is_locked(&file))
    }

    /// Whether the last writer ended without closing the store.
    pub(in crate::store) fn is_abandoned(folder: &Folder) -> Result<bool> {
        let Some(file) = folder.disk.open_if_present(&folder.lock())? else { return Ok(false) };
        Ok(file.len()? > 0 && !is_locked(&file)?)
    }
}

impl Identity {
    fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    /// Fails unless `folder` is still the one whose lock has this identity.
    pub(in crate::store) fn check(self, folder: &Folder) -> Result<()> {
        let path = folder.lock();
        match path.metadata() {
            Ok(metadata) if Self::of(&metadata) == self => Ok(()),
            Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                Err(failed("read", &path)(error))
            }
            _ => Err(Error::Removed { path: folder.root.clone() }),
        }
    }
}

fn holder(file: &File) -> Result<String> {
    let name = String::from_utf8_lossy(&file.read_all()?).trim().replace(char::is_control, " ");
    Ok(if name.is_empty() { "another process".into() } else { name })
}
