//! Cuts a stream of UTF-8 into blocks of whole records, which can then be split in parallel.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;
use std::string::FromUtf8Error;

use memchr::{memchr, memchr_iter, memchr2};
use simdutf8::compat::from_utf8;

use super::syntax::{Cutter, Syntax};
use crate::formats::diagnostics::{Problem, ProblemKind, Setting, wording};
use crate::formats::error::Result;
use crate::formats::feed::BURST_BYTES;
use crate::formats::limits::{self, RECORD_BYTES};
use crate::store::interrupt;

/// A block and its cells fit in a core's own cache.
const BLOCK_BYTES: usize = 256 << 10;

pub(crate) struct Block {
    pub(super) bytes: Vec<u8>,
    /// The number of its first line.
    pub(super) line: u64,
}

/// How many lines end in `bytes`: at LF, at CR LF or at a lone CR.
pub(crate) fn line_ends(bytes: &[u8]) -> u64 {
    let lone = memchr(b'\r', bytes)
        .map_or(0, |_| memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n')).count());
    (memchr_iter(b'\n', bytes).count() + lone) as u64
}

/// The spans of the lines of a text, without their ends.
pub(crate) struct Lines<'a> {
    bytes: &'a [u8],
    pub(crate) position: usize,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Moves past the line end at `end`.
    #[inline]
    pub(crate) fn end_at(&mut self, end: usize) {
        self.position = self.bytes.len().min(end + 1 + usize::from(self.bytes[end..].starts_with(b"\r\n")));
    }
}

impl Iterator for Lines<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        let (start, rest) = (self.position, Some(&self.bytes[self.position..]).filter(|rest| !rest.is_empty())?);
        let end = start + memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        self.end_at(end);
        Some(start..end)
    }
}

pub(super) struct Blocks<R> {
    stream: R,
    /// Where a live feed's bursts are read to. A file has none, and is read a whole block at a time.
    burst: Option<Vec<u8>>,
    pending: Vec<u8>,
    ended: bool,
    /// The number of the first pending line.
    line: u64,
    /// The last block ended with a CR, so an LF that follows belongs to it.
    after_return: bool,
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(stream: R, live: bool) -> Self {
        let burst = live.then(|| vec![0; BURST_BYTES]);
        Self { stream, burst, pending: Vec::new(), ended: false, line: 1, after_return: false }
    }

    fn read_more(&mut self) -> Result<()> {
        if let Some(burst) = &mut self.burst {
            let count = self.stream.read(burst)?;
            self.pending.extend(&burst[..count]);
            self.ended = count == 0;
        } else {
            self.pending.reserve(BLOCK_BYTES);
            self.ended = self.stream.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut self.pending)? < BLOCK_BYTES;
        }
        Ok(())
    }

    fn check_length(&self) -> Result<()> {
        if self.pending.len() <= RECORD_BYTES {
            return Ok(());
        }
        let message = format!(
            "a record that starts here is longer than the limit of {} MiB; look for a quote or a bracket that is never closed",
            RECORD_BYTES >> 20
        );
        Err(Problem::new(ProblemKind::Limit, message).on_line(self.line).into())
    }

    /// Shows `detect` more and more of the start, and whether that is all, until it knows the syntax.
    pub(super) fn detect(&mut self, mut detect: impl FnMut(&str, bool) -> Result<Option<Syntax>>) -> Result<Syntax> {
        loop {
            let wanted = if self.burst.is_some() { 0 } else { (4 * self.pending.len()).min(RECORD_BYTES) };
            self.read_more()?;
            while self.pending.len() <= wanted && !self.ended {
                self.read_more()?;
            }
            // Each faulty byte becomes one `?`, so that offsets stay the same.
            let chunks = self.pending.utf8_chunks();
            let mended = |_| chunks.flat_map(|chunk| [chunk.valid(), &"???"[..chunk.invalid().len()]]).collect();
            let head: Cow<str> = from_utf8(&self.pending).map_or_else(mended, Cow::Borrowed);
            match detect(&head, self.ended)? {
                Some(syntax) => {
                    let faulty = from_utf8(&self.pending[..syntax.start]).err();
                    return faulty.map_or(Ok(syntax), |error| {
                        Err(undecodable(1 + line_ends(&self.pending[..error.valid_up_to()])).into())
                    });
                }
                None if self.ended => {
                    return Err(Problem::new(
                        ProblemKind::Empty,
                        "it holds only blank lines; there is nothing to read",
                    )
                    .into());
                }
                None => self.check_length()?,
            }
        }
    }

    /// All the text from the first record on, and the number of its first line.
    pub(super) fn whole(mut self, syntax: &Syntax) -> Result<(String, u64)> {
        while !self.ended {
            if self.pending.len() > limits::DOCUMENT_BYTES {
                return Err(limits::too_large_a_document().into());
            }
            interrupt::check()?;
            self.read_more()?;
        }

        let line = 1 + line_ends(&self.pending[..syntax.start]);
        self.pending.drain(..syntax.start);
        let faulty_line =
            |error: FromUtf8Error| line + line_ends(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
        Ok((String::from_utf8(self.pending).map_err(|error| undecodable(faulty_line(error)))?, line))
    }

    /// The blocks from the first record on.
    pub(super) fn records(mut self, syntax: &Syntax) -> Result<impl Iterator<Item = Result<Block>> + use<R>> {
        while self.pending.len() <= syntax.start && !self.ended && self.burst.is_none() {
            self.read_more()?;
        }
        self.take(syntax.start.min(self.pending.len()));
        let mut cutter = Some(syntax.cutter());
        Ok(std::iter::from_fn(move || {
            let block = self.next(cutter.as_mut()?).transpose();
            cutter.take_if(|_| !matches!(block, Some(Ok(_))));
            block
        }))
    }

    fn take(&mut self, length: usize) -> Block {
        let mut rest = Vec::with_capacity(self.pending.len() - length + BLOCK_BYTES);
        rest.extend(&self.pending[length..]);
        self.pending.truncate(length);
        let block = Block { bytes: std::mem::replace(&mut self.pending, rest), line: self.line };
        self.line += line_ends(&block.bytes);
        self.after_return = block.bytes.last() == Some(&b'\r');
        block
    }

    fn next(&mut self, cutter: &mut Cutter) -> Result<Option<Block>> {
        loop {
            if !self.pending.is_empty() && std::mem::take(&mut self.after_return) && self.pending[0] == b'\n' {
                self.pending.remove(0);
            }
            let length = cutter
                .cut(&self.pending, self.ended)
                .map_err(|problem| problem.on_line(self.line + line_ends(&self.pending)))?;
            if length > 0 {
                return Ok(Some(self.take(length)));
            }
            if self.ended {
                return Ok(None);
            }
            self.check_length()?;
            self.read_more()?;
        }
    }
}

pub(super) fn undecodable(line: u64) -> Problem {
    let fault = "it has bytes that are not in the encoding of the rest; pass ";
    let message = wording![fault, Setting::Encoding, " if that was taken wrongly"];
    Problem::new(ProblemKind::Encoding, message).on_line(line)
}
