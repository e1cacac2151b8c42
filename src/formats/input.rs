//! Where bytes come from: a file, memory, or a live feed, any of them perhaps compressed.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use xxhash_rust::xxh3::Xxh3Default;

use super::diagnostics::{Problem, ProblemKind};
use super::error::Result;
use super::report::Notice;
use crate::store::interrupt;

const READ_BYTES: usize = 256 << 10;

pub(crate) type Stream = Box<dyn Read + Send>;
type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

/// Something to read. Paths convert into it.
pub struct Input {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    pub(crate) progress: Progress,
    pub(crate) tell: Box<dyn Fn(Notice) + Send>,
}

pub(crate) enum Origin {
    Path(PathBuf),
    File(File),
    Memory(Bytes),
    Feed(Stream),
}

impl Input {
    fn new(name: impl Into<String>, origin: Origin) -> Self {
        Self { name: name.into(), origin, progress: Arc::new(|_, _| {}), tell: Box::new(|_| {}) }
    }

    /// The content of a file. Errors call it `name`.
    pub fn bytes(name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        Self::new(name, Origin::Memory(content.into().into()))
    }

    /// A live feed, whose rows are handed on as they come. One that ends at once is read like a file.
    ///
    /// A thread reads it, and lives until a read of it returns after the rows are no longer wanted.
    pub fn feed(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name, Origin::Feed(Box::new(reader)))
    }

    /// Standard input: a file if it is redirected from one, and else a live feed.
    pub fn stdin() -> Self {
        Self::new("standard input", redirected_file().map_or_else(|| Origin::Feed(Box::new(io::stdin())), Origin::File))
    }

    /// The name that errors call it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Calls `progress` with the work done and the whole of it, while a file is read. A second pass starts from 0.
    #[must_use]
    pub fn on_progress(self, progress: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(progress), ..self }
    }

    /// Calls `tell` with each guess and each skipped row of a live feed, whose report may be long in coming.
    #[must_use]
    pub fn on_notice(self, tell: impl Fn(Notice) + Send + 'static) -> Self {
        Self { tell: Box::new(tell), ..self }
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::new(path.as_ref().display().to_string(), Origin::Path(path.as_ref().to_owned()))
    }
}

#[cfg(unix)]
fn redirected_file() -> Option<File> {
    let mut file = File::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok()?);
    (file.metadata().ok()?.is_file() && file.stream_position().ok()? == 0).then_some(file)
}

#[cfg(not(unix))]
fn redirected_file() -> Option<File> {
    None
}

/// An input that can be read again, by one reader at a time.
pub(crate) struct Stored {
    content: Content,
    /// Taken once, so that every pass sees the same bytes of a file that is still growing.
    length: u64,
    digest: SharedDigest,
    pub(crate) progress: Progress,
}

enum Content {
    File(File),
    Memory(Bytes),
}

impl Stored {
    pub(crate) fn file(file: File, progress: Progress) -> Result<Self> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(Problem::new(ProblemKind::Io, "it is a folder; give the files in it").into());
        }
        if !metadata.is_file() {
            return Self::spooled(file, progress);
        }
        Ok(Self { content: Content::File(file), length: metadata.len(), digest: SharedDigest::default(), progress })
    }

    pub(crate) fn memory(bytes: Bytes, progress: Progress) -> Self {
        Self { length: bytes.len() as u64, content: Content::Memory(bytes), digest: SharedDigest::default(), progress }
    }

    /// Copies a stream into a temporary file.
    pub(crate) fn spooled(stream: impl Read, progress: Progress) -> Result<Self> {
        Self::file(spool(stream)?, progress)
    }

    /// How many bytes it has, before they are decompressed.
    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    /// The bytes from their start, decompressed.
    pub(crate) fn open(&self) -> Result<Stream> {
        Ok(decompressed(self.raw()?)?.0)
    }

    /// A hasher that has taken all the bytes as they are. Only those that no read has passed yet are read for it.
    pub(crate) fn hasher(&self) -> Result<Xxh3Default> {
        let mut digest = self.digest.lock();
        let mut rest = self.bytes_from(digest.length)?;
        let mut buffer = Vec::new();
        while rest.by_ref().take(READ_BYTES as u64).read_to_end(&mut buffer)? > 0 {
            interrupt::check()?;
            let start = digest.length;
            digest.add(start, &buffer);
            buffer.clear();
        }
        Ok(digest.hasher.clone())
    }

    fn bytes_from(&self, start: u64) -> Result<Stream> {
        Ok(match &self.content {
            Content::File(file) => {
                let mut file = file.try_clone()?;
                file.seek(SeekFrom::Start(start))?;
                Box::new(file.take(self.length - start))
            }
            Content::Memory(bytes) => Box::new(Cursor::new(bytes.slice(start as usize..))),
        })
    }

    fn raw(&self) -> Result<Stream> {
        Ok(Box::new(Counted {
            inner: self.bytes_from(0)?,
            done: 0,
            length: self.length,
            digest: self.digest.clone(),
            progress: self.progress.clone(),
        }))
    }

    /// The decompressed bytes as a file, for the formats that seek.
    pub(crate) fn seekable(&self) -> Result<File> {
        match (decompressed(self.raw()?)?, &self.content) {
            ((_, false), Content::File(file)) => rewound(file),
            ((stream, _), _) => spool(stream),
        }
    }
}

pub(crate) fn rewound(file: &File) -> Result<File> {
    let mut file = file.try_clone()?;
    file.seek(SeekFrom::Start(0))?;
    Ok(file)
}

fn spool(mut stream: impl Read) -> Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut stream, &mut file)?;
    rewound(&file)
}

/// Whether bytes start as gzip or zstd does.
pub(crate) fn is_compressed(magic: &[u8]) -> bool {
    is_gzip(magic) || matches!(magic, [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

fn is_gzip(magic: &[u8]) -> bool {
    magic.starts_with(&[0x1f, 0x8b])
}

/// Undoes gzip or zstd, told by the first bytes, and says whether it did.
pub(crate) fn decompressed(mut stream: Stream) -> io::Result<(Stream, bool)> {
    let mut magic = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(stream);
    Ok(if is_gzip(&magic) {
        (Box::new(flate2::read::MultiGzDecoder::new(whole)), true)
    } else if is_compressed(&magic) {
        (Box::new(zstd::Decoder::new(whole)?), true)
    } else {
        (Box::new(whole), false)
    })
}

/// The hash of an input's first `length` bytes. It grows with the pass that first reads on from there, while the
/// bytes are in the cache.
#[derive(Default)]
struct Digest {
    hasher: Xxh3Default,
    length: u64,
}

impl Digest {
    /// Takes what is new of `bytes`, which stand at `start` in the input.
    fn add(&mut self, start: u64, bytes: &[u8]) {
        let known = self.length.checked_sub(start).and_then(|known| usize::try_from(known).ok());
        if let Some(new) = known.and_then(|known| bytes.get(known..)) {
            self.hasher.update(new);
            self.length += new.len() as u64;
        }
    }
}

#[derive(Clone, Default)]
struct SharedDigest(Arc<Mutex<Digest>>);

impl SharedDigest {
    fn lock(&self) -> MutexGuard<'_, Digest> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A pass over an input, which tells the progress and adds to the digest.
struct Counted {
    inner: Stream,
    done: u64,
    length: u64,
    digest: SharedDigest,
    progress: Progress,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.digest.lock().add(self.done, &buffer[..count]);
        self.done += count as u64;
        (self.progress)(self.done, self.length);
        Ok(count)
    }
}
