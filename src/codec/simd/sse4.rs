//! The vector operations in SSE4. It has no gather, and no shift of each lane by its own count.

use std::arch::x86_64::*;

use super::intrinsics::{binary, holds_square, load_four};
use super::{GATHER_LEN, REFILL_LEN, Simd, shuffles};

/// Proof that the processor has SSE4.2, what came before it, and POPCNT: only `detect` makes one.
#[derive(Clone, Copy)]
pub(crate) struct Sse4(());

impl Sse4 {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("sse4.2") && is_x86_feature_detected!("popcnt")).then_some(Self(()))
    }

    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        #[target_feature(enable = "sse4.2,popcnt")]
        fn enabled<R>(simd: Sse4, kernel: impl FnOnce(Sse4) -> R) -> R {
            kernel(simd)
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { enabled(self, kernel) }
    }

    /// Two to the power of each lane, 0 to 31, made as a float. The conversion of 2^31 overflows to the same bits.
    #[inline(always)]
    fn power_of_two(self, exponent: __m128i) -> __m128i {
        let float = self.add(self.shl(exponent, 23), self.splat(1f32.to_bits() as i32));
        // SAFETY: `self` proves the feature.
        unsafe { _mm_cvttps_epi32(_mm_castsi128_ps(float)) }
    }

    #[inline(always)]
    fn bytes(self, from: &[u8; 16]) -> __m128i {
        bytemuck::cast(*from)
    }
}

static DEAL: [[u8; 16]; 16] = shuffles::deals();
static COLLECT: [[u8; 16]; 16] = shuffles::collections();

impl Simd for Sse4 {
    const WIDTH: usize = 4;
    const FUSED: bool = false;
    type V = __m128i;

    binary! {
        add = _mm_add_epi32;
        sub = _mm_sub_epi32;
        mul = _mm_mullo_epi32;
        and = _mm_and_si128;
        or = _mm_or_si128;
        xor = _mm_xor_si128;
        sub_to_zero = _mm_subs_epu16;
        min = _mm_min_epi32;
        max = _mm_max_epi32;
        dot_halves = _mm_madd_epi16;
    }

    #[inline(always)]
    fn splat(self, value: i32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { _mm_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, from: &[i32]) -> Self::V {
        // SAFETY: `self` proves the feature, and the slice has 16 bytes.
        unsafe { _mm_loadu_si128(from[..4].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, v: Self::V, to: &mut [i32]) {
        // SAFETY: `self` proves the feature, and the slice has 16 bytes.
        unsafe { _mm_storeu_si128(to[..4].as_mut_ptr().cast(), v) }
    }

    #[inline(always)]
    fn shl(self, v: Self::V, by: u32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { _mm_sll_epi32(v, _mm_cvtsi32_si128(by as i32 & 31)) }
    }

    #[inline(always)]
    fn shr(self, v: Self::V, by: u32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { _mm_srl_epi32(v, _mm_cvtsi32_si128(by as i32 & 31)) }
    }

    #[inline(always)]
    fn sar(self, v: Self::V, by: u32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { _mm_sra_epi32(v, _mm_cvtsi32_si128(by as i32 & 31)) }
    }

    #[inline(always)]
    fn shl_each(self, v: Self::V, by: Self::V) -> Self::V {
        self.mul(v, self.power_of_two(by))
    }

    #[inline(always)]
    fn shr_each(self, v: Self::V, by: Self::V) -> Self::V {
        // The product with 2^(31 - by), at 64 bits, has the result from its bit 31 up.
        let factor = self.power_of_two(self.sub(self.splat(31), by));
        // SAFETY: `self` proves the feature.
        unsafe {
            let even = _mm_srli_epi64::<31>(_mm_mul_epu32(v, factor));
            let odd = _mm_mul_epu32(_mm_srli_epi64::<32>(v), _mm_srli_epi64::<32>(factor));
            _mm_blend_epi16::<0xcc>(even, _mm_add_epi64(odd, odd))
        }
    }

    #[inline(always)]
    fn low_bits(self, v: Self::V, count: Self::V) -> Self::V {
        self.and(v, self.sub(self.power_of_two(count), self.splat(1)))
    }

    #[inline(always)]
    fn add_product(self, sum: Self::V, a: Self::V, b: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe {
            let product = _mm_mul_ps(_mm_castsi128_ps(a), _mm_castsi128_ps(b));
            _mm_castps_si128(_mm_add_ps(_mm_castsi128_ps(sum), product))
        }
    }

    #[inline(always)]
    fn bit_length(self, v: Self::V) -> Self::V {
        // The exponent of the nearest float. Clearing the bit after each one keeps it from rounding up.
        // SAFETY: `self` proves the feature.
        let float = unsafe { _mm_castps_si128(_mm_cvtepi32_ps(_mm_andnot_si128(self.shr(v, 1), v))) };
        self.max(self.sub(self.shr(float, 23), self.splat(126)), self.splat(0))
    }

    #[inline(always)]
    fn quotient(self, v: Self::V, divisor: Self::V) -> Self::V {
        // Three roundings leave a quotient below 2^22 less than one off, which the remainder then shows.
        // SAFETY: `self` proves the feature.
        unsafe {
            let twice_inverse = _mm_div_ps(_mm_set1_ps(2.0), _mm_cvtepi32_ps(divisor));
            let near = _mm_cvttps_epi32(_mm_mul_ps(_mm_cvtepi32_ps(self.shr(v, 1)), twice_inverse));
            let remainder = self.sub(v, self.mul(near, divisor));
            let too_low = _mm_cmpgt_epi32(remainder, self.sub(divisor, self.splat(1)));
            self.sub(self.add(near, self.sar(remainder, 31)), too_low)
        }
    }

    #[inline(always)]
    fn any_above(self, a: Self::V, b: Self::V) -> bool {
        // SAFETY: `self` proves the feature.
        unsafe { _mm_movemask_epi8(_mm_cmpgt_epi32(a, b)) != 0 }
    }

    #[inline(always)]
    fn lookup(self, table: &[u8; 16], index: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        self.and(unsafe { _mm_shuffle_epi8(self.bytes(table), index) }, self.splat(0xff00))
    }

    #[inline(always)]
    fn gather(self, table: &[i32; GATHER_LEN], index: Self::V) -> Self::V {
        bytemuck::cast(load_four(table, bytemuck::cast(index)))
    }

    #[inline(always)]
    fn refill(self, v: Self::V, words: &[u8; REFILL_LEN]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature, and `words` has the 8 bytes loaded from it.
        unsafe {
            let low = _mm_cmpeq_epi32(self.shr(v, 16), self.splat(0));
            let lanes = _mm_movemask_ps(_mm_castsi128_ps(low)) as usize % 16;
            let dealt = _mm_shuffle_epi8(_mm_loadl_epi64(words.as_ptr().cast()), self.bytes(&DEAL[lanes]));
            (_mm_blendv_epi8(v, self.or(self.shl(v, 16), dealt), low), 2 * lanes.count_ones() as usize)
        }
    }

    #[inline(always)]
    fn spill(self, v: Self::V, high: Self::V, limit: Self::V, to: &mut [u16]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature, and the slice of `to` has 8 bytes.
        unsafe {
            let keep = _mm_cmpgt_epi32(limit, high);
            let kept = _mm_movemask_ps(_mm_castsi128_ps(keep)) as usize % 16;
            _mm_storel_epi64(to[..4].as_mut_ptr().cast(), _mm_shuffle_epi8(v, self.bytes(&COLLECT[kept])));
            (_mm_blendv_epi8(self.shr(v, 16), v, keep), 4 - kept.count_ones() as usize)
        }
    }

    #[inline(always)]
    fn running_sum(self, v: Self::V) -> (Self::V, Self::V) {
        // SAFETY: `self` proves the feature.
        unsafe {
            let v = self.add(v, _mm_slli_si128::<4>(v));
            let v = self.add(v, _mm_slli_si128::<8>(v));
            (v, _mm_shuffle_epi32::<0xff>(v))
        }
    }

    #[inline(always)]
    fn transpose(self, from: &[i32], from_stride: usize, to: &mut [i32], to_stride: usize) {
        assert!(holds_square(from, from_stride, 4) && holds_square(to, to_stride, 4));
        // SAFETY: `self` proves the feature, and the assertion that both slices hold all 4 rows of 4.
        unsafe {
            let row = |row: usize| _mm_loadu_si128(from.as_ptr().add(row * from_stride).cast());
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let (ab, cd) = (_mm_unpacklo_epi32(a, b), _mm_unpacklo_epi32(c, d));
            let (ba, dc) = (_mm_unpackhi_epi32(a, b), _mm_unpackhi_epi32(c, d));

            let first = to.as_mut_ptr();
            _mm_storeu_si128(first.cast(), _mm_unpacklo_epi64(ab, cd));
            _mm_storeu_si128(first.add(to_stride).cast(), _mm_unpackhi_epi64(ab, cd));
            _mm_storeu_si128(first.add(2 * to_stride).cast(), _mm_unpacklo_epi64(ba, dc));
            _mm_storeu_si128(first.add(3 * to_stride).cast(), _mm_unpackhi_epi64(ba, dc));
        }
    }
}
