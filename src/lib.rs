//! An embedded time-series storage engine. It takes Arrow batches, stores them bit for bit in few bytes, and hands time
//! ranges back as Arrow.
//!
//! | Feature | What it adds | Start at |
//! |---|---|---|
//! | none | The `no_std` encoder for devices | [`device`] |
//! | `codec` | Compression of numbers, without Arrow or sled | [`codec`] |
//! | `store` | Tables on disk | `Store` |
//! | `formats` | Readers and writers of CSV, JSON, line protocol, Parquet, Arrow IPC and Excel | `formats` |
//! | `sql` | The DataFusion plug-in | `sql` |
//! | `remote` (default) | Syncing to object storage, and reading a store at a URL | `Syncer` |
//! | `cli` (default) | The `habstore` command | |

#![cfg_attr(not(any(feature = "codec", test)), no_std)]

pub mod codec;
#[cfg(feature = "store")]
mod column;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
pub mod device;
#[cfg(feature = "store")]
mod error;
#[cfg(feature = "store")]
#[doc(hidden)]
pub mod example;
#[cfg(feature = "formats")]
pub mod formats;
#[cfg(feature = "store")]
mod query;
#[cfg(feature = "store")]
mod segment;
#[cfg(feature = "sql")]
pub mod sql;
#[cfg(feature = "store")]
mod store;
#[cfg(feature = "store")]
mod zone;

#[cfg(feature = "store")]
pub use {
    arrow, chrono,
    column::Trial,
    error::{Error, Result},
    query::{Aggregate, Buckets, Every, Fill},
    store::{
        Alter, AppendSummary, BackupSummary, Batches, ColumnInfo, Compaction, CompactionSummary, Condition, Delete,
        Durability, Fault, Follow, Health, Literal, Load, LoadSummary, OnDuplicate, Order, Partition, Receipt, Report,
        Rollup, RollupInfo, Scan, ScanCounts, SnapshotInfo, Split, Store, StoreInfo, StoreOptions, Table, TableInfo,
        TableOptions, Ticket, Time, UpkeepFailure, interruptible, limits,
    },
};

#[cfg(feature = "store")]
#[doc(hidden)]
pub use query::length::parse_length;

#[cfg(feature = "remote")]
pub use store::{SyncSummary, Syncer};

#[cfg(all(fuzzing, feature = "store"))]
#[doc(hidden)]
pub use store::fuzzing;

#[cfg(all(doctest, feature = "store"))]
#[doc = include_str!("../README.md")]
struct Readme;
