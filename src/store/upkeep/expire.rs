//! Retention: hiding the rows that are too old, and then freeing them.

use std::slice;
use std::sync::Arc;
use std::time::Duration;

use super::policy;
use crate::error::Result;
use crate::store::catalog::{Definition, Entry, TableState};
use crate::store::table::Table;
use crate::store::time::Span;
use crate::store::write::{Alone, Draft, Writer};

impl Table {
    /// Sets how long rows are kept, counted back from the system's clock, and frees those that are older.
    /// `None` keeps them for ever. Rows that have expired stay gone, whatever is set later.
    ///
    /// If the disk has no room to rewrite a segment that has expired in part, its rows are gone all the same, and the
    /// writer frees their space later.
    pub fn set_retention(&self, age: Option<Duration>) -> Result<()> {
        let writer = self.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        let alone = writer.exclude_appends();

        let earlier = writer.manifest()?.table(&self.known)?.definition.clone();
        let table = Arc::new(Definition { retention: age, ..(*earlier).clone() });
        let kept = earlier.unexpired(0.0).intersection(table.unexpired(0.0));
        writer.clip_with(&alone, &table, kept, |draft| draft.configure(&table, |table| table.retention = age))?;
        drop(alone);

        writer.attempt(format_args!("freeing expired rows of table {:?}", table.name), || writer.free_expired(&table));
        Ok(())
    }
}

impl Writer {
    /// Commits `change`, and with it leaves `table` only its rows in `kept`. No segment is rewritten for that.
    pub(super) fn clip_with(
        &self,
        alone: &Alone,
        table: &Definition,
        kept: Span,
        change: impl FnOnce(&mut Draft) -> Result<()>,
    ) -> Result<()> {
        // A load may have given the table a finer unit since the caller looked.
        let view = self.view()?;
        let now = &view.manifest.table(table)?.definition;
        let kept = kept.refine(table.unit(), now.unit());
        let change = |draft: &mut Draft| change(draft).and_then(|()| draft.clip(now, kept));

        // Only segments can be clipped, so recent rows that are to go are sealed first.
        if view.recent.of(&self.folder, now, Span::ALL).is_some_and(|appends| !kept.covers(appends.span())) {
            self.checkpoint_with(alone, change)
        } else {
            self.publish(change)
        }
    }

    /// Frees all of a table's expired rows, and those beyond its cap. The caller holds the upkeep lock.
    pub(super) fn free_expired(&self, known: &Definition) -> Result<()> {
        let state = || self.manifest()?.table(known).cloned();
        self.drop_expired(&state()?)?;

        // A trimmed segment may be larger than was reckoned, and so leave the table over its cap.
        loop {
            self.enforce_cap(&state()?)?;
            let state = state()?;
            let due = overdue(&state, 0.0)?;
            for entry in &due {
                self.merge(&state.definition, slice::from_ref(entry), entry.overrides.clone(), None)?;
            }
            if !due.iter().any(|entry| entry.is_clipped) {
                return Ok(());
            }
        }
    }

    /// Frees the segments that have expired whole, which needs no room but for the manifest.
    pub(super) fn drop_expired(&self, state: &TableState) -> Result<()> {
        let table = &state.definition;
        let first_kept = table.unexpired(0.0).min;
        let mut expired = state.segments.entries(|covered| covered.span.min < first_kept)?;
        expired.retain(|entry| entry.span.max < first_kept);

        if !expired.is_empty() {
            self.publish(|draft| draft.replace(table, &expired, Vec::new()))?;
            log::info!("freed {} expired segments of table {:?}", expired.len(), table.name);
        }
        Ok(())
    }
}

/// The segments that are worth rewriting for their expired rows: those that are clipped, and those whose oldest row is
/// overdue by more than `grace` times the retention.
pub(super) fn overdue(state: &TableState, grace: f64) -> Result<Vec<Entry>> {
    let first_tolerated = state.definition.unexpired(grace).min;
    let mut due = state.segments.entries(|covered| covered.has_clipped || covered.span.min < first_tolerated)?;
    due.retain(|entry| !policy::is_damaged(entry));
    Ok(due)
}
