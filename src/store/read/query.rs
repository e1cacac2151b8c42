//! What a stream is to read.

use std::sync::Arc;

use super::filter::Filter;
use super::part::Part;
use super::scan::Order;
use super::snapshot::Source;
use super::successors::Successors;
use crate::error::Result;
use crate::store::catalog::{Definition, OnDuplicate};
use crate::store::options::StoreOptions;
use crate::store::rows::Rows;
use crate::store::threads;
use crate::store::time::Span;

/// Work that a later layer does on each part of a scan, on the thread that decodes it. Its rows take the place of
/// the part's, and it pays only for the columns that it asks for.
pub(crate) trait Stage: Send + Sync {
    /// No row that comes of rows at or after `time` is before this time. It never falls as `time` rises.
    fn earliest(&self, time: i64) -> i64 {
        time
    }

    /// Whether it must get each tag set's rows in stretches that follow one another in time, so that late rows have to
    /// be merged with the others first. Its rows then come in that order too.
    fn is_serial(&self) -> bool {
        false
    }

    /// For a scan in time order, the first column holds times, which do not fall within a tag set. If there
    /// are no rows, the columns do not matter.
    fn apply(&self, part: &Part) -> Result<Rows>;
}

#[derive(Clone)]
pub(in crate::store) struct Query {
    pub table: Arc<Definition>,
    /// Indexes of the table's columns, starting with the time. With a stage, those that it may ask for.
    pub columns: Vec<usize>,
    /// One with conditions on values is set by [`filtered`](Self::filtered).
    pub filter: Filter,
    /// If it has them, each part drops its own replaced rows.
    pub successors: Option<Arc<Successors>>,
    pub order: Order,
    /// Whether rows that later ones replace are returned too.
    pub keeps_replaced: bool,
    /// Whether the caller may stop early, so that reading should start small.
    pub is_limited: bool,
    /// Whether its segments are in object storage, so that their bytes must be asked for ahead.
    pub is_remote: bool,
    /// Whether the pool's other threads help.
    pub is_parallel: bool,
    /// The weight of a full segment, from which a merge's budget follows.
    pub segment_bytes: usize,
    pub stage: Option<Arc<dyn Stage>>,
}

impl Query {
    /// Every row as it is stored.
    pub(in crate::store) fn raw(table: Arc<Definition>) -> Self {
        Self {
            columns: table.every_column(),
            table,
            filter: Filter::within(Span::ALL),
            successors: None,
            order: Order::Any,
            keeps_replaced: true,
            is_limited: false,
            is_remote: false,
            is_parallel: true,
            segment_bytes: StoreOptions::default().segment_bytes,
            stage: None,
        }
    }

    /// Takes only the rows of `sources` that pass `filter`, and that no other of their rows replaces.
    pub(in crate::store) fn filtered(self, filter: Filter, sources: &[Source]) -> Self {
        let query = Self { filter, successors: None, keeps_replaced: false, ..self };
        let looks_up = query.replaces() && !query.joins() && query.filter.has_values();
        Self { successors: looks_up.then(|| Arc::new(Successors::new(&query, sources))), ..query }
    }

    /// Whether the rows of its parts may still replace one another, or be joined.
    pub(super) fn replaces(&self) -> bool {
        self.table.on_duplicate != OnDuplicate::Keep && !self.keeps_replaced && self.successors.is_none()
    }

    /// Whether sources that share an instant must go through a merge, whatever the order, and before any stage.
    pub(super) fn merges_overlaps(&self) -> bool {
        self.replaces() || self.stage.as_ref().is_some_and(|stage| stage.is_serial())
    }

    /// Whether the rows of its parts may still have to be [joined](super::join) with their duplicates.
    pub(super) fn joins(&self) -> bool {
        self.table.on_duplicate == OnDuplicate::Merge && !self.keeps_replaced
    }

    /// Turns `sources` from the order of their arrival into the one in which later rows replace earlier ones.
    ///
    /// No source has duplicates of its own, so to keep the first is to replace with the sources in reverse.
    pub(super) fn by_precedence(&self, mut sources: Vec<Source>) -> Vec<Source> {
        if self.table.on_duplicate == OnDuplicate::First && self.replaces() {
            sources.reverse();
        }
        sources
    }

    /// The same query for rows that a merge has handed out, and so have passed its conditions.
    pub(super) fn after_merge(&self) -> Arc<Self> {
        Arc::new(Self { filter: self.filter.without_values(), ..self.clone() })
    }

    /// How many threads work on it.
    pub(super) fn threads(&self) -> usize {
        if self.is_parallel { threads::count() } else { 1 }
    }

    /// Where the tags are among the columns of its rows. Those of a stage have none.
    pub(super) fn tag_places(&self) -> Vec<usize> {
        let is_tag = |place: &usize| self.stage.is_none() && self.table.tags.contains(&self.columns[*place]);
        (0..self.columns.len()).filter(is_tag).collect()
    }

    /// Whether the rows that it takes from one source lie there in time order.
    pub(super) fn has_one_tag_set(&self) -> bool {
        self.table.tags.iter().all(|&tag| self.filter.pins(tag))
    }
}
