//! Finds the gain and offset of floats that are a converter's counts, scaled.

use crate::codec::float::{Map, round};
use crate::codec::number::Kind;

/// A length, and how far off it may be.
#[derive(Clone, Copy)]
struct Rough {
    value: f64,
    error: f64,
}

/// Euclid's algorithm, until the remainder is lost in the error.
fn common_measure(mut long: Rough, mut short: Rough) -> Option<Rough> {
    while short.value > 8.0 * short.error {
        let times = round(long.value / short.value);
        let rest = Rough { value: (long.value - times * short.value).abs(), error: long.error + times * short.error };
        if rest.value <= rest.error {
            return (4.0 * rest.error < short.value).then_some(short);
        }
        (long, short) = (short, rest);
    }
    None
}

/// `floats` are finite and not zero.
pub(super) fn find(floats: &[f64], kind: Kind) -> Option<Map> {
    let mut sorted: Vec<f64> = floats.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    // The extremes may be marks for missing values.
    let (low, high) = (sorted[sorted.len() / 30], sorted[sorted.len() - 1 - sorted.len() / 30]);
    sorted.retain(|float| (low..=high).contains(float));

    // Floats that were printed with 15 or 16 digits are a few units off. Exact ones let a finer step be found.
    let epsilons: &[f64] = if kind == Kind::F32 { &[f32::EPSILON as f64] } else { &[8.0 * f64::EPSILON, f64::EPSILON] };
    epsilons.iter().find_map(|epsilon| find_within(&sorted, low.abs().max(high.abs()) * epsilon, kind))
}

/// `sorted` is not empty, and each of its floats may be off by `error`.
fn find_within(sorted: &[f64], error: f64, kind: Kind) -> Option<Map> {
    let low = sorted[0];
    let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > error).collect();
    gaps.sort_unstable_by(f64::total_cmp);

    // Short gaps give the step roughly, and ever longer spans then sharpen it.
    let mut step = Rough { value: *gaps.first()?, error };
    let spans = (0..sorted.len().ilog2()).rev().map(|halvings| sorted[(sorted.len() - 1) >> halvings] - low);
    let mut failures = 0;
    let shortest = (0..gaps.len().ilog2().saturating_sub(3)).map(|doublings| gaps[1 << doublings]);
    for length in shortest
        .chain(gaps.iter().step_by(gaps.len().div_ceil(24)).copied())
        .chain(spans)
        .filter(|&length| length > error)
    {
        let Some(measure) = common_measure(Rough { value: length, error }, step) else {
            failures += 1;
            if failures > 6 {
                return None;
            }
            continue;
        };
        let times = round(length / measure.value).max(1.0);
        step =
            if error / times < measure.error { Rough { value: length / times, error: error / times } } else { measure };
    }

    let by_size = |a: &f64, b: &f64| a.abs().total_cmp(&b.abs());
    let (small, large) = (sorted.iter().copied().min_by(by_size)?, sorted.iter().copied().max_by(by_size)?);
    let counts = round(small / step.value);
    let offset = small - counts * step.value;
    if offset.abs() > error + counts.abs() * step.error {
        return Some(Map::Gain { gain: step.value, offset });
    }
    // The true gain or divisor is a few units of the last place away, and gives most floats back to the bit.
    let words: Vec<i64> = sorted.iter().step_by(sorted.len().div_ceil(64)).map(|&float| kind.word(float)).collect();
    let counts = round(large / step.value);
    let near = |float: f64| [0, -1, 1].map(|ulps| kind.float(kind.word(float).wrapping_add(ulps)));
    let gains = near(large / counts).map(|gain| Map::Gain { gain, offset: 0.0 });
    let ratios = near(counts / large).map(|divisor| Map::Ratio { divisor });
    let misses =
        |map: &Map| map.apply(&words, kind).1.map_or(0, |errors| errors.iter().filter(|&&error| error != 0).count());
    gains.into_iter().chain(ratios).min_by_key(misses)
}
