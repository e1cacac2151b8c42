//! `f64` values that were `f32`, printed with the fewest digits that tell them apart, and then read back.
//!
//! Their seven to nine digits take up to 30 bits, where the `f32` has 24.

use crate::codec::error::Result;
use crate::codec::float::round;
use crate::codec::map::single::narrow;
use crate::codec::map::{float, patched};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::simd::{append, positions, vectorised};
use crate::codec::tag::Tag;

const NANOSECONDS: f32 = 1.5;
/// A first look takes one of so many words of the sample.
const GLANCE: usize = 16;

/// The highest power of ten, from 10^0 to 10^19, that leaves `size` 6 digits or fewer before the point.
#[inline(always)]
fn power_for_six_digits(size: f64) -> f64 {
    let mut power = 1.0;
    for factor in [1e16, 1e8, 1e4, 1e2, 1e1] {
        let fits = (power * factor <= 1e19) & (size * (power * factor) < 1e6);
        power = if fits { power * factor } else { power };
    }
    power
}

/// Such a float is no shorter as an `f32`.
fn has_six_digits(size: f64) -> bool {
    let power = power_for_six_digits(size);
    round(size * power) / power == size
}

/// What an `f32` reads as, once it is printed: the first of its roundings to 6, 7, 8 and 9 digits that is nearest to it.
///
/// Fewer digits need no trial: if they tell an `f32` apart, then 6 give the same number.
#[inline(always)]
fn as_printed(single: i64) -> f64 {
    let exact = Kind::F32.float(single);
    let size = exact.abs();

    // NaN gives 0, as processors differ in what arithmetic does to its payload.
    let power = power_for_six_digits(size);
    let mut printed = if exact.is_nan() { 0.0 } else { exact };
    for factor in [1e3, 1e2, 1e1, 1.0] {
        let rounded = (round(size * (power * factor)) / (power * factor)).copysign(exact);
        printed = if f64::from(rounded as f32) == exact { rounded } else { printed };
    }
    printed
}

#[inline(always)]
fn error(word: i64) -> i64 {
    // Any miss is patched, so none may look near.
    if Kind::F64.word(as_printed(narrow(word).0)) == word { 0 } else { i64::MIN }
}

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if sequence.kind != Kind::F64 || !rules.is_curious() {
        return;
    }
    let sample = sequence.sample();
    let glance = || sample.words.iter().step_by(GLANCE);
    let long = glance().filter(|&&word| !has_six_digits(Kind::F64.float(word).abs())).count();
    if long * 4 < glance().len() || glance().filter(|&&word| error(word) != 0).count() * 10 > glance().len() {
        return;
    }

    let mut errors = Scratch::empty();
    vectorised!(|_| append(&mut errors, sample.words.iter(), |&word| error(word)));
    let singles = sample.map(|word| narrow(word).0);
    let bits = float::least_bits(&singles, Kind::F32, rules) + float::bits_of_misses(sample, &errors, Kind::F64).0;
    let write = |rules: Rules, out: &mut Vec<u8>| encode(sequence.words, rules, out);
    proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS).conversion());
}

fn encode(words: &[i64], rules: Rules, out: &mut Vec<u8>) {
    let mut singles = Scratch::empty();
    vectorised!(|_| append(&mut singles, words.iter(), |&word| narrow(word).0));
    let patches = positions(
        words,
        words,
        #[inline(always)]
        |word, _| error(word) != 0,
    );
    for &position in patches.iter().filter(|&&position| position > 0) {
        singles[position as usize] = singles[position as usize - 1];
    }

    patched::encode(words, &patches, Kind::F64, rules, out, |rules, out| {
        out.push(Tag::Printed as u8);
        search::encode(&singles, Kind::F32, rules.main(), out);
    });
}

pub(crate) fn decode<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    out: &mut Vec<W>,
) -> Result<()> {
    let singles = decoder.scratch_at::<i32>(count, picks)?;
    vectorised!(|_| append(
        out,
        singles.iter(),
        #[inline(always)]
        |&single| W::from_float(as_printed(single.into()))
    ));
    Ok(())
}
