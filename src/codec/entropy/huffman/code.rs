//! A canonical code, and bytes written in it: each stream's length, then the streams.
//!
//! Long input is cut into four streams, which the decoder advances side by side. Bits fill bytes from the top.

use std::sync::OnceLock;

use crate::codec::entropy::canonical::{self, LONGEST};
use crate::codec::error::{Error, Result};
use crate::codec::wire::{Reader, put_varint};

/// Words of the longest length that fit the 57 bits of one unaligned load.
const WORDS_PER_LOAD: usize = 5;
const FOUR_STREAMS_FROM: usize = 1024;

/// The length and the byte of the word that each run of `LONGEST` bits starts with.
type Table = [[u8; 2]; 1 << LONGEST];

pub(crate) struct Code {
    lengths: [u8; 256],
    words: [u16; 256],
    table: OnceLock<Box<Table>>,
}

impl Code {
    /// `lengths` must be those of a complete code.
    pub(crate) fn new(lengths: [u8; 256]) -> Self {
        Self { lengths, words: canonical::codes(&lengths), table: OnceLock::new() }
    }

    pub(crate) fn checked(lengths: [u8; 256]) -> Result<Self> {
        let code = canonical::is_complete(&lengths).then(|| Self::new(lengths));
        code.ok_or(Error::Damaged("the code lengths are not those of a Huffman code"))
    }

    /// Appends `bytes`, each of which must have a word.
    pub(crate) fn write(&self, bytes: &[u8], out: &mut Vec<u8>) {
        let streams = bytes.chunks(stream_len(bytes.len())).map(|part| pack(part, &self.words, &self.lengths));
        let streams: Vec<_> = streams.collect();
        streams.iter().for_each(|stream| put_varint(out, stream.len() as u64));
        streams.iter().for_each(|stream| out.extend_from_slice(stream));
    }

    /// Appends `count` bytes to `out`.
    pub(crate) fn read(&self, reader: &mut Reader, count: usize, out: &mut Vec<u8>) -> Result<()> {
        if count / 8 > reader.rest().len() {
            return Err(Error::Truncated);
        }
        let sizes = (0..count.div_ceil(stream_len(count))).map(|_| reader.count(usize::MAX));
        let sizes = sizes.collect::<Result<Vec<_>>>()?;
        let streams = sizes.iter().map(|&size| reader.take(size).map(|bytes| Stream { bytes, bit: 0 }));
        let mut streams = streams.collect::<Result<Vec<_>>>()?;
        let start = out.len();
        out.resize(start + count, 0);
        unpack(self.table(), &mut streams, &mut out[start..]);
        if streams.iter().any(|stream| stream.bit.div_ceil(8) != stream.bytes.len()) {
            return Err(Error::Damaged("a Huffman stream does not end where it should"));
        }
        Ok(())
    }

    /// The length and the byte of the word at the top of `window`.
    pub(crate) fn word_at(&self, window: u64) -> (u32, u8) {
        let [length, byte] = self.table()[(window >> (64 - LONGEST)) as usize];
        (length.into(), byte)
    }

    fn table(&self) -> &Table {
        self.table.get_or_init(|| {
            let mut table = Box::new([[0; 2]; 1 << LONGEST]);
            for ((byte, length), word) in (0..=255).zip(self.lengths).zip(self.words) {
                if length > 0 {
                    let spare = LONGEST - u32::from(length);
                    table[usize::from(word) << spare..][..1 << spare].fill([length, byte]);
                }
            }
            table
        })
    }
}

/// Lengths of four bits each, the first in the top of the first byte.
pub(crate) fn pack_lengths(lengths: &[u8]) -> impl Iterator<Item = u8> {
    lengths.chunks_exact(2).map(|pair| pair[0] << 4 | pair[1])
}

fn stream_len(count: usize) -> usize {
    if count < FOUR_STREAMS_FROM { count.max(1) } else { count.div_ceil(4) }
}

fn pack(bytes: &[u8], codes: &[u16; 256], lengths: &[u8; 256]) -> Vec<u8> {
    let mut out = vec![0; bytes.len() * LONGEST as usize / 8 + 9];
    let (mut pending, mut bits, mut end) = (0u64, 0u32, 0);
    for part in bytes.chunks(WORDS_PER_LOAD) {
        for &byte in part {
            let length = u32::from(lengths[usize::from(byte)]);
            pending = pending << length | u64::from(codes[usize::from(byte)]);
            bits += length;
        }
        out[end..end + 8].copy_from_slice(&(pending << (64 - bits)).to_be_bytes());
        end += bits as usize / 8;
        bits %= 8;
    }
    out.truncate(end + usize::from(bits > 0));
    out
}

#[derive(Clone, Copy)]
struct Stream<'a> {
    bytes: &'a [u8],
    bit: usize,
}

impl Stream<'_> {
    /// Decodes at most `WORDS_PER_LOAD` bytes. Past its end a stream reads as zeros.
    #[inline(always)]
    fn read(&mut self, table: &Table, out: &mut [u8]) {
        let rest = self.bytes.get(self.bit / 8..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| crate::codec::bitstream::padded(rest, 0));
        let mut window = u64::from_be_bytes(window) << (self.bit % 8);
        for slot in out {
            let [length, byte] = table[(window >> (64 - LONGEST)) as usize];
            window <<= length;
            self.bit += usize::from(length);
            *slot = byte;
        }
    }
}

fn unpack(table: &Table, streams: &mut [Stream], out: &mut [u8]) {
    let mut parts: Vec<_> = out.chunks_mut(stream_len(out.len())).collect();
    let mut done = 0;
    if let (Ok(four), [a, b, c, d]) = (<&mut [Stream; 4]>::try_from(&mut *streams), &mut parts[..]) {
        let [a, b, c, d] = [a, b, c, d].map(|part| part.as_chunks_mut::<WORDS_PER_LOAD>().0.iter_mut());
        let mut local = *four;
        for ((a, b), (c, d)) in a.zip(b).zip(c.zip(d)) {
            local[0].read(table, a);
            local[1].read(table, b);
            local[2].read(table, c);
            local[3].read(table, d);
            done += WORDS_PER_LOAD;
        }
        *four = local;
    }
    for (stream, part) in streams.iter_mut().zip(parts) {
        part[done..].chunks_mut(WORDS_PER_LOAD).for_each(|out| stream.read(table, out));
    }
}
