//! A sum of floats that keeps what its additions rounded away, and does not overflow.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array};
use arrow::datatypes::{Float64Type, i256};

use crate::codec::simd::vectorised;

/// 2 to the 64th. No bucket has so many values, so a sum that is divided by it fits.
const SCALE: f64 = (1_u128 << 64) as f64;
/// Enough independent sums to fill the widest registers twice. They are the same at every instruction set, and so is
/// the result.
const LANES: usize = 16;
/// Up to this many values, joining so many sums costs more than they save, and fewer lanes are taken.
const FEW_VALUES: usize = 128;
const FEW_LANES: usize = 4;

/// The number `high + low`, which has about twice the digits of an `f64`. That is enough for a mean to be rounded only
/// once, and so to lie between the least and the greatest value.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Total {
    high: f64,
    low: f64,
    /// Whether it counts in units of [`SCALE`], as it would not fit otherwise.
    is_scaled: bool,
}

impl Total {
    /// Adding -0.0 changes nothing, not even the sign of a zero.
    pub(crate) const ZERO: Self = Self::exactly(-0.0);
    /// How many columns totals take.
    pub(crate) const WIDTH: usize = 3;

    pub(super) const fn exactly(value: f64) -> Self {
        Self { high: value, low: 0.0, is_scaled: false }
    }

    /// The exact product. `factor` is positive, and at most 2 to the 64th.
    #[inline]
    pub(super) fn of_product(value: f64, factor: f64) -> Self {
        let is_scaled = value.is_finite() && !(value * factor).is_finite();
        let value = if is_scaled { value / SCALE } else { value };
        let high = value * factor;
        Self { high, low: if high.is_finite() { value.mul_add(factor, -high) } else { 0.0 }, is_scaled }
    }

    pub(super) fn of_floats<T: Copy + Into<f64>>(values: &[T]) -> Self {
        let total = match values.len() {
            ..=FEW_VALUES => Self::in_lanes::<T, FEW_LANES>(values),
            _ => vectorised!(|_| Self::in_lanes::<T, LANES>(values)),
        };
        if total.is_finite() {
            return total;
        }

        // Either some values are infinite or NaN, and then only those matter, or the sum has to be scaled.
        let values = values.iter().map(|&value| value.into());
        match values.clone().filter(|value: &f64| !value.is_finite()).reduce(|a, b| a + b) {
            Some(sum) => Self::exactly(sum),
            None => values.map(Self::exactly).fold(Self::ZERO, Self::plus),
        }
    }

    /// The result means nothing unless it is finite.
    #[inline(always)]
    fn in_lanes<T: Copy + Into<f64>, const N: usize>(values: &[T]) -> Self {
        let (blocks, rest) = values.as_chunks::<N>();
        let mut highs = [-0.0; N];
        let mut lows = [0.0; N];
        for block in blocks {
            for lane in 0..N {
                let (sum, error) = two_sum(highs[lane], block[lane].into());
                highs[lane] = sum;
                lows[lane] += error;
            }
        }

        let lanes = highs.into_iter().zip(lows).map(|(high, low)| Self { high, low, is_scaled: false });
        let total = lanes.fold(Self::ZERO, Self::plus_unchecked);
        rest.iter().fold(total, |total, &value| total.plus_unchecked(Self::exactly(value.into())))
    }

    pub(crate) fn of_integer(integer: i256) -> Self {
        // This spares nearly every sum the slow conversions of wider integers.
        if let Some(small) = integer.to_i128().filter(|small| small.unsigned_abs() < 1 << f64::MANTISSA_DIGITS) {
            return Self::exactly(small as i64 as f64);
        }

        // Each 32 bits of the magnitude are an exact float. That of the least integer wraps to the right bits.
        let bytes = integer.wrapping_abs().to_le_bytes();
        let sign = if integer.is_negative() { -1.0 } else { 1.0 };
        let words = (0..).zip(bytes.as_chunks::<4>().0);
        let parts = words.map(|(place, &word)| sign * f64::from(u32::from_le_bytes(word)) * 2_f64.powi(32 * place));
        parts.map(Self::exactly).fold(Self::ZERO, Self::plus_unchecked)
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        if !self.is_scaled && !other.is_scaled {
            let sum = self.plus_unchecked(other);
            if sum.is_finite() {
                return sum;
            }
        }

        if self.high.is_finite() && other.high.is_finite() {
            self.scaled().plus_unchecked(other.scaled())
        } else {
            Self::exactly(self.high + other.high)
        }
    }

    /// The result means nothing unless it is finite.
    fn plus_unchecked(self, other: Self) -> Self {
        debug_assert_eq!(self.is_scaled, other.is_scaled);
        let (high, error) = two_sum(self.high, other.high);
        Self { high, low: self.low + (other.low + error), ..self }
    }

    fn is_finite(self) -> bool {
        (self.high + self.low).is_finite()
    }

    fn scaled(self) -> Self {
        if self.is_scaled { self } else { Self { high: self.high / SCALE, low: self.low / SCALE, is_scaled: true } }
    }

    fn unit(self) -> f64 {
        if self.is_scaled { SCALE } else { 1.0 }
    }

    /// The nearest float, which is infinite if the sum is beyond them all.
    pub(crate) fn rounded(self) -> f64 {
        // Adding a zero would take the sign off -0.0.
        self.unit() * if self.low == 0.0 { self.high } else { self.high + self.low }
    }

    pub(crate) fn divided_by(self, divisor: f64) -> f64 {
        if self.low == 0.0 {
            return self.unit() * (self.high / divisor);
        }

        let (high, low) = two_sum(self.high, self.low);
        let quotient = high / divisor;
        let remainder = (-quotient).mul_add(divisor, high) + low;
        self.unit() * (quotient + remainder / divisor)
    }

    /// [`Self::WIDTH`] columns, of types that a scan can spill. The first is null where there is no total.
    pub(crate) fn to_columns(totals: &[Option<Self>]) -> Vec<ArrayRef> {
        let highs = Float64Array::from_iter(totals.iter().map(|total| total.map(|total| total.high)));
        let or_zero = totals.iter().map(|total| total.unwrap_or(Self::ZERO));
        let lows = Float64Array::from_iter_values(or_zero.clone().map(|total| total.low));
        let scales = BooleanArray::new(or_zero.map(|total| total.is_scaled).collect(), None);
        vec![Arc::new(highs), Arc::new(lows), Arc::new(scales)]
    }

    /// The total in each row of what starts with the columns of [`Self::to_columns`].
    pub(crate) fn from_columns(columns: &[ArrayRef]) -> impl Iterator<Item = Option<Self>> {
        let highs = columns[0].as_primitive::<Float64Type>();
        let lows = columns[1].as_primitive::<Float64Type>();
        let scales = columns[2].as_boolean().values();

        let fields = highs.iter().zip(lows.values()).zip(scales);
        fields.map(|((high, &low), is_scaled)| high.map(|high| Self { high, low, is_scaled }))
    }
}

/// A rounded sum, and exactly what the rounding lost. This is Knuth's way, which has no branch and so vectorises.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    let from_a = sum - from_b;
    (sum, (a - from_a) + (b - from_b))
}
