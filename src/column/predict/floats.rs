//! A column as the floats that a guide is made of.

use std::ops::Deref;

use arrow::array::{Array, AsArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{ArrowNativeType, DataType};

use crate::codec::scratch::Scratch;
use crate::codec::simd::{append, vectorised};
use crate::column::numbers::values_of;
use crate::column::types::{Layout, Native, with_native};

pub(super) enum Floats {
    /// The column's own memory.
    Shared(ScalarBuffer<f64>),
    Made(Scratch<f64>),
}

impl Deref for Floats {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Shared(floats) => floats,
            Self::Made(floats) => floats,
        }
    }
}

/// A column of numbers or text as finite floats. A row that has none repeats the row before, or is zero if it is the first.
pub(super) fn floats(array: &dyn Array) -> Option<Floats> {
    let mut floats = Scratch::empty();
    match Layout::of(array.data_type()) {
        Ok(Layout::Number(Native::F64)) if array.null_count() == 0 && are_finite(&values_of(array)) => {
            return Some(Floats::Shared(values_of(array)));
        }
        Ok(Layout::Number(native)) => with_native!(native, convert(array, &mut floats)),
        Ok(Layout::Text) => {
            let (offsets, bytes) = match array.data_type() {
                DataType::Utf8 => (array.as_string::<i32>().value_offsets(), array.as_string::<i32>().value_data()),
                _ => (array.as_binary::<i32>().value_offsets(), array.as_binary::<i32>().value_data()),
            };
            append(&mut floats, offsets.windows(2), |ends| number_of(&bytes[ends[0] as usize..ends[1] as usize]));
        }
        _ => return None,
    }

    if let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) {
        (!nulls.inner()).set_slices().for_each(|(start, end)| floats[start..end].fill(f64::NAN));
    }
    if !are_finite(&floats) {
        let mut last = 0.0;
        for float in floats.iter_mut() {
            last = if float.is_finite() { *float } else { last };
            *float = last;
        }
    }
    Some(Floats::Made(floats))
}

fn are_finite(floats: &[f64]) -> bool {
    vectorised!(|_| floats.iter().fold(true, |all, float| all & float.is_finite()))
}

/// Text serves as a key, so all that matters is that unlike texts seldom get near numbers.
fn number_of(text: &[u8]) -> f64 {
    /// 2^32 over the golden ratio.
    const MULTIPLIER: u32 = 0x9e37_79b9;
    text.iter().fold(0u32, |hash, &byte| hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER)).into()
}

fn convert<T: AsFloat>(array: &dyn Array, out: &mut Vec<f64>) {
    let values = values_of::<T>(array);
    vectorised!(|_| append(out, values.iter(), |value| value.as_float()));
}

trait AsFloat: ArrowNativeType {
    fn as_float(self) -> f64;
}

macro_rules! as_float {
    ($($type:ty),+) => {$(
        impl AsFloat for $type {
            #[inline(always)]
            fn as_float(self) -> f64 {
                self as f64
            }
        }
    )+};
}
as_float!(i8, i16, i32, i64, u8, u16, u32, u64, f32, f64);
