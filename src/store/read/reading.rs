//! A scan that has its snapshot, as the layers that compute on rows see it.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use foldhash::HashMap;

use super::cluster::Cluster;
use super::plan::Plan;
use super::query::{Query, Stage};
use super::scan::{Order, Shape};
use super::snapshot::{Snapshot, Source};
use super::stream::Stream;
use super::unit::Tally;
use crate::error::Result;

#[derive(Clone)]
pub(crate) struct Reading {
    pub(super) snapshot: Snapshot,
    pub(super) query: Query,
    pub(super) shape: Shape,
    /// The first and the last tick of the range, where the scan names them.
    pub ends: (Option<i64>, Option<i64>),
}

impl Reading {
    /// The indexes of the columns that are read, starting with the time.
    pub(crate) fn columns(&self) -> &[usize] {
        &self.query.columns
    }

    /// Whether the scan chose its columns.
    pub(crate) fn names_columns(&self) -> bool {
        self.shape.columns.is_some()
    }

    pub(crate) fn tags(&self) -> &[usize] {
        &self.query.table.tags
    }

    pub(crate) fn limit(&self) -> Option<usize> {
        self.shape.limit
    }

    pub(crate) fn schema(&self, columns: &[usize]) -> SchemaRef {
        self.shape.schema(&self.query.table, columns)
    }

    /// Reads the time, the tags, and then the rest of `columns`.
    pub(crate) fn with_columns(mut self, columns: impl IntoIterator<Item = usize>) -> Self {
        let table = &self.query.table;
        let mut is_new = vec![true; table.columns.len()];
        let all = [0].into_iter().chain(table.tags.iter().copied()).chain(columns);
        self.query.columns = all.filter(|&column| std::mem::take(&mut is_new[column])).collect();
        self
    }

    pub(crate) fn with_order(mut self, order: Order) -> Self {
        self.query.order = order;
        self
    }

    /// `stage` may ask for the columns of [`with_columns`](Self::with_columns).
    pub(crate) fn with_stage(mut self, stage: Arc<dyn Stage>) -> Self {
        self.query.stage = Some(stage);
        self
    }

    /// Leaves out the segments whose tag sets all have a later row, as far as the index alone can tell.
    pub(crate) fn without_outdated_segments(mut self) -> Self {
        // Conditions on values may pass the earlier rows, and not the later ones.
        if self.query.filter.has_values() {
            return self;
        }

        // For each roster, a time at or after which each of its tag sets has a wanted row.
        let mut reached = HashMap::default();
        for source in &self.snapshot.sources {
            if let Source::Segment(entry, _) = source
                && let Some(roster) = entry.roster
                && !entry.is_clipped
                && self.query.filter.span.covers(entry.span)
            {
                let time = reached.entry(roster).or_insert(i64::MIN);
                *time = entry.span.min.max(*time);
            }
        }

        self.snapshot.sources.retain(|source| {
            let Source::Segment(entry, _) = source else { return true };
            let time = entry.roster.and_then(|roster| reached.get(&roster));
            let is_outdated = time.is_some_and(|&time| entry.span.max < time);
            self.snapshot.chunks_outside += if is_outdated { u64::from(entry.chunks) } else { 0 };
            !is_outdated
        });
        self
    }

    pub(crate) fn stream(self) -> Stream {
        let (tally, clusters) = (self.tally(), Cluster::all(self.snapshot.sources, &self.query));
        Stream::over(self.query, clusters, tally, self.snapshot.lock)
    }

    /// Reads the footers.
    pub(crate) fn plan(self) -> Result<Plan> {
        let tally = self.tally();
        Plan::new(self.query, self.snapshot.sources, tally, self.snapshot.lock)
    }

    fn tally(&self) -> Arc<Tally> {
        let tally = Tally::default();
        tally.skip(self.snapshot.chunks_outside);
        Arc::new(tally)
    }
}
