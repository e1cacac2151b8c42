//! A sequence cut into even parts, each with a tree of its own: for unlike series that follow each other in one page.

use std::ops::Range;

use crate::codec::cost::log2;
use crate::codec::error::{Error, Result};
use crate::codec::node::Decoder;
use crate::codec::number::Word;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// A shorter part would not pay for its tables, and would decode slowly, in few lanes.
const FEWEST_VALUES: usize = 4000;
/// The most parts that a decoder follows.
const MOST_PARTS: usize = 64;
/// The sample is looked at in this many pieces.
const PIECES: usize = 8;
/// The bits by which the size of one piece's steps must differ from another's, for them to count as unlike.
const UNLIKE: f32 = 10.0;
const NANOSECONDS: f32 = 0.3;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let most = sequence.len() / FEWEST_VALUES;
    if !rules.is_curious() || most < 2 {
        return;
    }

    // A sample cannot tell what each part would find for itself, so these are always in doubt.
    let bits = proposals.least_bits() + 0.02;
    let mut offer = |parts: usize, doubt: f32| {
        let write = move |rules: Rules, out: &mut Vec<u8>| encode(sequence, parts, rules, out);
        proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS).doubted(doubt).above_outer());
    };
    if spread(sequence) > UNLIKE {
        offer(most, 0.2);
    } else if rules.is_thorough() {
        offer(most, 0.0);
    }
    if rules.is_thorough() && most > 4 {
        offer(most / 3 + 1, 0.0);
    }
}

/// By how many bits the steps are longer in one piece of the sample than in another.
fn spread(sequence: &Sequence) -> f32 {
    let words = &sequence.sample().words;
    let size = |word: i64| if sequence.is_integer() { word as f64 } else { sequence.kind.float(word) };

    let (mut least, mut greatest) = (f32::INFINITY, f32::NEG_INFINITY);
    for piece in words.chunks_exact(words.len() / PIECES) {
        let steps = piece.windows(2).step_by(4).map(|pair| (size(pair[1]) - size(pair[0])).abs() as f32);
        let (count, bits) =
            steps.filter(|step| step.is_normal()).fold((0, 0.0), |(count, bits), step| (count + 1, bits + log2(step)));
        if count >= 4 {
            least = least.min(bits / count as f32);
            greatest = greatest.max(bits / count as f32);
        }
    }
    greatest - least
}

/// `parts` is 1 to `count`, so that none is empty.
fn ranges(count: usize, parts: usize) -> impl Iterator<Item = Range<usize>> {
    (0..parts).map(move |part| part * count / parts..(part + 1) * count / parts)
}

fn encode(sequence: &Sequence, parts: usize, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Parts as u8);
    put_varint(out, parts as u64);
    let rules = rules.afresh().main().without(Tag::Parts);
    for range in ranges(sequence.len(), parts) {
        search::encode_under(sequence.outer, &sequence.words[range], sequence.kind, rules, out);
    }
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    match decoder.reader.count(count.min(MOST_PARTS))? {
        0 => Err(Error::Damaged("values are cut into no parts")),
        parts => ranges(count, parts).try_for_each(|range| decoder.words(range.len(), out)),
    }
}
