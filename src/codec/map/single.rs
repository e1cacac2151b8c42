//! `f64` values that were once `f32`.

use crate::codec::error::Result;
use crate::codec::map::misses::{Misses, is_near};
use crate::codec::map::{addend, float, patched};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if sequence.kind != Kind::F64 || !rules.has_room() {
        return;
    }
    let sample = sequence.sample();
    let errors = sample.map(|word| narrow(word).1).words;
    if errors.iter().filter(|&&error| is_near(error)).count() * 10 <= errors.len() * 9 {
        return;
    }

    let (miss_bits, miss_time) = float::bits_of_misses(sample, &errors, Kind::F64);
    let bits = float::least_bits(&sample.map(|word| narrow(word).0), Kind::F32, rules) + miss_bits + 0.1;
    let write = |rules: Rules, out: &mut Vec<u8>| encode(sequence.words, rules.without(Tag::Dictionary), out);
    proposals.offer(Proposal::new(bits, write).taking(miss_time).conversion());
}

/// The nearest `f32`, and what its `f64` falls short of the word by. NaN becomes zero, so that it is patched:
/// processors differ in what a conversion does to its payload.
#[inline(always)]
pub(crate) fn narrow(word: i64) -> (i64, i64) {
    let float = Kind::F64.float(word);
    let single = Kind::F32.word(if float.is_nan() { 0.0 } else { float });
    (single, word.wrapping_sub(Kind::F64.word(Kind::F32.float(single))))
}

fn encode(words: &[i64], rules: Rules, out: &mut Vec<u8>) {
    let (mut singles, mut errors) = (Scratch::empty(), Scratch::empty());
    vectorised!(|_| {
        append(&mut singles, words.iter(), |&word| narrow(word).0);
        append(&mut errors, words.iter(), |&word| narrow(word).1);
    });
    let misses = Misses::of(errors);
    for &position in misses.patches.iter().filter(|&&position| position > 0) {
        singles[position as usize] = singles[position as usize - 1];
    }
    patched::encode(words, &misses.patches, Kind::F64, rules, out, |rules, out| {
        out.extend([Tag::Single as u8, misses.corrections.is_some().into()]);
        search::encode(&singles, Kind::F32, rules.main(), out);
        if let Some(corrections) = &misses.corrections {
            search::encode(corrections, Kind::WORD, rules.side(), out);
        }
    });
}

pub(crate) fn decode<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    out: &mut Vec<W>,
) -> Result<()> {
    let corrected = decoder.reader.byte()? != 0;
    let singles = decoder.scratch_at::<i32>(count, picks)?;

    let start = out.len();
    vectorised!(|_| append(out, singles.iter(), |&single| W::from_float(Kind::F32.float(single.into()))));
    drop(singles);
    if corrected { addend::add_node(decoder, count, picks, &mut out[start..]) } else { Ok(()) }
}
