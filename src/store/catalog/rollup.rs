//! What the catalog knows of a rollup: how its buckets are made, and which of them are out of date.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::store::time::Span;

/// Each span costs a query of its own, which decodes whole row groups. Beyond this many, the nearest are joined.
const MOST_STALE: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct RollupState {
    /// The name of the table that it is a rollup of.
    pub source: String,
    pub recipe: Recipe,
    /// The buckets that start before this many nanoseconds since 1970 are never redone, as they or their rows expired.
    pub final_before: i128,
    pub stale: Vec<Stale>,
    /// The generation of the manifest that the writer's last refresh started from.
    #[serde(skip)]
    refreshing: Arc<AtomicU64>,
}

/// The question that a rollup answers. Lengths and aggregates are stored by the names that the command takes.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct Recipe {
    pub every: String,
    pub aggregates: Vec<String>,
    /// `None` for all that have one of the aggregates, now or later.
    pub columns: Option<Vec<String>>,
    pub by: Option<Vec<String>>,
    pub zone: Option<String>,
    /// In nanoseconds since 1970.
    pub origin: Option<i128>,
    pub max_hold: Option<Duration>,
}

/// Times at which the source's sealed rows have changed since the rollup's buckets were stored.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::store) struct Stale {
    pub span: Span,
    /// Whether rows or values may have gone, and not only come.
    pub may_have_lost: bool,
    /// Of the manifest that made the last of the changes.
    pub generation: u64,
}

impl RollupState {
    pub(in crate::store) fn new(source: String, recipe: Recipe) -> Self {
        Self { source, recipe, final_before: i128::MIN, stale: Vec::new(), refreshing: Arc::default() }
    }

    pub(in crate::store) fn outdate(&mut self, changes: impl IntoIterator<Item = Stale>) {
        // What a refresh is working on stays apart from later changes, or steady appends would keep it stale for ever.
        let refreshing = self.refreshing.load(Ordering::Relaxed);
        let (earlier, later) = self.stale.iter().copied().chain(changes).partition(|own| own.generation <= refreshing);
        self.stale = [Stale::joined(earlier), Stale::joined(later)].concat();
    }

    /// Tells all later forms of it that the changes up to `generation` are being worked on.
    pub(in crate::store) fn begin_refresh(&self, generation: u64) {
        self.refreshing.store(generation, Ordering::Relaxed);
    }

    pub(in crate::store) fn end_refresh(&mut self, generation: u64) {
        self.stale.retain(|stale| stale.generation > generation);
    }
}

impl Stale {
    /// A few spans that hold all of `all`, by time. No two of them touch.
    pub(in crate::store) fn joined(mut all: Vec<Self>) -> Vec<Self> {
        all.retain(|stale| !stale.span.is_empty());
        all.sort_unstable_by_key(|stale| stale.span.min);
        Self::join_within(&mut all, 1);

        if all.len() > MOST_STALE {
            let mut distances: Vec<_> =
                all.windows(2).map(|pair| pair[1].span.min.abs_diff(pair[0].span.max)).collect();
            let (_, &mut furthest, _) = distances.select_nth_unstable(all.len() - MOST_STALE - 1);
            Self::join_within(&mut all, furthest);
        }
        all
    }

    fn join_within(sorted: &mut Vec<Self>, distance: u64) {
        sorted.dedup_by(|next, kept| {
            let is_near = next.span.min <= kept.span.max.saturating_add_unsigned(distance);
            if is_near {
                kept.span = kept.span.union(next.span);
                kept.may_have_lost |= next.may_have_lost;
                kept.generation = kept.generation.max(next.generation);
            }
            is_near
        });
    }
}
