//! Vector operations, and the choice of instruction set at run time.
//!
//! A kernel is written once, over [`Simd`]. [`Portable`] defines what each operation means; each instruction set
//! gives the same bits. All `unsafe` code of the crate is in this folder.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")))]
mod intrinsics;
mod level;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")))]
mod shuffles;
#[cfg(target_arch = "x86_64")]
mod sse4;
#[cfg(test)]
mod tests;

pub use level::InstructionSet;
pub(crate) use level::{Level, level};
pub(crate) use portable::Portable;

use super::scratch::Scratch;

/// Entries that [`Simd::gather`] can reach.
pub(crate) const GATHER_LEN: usize = 1 << 16;
/// The most bytes that [`Simd::refill`] looks at.
pub(crate) const REFILL_LEN: usize = 32;

/// Operations on `WIDTH` lanes of 32 bits. Arithmetic wraps. A value of the type proves that the processor has them.
pub(crate) trait Simd: Copy {
    const WIDTH: usize;
    /// Whether `f64::mul_add` is one instruction.
    const FUSED: bool;
    type V: Copy;

    fn splat(self, value: i32) -> Self::V;
    fn load(self, from: &[i32]) -> Self::V;
    fn store(self, v: Self::V, to: &mut [i32]);

    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    fn and(self, a: Self::V, b: Self::V) -> Self::V;
    fn or(self, a: Self::V, b: Self::V) -> Self::V;
    fn xor(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a - b`, or 0 if that is less. Both are 0 to 65,535.
    fn sub_to_zero(self, a: Self::V, b: Self::V) -> Self::V;
    fn min(self, a: Self::V, b: Self::V) -> Self::V;
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    /// Shifts each lane left by its own count, which is below 32.
    fn shl_each(self, v: Self::V, by: Self::V) -> Self::V;
    /// Shifts each lane right by its own count, which is below 32, filling with zeros.
    fn shr_each(self, v: Self::V, by: Self::V) -> Self::V;
    fn shl(self, v: Self::V, by: u32) -> Self::V;
    fn shr(self, v: Self::V, by: u32) -> Self::V;
    /// Shifts right, filling with the sign.
    fn sar(self, v: Self::V, by: u32) -> Self::V;
    /// The sum of the products of the signed low halves and of the signed high halves.
    fn dot_halves(self, a: Self::V, b: Self::V) -> Self::V;
    /// `sum + a * b` on the bits of floats, rounded after each operation.
    fn add_product(self, sum: Self::V, a: Self::V, b: Self::V) -> Self::V;
    /// The bit length of lanes that are not negative.
    fn bit_length(self, v: Self::V) -> Self::V;
    /// The unsigned quotient, which must be below 2^22. The divisor is 1 to 4,096.
    fn quotient(self, v: Self::V, divisor: Self::V) -> Self::V;
    fn any_above(self, a: Self::V, b: Self::V) -> bool;

    /// Looks up the second byte of indices that are below 4,096, and gives the entry as a second byte.
    fn lookup(self, table: &[u8; 16], index: Self::V) -> Self::V;
    /// Looks up the low 16 bits of each index.
    fn gather(self, table: &[i32; GATHER_LEN], index: Self::V) -> Self::V;
    /// Shifts the next 16-bit word into each lane that is below 2^16, first lane first. Also gives the bytes taken.
    fn refill(self, v: Self::V, words: &[u8; REFILL_LEN]) -> (Self::V, usize);
    /// Shifts the low 16 bits out of each lane where `high >= limit`, last lane first, into the first words of `to`.
    /// Also gives their count. `to` has room for `WIDTH`.
    fn spill(self, v: Self::V, high: Self::V, limit: Self::V, to: &mut [u16]) -> (Self::V, usize);
    /// The running sums of the lanes, and their total in every lane.
    fn running_sum(self, v: Self::V) -> (Self::V, Self::V);
    /// Copies a square of `WIDTH` rows, turning rows into columns. A stride is the distance between rows.
    fn transpose(self, from: &[i32], from_stride: usize, to: &mut [i32], to_stride: usize);

    #[inline(always)]
    fn clamp(self, v: Self::V, low: i32, high: i32) -> Self::V {
        self.min(self.max(v, self.splat(low)), self.splat(high))
    }

    /// The low `count` bits of each lane.
    #[inline(always)]
    fn low_bits(self, v: Self::V, count: Self::V) -> Self::V {
        self.and(v, self.xor(self.shl_each(self.splat(-1), count), self.splat(-1)))
    }
}

/// Compiles `$body` for each instruction set, and runs the best that is allowed. Plain loops in it are vectorised too.
///
/// Whatever the body calls in a hot loop must be `#[inline(always)]`, or it is compiled for the baseline.
macro_rules! vectorised {
    (|$simd:pat_param| $body:expr) => {
        match $crate::codec::simd::level() {
            #[cfg(target_arch = "x86_64")]
            $crate::codec::simd::Level::Avx512(simd) => simd.run(
                #[inline(always)]
                |$simd| $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::codec::simd::Level::Avx2(simd) => simd.run(
                #[inline(always)]
                |$simd| $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::codec::simd::Level::Sse4(simd) => simd.run(
                #[inline(always)]
                |$simd| $body,
            ),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            $crate::codec::simd::Level::Neon(simd) => simd.run(
                #[inline(always)]
                |$simd| $body,
            ),
            $crate::codec::simd::Level::Portable(simd) => simd.run(
                #[inline(always)]
                |$simd| $body,
            ),
        }
    };
}
pub(crate) use vectorised;

/// Appends one value for each of `items`. Unlike `Vec::extend` it is always inlined, so [`vectorised`] reaches it.
#[inline(always)]
pub(crate) fn append<I, T>(out: &mut Vec<T>, items: impl ExactSizeIterator<Item = I>, mut value: impl FnMut(I) -> T) {
    out.reserve(items.len());
    let mut len = out.len();
    for (slot, item) in out.spare_capacity_mut().iter_mut().zip(items) {
        slot.write(value(item));
        len += 1;
    }
    // SAFETY: the loop wrote every slot from the old length up to `len`, all within the capacity.
    unsafe { out.set_len(len) }
}

/// The indices at which `test` holds of `a` and `b`, up to the end of the shorter.
pub(crate) fn positions(a: &[i64], b: &[i64], test: impl Fn(i64, i64) -> bool) -> Scratch<i32> {
    let mut found = Scratch::empty();
    vectorised!(|_| for (block, (a, b)) in a.chunks(64).zip(b.chunks(64)).enumerate() {
        let mut mask = 0u64;
        for (bit, (&a, &b)) in a.iter().zip(b).enumerate() {
            mask |= u64::from(test(a, b)) << bit;
        }
        append(&mut found, 0..mask.count_ones(), |_| {
            let bit = mask.trailing_zeros();
            mask &= mask - 1;
            (block * 64) as i32 + bit as i32
        });
    });
    found
}

/// Appends `count` copies of each value, `total` in all; counts that add up to more are cut short.
///
/// Short runs take one store of eight copies, which the next run writes over.
#[inline(always)]
pub(crate) fn append_runs<T: Copy>(out: &mut Vec<T>, total: usize, runs: impl Iterator<Item = (T, usize)>) {
    out.reserve(total);
    let start = out.len();
    let room = &mut out.spare_capacity_mut()[..total];
    let mut filled = 0;
    for (value, count) in runs {
        let value = std::mem::MaybeUninit::new(value);
        let end = filled + count.min(total - filled);
        if end + 8 <= total {
            let mut at = filled;
            loop {
                room[at..at + 8].copy_from_slice(&[value; 8]);
                at += 8;
                if at >= end {
                    break;
                }
            }
        } else {
            room[filled..end].fill(value);
        }
        filled = end;
    }
    // SAFETY: each run wrote every slot from the old `filled` up to the new one, which is at most `total`.
    unsafe { out.set_len(start + filled) }
}
