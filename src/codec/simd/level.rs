//! Which instruction set the kernels use.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering};

use super::Portable;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
use super::neon::Neon;
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512, sse4::Sse4};

/// A set of vector instructions. All of them write the same bytes and decode the same values.
///
/// The codec uses the widest that the processor has, up to a cap: that of [`InstructionSet::cap`], or else of the
/// environment variable `HABSTORE_SIMD` (`portable`, `neon`, `sse4`, `avx2` or `avx512`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Plain Rust, which the compiler vectorises for the target.
    Portable,
    /// The 128-bit vectors of 64-bit ARM.
    Neon,
    /// SSE4.2 with POPCNT.
    Sse4,
    /// AVX2 with FMA and BMI2.
    Avx2,
    /// AVX-512 F, BW, CD, DQ and VL.
    Avx512,
}

const ALL: [InstructionSet; 5] = [
    InstructionSet::Portable,
    InstructionSet::Neon,
    InstructionSet::Sse4,
    InstructionSet::Avx2,
    InstructionSet::Avx512,
];

/// The set in use as an index of `ALL`, once it is known. Never one that the processor lacks.
static ACTIVE: AtomicU8 = AtomicU8::new(u8::MAX);

impl InstructionSet {
    /// The sets that this processor has, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        ALL.into_iter().filter(|set| set.detect().is_some())
    }

    #[inline(always)]
    fn detect(self) -> Option<Level> {
        match self {
            Self::Portable => Some(Level::Portable(Portable)),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Self::Neon => Some(Level::Neon(Neon)),
            #[cfg(target_arch = "x86_64")]
            Self::Sse4 => Sse4::detect().map(Level::Sse4),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Avx2::detect().map(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Avx512::detect().map(Level::Avx512),
            _ => None,
        }
    }

    /// The set that the codec is using.
    pub fn active() -> Self {
        ALL.get(usize::from(ACTIVE.load(Ordering::Relaxed))).copied().unwrap_or_else(|| {
            let name = std::env::var("HABSTORE_SIMD").unwrap_or_default();
            Self::named(&name).unwrap_or(Self::Avx512).cap()
        })
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        ALL.into_iter().find(|set| name.eq_ignore_ascii_case(&set.to_string()))
    }

    /// Keeps the whole process to this set or a narrower one, and returns the one now in use.
    pub fn cap(self) -> Self {
        let set = Self::available().filter(|&set| set <= self).last().unwrap_or(Self::Portable);
        ACTIVE.store(set as u8, Ordering::Relaxed);
        set
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["portable", "neon", "sse4", "avx2", "avx512"][*self as usize])
    }
}

pub(crate) enum Level {
    Portable(Portable<8>),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon(Neon),
    #[cfg(target_arch = "x86_64")]
    Sse4(Sse4),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

pub(crate) fn level() -> Level {
    InstructionSet::active().detect().unwrap_or(Level::Portable(Portable))
}
