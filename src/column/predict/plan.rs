//! Chooses, from a sample of a row group, which columns to predict from which.

use arrow::array::ArrayRef;

use super::fit::fit;
use super::sample::{STRETCH, Sample};
use super::{Term, Terms};
use crate::codec::chunk::Use;
use crate::codec::cost::price_of_time;
use crate::codec::{Effort, Options};

/// How many earlier columns are looked at, nearest first. This keeps the work linear in the count of columns.
const CANDIDATES: usize = 64;
/// How many labels, nearest first, are tried as a column's key.
const LABELS: usize = 2;
/// Products are tried of so many of the first terms.
const FACTORS: usize = 3;
/// What a guide adds to the time of a value, and what each of its columns does. Most of it falls on narrow reads, which
/// must decode all rows of all these columns.
const GUIDE_NANOSECONDS: f32 = 4.0;
const COLUMN_NANOSECONDS: f32 = 0.2;

/// How far an effort goes.
struct Limits {
    fewest_rows: usize,
    stretches: usize,
    /// The longest chain of columns that must be decoded one after another.
    chain: usize,
    /// The least [likeness](Sample::likeness) of the likest candidate, and how many of the likest are fitted.
    likeness: f32,
    fitted: usize,
    /// How many of the likest are tried as a key.
    keys: usize,
    terms: usize,
    /// The bits a value that a term must promise to save.
    least_gain: f64,
    is_thorough: bool,
}

const DEFAULT: Limits = Limits {
    fewest_rows: 2048,
    stretches: 10,
    chain: 1,
    likeness: 0.6,
    fitted: 8,
    keys: 1,
    terms: 4,
    least_gain: 0.1,
    is_thorough: false,
};
const BEST: Limits = Limits {
    fewest_rows: 256,
    stretches: 64,
    chain: 32,
    likeness: 0.05,
    fitted: CANDIDATES,
    keys: 6,
    terms: 16,
    least_gain: 0.01,
    is_thorough: true,
};

/// A guide that is worth offering to the codec.
pub(in crate::column) struct Plan {
    pub terms: Terms,
    pub usage: Use,
    /// The bits a value that the sample leaves with it.
    bits: f32,
}

impl Plan {
    pub(in crate::column) fn nanoseconds(&self) -> f32 {
        GUIDE_NANOSECONDS + COLUMN_NANOSECONDS * self.terms.columns().len() as f32
    }
}

/// For each column, the guides worth trying. Below the best effort there is at most one.
pub(in crate::column) fn plan(columns: &[ArrayRef], options: &[Options]) -> Vec<Vec<Plan>> {
    let limits_of = |options: &Options| match options.effort {
        Effort::Fast => None,
        Effort::Default => options.leaves_all_open().then_some(&DEFAULT),
        Effort::Best => Some(&BEST),
    };
    let rows = columns.first().map_or(0, |column| column.len());
    let limits: Vec<_> =
        options.iter().map(|options| limits_of(options).filter(|limits| rows >= limits.fewest_rows)).collect();
    let Some(stretches) = limits.iter().flatten().map(|limits| limits.stretches.min(rows / STRETCH)).max() else {
        return columns.iter().map(|_| Vec::new()).collect();
    };
    let samples: Vec<_> = columns.iter().map(|column| Sample::new(column, stretches)).collect();

    let mut chains = vec![0; columns.len()];
    let plans_of = |column: usize| {
        let (Some(target), Some(limits)) = (&samples[column], limits[column]) else { return Vec::new() };
        let earlier = (0..column).rev().filter(|&other| chains[other] < limits.chain);
        let sources: Vec<_> =
            earlier.filter_map(|other| Some((other, samples[other].as_ref()?))).take(CANDIDATES).collect();

        let plans = if target.is_text { Vec::new() } else { worthy_plans(target, &sources, limits) };
        let used = plans.iter().flat_map(|plan| plan.terms.columns());
        chains[column] = used.map(|other| chains[other] + 1).max().unwrap_or(0);
        plans
    };
    (0..columns.len()).map(plans_of).collect()
}

/// A column by its place, with its sample.
type Source<'a> = (usize, &'a Sample);

fn worthy_plans(target: &Sample, sources: &[Source], limits: &Limits) -> Vec<Plan> {
    let numbers = sources.iter().filter(|(_, sample)| !sample.is_text);
    let mut likest: Vec<_> = numbers.map(|&source| (target.likeness(source.1), source)).collect();
    likest.sort_by(|a, b| b.0.total_cmp(&a.0));
    let is_related = likest.first().is_some_and(|likest| likest.0 >= limits.likeness);
    let likest: Vec<Source> =
        likest.iter().take(if is_related { limits.fitted } else { 0 }).map(|pair| pair.1).collect();

    let labels = sources.iter().filter(|(_, sample)| sample.is_label()).take(LABELS);
    let keys = labels.chain(likest.iter().take(limits.keys)).map(|&key| by_key(target, key));
    let key = keys.min_by(|a, b| a.bits.total_cmp(&b.bits));
    let mut plans: Vec<Plan> = by_sum(target, &likest, limits).into_iter().chain(key).collect();
    if plans.is_empty() {
        return plans;
    }

    let alone = target.bits(&target.changes);
    let cost = |plan: &Plan| match limits.is_thorough {
        true => plan.bits + 0.03,
        false => plan.bits + plan.nanoseconds() * price_of_time(plan.bits),
    };
    plans.retain(|plan| cost(plan) < alone);
    if !limits.is_thorough {
        plans.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        plans.truncate(1);
    }
    plans
}

fn by_key(target: &Sample, (column, key): Source) -> Plan {
    let terms = Terms(vec![Term { column, times: None, weight: 1.0 }]);
    Plan { terms, usage: Use::Key, bits: target.bits(&target.misses_by(key)) }
}

/// A weighted sum of some `sources`, and of products of those that explain most.
fn by_sum(target: &Sample, sources: &[Source], limits: &Limits) -> Option<Plan> {
    if sources.is_empty() {
        return None;
    }
    let samples: Vec<&Sample> = sources.iter().map(|source| source.1).collect();
    let plain = fit(target, &samples, limits.terms, limits.least_gain);
    let picked: Vec<Source> = plain.terms.iter().map(|term| sources[term.0]).collect();

    let mut products = Vec::new();
    for (place, &(first, sample)) in picked.iter().enumerate().take(FACTORS) {
        let with = |&(second, other): &Source| Some((first, Some(second), sample.product(other)?));
        products.extend(picked[..=place].iter().filter_map(with));
    }
    let singles = picked.iter().map(|&(column, sample)| (column, None, sample));
    let features: Vec<_> =
        singles.chain(products.iter().map(|(first, second, sample)| (*first, *second, sample))).collect();
    let samples: Vec<&Sample> = features.iter().map(|feature| feature.2).collect();
    let curved = fit(target, &samples, limits.terms + FACTORS, limits.least_gain);

    let term = |column, times, weight| Term { column, times, weight: snapped(weight) as f32 };
    let (bits, mut terms): (_, Vec<Term>) = if curved.bits + (limits.least_gain as f32) < plain.bits {
        (curved.bits, curved.terms.iter().map(|&(at, weight)| term(features[at].0, features[at].1, weight)).collect())
    } else {
        (plain.bits, plain.terms.iter().map(|&(at, weight)| term(sources[at].0, None, weight)).collect())
    };
    terms.retain(|term| term.weight.is_normal());
    terms.sort_by_key(|term| term.times.is_some());
    (!terms.is_empty()).then_some(Plan { terms: Terms(terms), usage: Use::Forecast, bits })
}

/// Copies and sums are exact only with whole weights.
fn snapped(weight: f64) -> f64 {
    if (weight - weight.round()).abs() < 2e-3 * weight.abs() { weight.round() } else { weight }
}
