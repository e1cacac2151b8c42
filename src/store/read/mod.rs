//! Scans.
//!
//! A [`Snapshot`] fixes the sources of a table's rows. A [`Stream`] splits them into clusters that share no instant,
//! and those into units, mostly row groups. It reads a cluster's units as they lie where it can, and else merges them.
//! Later layers start from a [`Reading`], and do their work on each [`Part`] as a [`Stage`].

mod ahead;
mod batches;
mod cluster;
mod condition;
mod crumbs;
mod cuts;
pub(super) mod fetch;
mod filter;
mod join;
mod merge;
mod part;
mod partition;
mod past;
mod piece;
mod plan;
mod query;
mod reader;
mod reading;
mod scan;
mod snapshot;
mod spill;
mod stream;
mod successors;
mod tag_sets;
mod unit;

pub use batches::{Batches, ScanCounts};
pub(super) use condition::Clause;
pub use condition::{Condition, Literal};
pub(super) use filter::Filter;
pub(crate) use filter::marked_before;
pub(crate) use part::Part;
pub use partition::{Partition, Split};
pub(crate) use plan::Plan;
pub(super) use query::Query;
pub(crate) use query::Stage;
pub(super) use reader::Reader;
pub(crate) use reading::Reading;
pub use scan::{Order, Scan};
pub(super) use snapshot::{Keep, Location, Snapshot, Source, View, pin};
pub(crate) use stream::Stream;
pub(crate) use tag_sets::stretches;
#[cfg(feature = "sql")]
pub(crate) use {plan::Share, unit::Unit};
