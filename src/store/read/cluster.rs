//! Rows that a stream can read without regard to any others.

use super::query::Query;
use super::scan::Order;
use super::snapshot::Source;
use super::unit::{self, Tally, Unit};
use crate::error::Result;
use crate::store::time::clusters;

/// Its sources and units are in the order of their arrival, or else [by precedence](Query::by_precedence).
#[derive(Clone)]
pub(super) enum Cluster {
    /// Their footers are read when their turn comes.
    Sources(Vec<Source>),
    Units(Vec<Unit>),
}

impl Cluster {
    /// If the query wants time order or merges overlaps, clusters share no instant, and come by time.
    pub(super) fn all(sources: Vec<Source>, query: &Query) -> Vec<Self> {
        if query.order == Order::Any && !query.merges_overlaps() {
            return sources.into_iter().map(|source| Self::Sources(vec![source])).collect();
        }
        let sources = query.by_precedence(sources);
        let spans: Vec<_> = sources.iter().map(|source| source.span().intersection(query.filter.span)).collect();
        let mut sources: Vec<_> = sources.into_iter().map(Some).collect();
        let take = |cluster: Vec<usize>| cluster.into_iter().filter_map(|index| sources[index].take()).collect();
        clusters(&spans).into_iter().map(take).map(Self::Sources).collect()
    }

    /// Whether it has rows of several sources.
    pub(super) fn is_mixed(&self) -> bool {
        match self {
            Self::Sources(sources) => sources.len() > 1,
            Self::Units(units) => units.first().map(|unit| unit.source) != units.last().map(|unit| unit.source),
        }
    }

    /// Whether the query can take its rows as they lie.
    pub(super) fn is_direct(&self, query: &Query) -> bool {
        match query.order {
            Order::Any => !(self.is_mixed() && query.merges_overlaps()),
            Order::Time => !self.is_mixed() && query.has_one_tag_set(),
        }
    }

    pub(super) fn into_units(self, query: &Query, tally: &Tally) -> Result<Vec<Unit>> {
        match self {
            Self::Sources(sources) => unit::plan(sources, query, tally),
            Self::Units(units) => Ok(units),
        }
    }
}
