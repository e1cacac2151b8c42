//! The same stretches of rows from each column, and what they say of the bits that a column needs.

use std::cell::OnceCell;

use arrow::array::Array;
use arrow::datatypes::DataType;

use super::floats::floats;
use crate::codec::cost::{log2, sum_by};
use crate::codec::simd::vectorised;

/// The rows of a stretch. A key's values must come back within it.
pub(super) const STRETCH: usize = 64;
/// A change this many times the usual one comes from a mark for a missing value, such as -9999 or 1e300.
const WILD: f64 = 1000.0;

pub(super) struct Sample {
    pub(super) is_text: bool,
    /// The share of the column's rows that it has.
    share: f64,
    values: Vec<f64>,
    /// Each value less the one before, or 0 where a stretch starts.
    pub(super) changes: Vec<f64>,
    /// The median size of the changes that are not 0.
    pub(super) usual: f64,
    /// The least of them, which stands for the column's resolution.
    least: f64,
    /// The changes, held to a few times the usual one, as a vector of length 1.
    direction: Vec<f32>,
    order: OnceCell<Vec<u32>>,
}

impl Sample {
    /// `None` if the column is of no use to a prediction: of another type, or with hardly any change.
    pub(super) fn new(column: &dyn Array, stretches: usize) -> Option<Self> {
        let mut values = Vec::with_capacity(stretches * STRETCH);
        for stretch in 0..stretches {
            let start = (column.len() - STRETCH) * (2 * stretch + 1) / (2 * stretches);
            values.extend_from_slice(&floats(&column.slice(start, STRETCH))?);
        }
        let share = values.len() as f64 / column.len() as f64;
        Self::of_values(values, share, matches!(column.data_type(), DataType::Utf8 | DataType::Binary))
    }

    pub(super) fn product(&self, other: &Self) -> Option<Self> {
        Self::of_values(self.values.iter().zip(&other.values).map(|(a, b)| a * b).collect(), self.share, false)
    }

    fn of_values(values: Vec<f64>, share: f64, is_text: bool) -> Option<Self> {
        let mut changes = vec![0.0; values.len()];
        vectorised!(|_| for (changes, values) in changes.chunks_exact_mut(STRETCH).zip(values.chunks_exact(STRETCH)) {
            for (change, (value, last)) in changes[1..].iter_mut().zip(values[1..].iter().zip(values)) {
                *change = value - last;
            }
        });

        let usual = usual_size(&changes);
        let (mut least, mut greatest) = (f64::INFINITY, 0.0);
        let mut direction = vec![0.0; values.len()];
        let energy = vectorised!(|_| {
            for (change, held) in changes.iter_mut().zip(&mut direction) {
                *change = if change.abs() <= WILD * usual { *change } else { 0.0 };
                *held = (*change * (1.0 / usual)).clamp(-4.0, 4.0) as f32;
            }
            // The bits of floats that are not negative sort as the floats do, and less 1 they put zero last.
            let sizes = changes.iter().map(|change| change.abs().to_bits());
            least = f64::from_bits(sizes.clone().map(|bits| bits.wrapping_sub(1)).min().unwrap_or(0).wrapping_add(1));
            greatest = f64::from_bits(sizes.max().unwrap_or(0));
            sum_by(
                &direction,
                &direction,
                #[inline(always)]
                |a, b| a * b,
            )
        });
        // A clock, or a switch, has changes of one size. Their energy must fit a float, too.
        let is_steady = least == greatest && changes.iter().all(|&change| change >= 0.0);
        if is_steady || !energy.is_normal() || !(greatest * greatest * changes.len() as f64).is_normal() {
            return None;
        }

        let scale = 1.0 / energy.sqrt();
        direction.iter_mut().for_each(|held| *held *= scale);
        Some(Self { is_text, share, values, changes, usual, least, direction, order: OnceCell::new() })
    }

    /// How closely the two columns move together, or against each other: 0 to 1.
    pub(super) fn likeness(&self, other: &Self) -> f32 {
        vectorised!(|_| sum_by(
            &self.direction,
            &other.direction,
            #[inline(always)]
            |a, b| a * b
        ))
        .abs()
    }

    /// About the bits a value that such `misses` of this column would take.
    pub(super) fn bits(&self, misses: &[f64]) -> f32 {
        let per_step = 2.0 / self.least;
        vectorised!(|_| sum_by(
            misses,
            misses,
            #[inline(always)]
            |miss, _| log2(1.0 + (miss.abs() * per_step).min(1e30) as f32)
        )) / misses.len() as f32
    }

    /// Whether it is text that changes often, as the exchange of a quote does.
    pub(super) fn is_label(&self) -> bool {
        self.is_text && self.changes.iter().filter(|&&change| change != 0.0).count() * 10 > self.changes.len()
    }

    /// What is left of this column's values when they are in the order of `key`.
    pub(super) fn misses_by(&self, key: &Self) -> Vec<f64> {
        let order = key.order.get_or_init(|| {
            let mut order: Vec<u32> = (0..key.values.len() as u32).collect();
            order.sort_by(|&a, &b| key.values[a as usize].total_cmp(&key.values[b as usize]));
            order
        });

        let miss = |rows: &[u32]| {
            let [before, row, after] = [rows[0], rows[1], rows[2]].map(|row| row as usize);
            let change = self.values[row] - self.values[before];
            if key.is_text {
                // In the whole column, the row before of the same key would be near too.
                return if before / STRETCH == row / STRETCH { change } else { self.changes[row] };
            }
            let along = (key.values[row] - key.values[before]) / (key.values[after] - key.values[before]);
            let rise = if along.is_finite() { along * (self.values[after] - self.values[before]) } else { 0.0 };
            // The whole column has keys between these, which cut a steady rise into smaller steps.
            (change - rise).abs() + rise.abs() * self.share
        };
        order.windows(3).map(miss).collect()
    }
}

/// About the median size of the values that are not zero.
pub(super) fn usual_size(values: &[f64]) -> f64 {
    let some = values.iter().step_by((values.len() / 100) | 1);
    let mut sizes: Vec<u64> = some.map(|value| value.abs().to_bits()).filter(|&size| size > 0).collect();
    let middle = sizes.len() / 2;
    if sizes.is_empty() { 0.0 } else { f64::from_bits(*sizes.select_nth_unstable(middle).1) }
}
