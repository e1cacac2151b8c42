//! Which values of an array are in a set.

use std::convert::identity;
use std::ops::Range;

use arrow::array::{Array, ArrayData, AsArray, GenericByteArray};
use arrow::buffer::{BooleanBuffer, Buffer};
use arrow::datatypes::{ArrowNativeType, ByteArrayType, DataType, i256};

use super::set::{Key, Rank, ValueSet, float_rank};
use crate::codec::simd::vectorised;

/// Up to this many ranges, a vectorised pass for each costs less than a search for each value.
const FEW_RANGES: usize = 8;

const WORD_BITS: usize = u64::BITS as usize;

/// Work on the values of an array of numbers, whatever their type.
trait Visitor {
    type Output;

    fn visit<T: Copy, K: Rank>(self, values: &[T], key: impl Fn(T) -> K) -> Self::Output;
}

/// Marks the values that are in a set.
struct Members<'a>(&'a ValueSet);

struct FirstKey;

impl ValueSet {
    /// Marks the rows of `array` that are in the set. It has the type that the set was made for.
    pub(in crate::store::read) fn mask(&self, array: &dyn Array) -> BooleanBuffer {
        let rows = array.len();
        let marks = match array.data_type() {
            DataType::Utf8 => self.mark_texts(array.as_string::<i32>()),
            DataType::Binary => self.mark_texts(array.as_binary::<i32>()),
            DataType::Boolean => {
                let passes =
                    [false, true].map(|value| self.ranges.iter().any(|own| own.contains(&Key::integer(value))));
                let values = array.as_boolean().values();
                BooleanBuffer::collect_bool(rows, |row| passes[usize::from(values.value(row))])
            }
            // What is left holds numbers, or only nulls.
            _ => visit(array, Members(self)).unwrap_or_else(|| BooleanBuffer::new_unset(rows)),
        };

        match array.logical_nulls() {
            Some(nulls) if self.has_null => &marks | &!nulls.inner(),
            Some(nulls) => &marks & nulls.inner(),
            None => marks,
        }
    }

    fn mark_texts<T: ByteArrayType<Offset = i32>>(&self, texts: &GenericByteArray<T>) -> BooleanBuffer {
        let text = |row: usize| -> &[u8] { texts.value(row).as_ref() };
        match &self.ranges[..] {
            // Names of devices mostly differ at their ends, so few of them need a call to compare the rest.
            [Range { start: Key::Text(only), end: Key::Text(next) }] if next.strip_suffix(&[0]) == Some(only) => {
                BooleanBuffer::collect_bool(texts.len(), |row| text(row).last() == only.last() && text(row) == only)
            }
            _ => BooleanBuffer::collect_bool(texts.len(), |row| self.has_text(text(row))),
        }
    }

    fn has_text(&self, text: &[u8]) -> bool {
        let is_reached = |key: &Key| match key {
            Key::Text(own) => own.as_slice() <= text,
            other => *other == Key::Least,
        };
        let passed = self.ranges.partition_point(|range| is_reached(&range.end));
        self.ranges.get(passed).is_some_and(|range| is_reached(&range.start))
    }
}

/// The key of an array's first value, which is not null.
pub(super) fn first_key(array: &dyn Array) -> Option<Key> {
    match array.data_type() {
        DataType::Utf8 => Some(Key::Text(array.as_string::<i32>().value(0).into())),
        DataType::Binary => Some(Key::Text(array.as_binary::<i32>().value(0).into())),
        DataType::Boolean => Some(Key::integer(array.as_boolean().value(0))),
        _ => visit(array, FirstKey),
    }
}

/// `None` if the array holds no numbers.
fn visit<V: Visitor>(array: &dyn Array, visitor: V) -> Option<V::Output> {
    use DataType::*;
    let data = array.to_data();
    Some(match data.data_type() {
        Int8 => visitor.visit(values::<i8>(&data), i64::from),
        Int16 => visitor.visit(values::<i16>(&data), i64::from),
        Int32 | Date32 | Time32(_) | Decimal32(..) => visitor.visit(values::<i32>(&data), i64::from),
        Int64 | Date64 | Time64(_) | Timestamp(..) | Duration(_) | Decimal64(..) => {
            visitor.visit(values::<i64>(&data), identity)
        }
        UInt8 => visitor.visit(values::<u8>(&data), i64::from),
        UInt16 => visitor.visit(values::<u16>(&data), i64::from),
        UInt32 => visitor.visit(values::<u32>(&data), i64::from),
        UInt64 => visitor.visit(values::<u64>(&data), identity),
        Float32 => visitor.visit(values::<f32>(&data), |value| float_rank(value.into())),
        Float64 => visitor.visit(values::<f64>(&data), float_rank),
        Decimal128(..) => visitor.visit(values::<i128>(&data), i256::from_i128),
        Decimal256(..) => visitor.visit(values::<i256>(&data), identity),
        _ => return None,
    })
}

fn values<T: ArrowNativeType>(data: &ArrayData) -> &[T] {
    &data.buffer::<T>(0)[..data.len()]
}

impl Visitor for FirstKey {
    type Output = Key;

    fn visit<T: Copy, K: Rank>(self, values: &[T], key: impl Fn(T) -> K) -> Key {
        Key::Number(key(values[0]).widen())
    }
}

impl Visitor for Members<'_> {
    type Output = BooleanBuffer;

    fn visit<T: Copy, K: Rank>(self, values: &[T], key: impl Fn(T) -> K) -> BooleanBuffer {
        within(values, key, &self.0.bounds())
    }
}

/// Marks the values whose keys lie in any of `bounds`, which ascend and include both their ends.
fn within<T: Copy, K: Copy + Ord>(values: &[T], key: impl Fn(T) -> K, bounds: &[(K, K)]) -> BooleanBuffer {
    if bounds.len() > FEW_RANGES {
        return BooleanBuffer::collect_bool(values.len(), |row| {
            let key = key(values[row]);
            bounds.get(bounds.partition_point(|&(_, last)| last < key)).is_some_and(|&(first, _)| first <= key)
        });
    }

    let mut words = vec![0u64; values.len().div_ceil(WORD_BITS)];
    vectorised!(|_| mark(values, &key, bounds, &mut words));
    BooleanBuffer::new(Buffer::from_vec(words), 0, values.len())
}

#[inline(always)]
fn mark<T: Copy, K: Copy + Ord>(values: &[T], key: &impl Fn(T) -> K, bounds: &[(K, K)], words: &mut [u64]) {
    for (block, word) in values.chunks(WORD_BITS).zip(words) {
        let mut bits = 0;
        for &(first, last) in bounds {
            let passes = |&value: &T| (first <= key(value)) & (key(value) <= last);
            // Counting is several times as fast as placing bits, and in a signal most blocks pass whole or not at all.
            match block.iter().map(|value| usize::from(passes(value))).sum() {
                0 => {}
                WORD_BITS => bits = u64::MAX,
                _ => {
                    for (bit, value) in block.iter().enumerate() {
                        bits |= u64::from(passes(value)) << bit;
                    }
                }
            }
        }
        *word = bits.to_le();
    }
}
