//! Compaction, by itself and on request.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::policy;
use super::rewrite::Rewrite;
use crate::codec;
use crate::error::{Error, Result};
use crate::store::catalog::{Coding, Definition, Entry, Overrides, TableState};
use crate::store::read::Filter;
use crate::store::table::Table;
use crate::store::time::Span;
use crate::store::write::Writer;

/// A segment is rewritten for its expired rows once the oldest is this share of the retention overdue.
const RETENTION_GRACE: f64 = 0.125;

/// How much automatic upkeep may take on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Reach {
    /// Only what a caller can wait for, at the end of a session that wrote the segments after `last_id`.
    Closing { last_id: u64 },
    /// Also merges of full segments.
    Background,
}

/// A compaction that is yet to run. [`Table::compact`] makes one.
#[derive(Debug, Clone)]
#[must_use = "a compaction does nothing until `run` is called"]
pub struct Compaction {
    table: Table,
    codec: Option<Coding>,
    effort: Option<codec::Effort>,
}

/// What a compaction changed.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct CompactionSummary {
    /// The table's segments before.
    pub segments_before: usize,
    /// Its segments after.
    pub segments_after: usize,
    /// Their size before.
    pub bytes_before: u64,
    /// Their size after.
    pub bytes_after: u64,
}

impl Table {
    /// Prepares to merge all small and overlapping segments, and to free the rows that are replaced or expired.
    ///
    /// The writer does enough of this by itself to keep scans fast. Appends and scans go on while it runs.
    pub fn compact(&self) -> Compaction {
        Compaction { table: self.clone(), codec: None, effort: None }
    }
}

impl Compaction {
    /// Also recodes, with `options`, every segment that was written with others. Later rows are not affected.
    pub fn codec(self, options: codec::Options) -> Self {
        Self { codec: Some(Coding(options)), ..self }
    }

    /// Also recodes, with `effort`, every segment that was written with another. Codecs that were named stay.
    pub fn effort(self, effort: codec::Effort) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// What to write rows with that were written with `earlier`.
    fn overrides(&self, earlier: Option<Arc<Overrides>>) -> Option<Arc<Overrides>> {
        let mut overrides = match &self.codec {
            Some(codec) => Overrides { all: Some(codec.clone()), ..Overrides::default() },
            None => Arc::unwrap_or_clone(earlier.unwrap_or_default()),
        };
        overrides.effort = self.effort.or(overrides.effort);
        Some(Arc::new(overrides))
    }

    /// Runs the compaction. Each merge is a commit of its own, so one that is interrupted keeps its progress.
    pub fn run(self) -> Result<CompactionSummary> {
        let (writer, known) = (self.table.store.writer()?, &self.table.known);
        let _turn = writer.begin_upkeep()?;
        writer.checkpoint()?;
        let state = || Ok::<_, Error>(writer.manifest()?.table(known)?.clone());
        let before = state()?;
        writer.expire(&before, 0.0)?;

        let current = state()?;
        let table = &current.definition;
        let differs = |entry: &Entry| {
            table.chosen(self.overrides(entry.overrides.clone()).as_deref()) != table.chosen(entry.overrides.as_deref())
        };
        for merge in policy::full_compaction(&current.segments, writer.options.segment_bytes, differs) {
            let inputs: Vec<_> = merge.into_iter().map(|index| current.segments[index].clone()).collect();
            writer.merge(table, &inputs, self.overrides(commonest_overrides(&inputs)))?;
        }
        let after = state()?;
        let bytes = |state: &TableState| state.segments.iter().map(|entry| entry.seal.file_len).sum();
        Ok(CompactionSummary {
            segments_before: before.segments.len(),
            segments_after: after.segments.len(),
            bytes_before: bytes(&before),
            bytes_after: bytes(&after),
        })
    }
}

impl Writer {
    /// Does the upkeep that is due, a step at a time, so that a delete or a close need not wait for all of it.
    pub(in crate::store) fn tidy(&self, reach: Reach) -> Result<()> {
        if !self.options.auto_compact {
            return Ok(());
        }
        let mut outcome = Ok(());
        for table in &self.manifest()?.tables {
            // A table that cannot be read must not keep the others from their turn.
            outcome = outcome.and(self.tidy_table(&table.definition, reach));
        }
        outcome
    }

    fn tidy_table(&self, known: &Definition, reach: Reach) -> Result<()> {
        while !self.stopping.load(Ordering::Relaxed) {
            let _turn = self.begin_upkeep()?;
            let state = self.manifest()?.table(known)?.clone();
            match self.tidy_step(&state, reach).map_err(Error::or_unreadable) {
                Err(Error::Damaged { path, reason }) => {
                    let entry = state.segments.iter().find(|entry| self.folder.segment(entry.id) == path);
                    if entry.is_none_or(|entry| entry.memo.is_damaged.swap(true, Ordering::Relaxed)) {
                        return Err(Error::Damaged { path, reason });
                    }
                }
                Ok(true) => {}
                done => return done.map(drop),
            }
        }
        Ok(())
    }

    /// Whether there was something to do.
    fn tidy_step(&self, state: &TableState, reach: Reach) -> Result<bool> {
        let (segments, full) = (&state.segments, self.options.segment_bytes);
        let other = || match reach {
            Reach::Closing { last_id } => policy::session_tail(segments, full, last_id),
            Reach::Background => policy::overlapping_run(segments, full),
        };
        match policy::small_run(segments, full).or_else(other).map(|run| &segments[run]) {
            Some(inputs) => self.merge(&state.definition, inputs, commonest_overrides(inputs)).map(|()| true),
            None => self.expire(state, RETENTION_GRACE),
        }
    }

    fn merge(&self, table: &Arc<Definition>, inputs: &[Entry], overrides: Option<Arc<Overrides>>) -> Result<()> {
        let staged = Rewrite { writer: self, table, inputs, overrides, span: table.unexpired(0.0) }.stage(Ok)?;
        self.publish(|draft| draft.replace(table, inputs, staged))
    }

    /// Frees the segments that have expired whole, and trims those with rows overdue by more than `grace` times the
    /// retention. Returns whether there were any.
    pub(super) fn expire(&self, state: &TableState, grace: f64) -> Result<bool> {
        let table = &state.definition;
        let (kept, tolerated) = (table.unexpired(0.0), table.unexpired(grace));
        let is_due = |entry: &&Entry| {
            entry.span.max < kept.min || (entry.span.min < tolerated.min && !policy::is_damaged(entry))
        };
        let due: Vec<_> = state.segments.iter().filter(is_due).cloned().collect();
        let expired = Filter::within(Span { min: i64::MIN, max: kept.min.saturating_sub(1) });
        Ok(self.remove_rows(table, &due, &expired)? > 0)
    }
}

/// The options that most of the rows of `inputs` were written with.
fn commonest_overrides(inputs: &[Entry]) -> Option<Arc<Overrides>> {
    let mut kinds: Vec<(&Option<Arc<Overrides>>, u64)> = Vec::new();
    for entry in inputs {
        match kinds.iter_mut().find(|(overrides, _)| **overrides == entry.overrides) {
            Some((_, rows)) => *rows += entry.rows,
            None => kinds.push((&entry.overrides, entry.rows)),
        }
    }
    kinds.into_iter().max_by_key(|&(_, rows)| rows)?.0.clone()
}
