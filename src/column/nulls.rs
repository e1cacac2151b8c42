//! Takes null rows out of a column before it is coded, and puts them back after.

use std::borrow::Cow;

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::{BooleanBuffer, NullBuffer};

/// Whether valid and null rows alternate so often that going row by row beats going run by run.
fn is_choppy(nulls: &NullBuffer) -> bool {
    let flips = || nulls.inner().bit_chunks().iter().map(|word| (word ^ word >> 1).count_ones() as usize).sum();
    let choppy = |flips: usize| flips > nulls.len() / 8;
    choppy(2 * nulls.null_count()) && choppy(flips())
}

/// The values of the valid rows.
pub(super) fn gather<'a, T: Copy>(values: &'a [T], nulls: Option<&NullBuffer>) -> Cow<'a, [T]> {
    let Some(nulls) = nulls else { return Cow::Borrowed(values) };
    let mut present = Vec::with_capacity(nulls.len() - nulls.null_count());
    if is_choppy(nulls) {
        present.extend(nulls.valid_indices().map(|row| values[row]));
    } else {
        nulls.valid_slices().for_each(|(start, end)| present.extend_from_slice(&values[start..end]));
    }
    Cow::Owned(present)
}

/// The mask of some ascending `rows`, and where the valid ones are among all valid rows.
pub(super) fn pick(nulls: &NullBuffer, rows: &[u32]) -> (NullBuffer, Vec<u32>) {
    let words: Vec<u64> = nulls.inner().bit_chunks().iter_padded().collect();
    let before: Vec<u32> =
        words.iter().scan(0, |valid, word| Some(std::mem::replace(valid, *valid + word.count_ones()))).collect();
    let place = |&row: &u32| {
        let word = row as usize / 64;
        before[word] + (words[word] & ((1 << (row % 64)) - 1)).count_ones()
    };

    let mask = BooleanBuffer::collect_bool(rows.len(), |index| nulls.is_valid(rows[index] as usize));
    (NullBuffer::new(mask), rows.iter().filter(|&&row| nulls.is_valid(row as usize)).map(place).collect())
}

/// Moves the values of the valid rows to their places, and zeroes the null rows.
pub(super) fn spread<T: Copy + Default>(values: &mut Vec<T>, nulls: &NullBuffer) {
    // Going backwards, no value is overwritten before it has moved.
    let mut unmoved = values.len();
    values.resize(nulls.len(), T::default());
    if is_choppy(nulls) {
        let words: Vec<u64> = nulls.inner().bit_chunks().iter_padded().collect();
        for (index, mut word) in words.into_iter().enumerate().take(nulls.len().div_ceil(64)).rev() {
            let mut block = [T::default(); 64];
            let first = unmoved - word.count_ones() as usize;
            for &value in &values[first..unmoved] {
                block[word.trailing_zeros() as usize % 64] = value;
                word &= word.wrapping_sub(1);
            }
            unmoved = first;
            let rows = &mut values[index * 64..nulls.len().min(index * 64 + 64)];
            rows.copy_from_slice(&block[..rows.len()]);
        }
    } else {
        let mut placed = nulls.len();
        for (start, end) in nulls.valid_slices().collect::<Vec<_>>().into_iter().rev() {
            values[end..placed].fill(T::default());
            unmoved -= end - start;
            if unmoved != start {
                values.copy_within(unmoved..unmoved + end - start, start);
            }
            placed = start;
        }
        values[..placed].fill(T::default());
    }
}

pub(super) fn gather_bits(values: &BooleanBuffer, nulls: Option<&NullBuffer>) -> BooleanBuffer {
    let Some(nulls) = nulls else { return values.clone() };
    let mut present = BooleanBufferBuilder::new(nulls.len() - nulls.null_count());
    for (start, end) in nulls.valid_slices() {
        present.append_packed_range(values.offset() + start..values.offset() + end, values.values());
    }
    present.finish()
}

pub(super) fn spread_bits(present: BooleanBuffer, nulls: Option<&NullBuffer>) -> BooleanBuffer {
    let Some(nulls) = nulls else { return present };
    let mut values = BooleanBufferBuilder::new(nulls.len());
    let mut next = present.offset();
    for (start, end) in nulls.valid_slices() {
        values.append_n(start - values.len(), false);
        values.append_packed_range(next..next + end - start, present.values());
        next += end - start;
    }
    values.append_n(nulls.len() - values.len(), false);
    values.finish()
}

/// Turns the offsets of the valid rows' strings into those of all rows, null ones being empty.
pub(super) fn spread_offsets(present: &[i32], nulls: &NullBuffer) -> Vec<i32> {
    let mut offsets = Vec::with_capacity(nulls.len() + 1);
    let mut next = 0;
    for (start, end) in nulls.valid_slices() {
        offsets.resize(start, present[next]);
        offsets.extend_from_slice(&present[next..next + end - start]);
        next += end - start;
    }
    offsets.resize(nulls.len() + 1, present[next]);
    offsets
}
