//! The file of pages, in which the catalog and the index keep what does not fit in the manifest.
//!
//! A page never changes. A commit appends those that it makes, and now and then copies the live ones to a new file.
//! A reader that has the file open can therefore fetch pages for as long as it likes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::wire::{from_bytes, to_bytes};
use crate::error::{Error, Result};
use crate::segment::disk::{Access, Disk, File};
use crate::segment::envelope::{self, Format, Magic};

const MAGIC: Magic = *b"HABI";

/// A file is packed when it has doubled and grown by this much, so that packing at most doubles what commits write.
const SLACK: u64 = 256 << 10;
/// Pages are written once this many bytes of them wait.
const BUFFER: usize = 1 << 20;

/// The file of pages that a manifest uses.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in crate::store) struct Extent {
    /// Names the file.
    pub number: u64,
    /// Where the last page ends. What lies behind was never committed.
    pub len: u64,
    /// The length when it held only live pages.
    pub packed_len: u64,
}

/// Where a page lies.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Place {
    offset: u64,
    len: u32,
    /// The envelope's own, which ties the place to one page.
    checksum: [u8; 4],
}

/// A file of pages, open to read.
pub(in crate::store) struct Pages {
    path: PathBuf,
    /// `None` if it is missing, which matters only once a page is wanted.
    file: Option<File>,
}

/// Adds the pages of one commit to a file, which it opens at the first of them.
pub(in crate::store) struct PageWriter {
    disk: Disk,
    path: PathBuf,
    extent: Extent,
    is_new: bool,
    pages: Option<Arc<Pages>>,
    /// The pages that end at `extent.len`, and are not yet in the file.
    buffer: Vec<u8>,
    /// The length at which they are written.
    full_buffer: usize,
    /// Where the pages of the earlier file have been copied to, by their offsets there.
    copies: HashMap<u64, Place>,
}

impl Extent {
    pub(in crate::store) fn is_due_for_packing(self) -> bool {
        self.len > 2 * self.packed_len + SLACK
    }
}

impl Pages {
    pub(in crate::store) fn open(disk: &Disk, path: PathBuf) -> Result<Self> {
        Ok(Self { file: disk.open_if_present(&path)?, path })
    }

    #[cfg(feature = "remote")]
    pub(in crate::store) fn of(file: File) -> Self {
        Self { path: file.path().into(), file: Some(file) }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(in crate::store) fn is_present(&self) -> bool {
        self.file.is_some()
    }

    /// Fails unless the file is there, with all of `extent`.
    pub(in crate::store) fn check(&self, extent: Extent) -> Result<()> {
        if self.file()?.len()? >= extent.len { Ok(()) } else { Err(Error::damaged(&self.path, "it is cut short")) }
    }

    pub(super) fn read<T: DeserializeOwned>(&self, place: Place) -> Result<T> {
        let bytes = self.file()?.read(place.offset, place.len as usize)?;
        let body = envelope::open(MAGIC, &bytes, &self.path, &format!("the page at byte {}", place.offset))?;
        if !bytes.ends_with(&place.checksum) {
            return Err(Error::damaged(&self.path, "it is not the file that was written"));
        }
        from_bytes(body, &self.path)
    }

    fn file(&self) -> Result<&File> {
        self.file.as_ref().ok_or_else(|| Error::damaged(&self.path, "it is missing"))
    }
}

impl PageWriter {
    /// For a new file, which gets every live page.
    pub(in crate::store) fn create(disk: &Disk, path: PathBuf, number: u64) -> Self {
        Self { is_new: true, ..Self::append(disk, path, Extent { number, len: 0, packed_len: 0 }) }
    }

    /// For the file that has the pages of earlier commits.
    pub(in crate::store) fn append(disk: &Disk, path: PathBuf, extent: Extent) -> Self {
        Self {
            disk: disk.clone(),
            path,
            extent,
            is_new: false,
            pages: None,
            buffer: Vec::new(),
            full_buffer: BUFFER,
            copies: HashMap::default(),
        }
    }

    /// For pages that go to no file: those that follow `extent`, or else all. The trees that it returns can only be
    /// stored, not read.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn in_memory(extent: Option<Extent>) -> Self {
        let (disk, path) = (Disk::default(), PathBuf::new());
        let pages = Some(Arc::new(Pages { path: path.clone(), file: None }));
        let writer = match extent {
            Some(extent) => Self::append(&disk, path, extent),
            None => Self::create(&disk, path, 0),
        };
        Self { pages, full_buffer: usize::MAX, ..writer }
    }

    /// What [`finish`](Self::finish) returns, and the pages, for a writer that keeps them in memory.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn into_bytes(self) -> (Extent, Vec<u8>) {
        let packed_len = if self.is_new { self.extent.len } else { self.extent.packed_len };
        (Extent { packed_len, ..self.extent }, self.buffer)
    }

    /// Whether pages that are stored already must be written again.
    pub(super) fn is_new(&self) -> bool {
        self.is_new
    }

    /// Where the page that was at `earlier` has been copied to, if it has.
    pub(super) fn copy_of(&self, earlier: Place) -> Option<Place> {
        self.copies.get(&earlier.offset).copied()
    }

    /// Adds a page, which is the copy of one at `earlier` if it has been stored before.
    pub(super) fn put(&mut self, page: &impl Serialize, earlier: Option<Place>) -> Result<Place> {
        let bytes = envelope::seal(MAGIC, Format::Two, |out| out.extend(to_bytes(page)));
        let too_large = |_| Error::Limit {
            what: "the size in bytes of a page of the catalog".into(),
            found: bytes.len(),
            limit: u32::MAX as usize,
        };
        let len = u32::try_from(bytes.len()).map_err(too_large)?;
        let place = Place { offset: self.extent.len, len, checksum: bytes.last_chunk().copied().unwrap_or_default() };

        self.copies.extend(earlier.map(|earlier| (earlier.offset, place)));
        self.extent.len += u64::from(len);
        self.buffer.extend(bytes);
        if self.buffer.len() >= self.full_buffer {
            self.flush()?;
        }
        Ok(place)
    }

    /// The file, from which the pages can be read once they are committed.
    pub(super) fn pages(&mut self) -> Result<Arc<Pages>> {
        if let Some(pages) = &self.pages {
            return Ok(pages.clone());
        }
        if self.is_new {
            // `repair` may have given an earlier file of this name a second one, so that must not be overwritten.
            self.disk.remove(&self.path)?;
        }
        let file = self.disk.open(&self.path, Access::Update)?;
        Ok(self.pages.insert(Arc::new(Pages { path: self.path.clone(), file: Some(file) })).clone())
    }

    fn flush(&mut self) -> Result<()> {
        let start = self.extent.len - self.buffer.len() as u64;
        self.pages()?.file()?.write(start, &self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// Makes the pages durable, and returns what the file then holds.
    pub(in crate::store) fn finish(mut self) -> Result<Extent> {
        if self.pages.is_none() && self.buffer.is_empty() {
            return Ok(self.extent);
        }
        self.flush()?;
        self.pages()?.file()?.sync()?;
        if self.is_new {
            self.extent.packed_len = self.extent.len;
            self.disk.sync_folder(self.path.parent().unwrap_or(&self.path))?;
        }
        Ok(self.extent)
    }
}
