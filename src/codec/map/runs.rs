//! Runs of equal values: each value once, and how long it lasts.

use crate::codec::error::{Error, Result};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::simd::{append, append_runs, positions, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

const SHORT: Error = Error::Damaged("runs do not add up to the count");

/// Below this share of changes, coding only those is faster than coding every value, and about as small.
pub(super) const FEW: f32 = 0.2;
/// Above this share, the lanes' contexts do as well.
pub(super) const MANY: f32 = 0.5;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let share = sequence.changing();
    let write = |rules: Rules, out: &mut Vec<u8>| encode(sequence, rules, out);
    offer_for_share(sequence, share, rules, proposals, |bits| Proposal::new(bits, write).above_outer());
}

/// Offers a technique that codes only this `share` of the values, and where they are.
pub(super) fn offer_for_share<'s>(
    sequence: &'s Sequence,
    share: f32,
    rules: Rules,
    proposals: &mut Proposals<'s>,
    proposal: impl FnOnce(f32) -> Proposal<'s>,
) {
    if !rules.is_free() {
        return;
    }
    if share < FEW && !rules.is_thorough() || share < FEW / 10.0 {
        proposals.offer(proposal(0.0));
        return proposals.close();
    }
    if !sequence.is_integer() || share > 0.9 {
        return;
    }

    // The estimate gives repeats a cheap symbol. Wide integers cannot have one, as their low bytes stay raw.
    let plain = sequence.plain().bits;
    if !sequence.levels().is_narrow() && plain > 12.0 {
        proposals.offer(proposal(plain * (0.98 + 0.01 * share)));
    } else if share < MANY || rules.is_thorough() {
        // A sample cannot tell how well the places of the values compress.
        let doubt = if plain < 1.4 && share < 0.35 && rules.is_near_root() { 0.15 } else { 0.0 };
        proposals.offer(proposal(plain * (1.0 + 0.01 * share)).taking(share).doubted(doubt));
    }
}

fn encode(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let words = sequence.words;
    let (mut values, mut lengths) = (Scratch::empty(), Scratch::empty());
    let mut ends = positions(words, &words[1..], |word, next| word != next);
    ends.push(words.len() as i32 - 1);
    append(&mut values, ends.iter(), |&end| words[end as usize]);
    let mut last = -1;
    append(&mut lengths, ends.iter(), |&end| i64::from(end - std::mem::replace(&mut last, end)));
    drop(ends);

    out.push(Tag::Runs as u8);
    put_varint(out, values.len() as u64);
    search::encode_under(sequence.outer, &values, sequence.kind, rules.main().without(Tag::Runs), out);
    search::encode(&lengths, Kind::WORD, rules.side(), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let runs = decoder.reader.count(count)?;
    let (values, lengths) = (decoder.scratch::<W>(runs)?, decoder.scratch::<i32>(runs)?);
    let end = out.len() + count;
    vectorised!(|_| append_runs(
        out,
        count,
        values.iter().zip(lengths.iter()).map(|(&value, &len)| (value, len as usize))
    ));
    if out.len() == end { Ok(()) } else { Err(SHORT) }
}

/// Appends only the values at the places `picks`, which ascend.
pub(crate) fn pick<W: Word>(decoder: &mut Decoder, count: usize, picks: &[u32], out: &mut Vec<W>) -> Result<()> {
    let runs = decoder.reader.count(count)?;
    let (values, lengths) = (decoder.scratch::<W>(runs)?, decoder.scratch::<i32>(runs)?);

    let (least, total) = lengths.iter().fold((0, 0), |(least, total), &len| (len.min(least), total + i64::from(len)));
    if least < 0 || total < count as i64 {
        return Err(SHORT);
    }

    let mut runs = values.iter().zip(lengths.iter());
    let mut value = W::default();
    let mut end = 0;
    for &place in picks {
        while end <= i64::from(place) {
            let (&next, &len) = runs.next().ok_or(SHORT)?;
            value = next;
            end += i64::from(len);
        }
        out.push(value);
    }
    Ok(())
}
