//! Signals that take turns in no fixed order, such as untagged devices: each signal's values together, and for each
//! place the track that its value is on.

mod tracker;

use self::tracker::Tracker;
use crate::codec::error::Result;
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sequence};
use crate::codec::simd::append;
use crate::codec::tag::Tag;

const MOST_TRACKS: usize = 32;
const FEWEST_VALUES: usize = 256;
/// The coder's contexts would find some of what tracks do, so they must win by this many bits a value.
const HANDICAP: f32 = 0.5;
const NANOSECONDS: f32 = 2.5;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !rules.is_curious() || !sequence.is_integer() || sequence.len() < FEWEST_VALUES || !sequence.levels().is_narrow()
    {
        return;
    }
    let values = &sequence.levels().narrow.values[..];
    let Some(tracker) = Tracker::find(values) else { return };

    let bits = sequence.plain().bits * tracker.share(sequence.words, values) + HANDICAP;
    let write = move |rules: Rules, out: &mut Vec<u8>| {
        encode(sequence.words, &tracker.follow(values), rules.afresh().without(Tag::Tracks), out);
    };
    proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS));
}

/// Each call gives where the next value of a track lies, once the values are grouped by track.
fn places<T: Word>(tracks: &[T]) -> impl FnMut(T) -> usize + use<T> {
    let index = |track: T| track.into() as usize % MOST_TRACKS;
    let mut next = [0; MOST_TRACKS];
    tracks.iter().for_each(|&track| next[index(track)] += 1);
    let mut total = 0;
    for next in &mut next {
        total += std::mem::replace(next, total);
    }
    move |track| {
        next[index(track)] += 1;
        next[index(track)] - 1
    }
}

fn group(words: &[i64], tracks: &[i64]) -> Scratch<i64> {
    let (mut grouped, mut place) = (Scratch::empty(), places(tracks));
    grouped.resize(words.len(), 0);
    words.iter().zip(tracks).for_each(|(&word, &track)| grouped[place(track)] = word);
    grouped
}

fn encode(words: &[i64], tracks: &[i64], rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Tracks as u8);
    search::encode(&group(words, tracks), Kind::WORD, rules.main(), out);
    search::encode(tracks, Kind::WORD, rules.side(), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let (grouped, tracks) = (decoder.scratch::<W>(count)?, decoder.scratch::<i8>(count)?);
    let (grouped, mut place) = (&grouped[..], places(&tracks));
    append(out, tracks.iter(), move |&track| grouped[place(track)]);
    Ok(())
}
