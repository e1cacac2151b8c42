//! The frame around every stored structure: a mark of its kind, the format version, the body and a checksum.
//!
//! The frame stays the same in every version, so that a newer file can be told from a damaged one.

use std::path::Path;

use crate::error::{Error, Result};

/// A version of the format. A structure names the one that last changed it.
#[derive(Clone, Copy)]
pub(crate) enum Format {
    One = 1,
    Two = 2,
}

const NEWEST: u8 = Format::Two as u8;

/// Four bytes that say what a body is.
pub(crate) type Magic = [u8; 4];

/// The bytes before the body: the mark and the version.
pub(crate) const HEAD: usize = 5;
/// The bytes after the body.
pub(crate) const CHECKSUM: usize = 4;

/// Frames the body that `write` appends.
pub(crate) fn seal(magic: Magic, format: Format, write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::with_capacity(256);
    out.extend(magic);
    out.push(format as u8);
    write(&mut out);
    out.extend(crc32fast::hash(&out).to_le_bytes());
    out
}

/// Checks a frame that was read from `path`, and returns its body. `what` names it in errors.
pub(crate) fn open<'a>(magic: Magic, bytes: &'a [u8], path: &Path, what: &str) -> Result<&'a [u8]> {
    let damaged = |fault: &str| Error::damaged(path, format!("{what} {fault}"));
    let (covered, checksum) = bytes.split_last_chunk().ok_or_else(|| damaged("is cut short"))?;
    let (&version, body) =
        covered.strip_prefix(&magic).and_then(<[u8]>::split_first).ok_or_else(|| damaged("lacks its opening mark"))?;
    match (passes(covered, u32::from_le_bytes(*checksum)), version) {
        (true, 1..=NEWEST) => Ok(body),
        (true, _) => Err(Error::NewerFormat { path: path.into(), version }),
        (false, ..=NEWEST) => Err(damaged("fails its checksum")),
        (false, _) => Err(damaged(&format!("names the newer format version {version}, and fails its checksum"))),
    }
}

/// Whether a frame names format 1.
pub(crate) fn is_format_1(bytes: &[u8]) -> bool {
    bytes.get(HEAD - 1) == Some(&(Format::One as u8))
}

/// Whether `bytes` have `checksum`. A fuzzer could never guess one, so in its builds any will do.
pub(super) fn passes(bytes: &[u8], checksum: u32) -> bool {
    cfg!(fuzzing) || crc32fast::hash(bytes) == checksum
}
