//! The rows of a query, a few row groups at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ahead::Ahead;
use super::cluster::Cluster;
use super::merge::Merge;
use super::query::Query;
use super::scan::Order;
use super::snapshot::Source;
use super::ties::Ties;
use super::unit::{self, Tally, Unit};
use crate::error::Result;
use crate::store::interrupt;
use crate::store::lock::Lock;
use crate::store::rows::Rows;

/// An iterator of rows with the query's columns, or its stage's. Only a stage's may be empty. It ends after an error.
pub(crate) struct Stream {
    query: Arc<Query>,
    clusters: VecDeque<Cluster>,
    /// Units whose rows go out as they lie, after those that are being read.
    direct: VecDeque<Unit>,
    ahead: Ahead,
    merge: Option<Merge>,
    ready: VecDeque<Rows>,
    has_begun: bool,
    tally: Arc<Tally>,
    lock: Option<Arc<Lock>>,
}

impl Stream {
    /// `sources` are in the order of their arrival.
    pub(in crate::store) fn new(query: Query, sources: Vec<Source>) -> Self {
        let clusters = Cluster::all(sources, &query);
        Self::over(query, clusters, Arc::default(), None)
    }

    /// Holds `lock` until it ends.
    pub(super) fn over(query: Query, clusters: Vec<Cluster>, tally: Arc<Tally>, lock: Option<Arc<Lock>>) -> Self {
        let (query, clusters, ahead) = (Arc::new(query), clusters.into(), Ahead::new(tally.clone()));
        let (direct, ready) = Default::default();
        Self { query, clusters, direct, ahead, merge: None, ready, has_begun: false, tally, lock }
    }

    pub(crate) fn tally(&self) -> Arc<Tally> {
        self.tally.clone()
    }

    /// Lets go of all files and memory.
    fn end(&mut self) {
        (self.clusters, self.direct, self.merge, self.ready, self.lock) = Default::default();
        self.ahead = Ahead::new(self.tally());
    }

    /// Starts on the next units that need no merge, as far ahead as pays.
    fn read_ahead(&mut self) -> Result<()> {
        while self.ahead.has_room() {
            if let Some(unit) = self.direct.pop_front() {
                self.ahead.push(unit, &self.query)?;
                // A caller that wants few rows likely finds them in the first unit.
                if self.query.is_limited && !self.has_begun {
                    break;
                }
            } else if self.clusters.front().is_some_and(|cluster| cluster.is_direct(&self.query)) {
                let cluster = self.clusters.pop_front();
                self.direct = cluster.map_or(Ok(Vec::new()), |next| next.into_units(&self.query, &self.tally))?.into();
            } else {
                break;
            }
        }
        Ok(())
    }

    fn start_merge(&self, cluster: Cluster) -> Result<Merge> {
        let mut query = (*self.query).clone();
        let (width, is_mixed) = (query.columns.len(), cluster.is_mixed());
        // A stage must not see rows that are replaced, so there it comes after the merge.
        let staged_after = (is_mixed && query.replaces() && query.stage.take().is_some()).then(|| self.query.clone());
        // Within one source, rows of one time already lie in the order of their tags, and none replaces another.
        let ties = if is_mixed && query.stage.is_none() {
            Ties::new(&self.query.table.tags, &mut query.columns, self.query.replaces())
        } else {
            Ties::default()
        };
        let units = cluster.into_units(&query, &self.tally)?;
        let width = if query.stage.is_some() { usize::MAX } else { width };
        Ok(Merge::new(Arc::new(query), units, ties, width, staged_after, self.tally()))
    }

    /// Applies the stage of `query` to merged rows, which have its columns.
    fn restage(&mut self, query: &Arc<Query>, merged: Vec<Rows>) -> Result<()> {
        let mut staged = Vec::new();
        for rows in merged {
            unit::of_merged(&rows, query)?.into_iter().try_for_each(|unit| self.ahead.push(unit, query))?;
        }
        while let Some((_, rows)) = self.ahead.pop()? {
            staged.extend((rows.len() > 0).then_some(rows));
        }
        self.ready.extend(if query.order == Order::Time { Rows::by_time(&staged)? } else { staged });
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Rows>> {
        while self.ready.is_empty() {
            interrupt::check()?;
            if let Some(merge) = self.merge.as_mut().filter(|merge| !merge.is_done()) {
                let merged = merge.advance()?;
                match merge.staged_after.clone() {
                    Some(query) => self.restage(&query, merged)?,
                    None => self.ready.extend(merged),
                }
                continue;
            }
            self.read_ahead()?;
            match self.ahead.pop()? {
                Some((_, rows)) => {
                    self.ready.push_back(rows);
                    self.has_begun = true;
                }
                None if !self.direct.is_empty() => {}
                None if self.clusters.front().is_some_and(|cluster| cluster.is_direct(&self.query)) => {}
                None => {
                    let Some(cluster) = self.clusters.pop_front() else { return Ok(None) };
                    self.merge = Some(self.start_merge(cluster)?);
                }
            }
        }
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
