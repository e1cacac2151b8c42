//! Integers with a forecast and an entropy coder, and no map. Every tree that leaves residuals ends here.

mod named;
mod wide;

use super::lanes;
use super::options::{Codec, Effort, Forecast};
use super::search::{Proposal, Proposals, Rules, SHORT, Sequence};

/// Below this count, BL-beta may win by having no table.
const TABLELESS: usize = 256;

pub(super) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if !sequence.is_integer() {
        return;
    }

    // With no rival to come, there is no need for an estimate.
    let is_alone = sequence.len() < SHORT || rules.options.hasty;
    let bits = if is_alone { 0.0 } else { sequence.plain().bits };
    proposals.offer(Proposal::new(bits, |rules, out| encode(sequence, rules, out)).conversion());
}

fn encode(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let is_narrow = sequence.levels().is_narrow();
    if rules.codec != Codec::Auto && (is_narrow || rules.forecast != Forecast::Lpc) {
        return named::encode(sequence, rules, out);
    }

    let tableless = |out: &mut Vec<u8>| named::encode(sequence, rules.with_codec(Codec::BlBeta), out);
    if rules.is_free() && (sequence.len() < SHORT || rules.must_end() && !is_narrow) {
        return tableless(out);
    }

    let start = out.len();
    if is_narrow {
        encode_in_lanes(sequence, rules, out);
    } else {
        wide::encode(sequence, rules.one_level_down(), out);
    }

    if rules.is_free() && sequence.len() < TABLELESS {
        let end = out.len();
        tableless(out);
        let loser = if out.len() - end <= end - start { start..end } else { end..out.len() };
        out.drain(loser);
    }
}

fn encode_in_lanes(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let narrow = &sequence.levels().narrow;
    // An exhaustive search looks as hard as the best effort does, but keeps the count of lanes, which buys speed.
    let is_exhaustive = rules.is_exhaustive();
    let effort = move |rules: Rules| if is_exhaustive { Effort::Best } else { rules.effort };

    let mut plans = Proposals::new(&[], sequence.len(), rules);
    // These estimates include contexts, so below the best effort the first is trusted.
    let most = if rules.is_thorough() { usize::MAX } else { 1 };
    for plan in lanes::plans(&narrow.values, rules.forecast, effort(rules)).into_iter().take(most) {
        plans.offer(Proposal::new(plan.bits, move |rules, out| {
            lanes::encode(narrow, &plan, lanes::lanes_for(narrow.values.len(), rules.effort), effort(rules), out);
        }));
    }
    plans.write_cheapest(out);
}
