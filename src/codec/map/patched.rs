//! A sequence with some of its values replaced. Over a constant, this is the form for sparse data.

use crate::codec::error::{Error, Result};
use crate::codec::forecast::line;
use crate::codec::map::runs;
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::simd::{append, positions};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// Writes the node of `main`, with the values of `words` at these ascending positions over it, if there are any.
pub(crate) fn encode(
    words: &[i64],
    positions: &[i32],
    kind: Kind,
    rules: Rules,
    out: &mut Vec<u8>,
    main: impl FnOnce(Rules, &mut Vec<u8>),
) {
    if positions.is_empty() {
        return main(rules, out);
    }
    out.push(Tag::Patched as u8);
    main(rules.main(), out);
    put_varint(out, positions.len() as u64);
    let mut side = Scratch::empty();
    let mut last = -1;
    append(&mut side, positions.iter(), |&position| i64::from(position - std::mem::replace(&mut last, position)));
    search::encode(&side, Kind::WORD, rules.side(), out);
    side.clear();
    append(&mut side, positions.iter(), |&position| words[position as usize]);
    search::encode(&side, kind, rules.side(), out);
}

/// For sparse data: the usual value as a constant, with all others patched in.
pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let (words, changing) = (sequence.words, sequence.changing());
    if changing > 0.9 {
        return;
    }
    let (usual, share) = sequence.usual();
    // Runs would leave fewer values.
    if share > changing && changing < runs::FEW && !rules.is_thorough() {
        return;
    }

    let write = move |rules: Rules, out: &mut Vec<u8>| {
        let others = positions(words, words, |word, _| word != usual);
        encode(words, &others, sequence.kind, rules, out, |_, out| line::encode_constant(usual, out));
    };
    runs::offer_for_share(sequence, share, rules, proposals, |bits| Proposal::new(bits, write));
}

pub(crate) struct Patches<W: Word> {
    /// Each position less the one before, which for the first is -1.
    gaps: Scratch<i32>,
    values: Scratch<W>,
}

impl<W: Word> Patches<W> {
    /// Reads what follows the main child.
    pub(crate) fn read(decoder: &mut Decoder, count: usize) -> Result<Self> {
        let patches = decoder.reader.count(count)?;
        let (gaps, values) = (decoder.scratch::<i32>(patches)?, decoder.scratch(patches)?);
        let (least, total) = gaps.iter().fold((1, 0), |(least, total), &gap| (gap.min(least), total + i64::from(gap)));
        if least < 1 || total > count as i64 {
            return Err(Error::Damaged("a patch lies outside its values"));
        }
        Ok(Self { gaps, values })
    }

    /// Positions, ascending and below the count, with their values.
    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, W)> {
        let mut end = 0;
        self.gaps.iter().zip(self.values.iter()).map(move |(&gap, &value)| {
            end += gap as usize;
            (end - 1, value)
        })
    }
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let start = out.len();
    decoder.words(count, out)?;
    let out = &mut out[start..];
    Patches::read(decoder, count)?.iter().for_each(|(position, value)| out[position] = value);
    Ok(())
}

/// Appends only the values at the places `picks`, which ascend.
pub(crate) fn pick<W: Word>(decoder: &mut Decoder, count: usize, picks: &[u32], out: &mut Vec<W>) -> Result<()> {
    let start = out.len();
    decoder.pick(count, picks, out)?;

    let mut picked = picks.iter().zip(&mut out[start..]).peekable();
    for (position, value) in Patches::read(decoder, count)?.iter() {
        while let Some((&place, word)) = picked.next_if(|&(&place, _)| place as usize <= position) {
            if place as usize == position {
                *word = value;
            }
        }
    }
    Ok(())
}
