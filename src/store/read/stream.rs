//! The rows of a query, a few row groups at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ahead::Ahead;
use super::cluster::Cluster;
use super::fetch::Horizon;
use super::join::Join;
use super::merge::{self, Merge, Slice, Ties};
use super::piece::Purpose;
use super::query::Query;
use super::scan::Order;
use super::snapshot::Source;
use super::unit::{self, Tally, Unit};
use crate::column::recycle::Allowance;
use crate::error::Result;
use crate::store::interrupt;
use crate::store::lock::Lock;
use crate::store::relay::{Pending, Relay};
use crate::store::rows::Rows;

/// Slices that each thread should find waiting while the caller has a batch.
const SLICES_PER_THREAD: usize = 2;

/// An iterator of rows with the query's columns, or its stage's. Only a stage's may be empty. It ends after an error.
///
/// Its fields have the rows in the order that they go out: `ready`, `gathering`, `slices`, then either `merge` or
/// `ahead` and `direct`, and last `clusters`.
pub(crate) struct Stream {
    query: Arc<Query>,
    relay: Relay<'static>,
    ready: VecDeque<Rows>,
    gathering: VecDeque<Pending<'static, Result<Vec<Rows>>>>,
    slices: VecDeque<Slice>,
    /// A query whose stage is yet to be applied to the rows of those slices.
    staged_after: Option<Arc<Query>>,
    /// Set if those slices have duplicates that are yet to become one row.
    join: Option<Arc<Join>>,
    merge: Option<Merge>,
    ahead: Ahead,
    /// Units whose rows go out as they lie.
    direct: VecDeque<Unit>,
    clusters: VecDeque<Cluster>,
    horizon: Horizon,
    has_begun: bool,
    /// Lets each window of a merge have the memory of the one before.
    allowance: Option<Allowance>,
    tally: Arc<Tally>,
    #[expect(dead_code, reason = "it keeps the units' files")]
    lock: Option<Arc<Lock>>,
}

impl Stream {
    /// `sources` are in the order of their arrival.
    pub(in crate::store) fn new(query: Query, sources: Vec<Source>) -> Self {
        let clusters = Cluster::all(sources, &query);
        Self::over(query, clusters, Arc::default(), None)
    }

    /// Holds `lock` until it ends.
    pub(super) fn over(
        query: impl Into<Arc<Query>>,
        clusters: Vec<Cluster>,
        tally: Arc<Tally>,
        lock: Option<Arc<Lock>>,
    ) -> Self {
        let query = query.into();
        Self {
            ahead: Ahead::new(query.clone(), Purpose::Direct, tally.clone()),
            query,
            relay: Relay::default(),
            ready: VecDeque::new(),
            gathering: VecDeque::new(),
            slices: VecDeque::new(),
            staged_after: None,
            join: None,
            merge: None,
            direct: VecDeque::new(),
            clusters: clusters.into(),
            horizon: Horizon::default(),
            has_begun: false,
            allowance: None,
            tally,
            lock,
        }
    }

    pub(crate) fn tally(&self) -> Arc<Tally> {
        self.tally.clone()
    }

    /// Lets go of all files and memory.
    fn end(&mut self) {
        *self = Self::over(self.query.clone(), Vec::new(), self.tally(), None);
    }

    /// A caller that wants few rows likely finds them in the first that are read.
    fn is_wary(&self) -> bool {
        self.query.is_limited && !self.has_begun
    }

    /// Starts on the next slices, as far ahead as pays.
    fn gather_ahead(&mut self) {
        let threads = self.query.threads();
        let most = if threads == 1 || self.is_wary() { 1 } else { SLICES_PER_THREAD * threads };
        while self.gathering.len() < most
            && let Some(slice) = self.slices.pop_front()
        {
            let (values, join) = (slice.values(), self.join.clone());
            let gather = move || join.as_ref().map_or_else(|| slice.batches(), |join| join.apply(slice.batches()?));
            self.gathering.push_back(self.relay.push(values, gather));
        }

        if most > 1 {
            self.relay.call_helpers();
        }
    }

    /// Starts on the next units, as far ahead as pays.
    fn read_ahead(&mut self) -> Result<()> {
        while self.merge.is_none() && self.ahead.has_room() && (self.ahead.is_empty() || !self.is_wary()) {
            if let Some(unit) = self.direct.pop_front() {
                let followers = if self.is_wary() { 0 } else { self.direct.len() + self.clusters.len() };
                self.ahead.push(&self.relay, unit, followers)?;
                continue;
            }

            self.horizon.reach(&mut self.clusters, &self.query, &self.tally)?;
            let is_direct = self.clusters.front().is_some_and(|cluster| cluster.is_direct(&self.query));
            if !is_direct && !self.ahead.is_empty() {
                break;
            }
            match self.clusters.pop_front() {
                Some(cluster) if is_direct => self.direct = cluster.into_units(&self.query, &self.tally)?.into(),
                Some(cluster) => self.start_merge(cluster)?,
                None => break,
            }
        }
        self.merge.as_mut().map_or(Ok(()), |merge| merge.read_ahead(&self.relay))
    }

    fn start_merge(&mut self, cluster: Cluster) -> Result<()> {
        let mut query = (*self.query).clone();
        let width = query.columns.len();
        let is_mixed = cluster.is_mixed();

        // A stage must not see rows that are replaced, nor a serial one rows out of turn. There it follows the merge.
        let staged_after =
            (is_mixed && query.merges_overlaps() && query.stage.take().is_some()).then(|| self.query.after_merge());
        self.join = (is_mixed && query.joins()).then(|| Join::take_from(&mut query));
        // Within one source, rows of one time already lie in the order of their tags, and none replaces another.
        let ties = if is_mixed && query.stage.is_none() {
            Ties::new(&self.query.table.tags, &mut query.columns, self.query.replaces() && self.join.is_none())
        } else {
            Ties::default()
        };

        let units = cluster.into_units(&query, &self.tally)?;
        let width = if query.stage.is_some() || self.join.is_some() { usize::MAX } else { width };
        self.allowance.get_or_insert_with(|| Allowance::new(merge::budget(&query) / 2));
        self.merge = Some(Merge::new(Arc::new(query), units, ties, width, staged_after, self.tally()));
        Ok(())
    }

    /// Applies the stage of `query` to merged rows, which have its columns.
    fn restage(&self, query: &Arc<Query>, merged: Vec<Rows>) -> Result<Vec<Rows>> {
        let mut ahead = Ahead::new(query.clone(), Purpose::Direct, self.tally());
        for rows in merged {
            unit::of_merged(&rows, query)?.into_iter().try_for_each(|unit| ahead.push(&self.relay, unit, 0))?;
        }

        let mut staged = Vec::new();
        while !ahead.is_empty() {
            staged.extend(ahead.pop(&self.relay)?.filter(|piece| piece.len() > 0).map(|piece| Rows(piece.columns)));
        }
        if query.order == Order::Time { Rows::by_time(&staged) } else { Ok(staged) }
    }

    fn advance(&mut self) -> Result<Option<Rows>> {
        while self.ready.is_empty() {
            interrupt::check()?;
            self.gather_ahead();
            // The threads go on to the next units while the last slices are handed out.
            let may_overlap = self.slices.is_empty() && !self.query.is_limited && self.query.threads() > 1;
            if self.gathering.is_empty() || may_overlap {
                self.read_ahead()?;
            }

            if let Some(job) = self.gathering.pop_front() {
                let merged = self.relay.wait(job)?;
                self.ready = match &self.staged_after {
                    Some(query) => self.restage(query, merged)?.into(),
                    None => merged.into(),
                };
            } else if let Some(merge) = &mut self.merge {
                self.slices = merge.advance(&self.relay)?.into();
                self.staged_after.clone_from(&merge.staged_after);
                self.merge.take_if(|merge| merge.is_done());
            } else if self.ahead.is_empty() {
                return Ok(None);
            } else {
                self.ready.extend(self.ahead.pop(&self.relay)?.map(|piece| Rows(piece.columns)));
            }
        }

        self.has_begun = true;
        Ok(self.ready.pop_front())
    }
}

impl Iterator for Stream {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        let next = self.advance().transpose();
        if !matches!(next, Some(Ok(_))) {
            self.end();
        }
        next
    }
}
