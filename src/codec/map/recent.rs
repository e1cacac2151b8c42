//! Values that come back soon, each as its rank among the 16 that were last seen (move-to-front).
//!
//! It suits a reading that flickers among a few levels which are far apart, or which no grid holds.

use crate::codec::cost::{SAMPLE_BIAS, entropy};
use crate::codec::error::{Error, Result};
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sample, Sequence};
use crate::codec::simd::{append, positions, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::put_varint;

/// As many as there are nibbles in a word, so that one register holds their order.
const KEPT: usize = 16;
/// The rank of a value that is not among the recent ones. Theirs are 1 to `KEPT`.
const NEW: i64 = 0;
const NANOSECONDS: f32 = 1.5;
const HASH_BITS: u32 = 11;

/// An estimate looks at windows of this many values, after `KEPT` that fill the list.
const WINDOW: usize = 96;
/// A first look takes few windows, and only a hopeful one takes many.
const WINDOWS: [usize; 2] = [3, 24];
/// With fewer bits a value than this, the lanes' own contexts do as well.
const FEWEST_BITS: f32 = 2.5;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !rules.is_curious() || !sequence.is_integer() || sequence.len() < 4 * WINDOW {
        return;
    }
    let plain = sequence.plain().bits;
    if !rules.is_thorough() && (plain < FEWEST_BITS || share_left(sequence.words, WINDOWS[0]) > 0.97) {
        return;
    }

    let bits = plain * share_left(sequence.words, WINDOWS[1]);
    let write = |rules: Rules, out: &mut Vec<u8>| encode(sequence, rules, out);
    proposals.offer(Proposal::new(bits, write).taking(NANOSECONDS).doubted(0.05).above_outer());
}

/// The share of their bits that some `windows` of the words would take.
fn share_left(words: &[i64], windows: usize) -> f32 {
    let (mut all, mut new, mut counts) = (Scratch::empty(), Scratch::empty(), [0; 2 * KEPT]);
    for window in 0..windows {
        let start = (words.len() - WINDOW - KEPT) * (2 * window + 1) / (2 * windows);
        let window = &words[start..start + KEPT + WINDOW];
        for (&word, &rank) in window.iter().zip(ranks(window).iter()).skip(KEPT) {
            counts[rank as usize] += 1;
            if rank == NEW {
                new.push(word);
            }
        }
        all.extend_from_slice(&window[KEPT..]);
    }

    let bits = |words: Scratch<i64>| {
        if words.is_empty() { 0.0 } else { words.len() as f32 * Sample::whole(words).estimate().bits }
    };
    (entropy(&counts, SAMPLE_BIAS) + bits(new)) / bits(all)
}

/// The slots of the recent values, a nibble for each, with the latest lowest.
#[derive(Clone, Copy)]
struct Order(u64);

impl Order {
    const FIRST: Self = Self(0xfedc_ba98_7654_3210);
    const ONES: u64 = 0x1111_1111_1111_1111;

    /// Moves the slot at this place to the front, and gives it.
    #[inline(always)]
    fn promote(&mut self, place: usize) -> usize {
        let shift = 4 * (place % KEPT);
        let slot = self.0 >> shift & 15;
        let before = (1 << shift) - 1;
        self.0 = self.0 & !(before << 4 | 15) | (self.0 & before) << 4 | slot;
        slot as usize
    }

    #[inline(always)]
    fn place_of(self, slot: usize) -> usize {
        // The borrow sets the top bit of the lowest nibble that is zero, and of none below it.
        let others = self.0 ^ Self::ONES.wrapping_mul(slot as u64);
        (others.wrapping_sub(Self::ONES) & !others & Self::ONES << 3).trailing_zeros() as usize / 4
    }
}

fn ranks(words: &[i64]) -> Scratch<i64> {
    // Where a word was last kept, by its hash. One that loses its entry to another only counts as new again.
    let mut slot_of_hash = [0u8; 1 << HASH_BITS];
    let (mut slots, mut order) = ([0; KEPT], Order::FIRST);
    let mut new = 0;

    let mut ranks = Scratch::empty();
    vectorised!(|_| append(
        &mut ranks,
        words.iter(),
        #[inline(always)]
        |&word| {
            let entry = &mut slot_of_hash[search::hash(word, HASH_BITS)];
            let last_slot = usize::from(*entry) % KEPT;
            // Slots fill from the last one down.
            let is_recent = (slots[last_slot] == word) & (last_slot + new >= KEPT);
            let place = std::hint::select_unpredictable(is_recent, order.place_of(last_slot), KEPT - 1);

            let slot = order.promote(place);
            slots[slot] = word;
            *entry = slot as u8;
            new += usize::from(!is_recent);
            i64::from(is_recent) * (place as i64 + 1)
        },
    ));
    ranks
}

fn encode(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let ranks = ranks(sequence.words);
    let places = positions(&ranks, &ranks, |rank, _| rank == NEW);
    let mut new = Scratch::empty();
    append(&mut new, places.iter(), |&place| sequence.words[place as usize]);

    out.push(Tag::Recent as u8);
    put_varint(out, new.len() as u64);
    search::encode_under(sequence.outer, &new, sequence.kind, rules.main().without(Tag::Recent), out);
    search::encode(&ranks, Kind::WORD, rules.side().without(Tag::Recent), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let len = decoder.reader.count(count)?;
    let mut new = decoder.scratch::<W>(len)?;
    let ranks = decoder.scratch::<i8>(count)?;
    let fits = vectorised!(|_| {
        let highest = ranks.iter().fold(0, |highest, &rank| highest.max(rank as u8));
        usize::from(highest) <= KEPT && ranks.iter().filter(|&&rank| i64::from(rank) == NEW).count() == len
    });
    if !fits {
        return Err(Error::Damaged("the ranks of recent values do not fit the new ones"));
    }

    // Each step copies the next new value, to a spare slot if it is not yet wanted, so that none has a branch.
    new.push(W::default());
    let (new, mut taken) = (&new[..], 0);
    let (mut slots, mut order) = ([W::default(); 2 * KEPT], Order::FIRST);
    vectorised!(|_| append(
        out,
        ranks.iter(),
        #[inline(always)]
        move |&rank| {
            let is_new = usize::from(i64::from(rank) == NEW);
            let slot = order.promote((rank as usize).wrapping_sub(1));
            slots[slot + KEPT * (1 - is_new)] = new[taken];
            taken += is_new;
            slots[slot]
        }
    ));
    Ok(())
}
