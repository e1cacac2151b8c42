//! Chooses the forecast of a sequence from a sample of it.

use super::filter::{Filter, MOST_TAPS};
use super::lpc::Fit;
use super::search::{Kind, Trial, widest};
use super::{Plan, filter_rows, grid, in_lanes};
use crate::codec::cost::BITS_PER_NANOSECOND;
use crate::codec::options::{Effort, Forecast};
use crate::codec::scratch::Buffer;
use crate::codec::simd::vectorised;

/// The time of one running sum over a value.
const SUM_NANOSECONDS: f32 = 0.1;

/// Stretches spread over a sequence, as rows: the values, and their first and second differences.
struct Sample {
    lanes: usize,
    /// The rows before those that are scored.
    past: usize,
    orders: [Buffer<i32>; 3],
    /// The usual value, and the usual difference. They are taken off the rows.
    centres: [i32; 2],
    total: usize,
}

impl Sample {
    fn new(values: &[i32], effort: Effort) -> Self {
        let total = values.len();
        let (lanes, most) = match effort {
            _ if total < 600 => (1, 600),
            Effort::Fast => (16, 34),
            Effort::Default if total < 32768 => (16, 98),
            Effort::Default => (32, 98),
            Effort::Best => (16, 2000),
        };
        let stride = total / lanes;
        let steps = stride.min(most);
        let mut rows = Buffer::new(steps * lanes);
        let from = &values[(stride - steps) / 2..];
        in_lanes!(lanes, |s, _LANES| grid::transpose(s, (lanes, steps), (from, stride), (&mut rows, lanes)));
        let mut first = differences(&rows, lanes);
        let second = differences(&first, lanes);
        let centres = [centre(&rows), centre(&first[lanes.min(first.len() - 1)..])];
        vectorised!(|_| {
            for (rows, centre) in [&mut rows, &mut first].into_iter().zip(centres) {
                rows.iter_mut().for_each(|value| *value = value.wrapping_sub(centre));
            }
        });
        let past = (steps / 3).min(if effort == Effort::Fast { 2 } else { MOST_TAPS + 2 });
        Self { lanes, past, orders: [rows, first, second], centres, total }
    }

    fn trial(&self, plan: &Plan) -> Trial {
        let mut rows = &self.orders[plan.order][..];
        let mut filtered;
        if plan.filter != Filter::None {
            filtered = Buffer::new(rows.len());
            filtered.copy_from_slice(rows);
            filter_rows::<true>(&plan.filter, self.lanes, &mut filtered);
            rows = &filtered;
        }
        let scored = &rows[self.past * self.lanes..];
        Trial::new(scored, self.lanes, widest(scored), self.total)
    }

    fn plan(&self, order: usize, filter: Filter) -> Plan {
        Plan { order, centre: self.centres[order.min(1)], filter, bits: 0.0 }
    }

    /// LPC on differences of this order, and the bits a value that it should save on them.
    fn lpc(&self, order: usize, noise: usize, effort: Effort) -> (Plan, f32) {
        let past = self.past.saturating_sub(2);
        let skipped = (self.past - past) * self.lanes;
        let mut fit = Fit::new(&self.orders[order][skipped..], &self.orders[noise][skipped..], self.lanes, past);
        // A tap costs its stored weight, a poorer forecast where each lane starts, and time.
        let time_price = if effort == Effort::Best { 0.0 } else { BITS_PER_NANOSECOND };
        let price = 0.012 * time_price + (10.0 + super::lanes_for(self.total, effort) as f32 * 0.2) / self.total as f32;
        let net = |fit: &Fit, taps: usize| fit.gain(taps) - price * taps as f32;
        fit.extend(if effort == Effort::Best { MOST_TAPS } else { 6 });
        while fit.taps() < past && net(&fit, fit.taps()) > net(&fit, fit.taps() * 2 / 3) {
            fit.extend((fit.taps() * 3 / 2).next_multiple_of(2));
        }
        let choices = (2..=fit.taps().max(2)).step_by(2);
        let taps = choices.max_by(|&a, &b| net(&fit, a).total_cmp(&net(&fit, b))).unwrap_or(2);
        (self.plan(order, fit.filter(taps)), net(&fit, taps))
    }

    fn fire(&self) -> Plan {
        let rows = &self.orders[1];
        let lengths: u32 = rows.iter().step_by(8).map(|value| 32 - value.unsigned_abs().leading_zeros()).sum();
        self.plan(1, Filter::Fire { coarse: (lengths / rows.len().div_ceil(8) as u32).saturating_sub(3) })
    }
}

/// Each row less the one before; the first is zeros.
fn differences(rows: &[i32], lanes: usize) -> Buffer<i32> {
    let mut out = Buffer::new(rows.len());
    out[..lanes].fill(0);
    vectorised!(|_| {
        for ((out, value), before) in out[lanes..].iter_mut().zip(&rows[lanes..]).zip(rows) {
            *out = value.wrapping_sub(*before);
        }
    });
    out
}

/// The value that buckets should be finest around: one that is common, or else the median. Zero if that is as good.
fn centre(values: &[i32]) -> i32 {
    let mut some: Vec<i32> = values.iter().step_by((values.len() / 48) | 1).copied().collect();
    some.sort_unstable();
    let commonest = some.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).unwrap_or(&[0]);
    let quartile = |index: usize| i64::from(some[(some.len() - 1) * index / 4]);
    if commonest.len() * 4 > some.len() {
        commonest[0]
    } else if quartile(2).abs() * 3 <= quartile(3) - quartile(1) {
        0
    } else {
        quartile(2) as i32
    }
}

/// The forecasts worth trying, the likely best first. `values` is not empty.
pub(crate) fn plans(values: &[i32], forecast: Forecast, effort: Effort) -> Vec<Plan> {
    let sample =
        Sample::new(values, if forecast == Forecast::Lpc && effort == Effort::Fast { Effort::Default } else { effort });
    let scored = |mut plan: Plan| {
        let trial = sample.trial(&plan);
        plan.bits = trial.plain_bits;
        (plan, trial)
    };
    let plain = |order| scored(sample.plan(order, Filter::None));
    let mut tried = match forecast {
        Forecast::Auto => vec![plain(0), plain(1)],
        Forecast::None => vec![plain(0)],
        Forecast::Delta => vec![plain(1)],
        Forecast::DoubleDelta => vec![plain(2)],
        Forecast::Fire => vec![scored(sample.fire())],
        Forecast::Lpc => vec![scored(sample.lpc(1, 1, effort).0)],
    };
    if forecast == Forecast::Auto {
        let (level, change) = (tried[0].0.bits, tried[1].0.bits);
        let mut noise = 1;
        if change + 0.5 < level {
            tried.push(plain(2));
            noise += usize::from(tried[2].0.bits < change);
        }
        let thorough = effort == Effort::Best;
        if effort != Effort::Fast && values.len() >= 256 && (thorough || level.min(change) > 1.5) {
            let (plan, gain) = sample.lpc(1, noise, effort);
            if gain > 0.03 && (thorough || change - gain < level + 0.1) {
                tried.push(scored(plan));
            }
            if level < change + if thorough { 3.0 } else { 0.7 } {
                let (plan, gain) = sample.lpc(0, usize::from(change < level), effort);
                if gain > 0.03 {
                    tried.push(scored(plan));
                }
            }
        }
        if thorough {
            tried.push(scored(sample.fire()));
        }
    }

    // Contexts help some forecasts more than others, so those that are close run again with them.
    let least = tried.iter().fold(f32::INFINITY, |least, (plan, _)| least.min(plan.bits));
    let markov = |plan: &Plan| plan.order == 0 && plan.filter == Filter::None && plan.bits < 5.0;
    tried.retain(|(plan, _)| plan.bits <= least + 0.3 || markov(plan));
    let rivals = tried.len() > 1 && effort != Effort::Fast;
    let mut plans: Vec<Plan> = (tried.into_iter())
        .map(|(mut plan, trial)| {
            if rivals {
                let kinds: &[Kind] = if plan.filter == Filter::None { &[(2, false), (0, true)] } else { &[(2, false)] };
                plan.bits = trial.best_context(kinds).1;
            }
            if effort != Effort::Best {
                plan.bits += (plan.filter.nanoseconds() + plan.order as f32 * SUM_NANOSECONDS) * BITS_PER_NANOSECOND;
            }
            plan
        })
        .collect();
    plans.sort_by(|a, b| a.bits.total_cmp(&b.bits));
    plans
}
