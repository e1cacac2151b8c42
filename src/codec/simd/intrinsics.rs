//! What the operations of several instruction sets have in common.

use super::GATHER_LEN;

/// Defines operations that are one intrinsic on two vectors.
macro_rules! binary {
    ($($name:ident = $intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, a: Self::V, b: Self::V) -> Self::V {
            // SAFETY: `self` proves the feature.
            unsafe { $intrinsic(a, b) }
        }
    )+};
}
pub(super) use binary;

/// Defines shifts of all lanes by one count. The mask tells the compiler that the count is in range.
#[cfg(target_arch = "x86_64")]
macro_rules! uniform_shifts {
    ($($name:ident = $intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, v: Self::V, by: u32) -> Self::V {
            // SAFETY: `self` proves the feature.
            unsafe { $intrinsic(v, self.splat(by as i32 & 31)) }
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
pub(super) use uniform_shifts;

/// Defines shifts of each lane by its own count, in assembly. The intrinsics add a range check that the instructions
/// do not need, and it lies on the decoder's critical path.
#[cfg(target_arch = "x86_64")]
macro_rules! shifts {
    ($vector:ty, $register:ident, $feature:literal) => {
        shifts!(shift_left, "vpsllvd {0}, {1}, {2}", $vector, $register, $feature);
        shifts!(shift_right, "vpsrlvd {0}, {1}, {2}", $vector, $register, $feature);
    };
    ($name:ident, $instruction:literal, $vector:ty, $register:ident, $feature:literal) => {
        #[inline]
        #[target_feature(enable = $feature)]
        fn $name(v: $vector, by: $vector) -> $vector {
            let shifted;
            // SAFETY: the function has the instruction's feature, and the instruction touches only these registers.
            unsafe {
                std::arch::asm!(
                    $instruction,
                    lateout($register) shifted,
                    in($register) v,
                    in($register) by,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            shifted
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use shifts;

/// Whether `values` holds `side` rows of `side` values, `stride` apart.
#[inline(always)]
pub(super) fn holds_square(values: &[i32], stride: usize, side: usize) -> bool {
    stride <= usize::MAX / (2 * side) && (side - 1) * stride + side <= values.len()
}

/// A gather of four lanes by plain loads. The indices leave their vector in two halves, which is cheaper than in four.
#[inline(always)]
pub(super) fn load_four(table: &[i32; GATHER_LEN], [low, high]: [u64; 2]) -> [i32; 4] {
    let at = |index: u64| table[usize::from(index as u16)];
    [at(low), at(low >> 32), at(high), at(high >> 32)]
}
