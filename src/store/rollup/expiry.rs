//! Keeping buckets when their rows expire.
//!
//! A bucket can be redone only from all of its rows. So a source's rows stay on the disk until their whole bucket has
//! expired, and the bucket is stored, and made final, before the first of them goes.

use super::misfit;
use super::redo::Redo;
use crate::error::{Error, Result};
use crate::query::Summary;
use crate::store::catalog::{Manifest, TableState};
use crate::store::folder::Folder;
use crate::store::threads::apart;
use crate::store::time::{self, Span};
use crate::store::write::{Alone, Draft, Writer};

impl Writer {
    /// `kept`, and before it the rows of `source` that its rollups need for the buckets that reach into it.
    pub(in crate::store) fn sparing_rollups(&self, source: &TableState, kept: Span) -> Result<Span> {
        let manifest = self.manifest()?;
        let mut spared = kept;
        for name in &source.rollups {
            let outline = outline(&self.folder, &manifest, name, source)?;
            let start_of = |time| outline.buckets_in(Span::at(time)).min;

            let start = start_of(kept.min);
            let min = if outline.looks_back() { start_of(start.saturating_sub(1)) } else { start };
            spared = spared.union(Span { min, max: i64::MAX });
        }
        Ok(spared)
    }

    /// Stores the buckets that become final if `state` keeps only its rows from `first_kept` on: those of its rollups,
    /// or its own if it is one. The caller holds the upkeep lock.
    pub(in crate::store) fn complete_rollups(&self, alone: &Alone, state: &TableState, first_kept: i64) -> Result<()> {
        if state.rollup.is_some() {
            return self.complete(alone, &state.definition.name, Span::before(first_kept));
        }
        state.rollups.iter().try_for_each(|name| {
            let outline = outline(&self.folder, &*self.manifest()?, name, state)?;
            self.complete(alone, name, final_buckets(&outline, first_kept))
        })
    }

    /// Makes sure that the buckets of the rollup `name` in `span` are stored.
    fn complete(&self, alone: &Alone, name: &str, span: Span) -> Result<()> {
        let view = self.view()?;
        let state = view.manifest.named(name)?;
        let is_stale = || Ok(Redo::of(&self.folder, &view, state, span, self.options.segment_bytes)?.is_some());

        // Mostly they were stored long ago, and expiry then needs no room on the disk.
        if !apart(0, is_stale)? {
            return Ok(());
        }
        if !view.recent.is_empty() {
            self.checkpoint_with(alone, |_| Ok(()))?;
        }
        self.refresh(name)
    }

    /// Fails if `state` is a rollup, unless all its buckets in `span` are final.
    pub(in crate::store) fn check_deletable(&self, state: &TableState, span: Span) -> Result<()> {
        let Some(rollup) = &state.rollup else { return Ok(()) };
        let (table, manifest) = (&state.definition, self.manifest()?);
        let open = rollup.open_buckets(&rollup.recipe.outline(&self.folder, manifest.named(&rollup.source)?)?, table);

        match (open.overlaps(span), open == Span::ALL) {
            (false, _) => Ok(()),
            (true, true) => state.refuse_rollup("delete rows of"),
            (true, false) => Err(Error::Invalid(format!(
                "from {0} on, the buckets of {1:?} follow the rows of {2:?}; delete those, or end the range there",
                time::display(table.nanos(open.min)),
                table.name,
                rollup.source,
            ))),
        }
    }
}

impl Draft<'_> {
    /// For a table whose rows before this many nanoseconds since 1970 have just expired.
    pub(in crate::store) fn note_expired(&mut self, state: &TableState, before: i128) -> Result<()> {
        let table = &state.definition;
        let mut finals = Vec::from_iter(state.rollup.as_ref().map(|_| (&table.name, before)));
        for name in &state.rollups {
            let outline = outline(self.folder, &self.manifest, name, state)?;
            let last = final_buckets(&outline, Span::since(before, table.unit()).min).max;
            finals.push((name, table.nanos(last) + 1));
        }

        finals.into_iter().try_for_each(|(name, before)| {
            self.change_rollup(name, |rollup| {
                rollup.final_before = rollup.final_before.max(before);
                Ok(())
            })
        })
    }
}

fn outline(folder: &Folder, manifest: &Manifest, name: &str, source: &TableState) -> Result<Summary> {
    manifest.named(name)?.rollup.as_ref().ok_or_else(|| misfit(name))?.recipe.outline(folder, source)
}

/// The times of the buckets that need a row from before `first_kept`. One that looks back needs the bucket before it.
fn final_buckets(outline: &Summary, first_kept: i64) -> Span {
    let cut = outline.buckets_in(Span::before(first_kept));
    if outline.looks_back() && !cut.is_empty() {
        outline.buckets_in(Span { max: cut.max.saturating_add(1), ..cut })
    } else {
        cut
    }
}
