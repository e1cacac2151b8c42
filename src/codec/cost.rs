//! Estimates of size in bits, and the price of decoding time in the same unit.
//!
//! These use only exact IEEE operations and integer sums, so every instruction set makes the same choices.

/// The bits that the encoder gives up to save a nanosecond of decoding, at the default effort.
pub(crate) const BITS_PER_NANOSECOND: f32 = 0.3;

/// The most of its size that a sequence gives up for a nanosecond.
const SHARE_PER_NANOSECOND: f32 = 0.05;

/// What a nanosecond of decoding is worth to a sequence that takes so many `bits` a value.
pub(crate) fn price_of_time(bits: f32) -> f32 {
    BITS_PER_NANOSECOND.min(bits * SHARE_PER_NANOSECOND)
}

/// The base-2 logarithm of a positive number, to about six digits. Loops over it vectorise.
#[inline(always)]
pub(crate) fn log2(x: f32) -> f32 {
    // Splits x into a power of two and a factor between the square roots of 1/2 and 2.
    let exponent = (x.to_bits() as i32 - 0x3f35_04f3) >> 23;
    let factor = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let z = (factor - 1.0) / (factor + 1.0);
    exponent as f32 + z * (2.885_391 + z * z * (0.961_470_6 + z * z * 0.598_973_4))
}

/// Adds up `term` over a slice in 16 running sums, which vectorises and does not depend on the vector width.
#[inline(always)]
pub(crate) fn sum_by<A: Copy, B: Copy>(a: &[A], b: &[B], term: impl Fn(A, B) -> f32) -> f32 {
    let mut sums = [0.0; 16];
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<16>(), b[..a.len()].as_chunks::<16>());
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..16 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let mut total = fold(sums);
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a, b);
    }
    total
}

#[inline(always)]
pub(crate) fn fold(mut sums: [f32; 16]) -> f32 {
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    sums[0]
}

/// The bits that symbols of these counts take with an ideal table, plus `per_symbol` for each symbol that occurs.
#[inline(always)]
pub(crate) fn entropy(counts: &[i32], per_symbol: f32) -> f32 {
    let mut total = 0;
    for &count in counts {
        total += count;
    }
    if total == 0 {
        return 0.0;
    }
    let log_total = log2(total as f32);
    sum_by(
        counts,
        counts,
        #[inline(always)]
        |count, _| count as f32 * (log_total - log2(count.max(1) as f32)) + count.min(1) as f32 * per_symbol,
    )
}

/// The highest index of a histogram that still has a count once the top `outliers` are left out.
pub(crate) fn highest_without(counts: &[usize], outliers: usize) -> Option<usize> {
    let mut seen = 0;
    counts.iter().rposition(|&count| {
        seen += count;
        seen > outliers
    })
}

/// What a sample's entropy falls short of the whole's, for each symbol that occurs (Miller and Madow).
pub(crate) const SAMPLE_BIAS: f32 = 0.9;

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_has_five_good_digits() {
        for x in (1..200_000).map(|x| x as f32 / 3.0) {
            assert!((super::log2(x) - x.log2()).abs() < 1e-5, "{x}");
        }
    }
}
