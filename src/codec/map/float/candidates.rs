//! The maps that may suit a sample of floats, and what each would cost.

use super::decimals::Decimals;
use super::gain;
use crate::codec::float::{Map, ten_to};
use crate::codec::map::misses::is_near;
use crate::codec::map::split;
use crate::codec::number::Kind;
use crate::codec::options::Effort;
use crate::codec::search::{Rules, SHORT, Sample};

/// With fewer values, what a split's remainders cost is mostly fixed, and a sample says little of that.
const FEWEST_TO_SPLIT: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) map: Map,
    pub(super) bits: f32,
    pub(super) nanoseconds: f32,
    /// Whether it gives the whole sample back to the bit.
    is_exact: bool,
}

pub(super) struct Found {
    pub(super) candidates: Vec<Candidate>,
    /// Whether the sample is short decimals, to the bit. No other technique for floats is then worth asking.
    pub(super) is_plain: bool,
}

pub(super) fn find(sample: &Sample, kind: Kind, has_rival: bool, rules: Rules) -> Found {
    let (maps, is_short) = maps(sample, kind, rules);
    if let [map] = maps[..]
        && is_short
        && !has_rival
        && map.apply(&sample.words, kind).1.is_none()
    {
        // With no rival, there is no need for an estimate.
        return Found {
            candidates: vec![Candidate { map, bits: 0.0, nanoseconds: 0.0, is_exact: true }],
            is_plain: true,
        };
    }

    let candidates: Vec<_> = maps.into_iter().map(|map| Candidate::new(sample, kind, map, is_short, rules)).collect();
    let best = candidates.iter().min_by(|a, b| a.bits.total_cmp(&b.bits));
    Found { is_plain: is_short && best.is_some_and(|best| best.is_exact), candidates }
}

/// The bits a value that the best map leaves of `sample`.
pub(crate) fn least_bits(sample: &Sample, kind: Kind, rules: Rules) -> f32 {
    let (maps, is_short) = maps(sample, kind, rules);
    maps.into_iter().map(|map| Candidate::new(sample, kind, map, is_short, rules).bits).fold(f32::INFINITY, f32::min)
}

/// The maps worth an estimate, and whether the floats have few digits.
fn maps(sample: &Sample, kind: Kind, rules: Rules) -> (Vec<Map>, bool) {
    let floats = sample.words.iter().map(|&word| kind.float(word));
    let floats: Vec<f64> = floats.filter(|float| float.is_finite() && *float != 0.0).collect();
    let decimals = Decimals::of(&floats, kind, 1.0);
    let is_short = decimals.mean_digits < if kind == Kind::F32 { 5.5 } else { 9.5 };

    let mut maps = decimals.maps(&floats);
    if is_short && decimals.enough > 0 && maps[0].apply(&sample.words, kind).1.is_some() {
        // Counts that were multiplied by 0.1, and not divided by 10.
        maps.push(Map::Gain { gain: 1.0 / ten_to(decimals.enough.into()), offset: 0.0 });
    }
    if is_short && decimals.missed <= 0.02 {
        return (maps, is_short);
    }

    maps.push(Map::Bits);
    if rules.effort != Effort::Fast && floats.len() >= SHORT / 2 {
        maps.extend(gain::find(&floats, kind));
        // Means of three, six or twelve readings, and the like.
        let ninths = Decimals::of(&floats, kind, 9.0);
        if ninths.mean_digits + 2.0 < decimals.mean_digits.min(13.0) {
            maps.push(Map::Ratio { divisor: 9.0 * ten_to(ninths.enough.into()) });
        }
    }
    (maps, is_short)
}

impl Candidate {
    fn new(sample: &Sample, kind: Kind, map: Map, is_short: bool, rules: Rules) -> Self {
        let (integers, errors) = map.apply(&sample.words, kind);
        // Among short decimals, a patch is most likely a somewhat longer one.
        let patch_bytes = if is_short { 3 } else { kind.bytes() * 3 / 4 };
        let misses = errors.as_ref().map(|errors| cost_of_misses(sample, errors, kind, patch_bytes));
        let (miss_bits, miss_time) = misses.unwrap_or_default();
        let own_time = if matches!(map, Map::Digits { .. }) { 0.5 } else { 0.0 };

        let integers = sample.with(integers);
        let mut cost = (integers.estimate().bits, 0.0);
        // Long decimals are often short ones, and the means of a few of those.
        if matches!(map, Map::Decimal { decimals: 6.. })
            && rules.is_curious()
            && sample.words.len() >= FEWEST_TO_SPLIT
            && let Some((_, bits, nanoseconds)) = split::estimate(&integers, 1)
            && bits < cost.0
        {
            cost = (bits, nanoseconds);
        }
        Self { map, bits: cost.0 + miss_bits, nanoseconds: own_time + miss_time + cost.1, is_exact: errors.is_none() }
    }
}

/// The bits and the nanoseconds a value that patches and corrections take. Each of `errors` is a word of the sample
/// less what a map gives for it.
pub(crate) fn bits_of_misses(sample: &Sample, errors: &[i64], kind: Kind) -> (f32, f32) {
    cost_of_misses(sample, errors, kind, kind.bytes() * 3 / 4)
}

fn cost_of_misses(sample: &Sample, errors: &[i64], kind: Kind, patch_bytes: usize) -> (f32, f32) {
    let mut near = sample.map(|_| 0);
    let (mut patches, mut corrections) = (0.0, 0);
    for ((slot, &error), &word) in near.words.iter_mut().zip(errors).zip(sample.words.iter()) {
        if is_near(error) {
            *slot = error;
            corrections += usize::from(error != 0);
        } else {
            // NaN, infinity and negative zero come back as the same few words, which cost little but their place.
            patches += 6.0 + if kind.float(word).is_normal() { 8.0 * patch_bytes as f32 } else { 0.0 };
        }
    }

    let count = errors.len() as f32;
    let correction_bits = if corrections > 0 { near.estimate().bits } else { 0.0 };
    (patches / count + correction_bits, (4.0 * corrections as f32 / count).min(0.9))
}
