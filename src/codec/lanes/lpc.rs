//! Fits the weights of linear prediction to some rows of values.
//!
//! The coder's contexts follow the noise, so a miss costs bits in proportion to the noise around it. The fit is
//! therefore least squares with each row weighed by the inverse of its local variance.

use super::filter::{Filter, MOST_TAPS};
use crate::codec::cost::{fold, highest_without, log2, sum_by};
use crate::codec::scratch::Buffer;
use crate::codec::simd::{Simd, vectorised};

/// Rows as floats, with the weight of each as a target.
pub(super) struct Fit {
    values: Buffer<f32>,
    weights: Buffer<f32>,
    lanes: usize,
    /// Rows that serve only as the past of later ones.
    past: usize,
    coarse: u32,
    /// The Cholesky factor of the covariances of the taps so far, a row for each.
    factor: Vec<[f64; MOST_TAPS]>,
    /// What each tap explains of the target, once the taps before it have had their say.
    explained: Vec<f64>,
    energy: f64,
}

impl Fit {
    /// `noise` is what a simpler forecast leaves of `rows`.
    pub(super) fn new(rows: &[i32], noise: &[i32], lanes: usize, past: usize) -> Self {
        let (mut values, mut weights) = (Buffer::new(rows.len()), Buffer::new(rows.len()));
        let mut lengths = [0; 33];
        rows.iter().step_by(7).for_each(|value| lengths[32 - value.unsigned_abs().leading_zeros() as usize] += 1);
        let usual = highest_without(&lengths, rows.len() / 7 / 50);
        let coarse = (usual.unwrap_or(0) as u32).saturating_sub(14);

        let energy = vectorised!(|_| {
            for ((value, size), (&row, &noise)) in values.iter_mut().zip(weights.iter_mut()).zip(rows.iter().zip(noise))
            {
                *value = (row >> coarse).clamp(-32768, 32767) as f32;
                *size = ((noise >> coarse) as f32).abs();
            }
            for step in 1..rows.len() / lanes {
                let (before, sizes) = weights[(step - 1) * lanes..][..2 * lanes].split_at_mut(lanes);
                for (size, before) in sizes.iter_mut().zip(before) {
                    *size = *before * 0.75 + *size * 0.25;
                }
            }
            for weight in weights.iter_mut() {
                *weight = 1.0 / (*weight * *weight + 0.25);
            }
            sum_by(
                values[past * lanes..].as_chunks::<16>().0.as_flattened(),
                &weights[past * lanes..],
                #[inline(always)]
                |value, weight| value * value * weight,
            )
        });
        Self { values, weights, lanes, past, coarse, factor: Vec::new(), explained: Vec::new(), energy: energy.into() }
    }

    fn targets(&self) -> usize {
        (self.values.len() - self.past * self.lanes) / 16 * 16
    }

    pub(super) fn taps(&self) -> usize {
        self.factor.len()
    }

    /// Takes in more taps, up to `taps` or as far as the rows reach back.
    pub(super) fn extend(&mut self, taps: usize) {
        let mut weighed = Buffer::new(self.targets());
        for tap in self.taps()..taps.min(self.past) {
            // With the target, then with each tap up to this one.
            let mut covariances = [0.0; MOST_TAPS + 4];
            let lagged = |lag: usize| &self.values[self.past.saturating_sub(lag) * self.lanes..][..self.targets()];
            vectorised!(|s| {
                let weights = &self.weights[self.past * self.lanes..];
                for ((weighed, value), weight) in weighed.iter_mut().zip(lagged(tap + 1)).zip(weights) {
                    *weighed = value * weight;
                }
                for lag in (0..=tap + 1).step_by(4) {
                    let others = [lagged(lag), lagged(lag + 1), lagged(lag + 2), lagged(lag + 3)];
                    covariances[lag..lag + 4].copy_from_slice(&four_dots(s, &weighed, others));
                }
            });
            let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
            let mut row = [0.0; MOST_TAPS];
            for (other, factor) in self.factor.iter().enumerate() {
                row[other] = (f64::from(covariances[other + 1]) - dot(&row[..other], factor)) / factor[other];
            }
            // The small ridge covers the rounding of the sums, and keeps the weights within 16 bits.
            let own = f64::from(covariances[tap + 1]) * (1.0 + 2e-6) + 1e-3;
            row[tap] = (own - dot(&row[..tap], &row)).max(own * 1e-6).sqrt();
            self.explained.push((f64::from(covariances[0]) - dot(&self.explained, &row)) / row[tap]);
            self.factor.push(row);
        }
    }

    /// The bits a value that the first `taps` should save on rows that were not fitted.
    pub(super) fn gain(&self, taps: usize) -> f32 {
        let left = self.energy - self.explained.iter().take(taps).map(|part| part * part).sum::<f64>();
        let ratio = (self.energy + 1e-9) / (left.max(self.energy * 1e-7) + 1e-9);
        0.5 * log2(ratio as f32) - 1.44 * taps as f32 / self.targets().max(1) as f32
    }

    /// The filter of the first `taps`, an even number; taps that were not fitted get no weight.
    pub(super) fn filter(&self, taps: usize) -> Filter {
        let mut weights = vec![0.0; taps];
        let fitted = taps.min(self.taps());
        for tap in (0..fitted).rev() {
            let later: f64 = (tap + 1..fitted).map(|other| self.factor[other][tap] * weights[other]).sum();
            weights[tap] = (self.explained[tap] - later) / self.factor[tap][tap];
        }
        let largest = weights.iter().fold(1.0f64, |largest, weight| largest.max(weight.abs()));
        let fraction = (7 + self.gain(fitted).max(0.0) as u32).min(14u32.saturating_sub((largest as u32).ilog2() + 1));
        // Carrying each rounding error to the next tap keeps the sum of the weights, which smooth signals need most.
        let mut carried = 0.0;
        let weights = weights.iter().map(|weight| {
            let exact = weight * f64::from(1 << fraction) + carried;
            carried = exact - exact.round();
            exact.round() as i16
        });
        Filter::Lpc { coarse: self.coarse, fraction, weights: weights.collect() }
    }
}

/// Sums in 16 lanes whatever the vector width, so that every instruction set rounds alike.
#[inline(always)]
fn four_dots<S: Simd>(s: S, first: &[f32], others: [&[f32]; 4]) -> [f32; 4] {
    let blocks = |floats| bytemuck::cast_slice::<f32, i32>(floats).as_chunks::<16>().0;
    let (first, vectors) = (blocks(first), 16 / S::WIDTH);
    let [a, b, c, d] = others;
    let mut sums = [[s.splat(0); 4]; 4];
    for ((first, a), (b, (c, d))) in
        first.iter().zip(blocks(a)).zip(blocks(b).iter().zip(blocks(c).iter().zip(blocks(d))))
    {
        for (sums, other) in sums.iter_mut().zip([a, b, c, d]) {
            for v in 0..vectors {
                sums[v] = s.add_product(sums[v], s.load(&first[v * S::WIDTH..]), s.load(&other[v * S::WIDTH..]));
            }
        }
    }
    let mut dots = [0.0; 4];
    for (dot, sums) in dots.iter_mut().zip(sums) {
        let mut lanes = [0; 16];
        for v in 0..vectors {
            s.store(sums[v], &mut lanes[v * S::WIDTH..]);
        }
        *dot = fold(bytemuck::cast(lanes));
    }
    dots
}
