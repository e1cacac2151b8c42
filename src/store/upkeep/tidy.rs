//! The upkeep that a writer does by itself. All of it is optional: what fails is recorded, and tried again later.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::report::Fault;
use super::rewrite::commonest_overrides;
use super::{expire, policy};
use crate::error::{Error, Result};
use crate::store::catalog::{Entry, TableState};
use crate::store::write::{Backoff, Writer, late};

/// A segment is rewritten for its expired rows once the oldest is this share of the retention overdue.
const RETENTION_GRACE: f64 = 0.125;

/// Merges are looked for among a table's latest segments, so that a commit's upkeep does not cost what the table
/// holds. This is twice the longest run that a merge takes.
const LATEST_SEGMENTS: usize = 512;

/// A merge starts only if it would leave this much of the disk to the appends that come meanwhile.
const ROOM_FOR_APPENDS: u64 = 256 << 10;

/// How much automatic upkeep may take on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Reach {
    /// Only what a caller can wait for, at the end of a session that wrote the segments after `last_id`.
    Closing { last_id: u64 },
    /// Also merges of full segments.
    Background,
}

/// The tables whose last rewrite failed, by name.
#[derive(Default)]
pub(in crate::store) struct Setbacks(BTreeMap<String, Backoff>);

impl Setbacks {
    pub(in crate::store) fn time_to_retry(&self) -> Duration {
        self.0.values().map(|backoff| backoff.remaining()).min().unwrap_or(Duration::MAX)
    }

    pub(in crate::store) fn due_for_retry(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter(|(_, backoff)| backoff.remaining().is_zero()).map(|(name, _)| name.clone())
    }
}

impl Writer {
    /// Does the upkeep that is due in `tables`, a step at a time, so that a delete or a close need not wait for all.
    pub(in crate::store) fn tidy(&self, tables: &BTreeSet<String>, reach: Reach, setbacks: &mut Setbacks) {
        // This takes no room and may make some, so it comes first for all tables, and waits for no backoff.
        for name in tables {
            let free = || {
                self.step_on(name, |state| self.drop_expired(state, RETENTION_GRACE).map(|()| false))?;
                self.step_on(name, |state| self.enforce_cap(state).map(|()| false))
            };
            self.attempt(format_args!("freeing expired rows of table {name:?}"), free);
        }

        for name in tables {
            let backoff = setbacks.0.get(name).copied();
            if backoff.is_some_and(|backoff| !backoff.remaining().is_zero()) {
                continue;
            }
            let rewrite_all = || {
                while self.step_on(name, |state| self.rewrite_next(state, reach))? {
                    // What was rewritten may be larger than was reckoned.
                    self.step_on(name, |state| self.enforce_cap(state).map(|()| false))?;
                }
                Ok(())
            };
            match self.attempt(format_args!("compacting table {name:?}"), rewrite_all) {
                Some(()) => setbacks.0.remove(name),
                None => setbacks.0.insert(name.clone(), Backoff::after(backoff)),
            };
        }
    }

    /// Does `step` under the upkeep lock, unless the table is gone or the writer is stopping. Returns whether there
    /// may be more to do.
    fn step_on(&self, name: &str, step: impl FnOnce(&TableState) -> Result<bool>) -> Result<bool> {
        if self.stopping.load(Ordering::Relaxed) {
            return Ok(false);
        }
        let _turn = self.begin_upkeep()?;
        self.manifest()?.find(name)?.map_or(Ok(false), step)
    }

    /// Trims a segment of its expired rows, or else merges some. Returns whether there was anything to do.
    fn rewrite_next(&self, state: &TableState, reach: Reach) -> Result<bool> {
        let mut inputs = expire::clipped(state)?;
        inputs.truncate(1);
        let mut frontier = None;
        if inputs.is_empty() {
            let Some((run, before)) = self.next_merge(state, reach)? else { return Ok(false) };
            inputs = run;
            frontier = Some(before);
            self.folder.check_room(inputs.iter().map(|entry| entry.seal.file_len).sum::<u64>() + ROOM_FOR_APPENDS)?;
        }

        let merged = self.merge(&state.definition, &inputs, commonest_overrides(&inputs), frontier);
        match merged.map_err(Error::or_unreadable) {
            Err(Error::Damaged { path, reason }) => {
                let damaged = inputs.iter().find(|entry| self.folder.segment(entry.name) == path);
                let error = Error::Damaged { path, reason };
                let Some(entry) = damaged else { return Err(error) };

                // The other segments go on being merged around it.
                entry.memo.is_damaged.store(true, Ordering::Relaxed);
                log::warn!("{error}");
                self.note_damage(Fault { table: Some(state.definition.name.clone()), ..Fault::new(error)? });
                Ok(true)
            }
            merged => merged.map(|()| true),
        }
    }

    /// The segments that are best merged now, if any, and the frontier of those before them.
    fn next_merge(&self, state: &TableState, reach: Reach) -> Result<Option<(Vec<Entry>, i64)>> {
        let (count, full) = (state.segments.len(), self.options.segment_bytes);
        let latest = state.segments.slice(count.saturating_sub(LATEST_SEGMENTS)..count)?;
        let latest: Vec<_> = latest.into_iter().cloned().collect();

        let run = policy::small_run(&latest, full).or_else(|| match reach {
            Reach::Closing { last_id } => policy::session_tail(&latest, full, last_id),
            Reach::Background => policy::overlapping_run(&latest, full),
        });
        Ok(run.map(|run| (latest[run.clone()].to_vec(), late::frontier(latest[..run.start].iter()))))
    }
}
