//! Storing the buckets of a rollup that are out of date.

use std::collections::BTreeSet;
use std::slice;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow::array::BooleanArray;

use super::removal::Removal;
use super::rewrite::Rewrite;
use crate::error::Result;
use crate::store::catalog::{Lineage, Manifest, TableState};
use crate::store::journal::Recent;
use crate::store::read::View;
use crate::store::rollup::Redo;
use crate::store::rows::Rows;
use crate::store::threads::apart;
use crate::store::time::Span;
use crate::store::write::{Builder, Staged, Writer};

/// A rollup waits this long for further changes, so that a run of loads does not pay a commit of the rollup for each.
const REFRESH_DELAY: Duration = Duration::from_millis(500);

/// The rollups that the background thread has yet to refresh.
#[derive(Default)]
pub(in crate::store) struct StaleRollups {
    names: BTreeSet<String>,
    since: Option<Instant>,
}

impl StaleRollups {
    pub(in crate::store) fn time_to_refresh(&self) -> Duration {
        self.since.map_or(Duration::MAX, |since| REFRESH_DELAY.saturating_sub(since.elapsed()))
    }

    /// Takes note of those among `tables`, and refreshes all if that is due.
    pub(in crate::store) fn attend(&mut self, writer: &Writer, tables: &BTreeSet<String>) {
        self.names.extend(writer.stale_rollups(tables));
        if !self.names.is_empty() {
            self.since.get_or_insert_with(Instant::now);
        }
        if self.time_to_refresh().is_zero() {
            writer.refresh_all(&std::mem::take(self).names);
        }
    }
}

impl Writer {
    /// Refreshes the rollups among `tables`. What fails is recorded, and stays stale.
    pub(in crate::store) fn refresh_all(&self, tables: &BTreeSet<String>) {
        for name in self.stale_rollups(tables) {
            let refresh = || self.begin_upkeep().and_then(|_turn| self.refresh(&name));
            self.attempt(format_args!("refreshing rollup {name:?}"), refresh);
        }
    }

    fn stale_rollups(&self, tables: &BTreeSet<String>) -> Vec<String> {
        let find = || {
            let manifest = self.manifest()?;
            let mut names = Vec::new();
            for name in tables {
                names.extend(stale_rollup(&manifest, name)?.map(|_| name.clone()));
            }
            Ok(names)
        };
        self.attempt("looking for stale rollups", find).unwrap_or_default()
    }

    /// If `name` is a rollup, brings it up to its source's segments. The caller holds the upkeep lock.
    pub(in crate::store) fn refresh(&self, name: &str) -> Result<()> {
        loop {
            let manifest = self.manifest()?;
            let Some(state) = stale_rollup(&manifest, name)? else { return Ok(()) };
            state.rollup.iter().for_each(|rollup| rollup.begin_refresh(manifest.generation));
            let (removal, staged) = self.stage_refresh(&manifest, state)?;

            let table = &state.definition;
            let mut fits = false;
            self.publish(|draft| {
                // A load may have changed the columns meanwhile.
                fits = draft.manifest.table(table)?.definition.has_shape_of(table);
                if !fits {
                    return Ok(());
                }
                removal.apply(draft)?;
                draft.replace(table, &[], staged)?;
                draft.change_rollup(name, |rollup| {
                    rollup.end_refresh(manifest.generation);
                    Ok(())
                })
            })?;
            if fits {
                return Ok(());
            }
        }
    }

    /// Prepares to remove the stale buckets of the rollup `state`, and stages those that take their place.
    fn stage_refresh(&self, manifest: &Arc<Manifest>, state: &TableState) -> Result<(Removal, Vec<Staged>)> {
        let table = &state.definition;
        let sealed = View { manifest: manifest.clone(), recent: Arc::new(Recent::after(manifest.commit)) };
        let redo = apart(usize::MAX, || Redo::of(&self.folder, &sealed, state, Span::ALL, self.options.segment_bytes))?;
        let Some(redo) = redo else { return Ok((Removal::new(table, 0), Vec::new())) };

        let removal = self.stage_without(state, &redo.windows)?;
        let mut staged = Vec::new();
        apart(usize::MAX, || {
            redo.windows.iter().try_for_each(|&window| {
                let mut builder = Builder::new(table.clone(), None, Lineage::default());
                redo.make(window, |rows| builder.push(self, rows))?;
                builder.finish(self).map(|segments| staged.extend(segments))
            })
        })?;

        log::info!("redid {} stretches of the buckets of rollup {:?}", redo.windows.len(), table.name);
        Ok((removal, staged))
    }

    fn stage_without(&self, state: &TableState, windows: &[Span]) -> Result<Removal> {
        let table = &state.definition;
        let is_outside = |&time: &i64| Some(!windows.iter().any(|window| window.contains(time)));
        let keep = |rows: Rows| rows.filter(&rows.times().iter().map(is_outside).collect::<BooleanArray>());

        let mut removal = Removal::new(table, 0);
        for entry in state.segments.entries(|covered| windows.iter().any(|window| window.overlaps(covered.span)))? {
            let rewrite =
                Rewrite { writer: self, table, inputs: slice::from_ref(&entry), overrides: entry.overrides.clone() };
            let is_covered = windows.iter().any(|window| window.covers(entry.span));
            let staged = if is_covered { Vec::new() } else { rewrite.stage(keep)? };
            removal.add(vec![entry], staged);
        }
        Ok(removal)
    }
}

/// The table `name`, if it is a rollup that is behind its source's segments.
fn stale_rollup<'a>(manifest: &'a Manifest, name: &str) -> Result<Option<&'a TableState>> {
    Ok(manifest.find(name)?.filter(|state| state.rollup.as_ref().is_some_and(|rollup| !rollup.stale.is_empty())))
}
