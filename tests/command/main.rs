//! The `habstore` command, run as a process.

#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

mod common;
mod errors;
mod feed;
mod ingest;
mod manual;
mod plot;
mod scan;
mod sql;
mod summaries;
mod zones;
