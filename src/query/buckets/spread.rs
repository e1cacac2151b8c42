//! Standard deviations.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use arrow::datatypes::Float64Type;

use crate::codec::simd::vectorised;
use crate::store::read::stretches;

/// Independent sums, which are the same at every instruction set.
const LANES: usize = 8;

/// How some values lie around their mean. Plain squares would lose the digits of values that are close together.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    count: f64,
    mean: f64,
    /// The sum of the squares of their distances from the mean.
    squares: f64,
}

impl Spread {
    pub(super) const WIDTH: usize = 3;

    /// The columns of the spread of each stretch of `values`.
    pub(super) fn of_stretches(values: &[f64], ends: &[usize]) -> Vec<ArrayRef> {
        let mut spreads = vec![Self::default(); ends.len()];
        vectorised!(|_| {
            for (spread, rows) in spreads.iter_mut().zip(stretches(ends)) {
                *spread = Self::of(&values[rows]);
            }
        });
        Self::to_columns(&spreads)
    }

    #[inline(always)]
    fn of(values: &[f64]) -> Self {
        let Some(&first) = values.first() else { return Self::default() };
        let count = values.len() as f64;
        // Counted from one of them, equal values have just that mean.
        let mean = first + sum(values, first, |distance| distance) / count;
        Self { count, mean, squares: sum(values, mean, |distance| distance * distance) }
    }

    /// Joins the spreads in each stretch of `columns`.
    pub(super) fn combine(columns: &[ArrayRef], ends: &[usize]) -> Vec<ArrayRef> {
        let mut spreads = Self::from_columns(columns);
        let joined = stretches(ends).map(|rows| spreads.by_ref().take(rows.len()).fold(Self::default(), Self::plus));
        Self::to_columns(&joined.collect::<Vec<_>>())
    }

    /// By the formula of Chan, Golub and LeVeque.
    fn plus(self, other: Self) -> Self {
        if self.count == 0.0 || other.count == 0.0 {
            return if self.count == 0.0 { other } else { self };
        }
        let count = self.count + other.count;
        let distance = other.mean - self.mean;
        let shift = distance * (other.count / count);
        Self { count, mean: self.mean + shift, squares: self.squares + other.squares + distance * shift * self.count }
    }

    pub(super) fn deviations(columns: &[ArrayRef]) -> ArrayRef {
        let deviation = |Self { count, squares, .. }| (count > 1.0).then(|| (squares / (count - 1.0)).sqrt());
        Arc::new(Float64Array::from_iter(Self::from_columns(columns).map(deviation)))
    }

    fn to_columns(spreads: &[Self]) -> Vec<ArrayRef> {
        let column = |field: fn(&Self) -> f64| Arc::new(Float64Array::from_iter_values(spreads.iter().map(field))) as _;
        vec![column(|spread| spread.count), column(|spread| spread.mean), column(|spread| spread.squares)]
    }

    fn from_columns(columns: &[ArrayRef]) -> impl Iterator<Item = Self> {
        let [counts, means, squares] = [0, 1, 2].map(|column| columns[column].as_primitive::<Float64Type>().values());
        (0..columns[0].len()).map(|row| Self { count: counts[row], mean: means[row], squares: squares[row] })
    }
}

/// Adds up a `term` of each value's distance from `centre`.
#[inline(always)]
fn sum(values: &[f64], centre: f64, term: impl Fn(f64) -> f64) -> f64 {
    let (blocks, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for block in blocks {
        for lane in 0..LANES {
            sums[lane] += term(block[lane] - centre);
        }
    }

    let mut sum = 0.0;
    for &value in rest {
        sum += term(value - centre);
    }
    for lane in 0..LANES / 2 {
        sum += sums[lane] + sums[lane + LANES / 2];
    }
    sum
}
