//! How many decimals, or how many significant digits, floats were printed with.

use crate::codec::cost::{highest_without, log2};
use crate::codec::float::{LIMIT, MOST_DECIMALS, Map, round, ten_to};
use crate::codec::number::Kind;
use crate::codec::simd::vectorised;

/// How many decimals the floats of a sample have, once they are multiplied by a factor.
pub(super) struct Decimals {
    /// For each float; more than `MOST_DECIMALS` if it is no decimal.
    each: Vec<i64>,
    /// The count that costs least, patches included.
    pub(super) enough: u8,
    /// The share of floats that `enough` does not cover.
    pub(super) missed: f32,
    pub(super) mean_digits: f32,
}

impl Decimals {
    pub(super) fn of(floats: &[f64], kind: Kind, factor: f64) -> Self {
        // Wide enough for a last digit that is off, and with a factor for a repeating decimal cut at 15 digits.
        let ulps = if factor == 1.0 { 2.0 } else { 24.0 };
        let tolerance = if kind == Kind::F32 { f64::from(f32::EPSILON) / 2.0 } else { ulps * f64::EPSILON };
        let mut each = vec![0; floats.len()];
        let mut best = (f32::INFINITY, 0, 0.0);
        vectorised!(|_| for decimals in 0..=i64::from(MOST_DECIMALS) {
            let (power, mut open, mut missed) = (factor * ten_to(decimals), 0, 0);
            for (count, float) in each.iter_mut().zip(floats) {
                let scaled = (float * power).abs();
                let is_whole = (scaled - round(scaled)).abs() <= scaled * tolerance;
                *count += i64::from((*count == decimals) & !(is_whole & (scaled < LIMIT)));
                open += usize::from((*count > decimals) & (scaled < LIMIT));
                missed += usize::from((*count > decimals) | (scaled >= LIMIT));
            }
            // Decimals that few values use cost little, for the integers then split into round part and remainder.
            let missed = missed as f32 / floats.len().max(1) as f32;
            let bits = decimals as f32 * 0.5 + missed * 50.0;
            if bits < best.0 {
                best = (bits, decimals as u8, missed);
            }
            if open == 0 {
                each.iter_mut()
                    .filter(|count| **count > decimals)
                    .for_each(|count| *count = i64::from(MOST_DECIMALS) + 1);
                break;
            }
        });
        let some = || floats.iter().zip(&each).step_by(8);
        let digits =
            some().map(|(float, &count)| (count as f32 + 0.301 * log2(float.abs() as f32) + 0.5).clamp(1.0, 17.0));
        let mean_digits = digits.sum::<f32>() / some().count().max(1) as f32;
        Self { each, enough: best.1, missed: best.2, mean_digits }
    }

    /// The decimal map, and that of significant digits if large floats have fewer decimals.
    pub(super) fn maps(&self, floats: &[f64]) -> Vec<Map> {
        let mut maps = vec![Map::Decimal { decimals: self.enough }];
        let decimal = || floats.iter().zip(&self.each).filter(|(_, count)| **count <= i64::from(MOST_DECIMALS));
        let mut lengths = [0; 17];
        let mut decimals = 0;
        for (float, &count) in decimal().filter(|(_, count)| **count > 0) {
            lengths[((float.abs() * ten_to(count) + 0.5) as u64).checked_ilog10().unwrap_or(0).min(15) as usize + 1] +=
                1;
            decimals = decimals.max(count as u8);
        }
        if let Some(digits @ 2..=14) = highest_without(&lengths, floats.len() / 300) {
            let longer = ten_to(digits as i64) / ten_to(self.enough.into());
            if self.missed > 0.003 || decimal().filter(|(float, _)| float.abs() >= longer).count() * 20 > floats.len() {
                maps.push(Map::Digits { decimals, digits: digits as u8 });
            }
        }
        maps
    }
}
