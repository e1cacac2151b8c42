use super::sink::MOST_BITS;
use crate::codec::error::{Error, Result};

/// Reads bits. Past the end it reads zeros, so that hot loops need no test; `bytes_read` then fails.
#[derive(Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    /// The first byte that `held` does not count.
    next: usize,
    /// The coming bits, of which the top `held` are counted.
    window: u64,
    held: u32,
}

impl<'a> BitReader<'a> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, window: 0, held: 0 }
    }

    /// A word whose top `MOST_BITS` bits are the coming ones.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> u64 {
        let word = match self.bytes.get(self.next..).and_then(<[u8]>::first_chunk) {
            Some(word) => *word,
            None => padded(self.bytes, self.next),
        };
        self.window |= u64::from_be_bytes(word) >> self.held;
        self.next += (63 - self.held as usize) / 8;
        self.held |= MOST_BITS;
        self.window
    }

    /// Passes over `len` of the bits that `peek` gave.
    #[inline(always)]
    pub(crate) fn skip(&mut self, len: u32) {
        self.window <<= len;
        self.held -= len;
    }

    /// Reads up to `MOST_BITS` bits.
    #[inline(always)]
    pub(crate) fn take(&mut self, len: u32) -> u64 {
        let bits = self.peek() >> 1 >> (63 - len);
        self.skip(len);
        bits
    }

    /// Reads up to 64 bits.
    pub(crate) fn take_wide(&mut self, len: u32) -> u64 {
        let low = len.min(32);
        self.take(len - low) << low | self.take(low)
    }

    #[inline(always)]
    pub(crate) fn bit(&mut self) -> bool {
        self.take(1) == 1
    }

    /// Reads copies of `bit` up to the first other one, and counts them.
    pub(crate) fn take_run(&mut self, bit: bool) -> Result<u64> {
        let mut run = 0;
        loop {
            let window = self.peek();
            let len = if bit { window.leading_ones() } else { window.leading_zeros() }.min(MOST_BITS);
            self.skip(len);
            run += u64::from(len);
            if len < MOST_BITS {
                return Ok(run);
            }
            self.bytes_read()?;
        }
    }

    /// How many bytes the bits read so far touch.
    #[inline(always)]
    pub(crate) fn bytes_read(&self) -> Result<usize> {
        Some(self.next - self.held as usize / 8).filter(|&read| read <= self.bytes.len()).ok_or(Error::Truncated)
    }
}

/// The eight bytes from `start`, with zeros for those past the end.
#[cold]
pub(crate) fn padded(bytes: &[u8], start: usize) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(start + index).copied().unwrap_or(0))
}
