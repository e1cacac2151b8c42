//! A child whose integers are added to its parent's words: remainders, and corrections of floats.

use crate::codec::error::Result;
use crate::codec::map::patched::Patches;
use crate::codec::map::raw;
use crate::codec::node::{Decoder, Integers};
use crate::codec::number::{Narrow, Word};
use crate::codec::simd::vectorised;
use crate::codec::tag::Tag;

#[inline(always)]
fn add<W: Word>(word: &mut W, more: i64) {
    *word = W::low(more.wrapping_add((*word).into()));
}

/// Adds the `count` integers of the next node to `words`, or only those at the places `picks`.
pub(crate) fn add_node<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    words: &mut [W],
) -> Result<()> {
    if picks.is_none() && decoder.skip(&[Tag::Raw]) {
        let low = raw::Words::read(&mut decoder.reader, count)?;
        words.iter_mut().enumerate().for_each(|(index, word)| add(word, low.get(index)));
    } else if picks.is_none() && decoder.skip(&[Tag::Patched, Tag::Constant]) {
        let usual = decoder.reader.signed()?;
        if usual != 0 {
            vectorised!(|_| words.iter_mut().for_each(|word| add(word, usual)));
        }
        for (position, value) in Patches::<i64>::read(decoder, count)?.iter() {
            add(&mut words[position], value.wrapping_sub(usual));
        }
    } else {
        let more = decoder.integers_at(count, picks)?;
        vectorised!(|_| match more {
            Integers::Narrow(Narrow { base, scale, ref values }) => {
                for (word, &value) in words.iter_mut().zip(values.iter()) {
                    add(word, base.wrapping_add(scale.wrapping_mul(value.into())));
                }
            }
            Integers::Wide(ref values) => {
                for (word, &value) in words.iter_mut().zip(values.iter()) {
                    add(word, value);
                }
            }
        });
    }
    Ok(())
}
