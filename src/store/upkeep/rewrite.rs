//! Writing the rows of some segments anew.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::error::{Error, Result};
use crate::store::catalog::{Contents, Definition, Entry, Lineage, Overrides, SegmentName};
use crate::store::read::{Location, Order, Query, Source, Stream};
use crate::store::rows::Rows;
use crate::store::threads::apart;
use crate::store::write::{Builder, Staged, Writer};

/// A rewrite of `inputs`, which are in the order of their arrival. The caller holds the upkeep lock.
pub(super) struct Rewrite<'a> {
    pub writer: &'a Writer,
    pub table: &'a Arc<Definition>,
    pub inputs: &'a [Entry],
    pub overrides: Option<Arc<Overrides>>,
}

impl Rewrite<'_> {
    /// Stages segments with what `keep` leaves of the rows, less those that are replaced.
    pub(super) fn stage(self, keep: impl Fn(Rows) -> Result<Rows> + Sync) -> Result<Vec<Staged>> {
        self.stage_after(None, keep)
    }

    /// The same, with a few rows that lie far before `frontier` in a segment of their own.
    fn stage_after(self, frontier: Option<i64>, keep: impl Fn(Rows) -> Result<Rows> + Sync) -> Result<Vec<Staged>> {
        let Self { writer, table, inputs, overrides } = self;
        let segment_bytes = writer.options.segment_bytes;
        let weight = inputs.iter().map(Entry::weight).sum();
        // Rows that fill several segments go in by time, so that those do not overlap.
        let order = if weight > segment_bytes { Order::Time } else { Order::Any };
        let query = Query { order, keeps_replaced: false, segment_bytes, ..Query::raw(table.clone()) };
        let mut builder = Builder::new(table.clone(), overrides, lineage(writer, inputs)?).after(frontier);
        apart(weight, || {
            for rows in Stream::new(query, Source::segments(&writer.folder, inputs)) {
                if writer.stopping.load(Ordering::Relaxed) {
                    return Err(Error::Closed);
                }
                builder.push(writer, keep(rows?)?)?;
            }
            builder.finish(writer)
        })
    }
}

impl Writer {
    /// Replaces `inputs` with as few segments as hold their rows, less any that were clipped off.
    ///
    /// With the `frontier` of the segments before them, rows that are still late stay apart.
    pub(super) fn merge(
        &self,
        table: &Arc<Definition>,
        inputs: &[Entry],
        overrides: Option<Arc<Overrides>>,
        frontier: Option<i64>,
    ) -> Result<()> {
        let trimmed = match inputs {
            [only] if only.is_clipped && only.overrides == overrides => Some(only.origin()),
            _ => None,
        };
        let mut staged = Rewrite { writer: self, table, inputs, overrides }.stage_after(frontier, Ok)?;
        if let [only] = &mut staged[..] {
            only.entry.trimmed_from = trimmed;
        }

        let count = staged.len();
        self.publish(|draft| draft.replace(table, inputs, staged))?;
        log::info!("rewrote {} segments of table {:?} as {count}", inputs.len(), table.name);
        Ok(())
    }
}

/// The options that most of the rows of `inputs` were written with.
pub(super) fn commonest_overrides(inputs: &[Entry]) -> Option<Arc<Overrides>> {
    let mut kinds: Vec<(&Option<Arc<Overrides>>, u64)> = Vec::new();
    for entry in inputs {
        match kinds.iter_mut().find(|(overrides, _)| **overrides == entry.overrides) {
            Some((_, rows)) => *rows += entry.rows,
            None => kinds.push((&entry.overrides, entry.rows)),
        }
    }
    kinds.into_iter().max_by_key(|&(_, rows)| rows)?.0.clone()
}

fn lineage(writer: &Writer, inputs: &[Entry]) -> Result<Lineage> {
    let mut lineage =
        Lineage { arrival: (u64::MAX, 0), commit: 0, replaces: inputs.iter().map(|entry| entry.name.id).collect() };
    for entry in inputs {
        let earlier = &Contents::of(entry, &*Location::of(&writer.folder, entry).file()?)?.label.lineage;
        let (oldest, newest) = earlier.arrival_of(entry.name.id);
        lineage.arrival = (lineage.arrival.0.min(oldest), lineage.arrival.1.max(newest));
        lineage.commit = lineage.commit.max(earlier.commit);

        // A snapshot may keep a segment for longer than the one that replaced it lasts.
        let is_kept = |&id: &u64| {
            [false, true].iter().any(|&is_flat| writer.folder.segment(SegmentName { id, is_flat }).exists())
        };
        lineage.replaces.extend(earlier.replaces.iter().copied().filter(is_kept));
    }
    lineage.replaces.sort_unstable();
    lineage.replaces.dedup();
    Ok(lineage)
}
