//! The low bytes of each word, as they are. This bounds the growth of data that will not compress.

use crate::codec::error::{Error, Result};
use crate::codec::number::Word;
use crate::codec::search::{Proposals, Rules, Sequence};
use crate::codec::simd::append;
use crate::codec::tag::Tag;
use crate::codec::wire::{Reader, word_at};

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let width = sequence.kind.bytes();
    if rules.is_free() {
        proposals.bound(2 + sequence.len() * width, move |_, out| encode(sequence.words, width, out));
    }
}

/// `width` is 1 to 8 bytes.
pub(crate) fn encode(words: &[i64], width: usize, out: &mut Vec<u8>) {
    out.extend([Tag::Raw as u8, width as u8]);
    let start = out.len();
    out.resize(start + words.len() * width + 8, 0);
    for (index, word) in words.iter().enumerate() {
        out[start + index * width..][..8].copy_from_slice(&word.to_le_bytes());
    }
    out.truncate(start + words.len() * width);
}

/// The words of a raw node whose tag has been read.
pub(crate) struct Words<'a> {
    bytes: &'a [u8],
    width: usize,
}

impl<'a> Words<'a> {
    pub(crate) fn read(reader: &mut Reader<'a>, count: usize) -> Result<Self> {
        let width = usize::from(reader.byte()?);
        if !(1..=8).contains(&width) {
            return Err(Error::Damaged("raw values have an impossible width"));
        }
        Ok(Self { bytes: reader.take(count * width)?, width })
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> i64 {
        (word_at(self.bytes, index * self.width) & u64::MAX >> (64 - 8 * self.width)) as i64
    }
}

pub(crate) fn decode<W: Word>(reader: &mut Reader, count: usize, out: &mut Vec<W>) -> Result<()> {
    let words = Words::read(reader, count)?;
    match words.width {
        4 => append(out, words.bytes.as_chunks().0.iter(), |&bytes| W::low(u32::from_le_bytes(bytes).into())),
        8 => append(out, words.bytes.as_chunks().0.iter(), |&bytes| W::low(i64::from_le_bytes(bytes))),
        _ => append(out, 0..count, |index| W::low(words.get(index))),
    }
    Ok(())
}
