//! The buckets of a rollup that are out of date, made anew from its source.

use std::sync::Arc;

use super::touched::Touched;
use super::{misfit, recipe};
use crate::error::Result;
use crate::query::Summary;
use crate::store::catalog::{Definition, OnDuplicate, RollupState, Stale, TableState};
use crate::store::folder::Folder;
use crate::store::journal::{Appends, Unnumbered};
use crate::store::read::{Snapshot, Source, View};
use crate::store::rows::Rows;
use crate::store::time::Span;

pub(in crate::store) struct Redo {
    summary: Summary,
    rollup: Arc<Definition>,
    /// The times of those buckets, in order. No two of them touch.
    pub windows: Vec<Span>,
}

/// Whether `state` is a rollup whose source has changed since its buckets were stored.
pub(in crate::store) fn is_behind(view: &View, state: &TableState) -> Result<bool> {
    let Some(rollup) = &state.rollup else { return Ok(false) };
    Ok(!rollup.stale.is_empty() || view.recent.has_rows_of(&view.manifest.named(&rollup.source)?.definition))
}

impl Redo {
    /// `None` unless `state` is a rollup with such buckets among those that reach into `wanted`.
    ///
    /// The caller keeps the files of `view`.
    pub(in crate::store) fn of(
        folder: &Folder,
        view: &View,
        state: &TableState,
        wanted: Span,
        segment_bytes: usize,
    ) -> Result<Option<Self>> {
        let (Some(rollup), true) = (&state.rollup, is_behind(view, state)?) else { return Ok(None) };
        let source = view.manifest.named(&rollup.source)?;
        let outline = rollup.recipe.outline(folder, source)?;
        if !recipe::definition(&state.definition.name, &outline)?.has_shape_of(&state.definition) {
            return Err(misfit(&state.definition.name));
        }

        let wanted = outline.buckets_in(wanted).intersection(rollup.open_buckets(&outline, &state.definition));
        // A change before or after those buckets can reach them only through a value that looks back.
        let readable = if outline.looks_back() && !wanted.is_empty() { Span::ALL } else { wanted };
        let in_buckets = |stale: Stale| Stale { span: outline.buckets_in(stale.span).intersection(readable), ..stale };
        let changes = rollup.stale.iter().copied().chain(recent_changes(folder, view, source)?);
        let mut changes: Vec<_> = changes.map(in_buckets).collect();
        if outline.holds_values() {
            // Nothing that is left shows that a value held between two that are both lost.
            let losses = changes.iter().copied().filter(|stale| stale.may_have_lost);
            let between = losses.reduce(|all, next| Stale { span: all.span.union(next.span), ..all });
            changes.extend(between);
        }
        let changes = Stale::joined(changes);

        let Some(hull) = changes.iter().map(|stale| stale.span).reduce(Span::union) else { return Ok(None) };
        let span = if outline.looks_back() { Span::ALL } else { hull };
        let summary = rollup.recipe.summary(Snapshot::as_stored(folder, view, source, span, segment_bytes)?)?;

        let reach = |stale: Stale| {
            Ok(Stale { span: summary.reach(stale.span, stale.may_have_lost)?.intersection(wanted), ..stale })
        };
        let reached = Stale::joined(changes.into_iter().map(reach).collect::<Result<_>>()?);
        let windows: Vec<_> = reached.into_iter().map(|stale| stale.span).collect();
        Ok((!windows.is_empty()).then(|| Self { summary, rollup: state.definition.clone(), windows }))
    }

    /// Hands `take` the buckets of one of its windows, with the rollup's columns.
    pub(in crate::store) fn make(&self, window: Span, mut take: impl FnMut(Rows) -> Result<()>) -> Result<()> {
        let mut batches = self.summary.batches(window)?;
        while let Some(batch) = batches.next_batch()? {
            take(Rows(batch.columns().to_vec()))?;
        }
        Ok(())
    }

    /// The rollup's `stored` segments outside the windows, and the buckets inside them as recent rows.
    pub(in crate::store) fn sources(&self, folder: &Folder, stored: Vec<Source>) -> Result<Vec<Source>> {
        let starts = [Span::ALL].into_iter().chain(self.windows.iter().map(|window| Span::after(window.max)));
        let ends = self.windows.iter().map(|window| Span::before(window.min)).chain([Span::ALL]);
        let between: Vec<_> = starts.zip(ends).map(|(start, end)| start.intersection(end)).collect();

        let mut sources = Vec::new();
        for source in stored {
            let Source::Segment(entry, location) = source else { continue };
            let parts = between.iter().filter_map(|&span| entry.clipped_to(span));
            sources.extend(parts.map(|part| Source::Segment(part, location.clone())));
        }

        let mut commits = Vec::new();
        for &window in &self.windows {
            self.make(window, |rows| {
                Unnumbered::new(self.rollup.id, &rows, false).map(|own| commits.push(own.numbered(0)))
            })?;
        }
        sources
            .extend((!commits.is_empty()).then(|| Source::Recent(Appends::new(folder, self.rollup.clone(), commits))));
        Ok(sources)
    }
}

impl RollupState {
    /// The times of the buckets that still follow the source.
    pub(super) fn open_buckets(&self, outline: &Summary, table: &Definition) -> Span {
        let open = Span::since(self.final_before, table.unit());
        if open == Span::ALL {
            open
        } else {
            open.intersection(Span::after(outline.buckets_in(Span::at(open.min - 1)).max))
        }
    }
}

/// What the recent rows of `source` will outdate when they are sealed.
fn recent_changes(folder: &Folder, view: &View, source: &TableState) -> Result<Vec<Stale>> {
    let Some(appends) = view.recent.of(folder, &source.definition, Span::ALL) else { return Ok(Vec::new()) };
    changes_by(Source::Recent(appends), source, view.manifest.generation)
}

/// What rows that are `added` outdate, after the segments that `source` has.
pub(super) fn changes_by(added: Source, source: &TableState, generation: u64) -> Result<Vec<Stale>> {
    let table = &source.definition;
    let is_late = source.segments.summary().is_some_and(|covered| added.span().min <= covered.span.max);
    // A row that replaces another may have a null where that had a value.
    let may_have_lost = is_late && table.on_duplicate == OnDuplicate::Replace;

    let spans = if is_late { Touched::by_all(table, added)?.spans().collect() } else { vec![added.span()] };
    Ok(spans.into_iter().map(|span| Stale { span, may_have_lost, generation }).collect())
}
