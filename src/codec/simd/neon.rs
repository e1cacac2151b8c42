//! The vector operations in NEON, for little-endian 64-bit ARM. It has no gather, and no mask of a comparison's lanes.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::intrinsics::{binary, holds_square, load_four};
use super::{GATHER_LEN, REFILL_LEN, Simd, shuffles};

/// This module is compiled only for targets that have NEON, so any value of the type proves it.
#[derive(Clone, Copy)]
pub(crate) struct Neon;

impl Neon {
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        kernel(self)
    }

    /// For the lanes of a comparison that are set: a bit for each, and their count.
    #[inline(always)]
    fn lanes(self, set: uint32x4_t) -> (usize, usize) {
        // One sum gives both, with the count above the bits.
        // SAFETY: `self` proves the feature.
        let sum = unsafe { vaddvq_u32(vandq_u32(set, cast([0x11u32, 0x12, 0x14, 0x18]))) } as usize;
        (sum % 16, sum / 16)
    }

    #[inline(always)]
    fn shuffle(self, bytes: uint8x16_t, indices: uint8x16_t) -> int32x4_t {
        // SAFETY: `self` proves the feature.
        cast(unsafe { vqtbl1q_u8(bytes, indices) })
    }
}

static DEAL: [[u8; 16]; 16] = shuffles::deals();
static COLLECT: [[u8; 16]; 16] = shuffles::collections();

impl Simd for Neon {
    const WIDTH: usize = 4;
    const FUSED: bool = true;
    type V = int32x4_t;

    binary! {
        add = vaddq_s32;
        sub = vsubq_s32;
        mul = vmulq_s32;
        and = vandq_s32;
        or = vorrq_s32;
        xor = veorq_s32;
        min = vminq_s32;
        max = vmaxq_s32;
        shl_each = vshlq_s32;
    }

    #[inline(always)]
    fn splat(self, value: i32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { vdupq_n_s32(value) }
    }

    #[inline(always)]
    fn load(self, from: &[i32]) -> Self::V {
        // SAFETY: `self` proves the feature, and the slice has 16 bytes.
        unsafe { vld1q_s32(from[..4].as_ptr()) }
    }

    #[inline(always)]
    fn store(self, v: Self::V, to: &mut [i32]) {
        // SAFETY: `self` proves the feature, and the slice has 16 bytes.
        unsafe { vst1q_s32(to[..4].as_mut_ptr(), v) }
    }

    #[inline(always)]
    fn sub_to_zero(self, a: Self::V, b: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        cast(unsafe { vqsubq_u32(cast(a), cast(b)) })
    }

    #[inline(always)]
    fn shr_each(self, v: Self::V, by: Self::V) -> Self::V {
        // A negative count shifts right.
        // SAFETY: `self` proves the feature.
        cast(unsafe { vshlq_u32(cast(v), vnegq_s32(by)) })
    }

    #[inline(always)]
    fn shl(self, v: Self::V, by: u32) -> Self::V {
        self.shl_each(v, self.splat(by as i32 & 31))
    }

    #[inline(always)]
    fn shr(self, v: Self::V, by: u32) -> Self::V {
        self.shr_each(v, self.splat(by as i32 & 31))
    }

    #[inline(always)]
    fn sar(self, v: Self::V, by: u32) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe { vshlq_s32(v, self.splat(-(by as i32 & 31))) }
    }

    #[inline(always)]
    fn dot_halves(self, a: Self::V, b: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        unsafe {
            let (a, b): (int16x8_t, int16x8_t) = (cast(a), cast(b));
            vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b))
        }
    }

    #[inline(always)]
    fn add_product(self, sum: Self::V, a: Self::V, b: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        cast(unsafe { vaddq_f32(cast(sum), vmulq_f32(cast(a), cast(b))) })
    }

    #[inline(always)]
    fn bit_length(self, v: Self::V) -> Self::V {
        // SAFETY: `self` proves the feature.
        self.sub(self.splat(32), unsafe { vclzq_s32(v) })
    }

    #[inline(always)]
    fn quotient(self, v: Self::V, divisor: Self::V) -> Self::V {
        // Two roundings leave a quotient below 2^22 less than one off, which the remainder then shows.
        // SAFETY: `self` proves the feature.
        unsafe {
            let near = vcvtq_s32_f32(vdivq_f32(vcvtq_f32_u32(cast(v)), vcvtq_f32_s32(divisor)));
            let remainder = self.sub(v, self.mul(near, divisor));
            self.sub(self.add(near, self.sar(remainder, 31)), cast(vcgeq_s32(remainder, divisor)))
        }
    }

    #[inline(always)]
    fn any_above(self, a: Self::V, b: Self::V) -> bool {
        // SAFETY: `self` proves the feature.
        unsafe { vmaxvq_u32(vcgtq_s32(a, b)) != 0 }
    }

    #[inline(always)]
    fn lookup(self, table: &[u8; 16], index: Self::V) -> Self::V {
        self.and(self.shuffle(cast(*table), cast(index)), self.splat(0xff00))
    }

    #[inline(always)]
    fn gather(self, table: &[i32; GATHER_LEN], index: Self::V) -> Self::V {
        cast(load_four(table, cast(index)))
    }

    #[inline(always)]
    fn refill(self, v: Self::V, words: &[u8; REFILL_LEN]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature, and `words` has the 16 bytes loaded from it.
        unsafe {
            let low = vcltq_u32(cast(v), vdupq_n_u32(1 << 16));
            let (lanes, count) = self.lanes(low);
            let dealt = self.shuffle(vld1q_u8(words.as_ptr()), cast(DEAL[lanes]));
            (vbslq_s32(low, vsliq_n_s32::<16>(dealt, v), v), 2 * count)
        }
    }

    #[inline(always)]
    fn spill(self, v: Self::V, high: Self::V, limit: Self::V, to: &mut [u16]) -> (Self::V, usize) {
        // SAFETY: `self` proves the feature, and the slice of `to` has 8 bytes.
        unsafe {
            let keep = vcgtq_s32(limit, high);
            let (kept, count) = self.lanes(keep);
            vst1_u16(to[..4].as_mut_ptr(), vget_low_u16(cast(self.shuffle(cast(v), cast(COLLECT[kept])))));
            (vbslq_s32(keep, v, self.shr(v, 16)), 4 - count)
        }
    }

    #[inline(always)]
    fn running_sum(self, v: Self::V) -> (Self::V, Self::V) {
        // SAFETY: `self` proves the feature.
        unsafe {
            let v = self.add(v, vextq_s32::<3>(self.splat(0), v));
            let v = self.add(v, vextq_s32::<2>(self.splat(0), v));
            (v, vdupq_laneq_s32::<3>(v))
        }
    }

    #[inline(always)]
    fn transpose(self, from: &[i32], from_stride: usize, to: &mut [i32], to_stride: usize) {
        assert!(holds_square(from, from_stride, 4) && holds_square(to, to_stride, 4));
        // SAFETY: `self` proves the feature, and the assertion that both slices hold all 4 rows of 4.
        unsafe {
            let row = |row: usize| vld1q_s32(from.as_ptr().add(row * from_stride));
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let (ac, bd) = (vzip1q_s32(a, c), vzip1q_s32(b, d));
            let (ca, db) = (vzip2q_s32(a, c), vzip2q_s32(b, d));

            let first = to.as_mut_ptr();
            vst1q_s32(first, vzip1q_s32(ac, bd));
            vst1q_s32(first.add(to_stride), vzip2q_s32(ac, bd));
            vst1q_s32(first.add(2 * to_stride), vzip1q_s32(ca, db));
            vst1q_s32(first.add(3 * to_stride), vzip2q_s32(ca, db));
        }
    }
}
