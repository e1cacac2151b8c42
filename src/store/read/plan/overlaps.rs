//! The units of a plan whose rows may be duplicates of one another.

use std::sync::Arc;

use super::Plan;
use crate::store::read::cluster::Cluster;
use crate::store::read::query::{Query, Stage};
use crate::store::read::scan::Order;
use crate::store::read::stream::Stream;
use crate::store::time::{Span, clusters};

impl Plan {
    pub(crate) fn has_conditions_on_values(&self) -> bool {
        self.query.filter.has_values()
    }

    /// Marks the units whose values may be joined with those of others, and so cannot be judged alone.
    pub(crate) fn joined_units(&self) -> Vec<bool> {
        let mut is_joined = vec![false; self.units.len()];
        if self.query.joins() {
            self.merges().flatten().for_each(|unit| is_joined[unit] = true);
        }
        is_joined
    }

    /// What `stage` makes of the rows that come of the [joined units](Self::joined_units), in any order.
    pub(crate) fn stream_joined(&self, stage: Arc<dyn Stage>) -> Stream {
        let query = Query { stage: Some(stage), order: Order::Any, is_limited: false, ..(*self.query).clone() };
        let cluster = |units: Vec<usize>| Cluster::Units(units.iter().map(|&unit| self.units[unit].clone()).collect());
        Stream::over(query, self.merges().map(cluster).collect(), self.tally(), self.lock.clone())
    }

    /// The indexes of the units, in groups of whole sources that share no instant with another group, by time.
    pub(super) fn overlaps(&self) -> Vec<Vec<usize>> {
        let indexes: Vec<_> = (0..self.units.len()).collect();
        let sources: Vec<_> = indexes.chunk_by(|&a, &b| self.units[a].source == self.units[b].source).collect();
        let span = |units: &&[usize]| units.iter().fold(Span::EMPTY, |span, &unit| span.union(self.units[unit].span));
        let spans: Vec<_> = sources.iter().map(span).map(|span| span.intersection(self.query.filter.span)).collect();
        let units = |cluster: Vec<usize>| cluster.into_iter().flat_map(|source| sources[source]).copied().collect();
        clusters(&spans).into_iter().map(units).collect()
    }

    pub(super) fn is_mixed(&self, units: &[usize]) -> bool {
        units.iter().any(|&unit| self.units[unit].source != self.units[units[0]].source)
    }

    /// The groups of units among which rows may replace one another.
    pub(super) fn merges(&self) -> impl Iterator<Item = Vec<usize>> {
        let overlaps = if self.query.replaces() { self.overlaps() } else { Vec::new() };
        overlaps.into_iter().filter(|units| self.is_mixed(units))
    }
}
