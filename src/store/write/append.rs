//! Appending one batch.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError};
use std::time::Instant;

use arrow::array::RecordBatch;

use super::{APPEND_ELSEWHERE, Load, Writer};
use crate::error::{Error, Result};
use crate::store::catalog::Definition;
use crate::store::journal::{Commit, Unnumbered};
use crate::store::options::Durability;
use crate::store::rows::Rows;
use crate::store::threads::lock;

/// Up to this weight, one sync of the journal beats the four of a new segment, and coding the rows twice costs little.
const SMALL: usize = 1 << 20;
/// The same where the append would have to start the journal first.
const SMALL_AT_FIRST: usize = 256 << 10;
/// One sync takes records of up to this size together, which bounds how far a journal can overshoot.
const GROUP_BYTES: usize = 1 << 20;

/// What became of the rows of an append.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AppendSummary {
    /// The rows that were stored.
    pub rows: u64,
    /// The rows that were left out, because they were older than the table's retention.
    pub expired_rows: u64,
}

impl AppendSummary {
    /// For a batch of which the table has admitted `rows`.
    pub(super) fn of(batch: &RecordBatch, rows: &Rows) -> Self {
        Self { rows: rows.len() as u64, expired_rows: (batch.num_rows() - rows.len()) as u64 }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.expired_rows += other.expired_rows;
    }
}

/// Appends that wait for the journal. Whichever finds no leader becomes one, and commits those that are waiting.
#[derive(Default)]
pub(super) struct Queue {
    waiting: Vec<(Arc<Definition>, Unnumbered)>,
    /// How many appends have joined, and how many of those have had their turn.
    joined: u64,
    served: u64,
    /// The errors that served appends have yet to pick up, by their place among those that joined.
    failures: BTreeMap<u64, Error>,
    has_leader: bool,
}

impl Writer {
    pub(in crate::store) fn append(self: &Arc<Self>, known: &Definition, batch: &RecordBatch) -> Result<AppendSummary> {
        if let Some(summary) = self.append_small(known, batch)? {
            return Ok(summary);
        }
        let mut load = self.load_for(known)?;
        load.append(&known.name, batch)?;
        load.commit().map(|loaded| AppendSummary { rows: loaded.rows, expired_rows: loaded.expired_rows })
    }

    pub(in crate::store) fn load_for(self: &Arc<Self>, known: &Definition) -> Result<Load> {
        let mut load = Load::new(self.clone());
        load.adopt(self.manifest()?.table(known)?)?;
        Ok(load)
    }

    /// Returns `None`, with nothing done, if the batch is large or changes the table's columns.
    fn append_small(&self, known: &Definition, batch: &RecordBatch) -> Result<Option<AppendSummary>> {
        let is_buffered = self.options.durability == Durability::Buffered;
        let manifest = self.manifest()?;
        let most = if manifest.journal_open || is_buffered { SMALL } else { SMALL_AT_FIRST };
        if batch.num_rows() > most / 16 {
            return Ok(None);
        }

        let state = manifest.table(known)?;
        state.refuse_rollup(APPEND_ELSEWHERE)?;
        let table = &state.definition;
        let mut admitted = table.clone();
        let rows = admitted.admit(batch)?;
        if !Arc::ptr_eq(table, &admitted) || rows.weight() > most {
            return Ok(None);
        }

        let summary = AppendSummary::of(batch, &rows);
        if rows.len() == 0 {
            return Ok(Some(summary));
        }
        let append = Unnumbered::new(table.id, &rows, is_buffered)?;
        self.seal_if_behind()?;

        loop {
            let gate = self.exclude_checkpoints();
            let manifest = self.writable()?.view.manifest.clone();
            let current = &manifest.table(known)?.definition;
            if !Arc::ptr_eq(current, table) && !current.has_shape_of(table) {
                return Ok(None);
            }
            if manifest.journal_open {
                return self.commit_in_turn(current.clone(), append).map(|()| Some(summary));
            }
            drop(gate);
            self.start_journal()?;
        }
    }

    fn commit_in_turn(&self, table: Arc<Definition>, append: Unnumbered) -> Result<()> {
        let mut queue = lock(&self.queue);
        queue.waiting.push((table, append));
        queue.joined += 1;
        let place = queue.joined;

        while queue.served < place {
            if queue.has_leader {
                queue = self.committed.wait(queue).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let group = queue.next_group(self.options.durability);
            queue.has_leader = true;
            drop(queue);

            let outcome = self.commit_group(&group);

            queue = lock(&self.queue);
            let places = queue.served + 1..=queue.served + group.len() as u64;
            let was_alone = queue.joined == queue.served + 1;
            queue.served = *places.end();
            queue.has_leader = false;
            if let Err(error) = outcome {
                queue.failures.extend(places.map(|place| (place, error.shared())));
            }
            if !was_alone {
                self.committed.notify_all();
            }
        }
        queue.failures.remove(&place).map_or(Ok(()), Err)
    }

    /// Writes appends to the journal, and lets scans see them.
    fn commit_group(&self, group: &[(Arc<Definition>, Unnumbered)]) -> Result<()> {
        let mut held = lock(&self.journal);
        let before = self.writable()?.view.recent.last;
        let journal = held.as_mut().expect("the gate keeps the journal open");
        let commits: Vec<_> = (before + 1..).zip(group).map(|(number, (_, append))| append.numbered(number)).collect();
        let last = before + commits.len() as u64;

        if let Err(error) = journal.append(&commits) {
            if journal.is_in_doubt {
                self.stop_writing(&error);
            }
            return Err(error);
        }
        let journal_len = journal.len();
        self.show(group.iter().map(|(table, _)| table), commits, journal_len);
        if journal.is_cramped {
            lock(&self.live).is_cramped = true;
        }
        if self.options.durability == Durability::Buffered {
            return Ok(());
        }

        if let Err(error) = journal.acknowledge(last) {
            // The commits are durable. With the mark let go, readers make sure of that themselves.
            *held = None;
            self.stop_writing(&error);
            return Ok(());
        }
        drop(held);
        self.copy_commits(last, journal_len);
        Ok(())
    }

    /// Lets scans see `commits`, which are of `tables`.
    pub(super) fn show<'a>(
        &self,
        tables: impl Iterator<Item = &'a Arc<Definition>>,
        commits: Vec<Commit>,
        journal_len: u64,
    ) {
        let mut live = lock(&self.live);
        let work = |live: &super::Live| (live.oldest_unsealed, live.oldest_unsynced, self.is_pressed(live));
        let work_before = work(&live);

        for table in tables {
            live.appended.entry(table.id).or_insert_with(|| table.clone());
        }
        Arc::make_mut(&mut live.view.recent).extend(commits);
        live.journal_len = journal_len;
        live.oldest_unsealed.get_or_insert_with(Instant::now);
        if self.options.durability == Durability::Buffered {
            live.oldest_unsynced.get_or_insert_with(Instant::now);
        }

        if work(&live) != work_before {
            self.wake.notify_all();
        }
    }

    /// Makes the buffered appends durable, without sealing them.
    pub(in crate::store) fn sync_journal(&self) -> Result<()> {
        let gate = self.exclude_checkpoints();
        self.sync_journal_of(&gate)
    }

    /// The same, for a caller that holds the gate in either way.
    pub(super) fn sync_journal_of<Gate>(&self, _gate: &Gate) -> Result<()> {
        let mut held = lock(&self.journal);
        let mut live = self.writable()?;
        let last = live.view.recent.last;
        live.oldest_unsynced = None;
        drop(live);

        let Some(journal) = held.as_mut().filter(|_| self.options.durability == Durability::Buffered) else {
            return Ok(());
        };
        let journal_len = journal.len();
        let sync = journal.begin_sync(last);
        drop(held);

        sync().inspect_err(|error| self.stop_writing(error))?;
        self.copy_commits(last, journal_len);
        Ok(())
    }
}

impl Queue {
    /// The appends that are to share a write. A buffered one goes alone: readers may see it at once, so it must not
    /// be taken back for the failure of another.
    fn next_group(&mut self, durability: Durability) -> Vec<(Arc<Definition>, Unnumbered)> {
        let most_bytes = if durability == Durability::Buffered { 0 } else { GROUP_BYTES };
        let mut bytes = 0;
        let is_beyond = |(_, append): &(_, Unnumbered)| {
            bytes += append.len();
            bytes > most_bytes
        };
        let count = self.waiting.iter().position(is_beyond).map_or(self.waiting.len(), |last| last + 1);
        self.waiting.drain(..count).collect()
    }
}
