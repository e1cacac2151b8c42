//! Finds files with footers that were joined end to end.
//!
//! A reader of such a file sees only the last footer, whose offsets then point into the first file. It would give the
//! rows of that one, and never know of the others.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use memchr::memmem;

use crate::formats::diagnostics::{Problem, ProblemKind};
use crate::formats::error::Result;

const READ_BYTES: u64 = 1 << 20;
/// The size of the number before the closing magic, which is the length of the footer.
const LENGTH_BYTES: usize = size_of::<u32>();

/// Refuses a file in which another one starts after `data_end`, where the rows that its footer lists end.
///
/// A seam before that needs no search, as the listed rows then take in a footer, and cannot be decoded.
pub(super) fn check_single(file: &File, magic: &[u8], data_end: u64) -> Result<()> {
    let seam = [magic, magic].concat();
    let overlap = LENGTH_BYTES + seam.len();
    let mut start = data_end.saturating_sub(overlap as u64);

    loop {
        let bytes = read_at(file, start, READ_BYTES + overlap as u64)?;

        // Text in the footer's statistics may spell the seam too, but has no footer's length before it.
        let ends_a_footer = |at: usize| {
            let length = bytes[..at].last_chunk().map(|length| u64::from(u32::from_le_bytes(*length)));
            length.is_some_and(|length| (1..start + at as u64).contains(&length))
        };
        if memmem::find_iter(&bytes, &seam).any(ends_a_footer) {
            return Err(Problem::new(
                ProblemKind::SecondTable,
                "it is several files joined end to end; ingest each as a file of its own",
            )
            .into());
        }

        if bytes.len() as u64 <= READ_BYTES {
            return Ok(());
        }
        start += READ_BYTES;
    }
}

/// Up to `length` bytes from `start` on.
pub(super) fn read_at(mut file: &File, start: u64, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}
