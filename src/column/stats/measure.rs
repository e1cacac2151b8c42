//! The range of a slice of numbers, in loops that the compiler vectorises.

use super::{End, Range, Stats};
use crate::codec::simd::vectorised;

/// A number type whose slices have statistics.
pub(in crate::column) trait Measure: Sized {
    fn measure(values: &[Self]) -> Stats;

    /// One end of the range of `stats`, or NaN if there were no other values.
    fn bound(stats: &Stats, end: End) -> Option<Self>;
}

/// Widens `min` and `max` to hold what `keys` gives for each value: a candidate for each of them.
#[inline(always)]
fn extremes<T: Copy, K: Copy + Ord>(values: &[T], (mut min, mut max): (K, K), keys: impl Fn(T) -> (K, K)) -> (K, K) {
    for &value in values {
        let (low, high) = keys(value);
        (min, max) = (min.min(low), max.max(high));
    }
    (min, max)
}

macro_rules! integers {
    ($variant:ident: $($type:ty),+) => {$(
        impl Measure for $type {
            fn measure(values: &[Self]) -> Stats {
                let (min, max) = vectorised!(|_| extremes(values, (Self::MAX, Self::MIN), |value| (value, value)));
                Stats { range: (min <= max).then(|| Range::$variant(min.into(), max.into())), ..Stats::default() }
            }

            fn bound(stats: &Stats, end: End) -> Option<Self> {
                let Some(Range::$variant(min, max)) = stats.range else { return None };
                end.of(min, max).try_into().ok()
            }
        }
    )+};
}

integers!(Signed: i8, i16, i32, i64);
integers!(Unsigned: u8, u16, u32, u64);

macro_rules! floats {
    ($($type:ty as $key:ty),+) => {$(
        impl Measure for $type {
            fn measure(values: &[Self]) -> Stats {
                // Keys sort as `total_cmp` does: -0.0 below 0.0, and NaNs beyond the infinities.
                let flip = |bits: $key| bits ^ (bits >> (<$key>::BITS - 1) & <$key>::MAX);
                let key = |value: Self| flip(value.to_bits().cast_signed());
                let value = |key: $key| Self::from_bits(flip(key).cast_unsigned());
                let empty = (key(Self::INFINITY), key(Self::NEG_INFINITY));

                let (mut min, mut max) = vectorised!(|_| extremes(values, empty, |value| (key(value), key(value))));
                let has_nan = value(min).is_nan() || value(max).is_nan();
                if has_nan {
                    let keys = |value: Self| if value.is_nan() { empty } else { (key(value), key(value)) };
                    (min, max) = vectorised!(|_| extremes(values, empty, keys));
                }
                let range = (min <= max).then(|| Range::Float(value(min).into(), value(max).into()));
                Stats { null_count: 0, range, has_nan }
            }

            fn bound(stats: &Stats, end: End) -> Option<Self> {
                let Some(Range::Float(min, max)) = stats.range else { return stats.has_nan.then_some(Self::NAN) };
                Some(end.of(min, max) as Self)
            }
        }
    )+};
}

floats!(f32 as i32, f64 as i64);
