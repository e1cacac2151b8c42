//! Forecasts over whole 64-bit words. Those that run in lanes are in `lanes`.

pub(crate) mod differences;
pub(crate) mod fire;
pub(crate) mod interpolated;
pub(crate) mod line;
pub(crate) mod season;
