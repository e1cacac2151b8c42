//! Buckets and last values, over scans.

mod buckets;
pub(crate) mod calendar;
mod cells;
mod every;
mod grid;
mod last;
pub(crate) mod length;
mod tag_keys;
mod tag_list;

pub(crate) use buckets::Summary;
pub use buckets::{Aggregate, Buckets, Fill};
pub use every::Every;
#[cfg(feature = "cli")]
pub(crate) use last::LastValues;
#[cfg(feature = "sql")]
pub(crate) use {
    buckets::{digest::States, measure::State, total::Total},
    cells::Cells,
    grid::Grid,
    last::Search,
};

/// Compiles the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/queries.md")]
struct Manual;
