//! Floats on straight lines between knots, as resampling and the filling of gaps leave them.
//!
//! Only the knots are stored. They mostly have the few digits of the readings, where the values between have all 17.

use crate::codec::error::{Error, Result};
use crate::codec::map::misses::{Misses, is_near};
use crate::codec::map::{addend, float, patched};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sample, Sequence};
use crate::codec::simd::append;
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// A value is on the line between its neighbours if it is within this many units of their last place.
const TOLERANCE: f64 = 4.0;
/// The least share of values that must lie on a slope between their neighbours.
const LEAST_SHARE: f32 = 0.1;
const NANOSECONDS: f32 = 2.0;

fn is_straight(three: &[i64], kind: Kind) -> bool {
    let [before, middle, after] = [three[0], three[1], three[2]].map(|word| kind.float(word));
    let epsilon = if kind == Kind::F32 { f32::EPSILON.into() } else { f64::EPSILON };
    let bend = (before + after) / 2.0 - middle;
    bend.is_finite() && bend.abs() <= TOLERANCE * epsilon * before.abs().max(after.abs())
}

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let kind = sequence.kind;
    if sequence.is_integer() || !rules.is_curious() {
        return;
    }
    let sample = sequence.sample();
    let triples = sample.stretches().step_by(3).flat_map(|stretch| stretch.windows(3));
    let sloping = triples.filter(|three| three[0] != three[1] && is_straight(three, kind)).count();
    if (3 * sloping) as f32 <= LEAST_SHARE * sample.words.len() as f32 {
        return;
    }

    let lines = Lines::through(sequence.words, kind);
    let estimate = |words: &[i64]| Sample::of(words.len(), |index| words[index]);
    let knots = float::least_bits(&estimate(&lines.knots), kind, rules) + estimate(&lines.lengths).estimate().bits;
    let misses = float::bits_of_misses(sample, &estimate(&lines.errors).words, kind).0;
    let bits = knots * lines.knots.len() as f32 / sequence.len() as f32 + misses;
    let write = move |rules: Rules, out: &mut Vec<u8>| lines.encode(sequence.words, kind, rules, out);
    proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS));
}

struct Lines {
    /// The first word, the last, and each at which the slope changes.
    knots: Scratch<i64>,
    /// The distance from each knot to the next.
    lengths: Scratch<i64>,
    /// Each word less what its line gives for it.
    errors: Scratch<i64>,
}

impl Lines {
    /// There are at least two words.
    fn through(words: &[i64], kind: Kind) -> Self {
        let (mut knots, mut lengths, mut errors) = (Scratch::empty(), Scratch::empty(), Scratch::empty());
        knots.push(words[0]);
        let mut start = 0;
        for end in 1..words.len() {
            if words.get(end - 1..end + 2).is_some_and(|three| is_straight(three, kind)) {
                continue;
            }
            knots.push(words[end]);
            lengths.push((end - start) as i64);
            append_line(&mut errors, [words[start], words[end]], end - start, kind, |word| word);
            start = end;
        }

        errors.push(words[start]);
        errors.iter_mut().zip(words).for_each(|(error, word)| *error = word.wrapping_sub(*error));
        Self { knots, lengths, errors }
    }

    fn encode(&self, words: &[i64], kind: Kind, rules: Rules, out: &mut Vec<u8>) {
        let mut errors = Scratch::empty();
        errors.extend_from_slice(&self.errors);
        let misses = Misses::of(errors);
        debug_assert!(misses.corrections.iter().flat_map(|errors| errors.iter()).all(|&error| is_near(error)));

        patched::encode(words, &misses.patches, kind, rules, out, |rules, out| {
            out.extend([Tag::Interpolated as u8, misses.corrections.is_some().into()]);
            put_varint(out, self.lengths.len() as u64);
            search::encode(&self.knots, kind, rules.afresh().main().without(Tag::Interpolated), out);
            search::encode(&self.lengths, Kind::WORD, rules.side(), out);
            if let Some(corrections) = &misses.corrections {
                search::encode(corrections, Kind::WORD, rules.side(), out);
            }
        });
    }
}

/// Appends the first knot as it is, and the `length - 1` words between it and the second.
#[inline(always)]
fn append_line<W>(out: &mut Vec<W>, knots: [i64; 2], length: usize, kind: Kind, word: impl Fn(i64) -> W) {
    let [start, end] = knots.map(|knot| kind.float(knot));
    let slope = (end - start) / length as f64;
    // NaN gives 0, as processors differ in what arithmetic does to its payload.
    let (start, slope) = if slope.is_finite() { (start, slope) } else { (0.0, 0.0) };

    out.push(word(knots[0]));
    append(out, 1..length, |step| word(kind.word(slope * step as f64 + start)));
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let kind = match size_of::<W>() {
        4 => Kind::F32,
        8 => Kind::F64,
        _ => return Err(Error::Damaged("small integers are coded as floats")),
    };
    let corrected = decoder.reader.byte()? != 0;
    let lines = decoder.reader.count(count - 1)?;
    let knots = decoder.scratch::<W>(lines + 1)?;
    let lengths = decoder.scratch::<i32>(lines)?;
    if lengths.iter().any(|&length| length < 1)
        || lengths.iter().map(|&length| i64::from(length)).sum::<i64>() + 1 != count as i64
    {
        return Err(Error::Damaged("the lines between knots do not add up to the count"));
    }

    let start = out.len();
    out.reserve(count);
    for (ends, &length) in knots.windows(2).zip(lengths.iter()) {
        append_line(out, [ends[0].into(), ends[1].into()], length as usize, kind, W::low);
    }
    out.push(knots[lines]);
    if corrected { addend::add_node(decoder, count, None, &mut out[start..]) } else { Ok(()) }
}
