//! Values in the order of a key from another column, and of equal keys in their own order.
//!
//! A value then follows the last one that had its key, as a quote follows the last of its exchange. A column that is any
//! function of its key becomes a slow curve.

use crate::codec::error::Result;
use crate::codec::float::{round, to_integer};
use crate::codec::node::Decoder;
use crate::codec::number::Word;
use crate::codec::scratch::{Buffer, Scratch};
use crate::codec::search::{self, Proposal, Proposals, Rules, Sample, Sequence, Use};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::{Reader, put_varint};

/// The most places in the order of keys. Keys that share one stay in the order of their rows.
const MOST_PLACES: usize = 1 << 15;
/// The time of the counting sort.
const NANOSECONDS: f32 = 1.5;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules<'s>, proposals: &mut Proposals<'s>) {
    let guide = rules.guide(sequence.len()).filter(|guide| guide.usage == Use::Key && sequence.is_integer());
    let Some(guide) = guide else { return };
    let Some(order) = Order::fit(guide.floats) else { return };

    let mut sorted = Scratch::empty();
    sorted.resize(sequence.len(), 0);
    for (&word, &place) in sequence.words.iter().zip(order.places(guide.floats).iter()) {
        sorted[place as usize] = word;
    }

    let bits = Sample::of(sorted.len(), |index| sorted[index]).estimate().bits;
    let write = move |rules: Rules, out: &mut Vec<u8>| {
        out.push(Tag::Keyed as u8);
        order.write(out);
        search::encode_under(sequence.outer, &sorted, sequence.kind, rules.afresh().main(), out);
    };
    proposals.offer(Proposal::new(bits, write).taking(guide.nanoseconds + NANOSECONDS).doubted(0.1).above_outer());
}

/// A key's bucket is `(key - least) * gain`, rounded, and held to 0 to `last`.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    least: f64,
    gain: f64,
    last: usize,
}

impl Order {
    fn fit(keys: &[f64]) -> Option<Self> {
        let mut some: Vec<f64> = keys.iter().step_by((keys.len() / 256) | 1).copied().collect();
        some.sort_unstable_by(f64::total_cmp);

        // The extremes may be marks for missing values, so the range is that of the others, with a margin.
        let outliers = some.len() / 100;
        let (low, high) = (some[outliers], some[some.len() - 1 - outliers]);
        let margin = (high - low) / 2.0;
        let last = keys.len().min(MOST_PLACES - 1);
        let gain = last as f64 / (4.0 * margin);
        (gain.is_normal() && (low - margin).is_finite()).then_some(Self { least: low - margin, gain, last })
    }

    /// Where each value lies once they are sorted by these keys.
    fn places(self, keys: &[f64]) -> Buffer<i32> {
        let mut places = Buffer::<i32>::new(keys.len());
        let (least, gain, last) = (self.least, self.gain, self.last as f64);
        vectorised!(|_| for (bucket, key) in places.iter_mut().zip(keys) {
            // Written so that NaN becomes 0.
            let scaled = (key - least) * gain;
            let scaled = if scaled > 0.0 { scaled } else { 0.0 };
            *bucket = to_integer(round(if scaled < last { scaled } else { last })) as i32;
        });

        let mut next = Buffer::<i32>::zeroed(self.last + 1);
        let next = &mut next[..];
        for &bucket in places.iter() {
            next[bucket as usize] += 1;
        }
        let mut total = 0;
        for next in next.iter_mut() {
            total += std::mem::replace(next, total);
        }

        for place in places.iter_mut() {
            let next = &mut next[*place as usize];
            *place = *next;
            *next += 1;
        }
        places
    }

    fn write(self, out: &mut Vec<u8>) {
        out.extend([self.least, self.gain].map(f64::to_le_bytes).as_flattened());
        put_varint(out, self.last as u64);
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        Ok(Self { least: reader.float()?, gain: reader.float()?, last: reader.count(MOST_PLACES - 1)? })
    }
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let order = Order::read(&mut decoder.reader)?;
    let places = order.places(decoder.guide(count)?);
    let sorted = decoder.scratch::<W>(count)?;

    let sorted = &sorted[..];
    append(out, places.iter(), |&place| sorted[place as usize]);
    Ok(())
}
