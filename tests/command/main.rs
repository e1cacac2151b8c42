//! The `habstore` command, run as a process.

#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

mod common;
mod conditions;
mod corrections;
mod errors;
mod feed;
mod follow;
mod ingest;
mod manual;
mod messages;
mod plot;
mod repeats;
mod scan;
mod sql;
mod summaries;
mod sync;
mod zones;
