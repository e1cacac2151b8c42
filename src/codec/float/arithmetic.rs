//! Exact operations on floats, in forms that vectorise on every instruction set.

/// The largest power of ten that an `f64` holds exactly.
pub(crate) const MOST_DECIMALS: u8 = 22;
/// Integers are smaller than this, so that `MAGIC` converts them.
pub(crate) const LIMIT: f64 = (1u64 << 51) as f64;
/// Adding this rounds a float to an integer, which the low bits of the sum then hold.
const MAGIC: f64 = 3.0 * LIMIT;

#[inline(always)]
pub(crate) fn round(x: f64) -> f64 {
    (x + MAGIC) - MAGIC
}

/// `10^exponent` for 0 to 31, exact up to 22.
#[inline(always)]
pub(crate) fn ten_to(exponent: i64) -> f64 {
    let factor = |bit: i64, power: f64| if exponent & bit != 0 { power } else { 1.0 };
    factor(1, 1e1) * factor(2, 1e2) * (factor(4, 1e4) * factor(8, 1e8)) * factor(16, 1e16)
}

#[inline(always)]
pub(crate) fn to_float(integer: i64) -> f64 {
    f64::from_bits(MAGIC.to_bits().wrapping_add(integer as u64)) - MAGIC
}

#[inline(always)]
pub(crate) fn to_integer(float: f64) -> i64 {
    (float + MAGIC).to_bits().wrapping_sub(MAGIC.to_bits()) as i64
}

/// Turns a float's bits so that they sort as the float does, or back.
#[inline(always)]
pub(crate) fn sortable(word: i64, bytes: usize) -> i64 {
    word ^ (word >> 63 & i64::MAX >> (64 - 8 * bytes))
}
