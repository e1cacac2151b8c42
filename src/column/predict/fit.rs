//! Finds the candidates whose changes explain a column's changes, one at a time, by robust least squares.

use super::sample::{Sample, usual_size};
use crate::codec::simd::vectorised;

/// Spikes would decide a plain fit, though they cost few bits. So each round plays down the rows that the last one
/// missed by more than this many usual misses. The first takes the changes themselves as the misses.
const ROUNDS: [f64; 3] = [4.0, 2.0, 2.0];

pub(super) struct Fit {
    /// Candidates by their place, with their weights, in the order in which they were picked.
    pub(super) terms: Vec<(usize, f64)>,
    /// The bits a value that the target then takes.
    pub(super) bits: f32,
}

/// At most `most` terms, each of which promises to save `least_gain` bits a value.
pub(super) fn fit(target: &Sample, candidates: &[&Sample], most: usize, least_gain: f64) -> Fit {
    let mut misses = target.changes.clone();
    let mut terms = Vec::new();
    for reach in ROUNDS {
        let per_reach = 1.0 / (reach * usual_size(&misses).max(target.usual * 1e-6));
        let mut weights = misses;
        vectorised!(|_| for weight in &mut weights {
            *weight = 1.0 / (1.0 + (*weight * per_reach) * (*weight * per_reach));
        });
        terms = select(&target.changes, candidates, &weights, most, least_gain);

        misses = target.changes.clone();
        for &(candidate, weight) in &terms {
            vectorised!(|_| for (miss, change) in misses.iter_mut().zip(&candidates[candidate].changes) {
                *miss -= weight * change;
            });
        }
        if terms.is_empty() {
            break;
        }
    }
    Fit { bits: target.bits(&misses), terms }
}

/// Sums in 16 lanes whatever the vector width, so that every instruction set rounds alike.
fn weighed_dot(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    let sums = vectorised!(|_| {
        let mut sums = [0.0; 16];
        let pairs = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0);
        for ((a, b), weights) in pairs.zip(weights.as_chunks::<16>().0) {
            for lane in 0..16 {
                sums[lane] += a[lane] * b[lane] * weights[lane];
            }
        }
        sums
    });
    sums.iter().sum()
}

/// A candidate that was picked, less what the earlier picks explain of it, scaled to length 1.
struct Pick {
    candidate: usize,
    /// How much of it the target holds, and each candidate.
    in_target: f64,
    in_candidates: Vec<f64>,
}

/// Takes the candidate that explains most, removes it from the target and from the others, and goes on.
fn select(target: &[f64], candidates: &[&Sample], weights: &[f64], most: usize, least_gain: f64) -> Vec<(usize, f64)> {
    let with_each = |changes: &[f64]| -> Vec<f64> {
        candidates.iter().map(|candidate| weighed_dot(changes, &candidate.changes, weights)).collect()
    };
    let first_energies: Vec<f64> =
        candidates.iter().map(|one| weighed_dot(&one.changes, &one.changes, weights)).collect();
    let whole = weighed_dot(target, target, weights);
    // A saving of g bits shrinks the energy by 4^g, which for small g is about this.
    let least_shrinking = 1.0 + 2.0 * std::f64::consts::LN_2 * least_gain;

    let (mut energies, mut alongs, mut left) = (first_energies.clone(), with_each(target), whole);
    let mut picks: Vec<Pick> = Vec::new();
    while picks.len() < most && left > whole * 1e-12 {
        let explained = |candidate: usize| alongs[candidate] * alongs[candidate] / energies[candidate];
        let fresh = (0..candidates.len()).filter(|&candidate| energies[candidate] > first_energies[candidate] * 1e-9);
        let Some(candidate) = fresh.max_by(|&a, &b| explained(a).total_cmp(&explained(b))) else { break };
        if !explained(candidate).is_finite() || (left - explained(candidate)) * least_shrinking > left {
            break;
        }
        left -= explained(candidate);

        let length = energies[candidate].sqrt();
        let in_target = alongs[candidate] / length;
        let mut in_candidates = with_each(&candidates[candidate].changes);
        for (other, share) in in_candidates.iter_mut().enumerate() {
            let earlier: f64 = picks.iter().map(|pick| pick.in_candidates[candidate] * pick.in_candidates[other]).sum();
            *share = (*share - earlier) / length;
            energies[other] -= *share * *share;
            alongs[other] -= *share * in_target;
        }
        picks.push(Pick { candidate, in_target, in_candidates });
    }

    let mut terms: Vec<(usize, f64)> = Vec::new();
    for pick in picks.iter().rev() {
        let later: f64 = terms.iter().map(|&(other, weight)| pick.in_candidates[other] * weight).sum();
        terms.insert(0, (pick.candidate, (pick.in_target - later) / pick.in_candidates[pick.candidate]));
    }
    terms
}
