//! Checkpoints: sealing the recent rows into segments, and starting a new file of the journal.

use std::sync::Arc;

use super::draft::Draft;
use super::staged::Sealing;
use super::{Alone, Backoff, Builder, Live, Staged, Writer, late};
use crate::error::{Error, Result};
use crate::store::catalog::{Definition, Lineage};
use crate::store::threads::{apart, lock};
use crate::store::time::Span;

/// The length at which the journal is sealed. It bounds what a reader has to read when it opens the store.
const FULL_JOURNAL: u64 = 8 << 20;

/// The recent rows up to some commit, as segments that no manifest lists yet.
struct Sealed {
    last: u64,
    tables: Vec<(Arc<Definition>, Vec<Staged>)>,
}

impl Writer {
    /// Seals the recent rows, if there are any. Appends go on while they are encoded.
    pub(in crate::store) fn checkpoint(&self) -> Result<()> {
        let _turn = lock(&self.sealing);
        if self.writable()?.view.recent.is_empty() {
            return Ok(());
        }
        let sealed = self.stage_recent()?;

        let _alone = self.exclude_appends();
        if self.manifest()?.commit >= sealed.last {
            // A load has sealed them meanwhile.
            return Ok(());
        }
        self.publish(|draft| seal(draft, sealed))
    }

    /// Makes a checkpoint that includes `change`.
    pub(in crate::store) fn checkpoint_with(
        &self,
        _alone: &Alone,
        change: impl FnOnce(&mut Draft) -> Result<()>,
    ) -> Result<()> {
        let sealed = self.stage_recent()?;
        self.publish(|draft| seal(draft, sealed).and_then(|()| change(draft)))
    }

    pub(super) fn start_journal(&self) -> Result<()> {
        let alone = self.exclude_appends();
        if self.manifest()?.journal_open {
            return Ok(());
        }
        self.checkpoint_with(&alone, |draft| {
            draft.manifest.journal_open = true;
            Ok(())
        })
    }

    /// Makes a checkpoint after which the journal holds nothing that is needed.
    pub(in crate::store) fn end_journal(&self, alone: &Alone) -> Result<()> {
        self.checkpoint_with(alone, |draft| {
            draft.manifest.journal_open = false;
            Ok(())
        })
    }

    /// Whether size, rather than age, calls for a checkpoint.
    pub(super) fn is_pressed(&self, live: &Live) -> bool {
        self.exceeds_limits(live, 1)
    }

    /// Makes a checkpoint that nobody asked for. After a failure, it gives that error again until its backoff is over.
    pub(super) fn seal_in_time(&self) -> Result<()> {
        let earlier = lock(&self.live).seal_backoff.as_ref().map(|(backoff, error)| (*backoff, error.shared()));
        let backoff = match earlier {
            Some((backoff, error)) if !backoff.remaining().is_zero() => return Err(error),
            earlier => earlier.map(|(backoff, _)| backoff),
        };

        // The error stands for a panic, unless the checkpoint returns one of its own.
        let mut error = Error::Invalid("the recent rows could not be sealed; the log says why".into());
        let seal = || self.checkpoint().inspect_err(|cause| error = cause.shared());
        if self.attempt("sealing the recent rows", seal).is_some() {
            return Ok(());
        }
        lock(&self.live).seal_backoff = Some((Backoff::after(backoff), error.shared()));
        Err(error)
    }

    /// Seals before an append where that cannot wait for the background thread.
    pub(super) fn seal_if_behind(&self) -> Result<()> {
        let live = self.writable()?;
        let (is_behind, is_cramped) = (self.exceeds_limits(&live, 2), live.is_cramped);
        drop(live);

        match (is_behind || is_cramped).then(|| self.seal_in_time()) {
            // This is what bounds memory and the journal.
            Some(Err(error)) if is_behind => Err(error),
            // A failure is in the log, and the append may fit all the same.
            _ => Ok(()),
        }
    }

    fn exceeds_limits(&self, live: &Live, times: usize) -> bool {
        let recent = &live.view.recent;
        let is_large = recent.memory / times > self.options.checkpoint_bytes;
        !recent.is_empty() && (is_large || live.journal_len / times as u64 > FULL_JOURNAL)
    }

    fn stage_recent(&self) -> Result<Sealed> {
        let live = self.writable()?;
        let view = live.view.clone();
        let appended: Vec<_> = live.appended.values().cloned().collect();
        drop(live);

        let last = view.recent.last;
        let stage = || {
            let mut tables = Vec::new();
            for known in appended {
                let Some(state) = view.manifest.find_same(&known)? else { continue };
                let table = &state.definition;
                let Some(appends) = view.recent.of(&self.folder, table, Span::ALL) else { continue };

                let lineage = Lineage { commit: last, ..Lineage::default() };
                let mut builder = Builder::new(table.clone(), None, lineage).after(Some(late::frontier_of(state)?));
                for rows in appends.decode(|_| true)? {
                    builder.push(&Sealing(self), rows)?;
                }
                tables.push((table.clone(), builder.finish(&Sealing(self))?));
            }
            Ok(tables)
        };
        let tables = if view.recent.is_empty() { Vec::new() } else { apart(view.recent.memory, stage)? };
        Ok(Sealed { last, tables })
    }
}

fn seal(draft: &mut Draft, Sealed { last, tables }: Sealed) -> Result<()> {
    draft.manifest.commit = last;
    draft.manifest.journal += 1;

    for (table, staged) in tables {
        // The table may have been dropped while its rows were encoded.
        if draft.manifest.find_same(&table)?.is_some() {
            draft.replace(&table, &[], staged)?;
        }
    }
    Ok(())
}
