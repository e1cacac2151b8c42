//! Each integer as a quotient and a remainder: for values that are mostly round, or whose low bytes are noise.

use crate::codec::error::Result;
use crate::codec::map::{addend, raw};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::divisor::gcd;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sample, Sequence, bits_by_value, commonest};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !rules.is_curious() || !sequence.is_integer() {
        return;
    }
    let Some((grid, bits, nanoseconds)) = estimate(sequence.sample(), sequence.levels().scale()) else { return };

    let second_child = 400.0 / sequence.len() as f32;
    let write =
        move |rules: Rules, out: &mut Vec<u8>| encode(sequence.words, grid, rules.afresh().without(Tag::Split), out);
    proposals.offer(Proposal::new(bits + second_child, write).taking(nanoseconds));
}

/// A grid coarser than `scale` for `sample`, with the bits and the nanoseconds a value that it would take.
pub(crate) fn estimate(sample: &Sample, scale: u64) -> Option<(Grid, f32, f32)> {
    let grid = grid_of_most(sample, scale)?;
    let quotients = sample.map(|word| grid.quotient(word));
    let mut remainders = sample.map(|word| word);
    for (word, &quotient) in remainders.words.iter_mut().zip(quotients.words.iter()) {
        *word = grid.remainder(*word, quotient);
    }

    // Remainders are often a few large values, such as those of thirds, which a dictionary will find.
    let blurred = remainders.estimate().bits;
    let remainder_bits = if blurred > 1.0 { bits_by_value(&remainders.words, scale).min(blurred) } else { blurred };
    Some((grid, quotients.estimate().bits + remainder_bits, (0.3 + remainder_bits).min(0.9)))
}

/// A grid coarser than `scale` that far more words lie on than chance would put there.
fn grid_of_most(sample: &Sample, scale: u64) -> Option<Grid> {
    const TRIPLES: usize = 40;
    let (words, third) = (&sample.words, sample.words.len() / 3);
    let mut votes: Vec<u64> = (0..TRIPLES)
        .map(|triple| triple * third / TRIPLES)
        .map(|at| (words[at].abs_diff(words[at + third]), words[at].abs_diff(words[at + 2 * third])))
        .filter(|&(a, b)| a != 0 && b != 0 && a != b)
        .map(|(a, b)| gcd(a, b) / scale)
        .collect();
    votes.sort_unstable();
    // Two random numbers have the greatest common divisor d with probability 0.61 / d^2.
    let surplus = |run: &[u64]| run.len() as f32 - 1.6 * votes.len() as f32 / (run[0] as f32 * run[0] as f32) - 2.5;
    let runs = votes.chunk_by(|a, b| a == b).filter(|run| run[0] > 1 && surplus(run) > 0.0);
    let divisor = i64::try_from(runs.max_by(|a, b| surplus(a).total_cmp(&surplus(b)))?[0] * scale).ok()?;
    let remainders: Vec<i64> = words.iter().step_by(13).map(|word| word.rem_euclid(divisor)).collect();
    Some(Grid { divisor, phase: commonest(&remainders) })
}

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
    search::encode(&parts, Kind::WORD, rules.main(), out);
    parts.iter_mut().zip(words).for_each(|(part, &word)| *part = grid.remainder(word, *part));
    search::encode(&parts, Kind::WORD, rules.side(), out);
}

/// Keeps the low 1 to 7 bytes of each word raw.
pub(crate) fn encode_low_bytes(words: &[i64], bytes: usize, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Split as u8);
    put_varint(out, 1 << (8 * bytes));
    let mut high = Scratch::empty();
    vectorised!(|_| append(&mut high, words.iter(), |&word| word >> (8 * bytes)));
    search::encode(&high, Kind::WORD, rules.main(), out);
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
