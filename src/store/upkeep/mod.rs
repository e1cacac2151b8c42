//! Keeping a store in shape: compaction, deletes, retention, checks, repair and backups.

mod alter;
mod backup;
mod cap;
mod compact;
mod delete;
mod expire;
mod policy;
mod rebuild;
mod refresh;
mod removal;
mod repair;
mod replace_range;
mod report;
mod restore;
mod rewrite;
mod snapshots;
mod tidy;
mod verify;

pub use alter::Alter;
pub use backup::BackupSummary;
#[cfg(feature = "remote")]
pub(super) use backup::read_checked;
pub use compact::{Compaction, CompactionSummary};
pub use delete::Delete;
#[cfg(fuzzing)]
pub(super) use rebuild::rebuild;
pub(super) use refresh::StaleRollups;
pub(super) use removal::Removal;
pub use report::{Fault, Report};
pub use snapshots::SnapshotInfo;
pub(super) use tidy::{Reach, Setbacks};
