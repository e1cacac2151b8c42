//! What the benchmarks of codec, append and scan share: the data, and the work on each side.

pub mod corpus;
pub mod ours;
pub mod parquet;
pub mod race;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
