//! Buckets, last values and SQL. Each module is a scenario.

#![cfg(feature = "store")]
#![allow(clippy::unwrap_used)]

mod aggregates;
mod bucket_model;
mod calendar;
#[path = "../store/common.rs"]
#[allow(dead_code, reason = "the store's tests use the rest")]
mod common;
#[cfg(feature = "formats")]
mod corrections;
mod fill;
mod float_sums;
mod history;
mod last;
mod last_of_fleets;
mod prior;
mod rollups;
#[cfg(feature = "sql")]
mod sql;
