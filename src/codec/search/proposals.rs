//! What techniques offer for a sequence, and the choice among the offers.

use super::rules::Rules;
use crate::codec::cost::price_of_time;
use crate::codec::options::Effort;

/// An estimate that is not in doubt gets a trial only if what is written costs this many times as much.
const GROSS_ERROR: f32 = 1.15;
/// One that is in doubt gets a trial if it may be this many times cheaper.
const WORTH_A_TRIAL: f32 = 1.04;
/// About what tables and lanes add to a sample's estimate, whichever technique is above them.
const OVERHEAD_BYTES: f32 = 150.0;
/// At the best effort, any estimate is taken to be too high by up to this share.
const BEST_DOUBT: f32 = 0.12;
/// The most proposals that are written to see, at the default effort and at the best.
const MOST_TRIALS: [usize; 2] = [3, 6];

type Write<'s> = Box<dyn Fn(Rules, &mut Vec<u8>) + 's>;

/// A technique's offer to code a sequence.
pub(crate) struct Proposal<'s> {
    bits: f32,
    nanoseconds: f32,
    doubt: f32,
    is_above_outer: bool,
    is_conversion: bool,
    write: Write<'s>,
}

impl<'s> Proposal<'s> {
    /// `bits` a value are what a sample says. Contexts and LPC are left out, as they help all proposals about alike.
    pub(crate) fn new(bits: f32, write: impl Fn(Rules, &mut Vec<u8>) + 's) -> Self {
        Self { bits, nanoseconds: 0.0, doubt: 0.0, is_above_outer: false, is_conversion: false, write: Box::new(write) }
    }

    /// The time that it adds to decoding a value.
    pub(crate) fn taking(self, nanoseconds: f32) -> Self {
        Self { nanoseconds, ..self }
    }

    /// The share by which its estimate may be too high. If that would make it win, it is written to see.
    pub(crate) fn doubted(self, doubt: f32) -> Self {
        Self { doubt, ..self }
    }

    /// It hands the sequence's outer header down to a child, which then has fewer values to convert.
    pub(crate) fn above_outer(self) -> Self {
        Self { is_above_outer: true, ..self }
    }

    /// It only converts or codes what it is given, which an exhaustive search does not count as a level.
    pub(crate) fn conversion(self) -> Self {
        Self { is_conversion: true, ..self }
    }
}

pub(crate) struct Proposals<'s> {
    outer: &'s [u8],
    count: usize,
    rules: Rules<'s>,
    offered: Vec<Proposal<'s>>,
    /// A last resort, with its exact size in bytes.
    bound: Option<(usize, Write<'s>)>,
    is_closed: bool,
}

impl<'s> Proposals<'s> {
    /// For a sequence of `count` values, under the header `outer`.
    pub(crate) fn new(outer: &'s [u8], count: usize, rules: Rules<'s>) -> Self {
        Self { outer, count, rules, offered: Vec::new(), bound: None, is_closed: false }
    }

    pub(crate) fn offer(&mut self, proposal: Proposal<'s>) {
        self.offered.push(proposal);
    }

    /// Offers a node of exactly `bytes`, which is written if the chosen one turns out no smaller.
    pub(crate) fn bound(&mut self, bytes: usize, write: impl Fn(Rules, &mut Vec<u8>) + 's) {
        self.bound = Some((bytes, Box::new(write)));
    }

    /// Says that no later technique is worth asking. An exhaustive search asks them all the same.
    pub(crate) fn close(&mut self) {
        self.is_closed = !self.rules.is_exhaustive();
    }

    /// Offers a node that no other can beat.
    pub(crate) fn settle(&mut self, write: impl Fn(Rules, &mut Vec<u8>) + 's) {
        self.offered = vec![Proposal::new(0.0, write)];
        self.is_closed = true;
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// The lowest estimate so far.
    pub(crate) fn least_bits(&self) -> f32 {
        self.offered.iter().map(|offer| offer.bits).fold(f32::INFINITY, f32::min)
    }

    /// The bits a value that a new proposal must be below, to have a chance.
    pub(crate) fn rival(&self) -> f32 {
        let least = self.offered.iter().map(|offer| self.cost(offer, offer.bits)).fold(f32::INFINITY, f32::min);
        match self.rules.effort {
            _ if self.rules.is_exhaustive() => f32::INFINITY,
            Effort::Best => least / (1.0 - BEST_DOUBT),
            _ => least,
        }
    }

    /// `bits` a value, and the price of the proposal's time.
    fn cost(&self, proposal: &Proposal, bits: f32) -> f32 {
        if self.rules.is_thorough() { bits } else { bits + proposal.nanoseconds * price_of_time(bits) }
    }

    /// Appends the node of the cheapest proposal. At least one has been offered.
    pub(crate) fn write_cheapest(mut self, out: &mut Vec<u8>) {
        let mut offered = std::mem::take(&mut self.offered);
        offered.sort_by(|a, b| self.cost(a, a.bits).total_cmp(&self.cost(b, b.bits)));
        debug_assert!(!offered.is_empty());

        let start = out.len();
        let mut written = Written { start, cost: f32::INFINITY, out };
        if self.rules.is_exhaustive() {
            offered.iter().for_each(|proposal| _ = self.try_one(proposal, self.rules, &mut written));
        } else if self.rules.effort == Effort::Best {
            self.try_close_ones(&offered, &mut written);
        } else {
            self.try_likely_ones(&offered, &mut written);
        }

        if let Some((bytes, write)) = &self.bound
            && out.len() - start >= self.outer.len() + bytes
        {
            out.truncate(start);
            out.extend_from_slice(self.outer);
            write(self.rules, out);
        }
    }

    /// Writes the first, and then any that may beat it: because its own estimate is in doubt, or the first's was wrong.
    fn try_likely_ones(&self, offered: &[Proposal], written: &mut Written) {
        let [first, rivals @ ..] = offered else { return };
        self.try_one(first, self.rules, written);
        if self.rules.effort == Effort::Fast {
            return;
        }

        let overhead = 8.0 * OVERHEAD_BYTES / self.count as f32;
        let estimate = self.cost(first, first.bits);
        let mut trials = 1;
        for rival in rivals {
            let hope = self.cost(rival, rival.bits * (1.0 - rival.doubt));
            let was_wrong = hope * GROSS_ERROR < written.cost - overhead;
            let may_win = rival.doubt > 0.0 && hope * WORTH_A_TRIAL < estimate.min(written.cost);
            if trials < MOST_TRIALS[0] && (was_wrong || may_win) {
                trials += 1;
                self.try_one(rival, self.rules, written);
            }
        }
    }

    /// Writes those that come close at the default effort, and goes deep only into the winner, or near the root
    /// into two. The work then grows with the depth of the tree, and not with the count of trees.
    fn try_close_ones(&self, offered: &[Proposal], written: &mut Written) {
        let [first, rivals @ ..] = offered else { return };
        if rivals.is_empty() {
            self.try_one(first, self.rules, written);
            return;
        }

        let quickly = self.rules.with_effort(Effort::Default);
        let mut tried = vec![(self.try_one(first, quickly, written), first)];
        let bar = written.cost.max(first.bits) + 0.1;
        let close = rivals.iter().filter(|rival| rival.bits * (1.0 - rival.doubt - BEST_DOUBT) <= bar);
        tried.extend(close.take(MOST_TRIALS[1] - 1).map(|rival| (self.try_one(rival, quickly, written), rival)));

        tried.sort_by(|a, b| a.0.total_cmp(&b.0));
        let finalists = if self.rules.is_near_root() { 2 } else { 1 };
        for &(_, proposal) in tried.iter().take(finalists).filter(|(cost, _)| *cost <= tried[0].0 * (1.0 + BEST_DOUBT))
        {
            self.try_one(proposal, self.rules, written);
        }
    }

    /// Writes `proposal`, and keeps it if it costs less than what is written. Gives its cost.
    fn try_one(&self, proposal: &Proposal, rules: Rules, written: &mut Written) -> f32 {
        let out = &mut *written.out;
        let end = out.len();
        if !proposal.is_above_outer {
            out.extend_from_slice(self.outer);
        }
        (proposal.write)(if proposal.is_conversion { rules } else { rules.one_level_down() }, out);

        let cost = self.cost(proposal, 8.0 * (out.len() - end) as f32 / self.count as f32);
        if cost < written.cost {
            out.drain(written.start..end);
            written.cost = cost;
        } else {
            out.truncate(end);
        }
        cost
    }
}

/// The cheapest node so far, which `out` holds from `start` on.
struct Written<'o> {
    out: &'o mut Vec<u8>,
    start: usize,
    cost: f32,
}
