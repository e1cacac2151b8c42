//! Each word less the one `lag` places before: the last value, or that of the last season.

use crate::codec::error::{Error, Result};
use crate::codec::forecast::line::append_line;
use crate::codec::map::patched::Patches;
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence, bits_by_value};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// The share of steps that are equal in what counts as a clock.
const STEADY: f32 = 0.9;
/// With fewer bits a value, nearly every step has a symbol of its own in the lanes anyway.
const FEWEST_BITS: f32 = 3.0;
const FEWEST_VALUES: usize = 2048;
/// The contexts find less in the ranks of steps than in the steps, so those must win by this factor.
const HANDICAP: f32 = 1.08;
/// The map, and a running sum that has no vectors and that a read of a few rows cannot skip.
const NANOSECONDS: f32 = 1.8;

/// For a clock with gaps. Its differences are then sparse.
pub(crate) fn propose_clock<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !rules.is_free() || !sequence.is_integer() {
        return;
    }

    let (step, share) = sequence.usual_step();
    if share > STEADY && step != 0 {
        proposals.offer(Proposal::new(0.0, |rules, out| encode(sequence.words, 1, rules.afresh(), out)));
        proposals.close();
    }
}

/// The lanes take differences themselves. This is for those that need a map first: a few steps that keep coming back.
pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !rules.is_curious() || !sequence.is_integer() || !sequence.levels().is_narrow() {
        return;
    }

    let plain = sequence.plain();
    let write =
        |rules: Rules, out: &mut Vec<u8>| encode(sequence.words, 1, rules.afresh().without(Tag::Differences), out);
    if !rules.is_thorough() && (plain.bits < FEWEST_BITS || sequence.len() < FEWEST_VALUES) {
        return;
    }

    let bits = bits_by_value(&sequence.sample().differences().words, sequence.levels().scale());
    if rules.is_thorough() && plain.order > 0 {
        proposals.offer(Proposal::new(bits.min(plain.bits + 0.01), write));
    } else if bits * HANDICAP < plain.bits {
        proposals.offer(Proposal::new(bits * HANDICAP, write).taking(NANOSECONDS).doubted(0.15));
    }
}

/// `lag` is at least 1, and less than the count.
pub(crate) fn encode(words: &[i64], lag: usize, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Differences as u8);
    put_varint(out, lag as u64);
    let mut differences = Scratch::empty();
    vectorised!(|_| append(&mut differences, words[lag..].iter().zip(words), |(word, past)| word.wrapping_sub(*past)));
    search::encode(&differences, Kind::WORD, rules.main(), out);
    search::encode(&words[..lag], Kind::WORD, rules.side(), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let lag = decoder.reader.count(count - 1)?;
    if lag == 1 && decoder.skip(&[Tag::Patched, Tag::Constant]) {
        return decode_clock(decoder, count, out);
    }
    let (start, differences) = (out.len(), decoder.integers(count - lag)?);
    decoder.words(lag, out)?;
    if lag == 1 {
        let mut sum: i64 = out[start].into();
        differences.append_to(out, |difference| {
            sum = sum.wrapping_add(difference);
            W::low(sum)
        });
        return Ok(());
    }
    vectorised!(|_| {
        differences.append_to(out, W::low);
        let mut seasons = out[start..].chunks_mut(lag);
        let mut last = seasons.next().ok_or(Error::Truncated)?;
        for season in seasons {
            for (word, &past) in season.iter_mut().zip(last.iter()) {
                *word = W::low((*word).into().wrapping_add(past.into()));
            }
            last = season;
        }
        Ok(())
    })
}

/// A constant step with gaps is a few straight lines, which need no running sum.
fn decode_clock<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let step = decoder.reader.signed()?;
    let gaps = Patches::<i64>::read(decoder, count - 1)?;
    let mut first = decoder.scratch::<i64>(1)?[0];
    vectorised!(|_| {
        let mut done = 0;
        for (position, gap) in gaps.iter() {
            append_line(out, first, step, position + 1 - done);
            first = first.wrapping_add(step.wrapping_mul((position - done) as i64)).wrapping_add(gap);
            done = position + 1;
        }
        append_line(out, first, step, count - done);
    });
    Ok(())
}
