//! The seam between a store and the file system, which tests replace to fail operations and lose unsynced writes.

use std::fs::{self, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::buffer::spare_capacity;

use super::object::Fetcher;
use crate::error::{Error, Result};

/// How a file is opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// To read. It may be a folder.
    Read,
    /// To write, keeping what it holds. It is created if need be.
    Update,
    /// To write, from empty.
    Replace,
}

/// Every operation that a store asks of the file system.
pub(crate) trait Backend: Send + Sync {
    fn open(&self, path: &Path, access: Access) -> io::Result<fs::File>;
    /// Reads `len` bytes, or fewer if the file ends first.
    fn read(&self, file: &fs::File, offset: u64, len: usize) -> io::Result<Vec<u8>>;
    fn write(&self, file: &fs::File, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&self, file: &fs::File, len: u64) -> io::Result<()>;
    /// Makes a file's bytes and length durable.
    fn sync(&self, file: &fs::File) -> io::Result<()>;
    /// Makes the names in a folder durable.
    fn sync_folder(&self, path: &Path) -> io::Result<()>;
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    fn list(&self, path: &Path) -> io::Result<Vec<String>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn link(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file, or a folder with all that it holds.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// The bytes that this process may still write to the disk of `path`, if the file system tells.
    fn free_space(&self, path: &Path) -> Option<u64>;
}

/// The operating system's file system.
pub(crate) struct System;

impl Backend for System {
    fn open(&self, path: &Path, access: Access) -> io::Result<fs::File> {
        let writes = access != Access::Read;
        OpenOptions::new().read(true).write(writes).create(writes).truncate(access == Access::Replace).open(path)
    }

    fn read(&self, file: &fs::File, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        // Reading into spare capacity saves zeroing the buffer first.
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len)?;
        while bytes.len() < len {
            let at = offset + bytes.len() as u64;
            if rustix::io::retry_on_intr(|| rustix::io::pread(file, spare_capacity(&mut bytes), at))? == 0 {
                break;
            }
        }
        bytes.truncate(len);
        Ok(bytes)
    }

    fn write(&self, file: &fs::File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }

    fn truncate(&self, file: &fs::File, len: u64) -> io::Result<()> {
        file.set_len(len)
    }

    fn sync(&self, file: &fs::File) -> io::Result<()> {
        file.sync_data()
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        fs::File::open(path)?.sync_all()
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        fs::create_dir_all(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::hard_link(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
    }

    fn free_space(&self, path: &Path) -> Option<u64> {
        // Without an answer the write is simply tried, and reports any fault itself.
        let disk = rustix::fs::statvfs(path).ok().filter(|disk| disk.f_blocks > 0)?;
        let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
        Some(blocks.saturating_mul(disk.f_frsize))
    }
}

/// A backend whose errors name the file and the operation.
#[derive(Clone)]
pub(crate) struct Disk(pub Arc<dyn Backend>);

impl Default for Disk {
    fn default() -> Self {
        Self(Arc::new(System))
    }
}

impl Disk {
    pub(crate) fn open(&self, path: &Path, access: Access) -> Result<File> {
        let file = self.0.open(path, access).map_err(failed("open", path))?;
        Ok(File { body: Body::Local(self.clone(), file), path: path.into() })
    }

    /// Opens a file to read, if it is there.
    pub(crate) fn open_if_present(&self, path: &Path) -> Result<Option<File>> {
        match self.open(path, Access::Read) {
            Err(error) if error.is_not_found() => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// A file with no name in the system's temporary folder, which is gone once it is dropped.
    pub(crate) fn scratch(&self) -> Result<File> {
        let path = std::env::temp_dir();
        let file = tempfile::tempfile().map_err(failed("create a temporary file in", &path))?;
        Ok(File { body: Body::Local(self.clone(), file), path })
    }

    /// Writes a whole file and syncs it. Its name is durable once its folder is synced too.
    pub(crate) fn write_synced(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let file = self.open(path, Access::Replace)?;
        file.write(0, bytes)?;
        file.sync()
    }

    pub(crate) fn sync_folder(&self, path: &Path) -> Result<()> {
        self.0.sync_folder(path).map_err(failed("sync", path))
    }

    pub(crate) fn create_folder(&self, path: &Path) -> Result<()> {
        self.0.create_folder(path).map_err(failed("create", path))
    }

    /// The names in a folder, sorted. A folder that is missing has none.
    pub(crate) fn list(&self, path: &Path) -> Result<Vec<String>> {
        let mut names = unless_missing(self.0.list(path)).map_err(failed("list", path))?;
        names.sort_unstable();
        Ok(names)
    }

    pub(crate) fn rename(&self, from: &Path, to: &Path) -> Result<()> {
        self.0.rename(from, to).map_err(failed("rename", from))
    }

    pub(crate) fn link(&self, from: &Path, to: &Path) -> Result<()> {
        self.0.link(from, to).map_err(failed("link", from))
    }

    /// Fails as a full disk would, unless the disk of the folder `path` has room for `bytes`.
    pub(crate) fn check_room(&self, path: &Path, bytes: u64) -> Result<()> {
        match self.0.free_space(path) {
            Some(free) if free < bytes => Err(failed("write in", path)(rustix::io::Errno::NOSPC.into())),
            _ => Ok(()),
        }
    }

    /// Removes a file or a folder, if it is there.
    pub(crate) fn remove(&self, path: &Path) -> Result<()> {
        unless_missing(self.0.remove(path)).map_err(failed("remove", path))
    }
}

/// An open file, or an object in object storage, which can only be read.
pub(crate) struct File {
    body: Body,
    path: PathBuf,
}

enum Body {
    Local(Disk, fs::File),
    Remote(Fetcher),
}

impl File {
    /// `url` is for errors to name.
    #[cfg(any(test, feature = "remote"))]
    pub(crate) fn of_object(object: Arc<dyn super::object::Object>, url: PathBuf) -> Self {
        Self::fetched_by(Fetcher::new(object), url)
    }

    pub(super) fn fetched_by(fetcher: Fetcher, path: PathBuf) -> Self {
        Self { body: Body::Remote(fetcher), path }
    }

    pub(super) fn fetcher(&self) -> Option<&Fetcher> {
        if let Body::Remote(fetcher) = &self.body { Some(fetcher) } else { None }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.fetcher().is_some()
    }

    fn local(&self) -> (&dyn Backend, &fs::File) {
        match &self.body {
            Body::Local(disk, file) => (&*disk.0, file),
            Body::Remote(_) => unreachable!("a store at a URL has no writer and no locks"),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The system's handle, for locks, which leave nothing on the disk.
    pub(crate) fn handle(&self) -> &fs::File {
        self.local().1
    }

    pub(crate) fn len(&self) -> Result<u64> {
        match &self.body {
            Body::Local(_, file) => Ok(file.metadata().map_err(failed("read", &self.path))?.len()),
            Body::Remote(fetcher) => Ok(fetcher.object.len()),
        }
    }

    pub(crate) fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let bytes = self.read_up_to(offset, len)?;
        if bytes.len() == len { Ok(bytes) } else { Err(Error::damaged(&self.path, "it is cut short")) }
    }

    pub(crate) fn read_all(&self) -> Result<Vec<u8>> {
        self.read_from(0)
    }

    /// All the bytes from `offset` to the end.
    pub(crate) fn read_from(&self, offset: u64) -> Result<Vec<u8>> {
        let len = usize::try_from(self.len()?.saturating_sub(offset)).unwrap_or(usize::MAX);
        self.read_up_to(offset, len)
    }

    /// `len` bytes, or fewer if the file ends first.
    pub(crate) fn read_up_to(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        match &self.body {
            Body::Local(disk, file) => disk.0.read(file, offset, len).map_err(failed("read", &self.path)),
            Body::Remote(fetcher) => fetcher.read(offset, len),
        }
    }

    pub(crate) fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let (backend, file) = self.local();
        backend.write(file, offset, bytes).map_err(failed("write", &self.path))
    }

    pub(crate) fn truncate(&self, len: u64) -> Result<()> {
        let (backend, file) = self.local();
        backend.truncate(file, len).map_err(failed("shorten", &self.path))
    }

    pub(crate) fn sync(&self) -> Result<()> {
        let (backend, file) = self.local();
        backend.sync(file).map_err(failed("sync", &self.path))
    }
}

/// Gives an error of the system its context.
pub(crate) fn failed(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { action, path: path.into(), cause }
}

fn unless_missing<T: Default>(result: io::Result<T>) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(T::default()),
        other => other,
    }
}
