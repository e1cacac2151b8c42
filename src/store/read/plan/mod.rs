//! A scan whose units are all known, so that they can be judged, counted and shared out.

use std::sync::Arc;

use super::query::Query;
use super::snapshot::Source;
use super::unit::{self, Tally, Unit};
use crate::error::Result;
use crate::store::lock::Lock;

mod overlaps;
#[cfg(feature = "sql")]
mod shares;
mod wave;

#[cfg(feature = "sql")]
pub(crate) use shares::Share;

#[derive(Clone)]
pub(crate) struct Plan {
    query: Arc<Query>,
    /// [By precedence](Query::by_precedence), which their sources and ranks count through all of them.
    units: Vec<Unit>,
    tally: Arc<Tally>,
    lock: Option<Arc<Lock>>,
}

impl Plan {
    pub(super) fn new(query: Query, sources: Vec<Source>, tally: Arc<Tally>, lock: Option<Arc<Lock>>) -> Result<Self> {
        let units = unit::plan(query.by_precedence(sources), &query, &tally)?;
        Ok(Self { query: Arc::new(query), units, tally, lock })
    }

    /// The units that may hold wanted rows. Replaced rows are among them, before those that replace them.
    pub(crate) fn units(&self) -> &[Unit] {
        &self.units
    }

    pub(crate) fn tally(&self) -> Arc<Tally> {
        self.tally.clone()
    }

    /// Whether each wave costs a round trip, so that they had better be few.
    pub(crate) fn is_remote(&self) -> bool {
        self.query.is_remote
    }

    /// Counts the chunks of a unit that will not be read.
    pub(crate) fn pass_by(&self, unit: usize) {
        self.tally.skip(self.units[unit].chunks() as u64);
    }
}
