//! Keeping a store in shape: compaction, deletes, retention, checks, repair and backups.

mod backup;
mod compact;
mod delete;
mod expire;
mod policy;
mod rebuild;
mod repair;
mod report;
mod restore;
mod rewrite;
mod tidy;
mod verify;

pub use backup::BackupSummary;
pub use compact::{Compaction, CompactionSummary};
pub use delete::Delete;
#[cfg(fuzzing)]
pub(super) use rebuild::rebuild;
pub use report::{Fault, Report};
pub(super) use tidy::{Reach, Setbacks};
