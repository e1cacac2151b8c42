//! Thinning a plan, and sharing it out among the partitions of a query engine.

use std::sync::Arc;

use super::Plan;
use crate::store::lock::Lock;
use crate::store::read::cluster::Cluster;
use crate::store::read::query::Query;
use crate::store::read::scan::Order;
use crate::store::read::stream::Stream;
use crate::store::read::unit::Unit;

impl Plan {
    /// Drops the units that `is_wanted` rejects by their index, but for those that may replace the rows of others.
    pub(crate) fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let mut is_kept: Vec<_> = (0..self.units.len()).map(is_wanted).collect();
        for units in self.merges().filter(|units| units.iter().any(|&unit| is_kept[unit])).collect::<Vec<_>>() {
            units.into_iter().for_each(|unit| is_kept[unit] = true);
        }
        (0..self.units.len()).filter(|&unit| !is_kept[unit]).for_each(|unit| self.pass_by(unit));
        let mut is_kept = is_kept.into_iter();
        self.units.retain(|_| is_kept.next() == Some(true));
    }

    /// Whether its rows are all the rows of its units.
    pub(crate) fn is_whole(&self) -> bool {
        let is_covered = |unit: &Unit| unit.wanted(&self.query).covers(unit.span);
        self.query.filter.is_only_a_span() && self.units.iter().all(is_covered) && self.merges().count() == 0
    }

    /// Whether it can give time order without a merge.
    pub(crate) fn lies_in_time_order(&self) -> bool {
        self.query.has_one_tag_set() && !self.overlaps().iter().any(|units| self.is_mixed(units))
    }

    /// Whether its rows lie in the order of tags, then time.
    pub(crate) fn lies_in_tag_order(&self) -> bool {
        self.units.first().map(|unit| unit.source) == self.units.last().map(|unit| unit.source)
    }

    /// Splits it into `count` shares of about equal rows, each of which gives `order`. Some may be empty.
    pub(crate) fn share(&self, count: usize, order: Order) -> Vec<Share> {
        let query = Arc::new(Query { order, is_parallel: false, ..(*self.query).clone() });
        let groups = if order == Order::Time || query.replaces() {
            self.overlaps()
        } else {
            (0..self.units.len()).map(|unit| vec![unit]).collect()
        };
        let share = || Share { query: query.clone(), clusters: Vec::new(), lock: self.lock.clone() };
        let mut shares: Vec<_> = std::iter::repeat_with(share).take(count).collect();
        let (total, mut before) = (self.units.iter().map(|unit| unit.rows).sum::<usize>(), 0);
        for group in groups {
            let units: Vec<Unit> = group.iter().map(|&unit| self.units[unit].clone()).collect();
            let is_direct = Cluster::Units(units.clone()).is_direct(&query);
            for units in units.chunks(if is_direct { 1 } else { units.len() }) {
                let rows = units.iter().map(|unit| unit.rows).sum::<usize>();
                let middle = (before + rows / 2) as u128 * count as u128 / total as u128;
                shares[middle as usize].clusters.push(Cluster::Units(units.to_vec()));
                before += rows;
            }
        }
        shares
    }
}

/// Some of a plan's rows, which can be read any number of times, each on one thread.
#[derive(Clone)]
pub(crate) struct Share {
    query: Arc<Query>,
    clusters: Vec<Cluster>,
    lock: Option<Arc<Lock>>,
}

impl Share {
    /// Its tally counts only what this stream reads and skips.
    pub(crate) fn stream(&self, is_limited: bool) -> Stream {
        let query = Query { is_limited, ..(*self.query).clone() };
        Stream::over(query, self.clusters.clone(), Arc::default(), self.lock.clone())
    }
}
