//! The ten number types, and the four sizes of word that the codec treats them as.

use super::scratch::{Buffer, Pooled, Scratch};
use super::simd::{append, vectorised};

/// A type that the codec takes: the integers of 8 to 64 bits, `f32` and `f64`.
pub trait Number: sealed::Bits {}

pub(crate) const TYPE_NAMES: [&str; 10] = ["u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64", "f32", "f64"];

pub(crate) mod sealed {
    pub trait Bits: bytemuck::Pod + Default + Send + Sync {
        /// The type's place in `TYPE_NAMES`.
        const ID: u8;
    }
}

macro_rules! number {
    ($($type:ty = $id:literal),+) => {$(
        impl Number for $type {}

        impl sealed::Bits for $type {
            const ID: u8 = $id;
        }
    )+};
}
number!(u8 = 0, u16 = 1, u32 = 2, u64 = 3, i8 = 4, i16 = 5, i32 = 6, i64 = 7, f32 = 8, f64 = 9);

/// What the encoder's 64-bit words stand for: integers by their value, floats by their bits.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Kind {
    Integer { bytes: usize },
    F32,
    F64,
}

impl Kind {
    pub(crate) const WORD: Self = Self::Integer { bytes: 8 };

    pub(crate) fn of<T: Number>() -> Self {
        match T::ID {
            8 => Self::F32,
            9 => Self::F64,
            _ => Self::Integer { bytes: size_of::<T>() },
        }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Integer { bytes } => bytes,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The float that a word stands for.
    #[inline(always)]
    pub(crate) fn float(self, word: i64) -> f64 {
        if self == Self::F32 { f32::from_bits(word as u32).into() } else { f64::from_bits(word as u64) }
    }

    /// The word of the nearest float.
    #[inline(always)]
    pub(crate) fn word(self, float: f64) -> i64 {
        if self == Self::F32 { i32::from_float(float).into() } else { i64::from_float(float) }
    }
}

/// Integers as `base + scale * value`, with values of 32 bits.
pub(crate) struct Narrow {
    pub(crate) base: i64,
    pub(crate) scale: i64,
    pub(crate) values: Buffer<i32>,
}

/// Numbers of less than 64 bits, of the type with this `id`, as words.
pub(crate) fn widen(bytes: &[u8], id: u8) -> Scratch<i64> {
    fn each<T: bytemuck::Pod + Into<i64>>(bytes: &[u8]) -> Scratch<i64> {
        let (values, mut words): (&[T], _) = (bytemuck::cast_slice(bytes), Scratch::empty());
        vectorised!(|_| append(&mut words, values.iter(), |&value| value.into()));
        words
    }
    match id {
        0 => each::<u8>(bytes),
        1 => each::<u16>(bytes),
        2 => each::<u32>(bytes),
        4 => each::<i8>(bytes),
        5 => each::<i16>(bytes),
        _ => each::<i32>(bytes),
    }
}

/// The bits of a number, as the decoder writes them. Only words of 32 and 64 bits can be floats.
pub(crate) trait Word: Pooled + Into<i64> {
    /// The low bits of `word`.
    fn low(word: i64) -> Self;

    #[inline(always)]
    fn from_float(float: f64) -> Self {
        Self::low(if size_of::<Self>() == 8 { float.to_bits() as i64 } else { (float as f32).to_bits().into() })
    }
}

macro_rules! word {
    ($($type:ty),+) => {$(
        impl Word for $type {
            #[inline(always)]
            fn low(word: i64) -> Self {
                word as $type
            }
        }
    )+};
}
word!(i8, i16, i32, i64);
