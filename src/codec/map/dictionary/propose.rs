//! Whether a dictionary would pay, and in which order its entries should be.

use std::cmp::Reverse;
use std::rc::Rc;

use super::distinct::Distinct;
use crate::codec::float::sortable;
use crate::codec::number::Kind;
use crate::codec::options::Effort;
use crate::codec::scratch::{Buffer, Scratch};
use crate::codec::search::{self, Proposal, Proposals, Recurrence, Rules, Sample, Sequence};
use crate::codec::simd::append;
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// The time of looking up a rank.
const NANOSECONDS: f32 = 0.25;
/// How many of the commonest values may be moved to the front.
const FRONT: usize = 12;
/// Values of a coarse grid are often one or two apart through rounding, so a true neighbour is this far off.
const PAST_ROUNDING: i64 = 5;
/// With fewer values, it is about as quick to find them all as to judge by a sample.
const FEWEST_TO_SAMPLE: usize = 256;
/// The fewest bits that an entry takes.
const ENTRY_BITS: f32 = 2.0;

/// The distinct words, and for each value a key that leads to its rank.
struct Found<'s> {
    sequence: &'s Sequence<'s>,
    distinct: Distinct,
    /// Without these, the keys are the sequence's levels.
    hashed: Option<Buffer<i32>>,
}

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let Some(found) = Found::new(sequence, rules).map(Rc::new) else { return };
    let (count, len) = (sequence.len() as f32, found.distinct.len());
    let keys = found.keys();

    let ranks = Sample::of(keys.len(), |index| found.distinct.rank(keys[index]) as i64);
    let sorted = ranks.estimate();
    let mut orders = vec![(sorted.bits, moved_to_front(&[], len))];
    if sorted.order == 0 && len > 2 * FRONT && rules.effort != Effort::Fast {
        orders.extend(commonest_first(&ranks, len).map(|moved| {
            let bits = ranks.map(|rank| moved[rank as usize].into()).estimate().bits;
            (bits + 0.1, moved)
        }));
    }

    // The estimates leave out what a guide will do for the ranks.
    let doubt = if rules.guide(sequence.len()).is_some() { 0.4 } else { 0.0 };
    for (rank_bits, moved) in orders {
        if (rank_bits + ENTRY_BITS * len as f32 / count) * (1.0 - doubt) >= proposals.rival() {
            continue;
        }
        let quickly = if rules.effort == Effort::Best { rules.with_effort(Effort::Default) } else { rules };
        let entries = found.encode_entries(&moved, quickly.one_level_down());
        let bits = rank_bits + 8.0 * entries.len() as f32 / count;
        let found = Rc::clone(&found);
        let write = move |rules: Rules, out: &mut Vec<u8>| {
            found.encode_ranks(&moved, rules, out);
            let better = (rules.effort == Effort::Best).then(|| found.encode_entries(&moved, rules));
            out.extend_from_slice(better.as_ref().filter(|better| better.len() < entries.len()).unwrap_or(&entries));
        };
        proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS).doubted(doubt).above_outer());
    }
}

impl<'s> Found<'s> {
    fn new(sequence: &'s Sequence<'s>, rules: Rules) -> Option<Self> {
        let count = sequence.len();
        if rules.options.hasty {
            return None;
        }

        let levels = sequence.is_integer().then(|| sequence.levels());
        if levels.is_some_and(|levels| levels.range < 8) {
            return None;
        }

        // Finding every value is slow, so the sample must first show that values come back, and not only in runs.
        let mut changed = Scratch::empty();
        changed.extend_from_slice(&sequence.sample().words);
        changed.dedup();
        let looks_anyway = rules.is_thorough() || count < FEWEST_TO_SAMPLE;
        let scale = levels.map_or(1, |levels| levels.narrow.scale);

        if let Some(levels) = levels.filter(|levels| levels.range < 4 * count as u64) {
            if !looks_anyway && !Recurrence::of(&changed, scale).has_gaps() {
                return None;
            }
            let range = levels.range as usize;
            let distinct = Distinct::by_table(&levels.narrow, range);
            let pays = distinct.len() <= range && distinct.len() < count / 2;
            return pays.then_some(Self { sequence, distinct, hashed: None });
        }
        if !looks_anyway && !Recurrence::of(&changed, scale.wrapping_mul(PAST_ROUNDING)).stands_out() {
            return None;
        }
        let order = |word| if sequence.is_integer() { word } else { sortable(word, sequence.kind.bytes()) };
        let (distinct, keys) = Distinct::by_hash(sequence.words, count * 7 / 8, order)?;
        Some(Self { sequence, distinct, hashed: Some(keys) })
    }

    fn keys(&self) -> &[i32] {
        self.hashed.as_deref().unwrap_or_else(|| &self.sequence.levels().narrow.values)
    }

    /// The node of the entries. `moved` has the place of each.
    fn encode_entries(&self, moved: &[u16], rules: Rules) -> Vec<u8> {
        let mut entries = vec![0; moved.len()];
        moved.iter().zip(self.distinct.entries()).for_each(|(&place, &entry)| entries[usize::from(place)] = entry);

        let rules = rules.side().without(Tag::Dictionary).without(Tag::Recent);
        let mut coded = Vec::new();
        search::encode_under(self.sequence.outer, &entries, self.sequence.kind, rules, &mut coded);
        coded
    }

    /// The header, and the node of the ranks.
    fn encode_ranks(&self, moved: &[u16], rules: Rules, out: &mut Vec<u8>) {
        out.push(Tag::Dictionary as u8);
        put_varint(out, moved.len() as u64);

        let mut ranks = Scratch::empty();
        append(&mut ranks, self.keys().iter(), |&key| i64::from(moved[self.distinct.rank(key)]));
        let rules = rules.main().with_units(None).without(Tag::Dictionary).without(Tag::Split);
        search::encode(&ranks, Kind::Integer { bytes: 2 }, rules, out);
    }
}

/// Buckets blur single values that stand out, such as round lots. At the front, each has its own symbol.
fn commonest_first(ranks: &Sample, len: usize) -> Option<Vec<u16>> {
    let mut counts = vec![0usize; len];
    ranks.words.iter().for_each(|&rank| counts[rank as usize] += 1);

    let mut front: Vec<usize> = (0..len).filter(|&rank| counts[rank] > 8).collect();
    front.sort_by_key(|&rank| Reverse(counts[rank]));
    front.truncate(FRONT);

    let covered: usize = front.iter().map(|&rank| counts[rank]).sum();
    (covered * 4 > ranks.words.len()).then(|| moved_to_front(&front, len))
}

/// The new place of each of `len` ranks when those of `front` come first.
fn moved_to_front(front: &[usize], len: usize) -> Vec<u16> {
    let mut moved = vec![u16::MAX; len];
    (0..).zip(front).for_each(|(place, &rank)| moved[rank] = place);

    let others = moved.iter_mut().filter(|place| **place == u16::MAX);
    others.zip(front.len()..).for_each(|(place, next)| *place = next as u16);
    moved
}
