//! Retention: hiding the rows that are too old, and then freeing them.

use std::slice;
use std::sync::Arc;
use std::time::Duration;

use super::policy;
use crate::error::Result;
use crate::store::catalog::{Definition, Entry, TableState};
use crate::store::table::Table;
use crate::store::time::{Span, clusters};
use crate::store::write::{Alone, Draft, Writer};

impl Table {
    /// Sets how long rows are kept, counted back from the system's clock, and frees those that are older.
    /// `None` keeps them for ever. Rows that have expired stay gone, whatever is set later. The exception is
    /// those that a [rollup](Self::rollup) still needs, as part of their bucket has not expired.
    ///
    /// If the disk has no room to rewrite a segment that has expired in part, its rows are gone all the same, and the
    /// writer frees their space later.
    pub fn set_retention(&self, age: Option<Duration>) -> Result<()> {
        let writer = self.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        let alone = writer.exclude_appends();

        let state = writer.manifest()?.table(&self.known)?.clone();
        let table = Arc::new(Definition { retention: age, ..(*state.definition).clone() });
        let kept = state.definition.unexpired(0.0).intersection(table.unexpired(0.0));
        let kept = writer.sparing_rollups(&state, kept)?;
        writer.clip_with(&alone, &table, kept, |draft| draft.configure(&table, |table| table.retention = age))?;
        drop(alone);

        writer.attempt(format_args!("freeing expired rows of table {:?}", table.name), || writer.free_clipped(&table));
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
        let state = self.manifest()?.table(table)?.clone();
        let now = &state.definition;
        let kept = kept.refine(table.unit(), now.unit());
        self.complete_rollups(alone, &state, kept.min)?;

        let view = self.view()?;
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
        self.drop_expired(self.manifest()?.table(known)?, 0.0)?;
        self.free_clipped(known)
    }

    /// The same without a new look at the clock.
    fn free_clipped(&self, known: &Definition) -> Result<()> {
        let state = || self.manifest()?.table(known).cloned();

        // A trimmed segment may be larger than was reckoned, and so leave the table over its cap.
        loop {
            self.enforce_cap(&state()?)?;
            let state = state()?;
            let due = clipped(&state)?;
            for entry in &due {
                self.merge(&state.definition, slice::from_ref(entry), entry.overrides.clone(), None)?;
            }
            if due.is_empty() {
                return Ok(());
            }
        }
    }

    /// Frees the segments that have expired whole, which needs no room but for the manifest. Once the oldest row is
    /// overdue by more than `grace` times the retention, it also clips those that have expired in part.
    pub(in crate::store) fn drop_expired(&self, state: &TableState, grace: f64) -> Result<()> {
        let table = &state.definition;
        let mut first_kept = self.sparing_rollups(state, table.unexpired(0.0))?.min;
        let reaching = state.segments.entries(|covered| covered.span.min < first_kept)?;
        let spans: Vec<_> = reaching.iter().map(|entry| entry.span).collect();

        let first_tolerated = self.sparing_rollups(state, table.unexpired(grace))?.min;
        if !spans.iter().any(|span| span.min < first_tolerated) {
            // Rows expire up to a point in time, and a segment that was clipped there would have to be rewritten.
            let ends = clusters(&spans).into_iter().filter_map(|cluster| cluster.iter().map(|&at| spans[at].max).max());
            let Some(last_lost) = ends.take_while(|&end| end < first_kept).last() else { return Ok(()) };
            first_kept = last_lost + 1;
        }

        self.clip_with(&self.exclude_appends(), table, Span { min: first_kept, max: i64::MAX }, |_| Ok(()))?;
        let freed = spans.iter().filter(|span| span.max < first_kept).count();
        if freed > 0 {
            log::info!("freed {freed} expired segments of table {:?}", table.name);
        }
        Ok(())
    }
}

/// The segments that are to be rewritten without their expired rows.
pub(super) fn clipped(state: &TableState) -> Result<Vec<Entry>> {
    let mut due = state.segments.entries(|covered| covered.has_clipped)?;
    due.retain(|entry| !policy::is_damaged(entry));
    Ok(due)
}
