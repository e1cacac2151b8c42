//! Memory for decoded arrays, which comes back here when the last user drops it.
//!
//! An allocator hands freed buffers of this size back to the system, and the page faults on getting them again cost
//! about as much as decoding does. So a scan's later batches are decoded into the memory of its earlier ones.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrow::buffer::Buffer;
use bytemuck::Pod;
use bytes::Bytes;

/// Allocators serve smaller buffers well.
const SMALLEST: usize = 16 << 10;
/// The most bytes that wait here, for each size of element.
const KEPT: usize = 24 << 20;

/// What the live [`Allowance`]s add to that.
static ALLOWED: AtomicUsize = AtomicUsize::new(0);

/// While it lives, more bytes may wait here, for a user that frees and needs again a lot at a time.
pub(crate) struct Allowance(usize);

impl Allowance {
    pub(crate) fn new(bytes: usize) -> Self {
        ALLOWED.fetch_add(bytes, Ordering::Relaxed);
        Self(bytes)
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        ALLOWED.fetch_sub(self.0, Ordering::Relaxed);
        with_shelf(Shelf::<u8>::trim);
        with_shelf(Shelf::<u32>::trim);
        with_shelf(Shelf::<u64>::trim);
    }
}

struct Shelf<T> {
    spare: Vec<Vec<T>>,
    bytes: usize,
}

impl<T> Shelf<T> {
    /// Takes out the oldest vectors that are over the bound, to be freed once the lock is given up.
    fn trim(&mut self) -> Option<Vec<Vec<T>>> {
        Some(self.trim_to(KEPT.saturating_add(ALLOWED.load(Ordering::Relaxed))))
    }

    fn trim_to(&mut self, most: usize) -> Vec<Vec<T>> {
        let mut count = 0;
        while self.bytes > most {
            self.bytes -= self.spare[count].capacity() * size_of::<T>();
            count += 1;
        }
        self.spare.drain(..count).collect()
    }
}

trait Element: Pod + Send {
    fn shelf() -> &'static Mutex<Shelf<Self>>;
}

macro_rules! element {
    ($($type:ty),+) => {$(
        impl Element for $type {
            fn shelf() -> &'static Mutex<Shelf<Self>> {
                static SHELF: Mutex<Shelf<$type>> = Mutex::new(Shelf { spare: Vec::new(), bytes: 0 });
                &SHELF
            }
        }
    )+};
}
element!(u8, u32, u64);

/// Runs `work` on the shelf if it is free within a few tries. Never blocking keeps this safe in a forked child.
fn with_shelf<T: Element, R>(work: impl FnOnce(&mut Shelf<T>) -> Option<R>) -> Option<R> {
    let mut shelf = (0..100).find_map(|_| T::shelf().try_lock().inspect_err(|_| std::hint::spin_loop()).ok())?;
    work(&mut shelf)
}

fn take<T: Element>(len: usize) -> Vec<T> {
    let spare = with_shelf(|shelf: &mut Shelf<T>| {
        // The newest is the likeliest to be in a cache. One far too large would be held for nothing.
        let index = shelf.spare.iter().rposition(|spare| (len..=len + len / 2).contains(&spare.capacity()))?;
        shelf.bytes -= shelf.spare[index].capacity() * size_of::<T>();
        Some(shelf.spare.remove(index))
    });
    // Rounding up lets row groups of nearly one size share their buffers.
    spare.unwrap_or_else(|| Vec::with_capacity(len.next_multiple_of((len.next_power_of_two() / 16).max(1))))
}

struct Lent<T: Element>(Vec<T>);

impl<T: Element> AsRef<[u8]> for Lent<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Element> Drop for Lent<T> {
    fn drop(&mut self) {
        let mut values = std::mem::take(&mut self.0);
        values.clear();
        with_shelf(|shelf: &mut Shelf<T>| {
            shelf.bytes += values.capacity() * size_of::<T>();
            shelf.spare.push(values);
            shelf.trim()
        });
    }
}

/// An empty vector with room for `len` values.
pub(crate) fn vector<T: Pod>(len: usize) -> Vec<T> {
    match size_of::<T>() {
        size if len * size < SMALLEST => Vec::with_capacity(len),
        1 => bytemuck::cast_vec(take::<u8>(len)),
        4 => bytemuck::cast_vec(take::<u32>(len)),
        8 => bytemuck::cast_vec(take::<u64>(len)),
        _ => Vec::with_capacity(len),
    }
}

/// Hands `values` to Arrow without a copy.
pub(crate) fn buffer<T: Pod + arrow::datatypes::ArrowNativeType>(values: Vec<T>) -> Buffer {
    match size_of::<T>() {
        size if !(SMALLEST..=KEPT / 4).contains(&(values.capacity() * size)) => Buffer::from_vec(values),
        1 => Bytes::from_owner(Lent::<u8>(bytemuck::cast_vec(values))).into(),
        4 => Bytes::from_owner(Lent::<u32>(bytemuck::cast_vec(values))).into(),
        8 => Bytes::from_owner(Lent::<u64>(bytemuck::cast_vec(values))).into(),
        _ => Buffer::from_vec(values),
    }
}

/// Drops `values`, and keeps their memory.
pub(crate) fn give_back<T: Pod + arrow::datatypes::ArrowNativeType>(values: Vec<T>) {
    drop(buffer(values));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_returns_only_after_its_last_slice_and_within_the_bound() {
        const LEN: usize = 700_001;
        let mut values = vector::<i32>(LEN);
        values.resize(LEN, 7);
        let slice = buffer(values).slice(400);
        let others: Vec<Buffer> = (0..12).map(|_| buffer([vector::<i32>(LEN), vec![9; LEN]].concat())).collect();
        drop(others);
        assert!(slice.typed_data::<i32>().iter().all(|&value| value == 7));
        let mut shelf = u32::shelf().lock().unwrap();
        // Other tests may hold allowances meanwhile.
        shelf.trim_to(KEPT);
        assert_eq!(shelf.bytes, shelf.spare.iter().map(|spare| 4 * spare.capacity()).sum::<usize>());
        assert!((4 * LEN..=KEPT).contains(&shelf.bytes));
    }
}
