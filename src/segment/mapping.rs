//! Writing a few bytes to a file without touching its metadata.
//!
//! Each `pwrite` gives the file a new time of change, which ext4 commits to its own journal within five seconds, at
//! 12 KB a commit. For a row a second that is over three times all else that reaches the disk. A write through a shared
//! mapping changes the time only when it finds its page clean, and other processes can read it just as soon.

use std::io::{self, PipeReader, PipeWriter, Read, Write};

use memmap2::{Advice, MmapMut};

use super::disk::File;

/// The most bytes of one write. Every system's pipes hold this many, so that filling one never blocks.
pub(crate) const MOST_BYTES: usize = 4096;

/// A file's bytes, as far as it reached when it was mapped.
pub(crate) struct Mapping {
    bytes: MmapMut,
    pipe: (PipeReader, PipeWriter),
}

impl Mapping {
    #[expect(unsafe_code, reason = "no safe call maps a file")]
    pub(crate) fn new(file: &File) -> io::Result<Self> {
        // SAFETY: another process could change or cut the file under the mapping. No code of ours ever loads from it
        // or stores to it: `write` only hands its address to the kernel, which answers a page that is gone with an
        // error.
        let bytes = unsafe { MmapMut::map_mut(file.handle()) }?;
        // Reading ahead would join pages into larger units, which are written back whole.
        bytes.advise(Advice::Random)?;
        Ok(Self { bytes, pipe: io::pipe()? })
    }

    /// After an error the mapping must be dropped, as its pipe may still hold bytes.
    pub(crate) fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        debug_assert!(bytes.len() <= MOST_BYTES);
        let start = usize::try_from(offset).map_err(io::Error::other)?;
        let target = self.bytes.get_mut(start..start + bytes.len()).ok_or(io::ErrorKind::UnexpectedEof)?;

        // A plain copy would end the process with SIGBUS where the disk is full or failing.
        self.pipe.1.write_all(bytes)?;
        self.pipe.0.read_exact(target)
    }
}
