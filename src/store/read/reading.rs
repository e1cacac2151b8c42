//! A scan that has its snapshot, as the layers that compute on rows see it.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use foldhash::HashMap;

use super::batches::Batches;
use super::cluster::Cluster;
use super::condition::{Clause, Condition};
use super::crumbs::Crumbs;
use super::filter::Filter;
use super::past::Past;
use super::plan::Plan;
use super::query::{Query, Stage};
use super::scan::{Order, Shape};
use super::snapshot::{Snapshot, Source};
use super::stream::Stream;
use super::unit::Tally;
use crate::error::Result;
use crate::store::catalog::OnDuplicate;
use crate::store::rows::Rows;
use crate::store::time::Span;
use crate::zone::Zone;

#[derive(Clone)]
pub(crate) struct Reading {
    pub(super) snapshot: Snapshot,
    pub(super) query: Query,
    pub(super) shape: Shape,
    /// The first and the last tick of the range, where the scan names them.
    pub ends: (Option<i64>, Option<i64>),
    /// If the range has a start, the way to the rows before it, and their times.
    pub(super) past: Option<(Arc<Past>, Span)>,
}

impl Reading {
    pub(super) fn new(snapshot: Snapshot, shape: Shape) -> Result<Self> {
        let table = snapshot.table.clone();
        let mut columns = if shape.columns.is_some() { vec![0] } else { table.every_column() };
        for name in shape.columns.iter().flatten() {
            let index = table.index(name)?;
            columns.extend((!columns.contains(&index)).then_some(index));
        }
        if let Some(zone) = &shape.zone {
            zone.parse::<Zone>()?;
        }

        let filter = Filter::new(&table, snapshot.span, &shape.clauses)?;
        // Conditions on the time may have narrowed the span.
        let snapshot = if filter.span == snapshot.span { snapshot } else { snapshot.within(filter.span) };
        let query = Query {
            columns,
            order: shape.order,
            is_limited: shape.limit.is_some(),
            is_remote: snapshot.folder.remote.is_some(),
            segment_bytes: snapshot.segment_bytes,
            ..Query::raw(table)
        };
        let query = query.filtered(filter, &snapshot.sources);
        Ok(Self { snapshot, query, shape, ends: (None, None), past: None })
    }

    /// The same reading of the rows before its range, if that has a start.
    pub(crate) fn earlier(&self) -> Result<Option<Self>> {
        let Some((past, before)) = &self.past else { return Ok(None) };
        Self::new(past.snapshot()?.within(*before), self.shape.clone()).map(Some)
    }

    /// Reads only its rows in `span`.
    pub(crate) fn within(&self, span: Span) -> Self {
        let query = Query { filter: self.query.filter.narrowed(span), ..self.query.clone() };
        Self { snapshot: self.snapshot.within(span), query, shape: self.shape.clone(), past: None, ..*self }
    }

    /// Reads only its rows that have a value in `column`.
    pub(crate) fn where_not_null(&self, column: usize) -> Result<Self> {
        let mut shape = self.shape.clone();
        shape.clauses.push(Clause::new(self.query.table.columns[column].name.clone(), Condition::not_null()));
        Self::new(self.snapshot.clone(), shape)
    }

    /// Whether no row of the table hides another.
    pub(crate) fn keeps_duplicates(&self) -> bool {
        self.query.table.on_duplicate == OnDuplicate::Keep
    }

    /// Whether the scan asks for the last rows before its range.
    pub(crate) fn has_prior(&self) -> bool {
        self.shape.has_prior
    }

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

    /// Its rows, after those that `lead` gives when the first batch is asked for.
    pub(crate) fn batches(self, lead: impl FnOnce() -> Result<Vec<Rows>> + Send + Sync + 'static) -> Batches {
        let (schema, limit) = (self.schema(self.columns()), self.limit());
        let stream = self.stream();
        let tally = stream.tally();

        let lead = move || lead().map(|rows| rows.into_iter().map(Ok));
        match limit {
            // The first crumb may be all that is wanted.
            Some(_) => Batches::deferred(schema, move || lead().map(|lead| lead.chain(stream)), limit, tally),
            None => Batches::deferred(schema, move || lead().map(|lead| lead.chain(Crumbs::join(stream))), None, tally),
        }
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
