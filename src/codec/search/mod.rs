//! The search for a sequence's tree of nodes. It knows no technique by name.
//!
//! Each [`Technique`] looks at the [`Sequence`] and may add a [`Proposal`]: what it would cost, and how to write it.
//! The cheapest is written, and its children go through the same search.

pub(crate) mod divisor;
mod proposals;
mod recurrence;
mod rules;
mod sample;
mod sequence;

pub(crate) use proposals::{Proposal, Proposals};
pub(crate) use recurrence::{Recurrence, bits_by_value};
pub(crate) use rules::{Guide, Rules, Use};
pub(crate) use sample::{Sample, commonest};
pub(crate) use sequence::Sequence;

use super::number::Kind;
use super::tag::Tag;

/// Below this count, a sequence is too short to be worth a search.
pub(crate) const SHORT: usize = 32;

/// Spreads words over the numbers of so many `bits`.
#[inline(always)]
pub(crate) fn hash(word: i64, bits: u32) -> usize {
    /// 2^64 over the golden ratio.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    (((word ^ word >> 32) as u64).wrapping_mul(MULTIPLIER) >> (64 - bits)) as usize
}

type Propose = for<'s> fn(&'s Sequence<'s>, Rules<'s>, &mut Proposals<'s>);

/// One way to code a sequence.
pub(crate) struct Technique {
    /// The name by which [`Rules`] can forbid it. Without one it is always asked.
    tag: Option<Tag>,
    propose: Propose,
}

impl Technique {
    /// One that some sequences cannot do without, or that has no children. It is asked at any depth.
    pub(crate) const fn always(propose: Propose) -> Self {
        Self { tag: None, propose }
    }

    pub(crate) const fn optional(tag: Tag, propose: Propose) -> Self {
        Self { tag: Some(tag), propose }
    }
}

/// Appends a node that holds `words`, which are not empty.
pub(crate) fn encode(words: &[i64], kind: Kind, rules: Rules, out: &mut Vec<u8>) {
    encode_under(&[], words, kind, rules, out);
}

/// Like [`encode`], as the only child of the node whose header is `outer`. That header is written too.
pub(crate) fn encode_under(outer: &[u8], words: &[i64], kind: Kind, rules: Rules, out: &mut Vec<u8>) {
    debug_assert!(!words.is_empty());
    let sequence = Sequence::new(words, kind, outer);
    let mut proposals = Proposals::new(outer, words.len(), rules);

    for technique in rules.techniques {
        if technique.tag.is_none_or(|tag| words.len() >= SHORT && rules.allows(tag)) {
            (technique.propose)(&sequence, rules, &mut proposals);
        }
        if proposals.is_closed() {
            break;
        }
    }
    proposals.write_cheapest(out);
}
