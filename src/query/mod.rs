//! Buckets and last values, over scans.

mod buckets;
pub(crate) mod calendar;
mod every;
mod grid;
mod last;
pub(crate) mod length;
mod tag_keys;

pub use buckets::{Aggregate, Buckets, Fill};
pub use every::Every;
