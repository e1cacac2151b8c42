//! The store, through its public interface. Each module is a scenario.

#![cfg(feature = "store")]
#![allow(clippy::unwrap_used)]

mod alterations;
mod caps;
mod codecs;
mod columns;
#[cfg(feature = "cli")]
mod commands;
mod common;
mod damage;
mod delegation;
mod exact_values;
mod filter_model;
mod filters;
mod folders;
mod follow;
mod foreign_arrays;
mod interrupts;
mod large_catalogs;
mod limits;
mod loads;
mod model;
mod partitions;
mod processes;
mod replacing;
mod retention;
mod scans;
mod small_appends;
mod snapshots;
mod soak;
mod sync;
mod threads;
mod upkeep;
