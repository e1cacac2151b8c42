//! Appending one batch.

use std::sync::{Arc, PoisonError};
use std::time::Instant;

use arrow::array::RecordBatch;

use super::{Load, Writer};
use crate::error::Result;
use crate::store::catalog::Definition;
use crate::store::journal::{self, Fill, Journal};
use crate::store::options::Durability;
use crate::store::read::Recent;
use crate::store::threads::lock;

/// Up to this weight, one sync of sled beats the four of a new segment, and the rows being coded twice costs little.
const SMALL: usize = 1 << 20;
/// The same where the append would have to start the journal first.
const SMALL_AT_FIRST: usize = 256 << 10;
/// One sync takes records of up to this size together, which bounds how far a journal can overshoot.
const GROUP_BYTES: usize = 1 << 20;

/// Appends that wait for a sync. Whichever finds no leader becomes one, and commits those that are waiting.
#[derive(Default)]
pub(super) struct Queue {
    waiting: Vec<(Recent, Vec<u8>)>,
    joined: u64,
    durable: u64,
    has_leader: bool,
}

impl Writer {
    pub(in crate::store) fn append(self: &Arc<Self>, known: &Definition, batch: &RecordBatch) -> Result<()> {
        if self.append_small(known, batch)? {
            return Ok(());
        }
        let mut load = self.load_for(known)?;
        load.append(&known.name, batch)?;
        load.commit().map(drop)
    }

    pub(in crate::store) fn load_for(self: &Arc<Self>, known: &Definition) -> Result<Load> {
        let mut load = Load::new(self.clone());
        load.adopt(self.manifest()?.table(known)?.definition.clone());
        Ok(load)
    }

    /// Returns false, with nothing done, if the batch is large or changes the table's columns.
    fn append_small(&self, known: &Definition, batch: &RecordBatch) -> Result<bool> {
        let is_synced = self.options.durability == Durability::Synced;
        let manifest = self.manifest()?;
        let most = if manifest.journal_open || !is_synced { SMALL } else { SMALL_AT_FIRST };
        if batch.num_rows() > most / 16 {
            return Ok(false);
        }
        let table = &manifest.table(known)?.definition;
        let mut admitted = table.clone();
        let rows = admitted.admit(batch)?;
        if !Arc::ptr_eq(table, &admitted) || rows.weight() > most {
            return Ok(false);
        }
        if rows.len() == 0 {
            return Ok(true);
        }
        let record = is_synced.then(|| journal::encode_rows(table.id, &rows)).transpose()?;
        let recent = Recent::new(table.id, rows.detach()?);
        self.relieve()?;
        loop {
            let gate = self.gate.read().unwrap_or_else(PoisonError::into_inner);
            let manifest = self.writable()?.view.manifest.clone();
            let current = &manifest.table(known)?.definition;
            if !Arc::ptr_eq(current, table) && !current.has_shape_of(table) {
                return Ok(false);
            }
            match record {
                None => self.show([recent], Fill::Roomy),
                Some(record) if manifest.journal_open => self.commit(recent, record)?,
                Some(_) => {
                    drop(gate);
                    self.start_journal()?;
                    continue;
                }
            }
            return Ok(true);
        }
    }

    /// Does the background thread's work if that has fallen behind, which bounds memory and the journal.
    fn relieve(&self) -> Result<()> {
        let live = self.writable()?;
        let is_behind = live.recent_bytes / 2 > self.options.checkpoint_bytes || live.fill == Fill::Overfull;
        drop(live);
        if is_behind { self.catch_up() } else { Ok(()) }
    }

    fn commit(&self, recent: Recent, record: Vec<u8>) -> Result<()> {
        let mut queue = lock(&self.queue);
        queue.waiting.push((recent, record));
        queue.joined += 1;
        let ticket = queue.joined;
        while queue.durable < ticket {
            if queue.has_leader {
                queue = self.committed.wait(queue).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let last = self.writable()?.commit;
            let sizes =
                queue.waiting.iter().scan(0, |sum, (_, record)| Some(std::mem::replace(sum, *sum + record.len())));
            let count = sizes.take_while(|&before| before < GROUP_BYTES).count();
            let group: Vec<_> = queue.waiting.drain(..count).collect();
            queue.has_leader = true;
            drop(queue);

            let records = group.iter().map(|(_, record)| record.as_slice());
            let result = lock(&self.journal).as_mut().expect("the gate keeps the journal open").commit(last, records);
            let result = self.written(result).map(|fill| self.show(group.into_iter().map(|(rows, _)| rows), fill));

            queue = lock(&self.queue);
            queue.has_leader = false;
            let was_alone = queue.joined == queue.durable + 1;
            queue.durable += if result.is_ok() { count as u64 } else { 0 };
            if !was_alone {
                self.committed.notify_all();
            }
            result?;
        }
        Ok(())
    }

    /// Lets scans see appends that are committed.
    pub(super) fn show(&self, appends: impl IntoIterator<Item = Recent>, fill: Fill) {
        let mut live = lock(&self.live);
        let needed_work = (live.oldest.is_some(), self.is_pressed(&live));
        for recent in appends {
            live.commit += 1;
            live.recent_bytes += recent.memory();
            live.oldest.get_or_insert_with(Instant::now);
            live.view.recent.push(recent);
        }
        live.fill = fill;
        if needed_work != (true, self.is_pressed(&live)) {
            self.wake.notify_all();
        }
    }

    fn start_journal(&self) -> Result<()> {
        let _alone = self.exclude_appends();
        let manifest = self.writable()?.view.manifest.clone();
        if manifest.journal_open {
            return Ok(());
        }
        lock(&self.live).sled_is_stale = true;
        let journal = self.written(Journal::create(&self.folder, &manifest))?;
        *lock(&self.journal) = Some(journal);
        self.publish(|draft| {
            draft.manifest.journal_open = true;
            Ok(())
        })
    }

    /// Seals every append, so that sled holds nothing that is needed, and lets go of it. Appends must be excluded.
    pub(super) fn end_journal(&self) -> Result<()> {
        let result = self.publish(|draft| {
            draft.manifest.journal_open = false;
            Ok(())
        });
        let journal = lock(&self.journal).take();
        drop(journal);
        lock(&self.live).fill = Fill::Roomy;
        result
    }
}
