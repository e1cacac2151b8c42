//! Each integer as a quotient and a remainder: for values that are mostly round, or whose low bytes are noise.

use crate::codec::choose::{self, Rules};
use crate::codec::error::Result;
use crate::codec::map::{addend, raw};
use crate::codec::node::{Decoder, Tag};
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::simd::{append, vectorised};
use crate::codec::wire::put_varint;

/// Most values are `phase` more than a multiple of `divisor`, which is at least 2.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub(crate) divisor: i64,
    pub(crate) phase: i64,
}

impl Grid {
    /// The nearest point of the grid.
    pub(crate) fn quotient(self, word: i64) -> i64 {
        word.wrapping_sub(self.phase).wrapping_add(self.divisor / 2).div_euclid(self.divisor)
    }

    pub(crate) fn remainder(self, word: i64, quotient: i64) -> i64 {
        word.wrapping_sub(quotient.wrapping_mul(self.divisor))
    }
}

pub(crate) fn encode(words: &[i64], grid: Grid, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Split as u8);
    put_varint(out, grid.divisor as u64);
    let mut parts = Scratch::empty();
    append(&mut parts, words.iter(), |&word| grid.quotient(word));
    choose::encode(&parts, Kind::WORD, rules.main(), out);
    parts.iter_mut().zip(words).for_each(|(part, &word)| *part = grid.remainder(word, *part));
    choose::encode(&parts, Kind::WORD, rules.side(), out);
}

/// Keeps the low 1 to 7 bytes of each word raw.
pub(crate) fn encode_low_bytes(words: &[i64], bytes: usize, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Split as u8);
    put_varint(out, 1 << (8 * bytes));
    let mut high = Scratch::empty();
    vectorised!(|_| append(&mut high, words.iter(), |&word| word >> (8 * bytes)));
    choose::encode(&high, Kind::WORD, rules.main(), out);
    raw::encode(words, bytes, out);
}

pub(crate) fn decode<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    out: &mut Vec<W>,
) -> Result<()> {
    let divisor = decoder.reader.varint()? as i64;
    let (start, quotients) = (out.len(), decoder.integers_at(count, picks)?);
    vectorised!(|_| quotients.append_to(out, |quotient| W::low(quotient.wrapping_mul(divisor))));
    drop(quotients);
    addend::add_node(decoder, count, picks, &mut out[start..])
}
