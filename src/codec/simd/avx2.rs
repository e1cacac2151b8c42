//! The vector operations in AVX2.

use std::arch::x86_64::*;

use super::intrinsics::{binary, holds_square, shifts, uniform_shifts};
use super::{GATHER_LEN, REFILL_LEN, Simd, shuffles};

/// Proof that the processor has AVX2 and its companions: only `detect` makes one.
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(simd: Avx2, kernel: impl FnOnce(Avx2) -> R) -> R {
            kernel(simd)
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { enabled(self, kernel) }
    }
}

static DEAL: [[u8; 32]; 256] = shuffles::deals();
static COLLECT: [[u8; 16]; 256] = shuffles::collections();

shifts!(__m256i, ymm_reg, "avx2");

/// A gather made of plain loads, as many processors that stop at AVX2 run the instruction in slow microcode.
#[inline]
#[target_feature(enable = "avx2")]
fn load_each(table: &[i32; GATHER_LEN], index: __m256i) -> __m256i {
    let pairs: [u64; 4] = bytemuck::cast(index);
    let at = |lane: usize| _mm256_set1_epi32(table[usize::from((pairs[lane / 2] >> (32 * (lane % 2))) as u16)]);
    let (a, b) = (_mm256_blend_epi32::<0x02>(at(0), at(1)), _mm256_blend_epi32::<0x08>(at(2), at(3)));
    let (c, d) = (_mm256_blend_epi32::<0x20>(at(4), at(5)), _mm256_blend_epi32::<0x80>(at(6), at(7)));
    _mm256_blend_epi32::<0xf0>(_mm256_blend_epi32::<0x0c>(a, b), _mm256_blend_epi32::<0xc0>(c, d))
}

impl Simd for Avx2 {
    const WIDTH: usize = 8;
    const FUSED: bool = true;
    type V = __m256i;

    binary! {
        add = _mm256_add_epi32;
        sub = _mm256_sub_epi32;
        mul = _mm256_mullo_epi32;
        and = _mm256_and_si256;
        or = _mm256_or_si256;
        xor = _mm256_xor_si256;
        sub_to_zero = _mm256_subs_epu16;
        min = _mm256_min_epi32;
        max = _mm256_max_epi32;
        shl_each = shift_left;
        shr_each = shift_right;
        dot_halves = _mm256_madd_epi16;
    }

    #[inline(always)]
    fn splat(self, value: i32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { _mm256_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, from: &[i32]) -> Self::V {
        // SAFETY: `self` proves the feature, and the slice has 32 bytes.
        unsafe { _mm256_loadu_si256(from[..8].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, v: Self::V, to: &mut [i32]) {
        // SAFETY: `self` proves the feature, and the slice has 32 bytes.
        unsafe { _mm256_storeu_si256(to[..8].as_mut_ptr().cast(), v) }
    }

    uniform_shifts! { shl = _mm256_sllv_epi32; shr = _mm256_srlv_epi32; sar = _mm256_srav_epi32; }

    #[inline(always)]
    fn add_product(self, sum: Self::V, a: Self::V, b: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe {
            let product = _mm256_mul_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b));
            _mm256_castps_si256(_mm256_add_ps(_mm256_castsi256_ps(sum), product))
        }
    }

    #[inline(always)]
    fn bit_length(self, v: Self::V) -> Self::V {
        // The exponent of the nearest float. Clearing the bit after each one keeps it from rounding up.
        // SAFETY: `self` proves the feature.
        let float = unsafe { _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_andnot_si256(self.shr(v, 1), v))) };
        self.max(self.sub(self.shr(float, 23), self.splat(126)), self.splat(0))
    }

    #[inline(always)]
    fn quotient(self, v: Self::V, divisor: Self::V) -> Self::V {
        // Three roundings leave a quotient below 2^22 less than one off, which the remainder then shows.
        // SAFETY: `self` proves the feature.
        unsafe {
            let twice_inverse = _mm256_div_ps(_mm256_set1_ps(2.0), _mm256_cvtepi32_ps(divisor));
            let near = _mm256_cvttps_epi32(_mm256_mul_ps(_mm256_cvtepi32_ps(self.shr(v, 1)), twice_inverse));
            let remainder = self.sub(v, self.mul(near, divisor));
            let too_low = _mm256_cmpgt_epi32(remainder, self.sub(divisor, self.splat(1)));
            self.sub(self.add(near, self.sar(remainder, 31)), too_low)
        }
    }

    #[inline(always)]
    fn any_above(self, a: Self::V, b: Self::V) -> bool {
        // SAFETY: `self` proves the feature.
        unsafe { _mm256_movemask_epi8(_mm256_cmpgt_epi32(a, b)) != 0 }
    }

    #[inline(always)]
    fn lookup(self, table: &[u8; 16], index: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature, and the table has 16 bytes.
        unsafe {
            let table = _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast()));
            self.and(_mm256_shuffle_epi8(table, index), self.splat(0xff00))
        }
    }

    #[inline(always)]
    fn gather(self, table: &[i32; GATHER_LEN], index: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { load_each(table, index) }
    }

    #[inline(always)]
    fn refill(self, v: Self::V, words: &[u8; REFILL_LEN]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature; `words` has the 16 bytes loaded from it, and a row of `DEAL` has 32.
        unsafe {
            let low = _mm256_cmpeq_epi32(self.shr(v, 16), self.splat(0));
            let lanes = _mm256_movemask_ps(_mm256_castsi256_ps(low)) as u8;
            let words = _mm256_broadcastsi128_si256(_mm_loadu_si128(words.as_ptr().cast()));
            let dealt = _mm256_shuffle_epi8(words, _mm256_loadu_si256(DEAL[usize::from(lanes)].as_ptr().cast()));
            (self.or(self.shl_each(v, self.and(low, self.splat(16))), dealt), 2 * lanes.count_ones() as usize)
        }
    }

    #[inline(always)]
    fn spill(self, v: Self::V, high: Self::V, limit: Self::V, to: &mut [u16]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature; a row of `COLLECT` and the slice of `to` have 16 bytes each.
        unsafe {
            let keep = _mm256_cmpgt_epi32(limit, high);
            let kept = _mm256_movemask_ps(_mm256_castsi256_ps(keep)) as u8;
            let low = self.and(v, self.splat(0xffff));
            let words = _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256::<1>(low));
            let words = _mm_shuffle_epi8(words, _mm_loadu_si128(COLLECT[usize::from(kept)].as_ptr().cast()));
            _mm_storeu_si128(to[..8].as_mut_ptr().cast(), words);
            (self.shr_each(v, _mm256_andnot_si256(keep, self.splat(16))), kept.count_zeros() as usize)
        }
    }

    #[inline(always)]
    fn running_sum(self, v: Self::V) -> (Self::V, Self::V) {
        // SAFETY: `self` proves the feature.
        unsafe {
            let v = self.add(v, _mm256_slli_epi64::<32>(v));
            let v = self.add(v, _mm256_unpacklo_epi64(self.splat(0), _mm256_shuffle_epi32::<0x55>(v)));
            let halves = _mm256_shuffle_epi32::<0xff>(v);
            let swapped = _mm256_permute2x128_si256::<0x01>(halves, halves);
            (self.add(v, _mm256_blend_epi32::<0xf0>(self.splat(0), swapped)), self.add(halves, swapped))
        }
    }

    #[inline(always)]
    fn transpose(self, from: &[i32], from_stride: usize, to: &mut [i32], to_stride: usize) {
        assert!(holds_square(from, from_stride, 8) && holds_square(to, to_stride, 8));
        // SAFETY: `self` proves the feature, and the assertion that both slices hold all 8 rows of 8.
        unsafe {
            for half in 0..2 {
                let mut rows = [self.splat(0); 4];
                for (row, v) in rows.iter_mut().enumerate() {
                    let upper = from.as_ptr().add(row * from_stride + 4 * half);
                    *v = _mm256_loadu2_m128i(upper.add(4 * from_stride).cast(), upper.cast());
                }
                let [a, b, c, d] = rows;
                let (ab, cd) = (_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d));
                let (ba, dc) = (_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d));
                let first = to.as_mut_ptr().add(4 * half * to_stride);
                _mm256_storeu_si256(first.cast(), _mm256_unpacklo_epi64(ab, cd));
                _mm256_storeu_si256(first.add(to_stride).cast(), _mm256_unpackhi_epi64(ab, cd));
                _mm256_storeu_si256(first.add(2 * to_stride).cast(), _mm256_unpacklo_epi64(ba, dc));
                _mm256_storeu_si256(first.add(3 * to_stride).cast(), _mm256_unpackhi_epi64(ba, dc));
            }
        }
    }
}
