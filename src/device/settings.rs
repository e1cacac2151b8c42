//! What a device asks of its encoder. A frame says how it was coded, so the receiver needs none of this.

use crate::codec::Error;
use crate::codec::dictionary::file::{self, Table};
use crate::codec::entropy::canonical;

/// How a device's frames are coded. It starts as delta and Sprintz, with no entropy coder.
#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    pub(super) unit: TimeUnit,
    pub(super) forecast: Forecast,
    pub(super) block: Block,
    pub(super) entropy: Entropy<'a>,
    pub(super) device: Option<u32>,
}

impl<'a> Settings<'a> {
    /// For times that count this unit since 1970, in UTC.
    pub const fn new(unit: TimeUnit) -> Self {
        Self { unit, forecast: Forecast::Delta, block: Block::Sprintz, entropy: Entropy::None, device: None }
    }

    /// Sets how each reading is predicted.
    #[must_use]
    pub const fn forecast(self, forecast: Forecast) -> Self {
        Self { forecast, ..self }
    }

    /// Sets the block codec.
    #[must_use]
    pub const fn block(self, block: Block) -> Self {
        Self { block, ..self }
    }

    /// Sets the entropy coder.
    #[must_use]
    pub const fn entropy(self, entropy: Entropy<'a>) -> Self {
        Self { entropy, ..self }
    }

    /// Puts the device's number in each frame, so that several devices can share a stream. Small numbers cost least.
    #[must_use]
    pub const fn device(self, device: u32) -> Self {
        Self { device: Some(device), ..self }
    }
}

/// What a device's clock counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Seconds.
    Second,
    /// Milliseconds.
    Millisecond,
    /// Microseconds.
    Microsecond,
    /// Nanoseconds.
    Nanosecond,
}

/// How a reading is predicted from the earlier ones of its frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Forecast {
    /// The last reading.
    Delta,
    /// Sprintz's forecaster. It learns anew in each frame, so it pays only in long ones.
    Fire,
}

/// How groups of eight residuals are packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Block {
    /// As many bits a residual as the group's widest needs.
    Sprintz,
    /// Whole bytes a residual, for an entropy coder to follow.
    Hab,
}

/// How packed groups are coded further.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Entropy<'a> {
    /// They are sent as they are.
    None,
    /// BL-beta codewords, which need no table.
    BlBeta,
    /// Huffman codes from a trained dictionary, which the receiver must have too.
    PreHuffman(&'a Codes),
}

/// What a device needs of a PreHuffman dictionary: about 1 KB, which can be made at compile time and live in flash.
///
/// ```
/// use habstore::device::Codes;
///
/// const fn codes(dictionary: &[u8]) -> Codes {
///     match Codes::new(dictionary) {
///         Ok(codes) => codes,
///         Err(_) => panic!("not a dictionary"),
///     }
/// }
/// // static CODES: Codes = codes(include_bytes!("site.dict"));
/// ```
#[derive(Debug, Clone)]
pub struct Codes {
    pub(super) id: u32,
    /// For each block codec and byte, the word above four bits of length.
    words: [[u16; 256]; 2],
}

impl Codes {
    /// Reads the bytes of a dictionary file.
    pub const fn new(dictionary: &[u8]) -> Result<Self, Error> {
        match file::check(dictionary) {
            Ok(id) => Ok(Self { id, words: [words(dictionary, Table::Sprintz), words(dictionary, Table::Hab)] }),
            Err(error) => Err(error),
        }
    }

    /// The word of `byte`, and its length.
    pub(super) fn word(&self, block: Block, byte: u8) -> (u64, u32) {
        let entry = self.words[block as usize][usize::from(byte)];
        ((entry >> 4).into(), (entry & 15).into())
    }
}

const fn words(dictionary: &[u8], table: Table) -> [u16; 256] {
    let lengths = canonical::unpack_lengths(file::nibbles(dictionary, table as usize));
    let mut words = canonical::codes(&lengths);
    let mut byte = 0;
    while byte < 256 {
        words[byte] = words[byte] << 4 | lengths[byte] as u16;
        byte += 1;
    }
    words
}
