//! Tables, appends, scans, checkpoints and upkeep. The only layer that knows sled.
//!
//! A table is its segments, oldest first, and then its recent rows. The manifest leads to the segments. Recent
//! rows live in the journal until a checkpoint seals them. `docs/durability.md` has the protocol.

mod catalog;
#[cfg(test)]
mod faults;
mod folder;
mod follow;
#[cfg(fuzzing)]
pub mod fuzzing;
mod handle;
mod harmed;
mod info;
pub(crate) mod interrupt;
mod journal;
pub mod limits;
mod lock;
mod message;
mod options;
pub(crate) mod read;
pub(crate) mod relay;
#[cfg(feature = "remote")]
mod remote;
mod rollup;
pub(crate) mod rows;
mod sent;
pub(crate) mod sort;
mod table;
pub(crate) mod threads;
pub(crate) mod time;
mod upkeep;
mod write;

#[cfg(feature = "formats")]
pub(crate) use catalog::FileHash;
#[cfg(feature = "sql")]
pub(crate) use catalog::convert;
pub use catalog::{OnDuplicate, TableOptions};
pub use follow::Follow;
pub use handle::Store;
pub use info::{ColumnInfo, StoreInfo, TableInfo};
pub use interrupt::interruptible;
pub use options::{Durability, StoreOptions};
pub use read::{Batches, Condition, Literal, Order, Partition, Scan, ScanCounts, Split};
#[cfg(feature = "remote")]
pub use remote::{SyncSummary, Syncer};
pub use rollup::{Rollup, RollupInfo};
pub use table::Table;
pub use time::Time;
pub use upkeep::{Alter, BackupSummary, Compaction, CompactionSummary, Delete, Fault, Report, SnapshotInfo};
pub use write::{AppendSummary, Health, Load, LoadSummary, Receipt, Ticket, UpkeepFailure};

/// Compiles the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
#[doc = include_str!("../../docs/codecs.md")]
struct Manual;
