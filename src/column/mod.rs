//! One Arrow array to one chunk and back: nulls, numbers, booleans, text and statistics.
//!
//! `docs/format/column.md` has the layout.

mod bits;
mod chunk;
mod counts;
mod decimals;
mod error;
mod extension;
mod nulls;
mod numbers;
mod picks;
mod predict;
pub(crate) mod recycle;
mod runs;
mod stats;
#[cfg(test)]
mod tests;
mod text;
mod train;
mod trial;
mod types;
mod zstd_block;

pub(crate) use chunk::{Chunk, decode, decode_rows, decode_runs, describe, encode_group, references};
pub(crate) use error::Error;
pub(crate) use extension::{extension, retyped};
pub(crate) use picks::{Picks, Stretch, count_rows, take};
pub(crate) use runs::Runs;
pub(crate) use stats::{End, Range, Stats, bounds, extremes};
pub(crate) use train::train;
pub use trial::Trial;
pub(crate) use types::check_type;
