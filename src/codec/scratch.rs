//! Buffers that a thread reuses, since fresh memory costs more in page faults than decoding into it does.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

/// The most buffers of one type that a thread keeps.
const KEPT: usize = 8;

/// Each type has two pools. The vectors of `Buffer`s keep their length, so that none is ever zeroed twice.
pub(crate) trait Pooled: Copy + Default + 'static {
    fn pool() -> &'static LocalKey<RefCell<[Vec<Vec<Self>>; 2]>>;
}

macro_rules! pooled {
    ($($type:ty),+) => {$(
        impl Pooled for $type {
            fn pool() -> &'static LocalKey<RefCell<[Vec<Vec<Self>>; 2]>> {
                thread_local!(static POOL: RefCell<[Vec<Vec<$type>>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) });
                &POOL
            }
        }
    )+};
}
pooled!(i8, i16, u16, i32, i64, f32, f64);

/// A vector that goes back to the thread's pool when it is dropped.
pub(crate) struct Scratch<T: Pooled> {
    values: Vec<T>,
    pool: usize,
}

impl<T: Pooled> Scratch<T> {
    /// An empty vector, likely with room.
    pub(crate) fn empty() -> Self {
        let mut scratch = Self::used(0);
        scratch.clear();
        scratch
    }

    fn used(pool: usize) -> Self {
        Self {
            values: T::pool().try_with(|pools| pools.borrow_mut()[pool].pop()).ok().flatten().unwrap_or_default(),
            pool,
        }
    }
}

impl<T: Pooled> Drop for Scratch<T> {
    fn drop(&mut self) {
        // While the thread ends its pool may be gone, and the buffer is then simply freed.
        let _ = T::pool().try_with(|pools| {
            let pool = &mut pools.borrow_mut()[self.pool];
            if pool.len() < KEPT {
                pool.push(std::mem::take(&mut self.values));
            }
        });
    }
}

impl<T: Pooled> Deref for Scratch<T> {
    type Target = Vec<T>;

    #[inline(always)]
    fn deref(&self) -> &Vec<T> {
        &self.values
    }
}

impl<T: Pooled> DerefMut for Scratch<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.values
    }
}

/// A slice that starts on a cache line and holds whatever its last user left: write before reading.
pub(crate) struct Buffer<T: Pooled> {
    scratch: Scratch<T>,
    start: usize,
    len: usize,
}

impl<T: Pooled> Buffer<T> {
    pub(crate) fn new(len: usize) -> Self {
        let mut scratch = Scratch::used(1);
        let slack = 64 / size_of::<T>();
        if scratch.len() < len + slack {
            scratch.resize(len + slack, T::default());
        }
        let start = scratch.as_ptr().align_offset(64).min(slack);
        Self { scratch, start, len }
    }

    pub(crate) fn zeroed(len: usize) -> Self {
        let mut buffer = Self::new(len);
        buffer.fill(T::default());
        buffer
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Pooled> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.scratch[self.start..self.start + self.len]
    }
}

impl<T: Pooled> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.scratch[self.start..self.start + self.len]
    }
}
