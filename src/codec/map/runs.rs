//! Runs of equal values: each value once, and how long it lasts.

use crate::codec::choose::{self, Rules};
use crate::codec::error::{Error, Result};
use crate::codec::node::{Decoder, Tag};
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::simd::{append, append_runs, positions, vectorised};
use crate::codec::wire::put_varint;

const SHORT: Error = Error::Damaged("runs do not add up to the count");

pub(crate) fn encode(words: &[i64], kind: Kind, rules: Rules, out: &mut Vec<u8>) {
    let (mut values, mut lengths) = (Scratch::empty(), Scratch::empty());
    let mut ends = positions(words, &words[1..], |word, next| word != next);
    ends.push(words.len() as i32 - 1);
    append(&mut values, ends.iter(), |&end| words[end as usize]);
    let mut last = -1;
    append(&mut lengths, ends.iter(), |&end| i64::from(end - std::mem::replace(&mut last, end)));
    drop(ends);

    out.push(Tag::Runs as u8);
    put_varint(out, values.len() as u64);
    choose::encode(&values, kind, rules.main(), out);
    choose::encode(&lengths, Kind::WORD, rules.side(), out);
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
