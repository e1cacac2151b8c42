//! Removing rows and tables. There are no tombstones: segments are rewritten, so the space returns at once.

use std::slice;
use std::sync::Arc;

use super::rewrite::Rewrite;
use crate::column::Runs;
use crate::error::Result;
use crate::store::catalog::{Definition, Entry, OnDuplicate};
use crate::store::handle::Store;
use crate::store::read::{Filter, Query, Source, Stream};
use crate::store::rows::Rows;
use crate::store::table::Table;
use crate::store::threads::apart;
use crate::store::time::{Span, Time};
use crate::store::write::Writer;

/// A delete that is yet to run. [`Table::delete`] makes one for all rows.
#[derive(Debug, Clone)]
#[must_use = "a delete does nothing until `run` is called"]
pub struct Delete {
    table: Table,
    from: Option<Time>,
    to: Option<Time>,
    tags: Vec<(String, String)>,
}

impl Table {
    /// Prepares to delete every row, which the methods of [`Delete`] narrow.
    pub fn delete(&self) -> Delete {
        Delete { table: self.clone(), from: None, to: None, tags: Vec::new() }
    }
}

impl Store {
    /// Removes a table and all its rows.
    pub fn drop_table(&self, name: &str) -> Result<()> {
        let writer = self.writer()?;
        let _turn = writer.begin_upkeep()?;
        let _alone = writer.exclude_appends();
        // Its recent rows stay in the journal until the next checkpoint, where no table has their id any more.
        writer.publish(|draft| draft.drop_table(name))
    }
}

impl Delete {
    /// Deletes only rows at or after `time`.
    pub fn from(self, time: impl Into<Time>) -> Self {
        Self { from: Some(time.into()), ..self }
    }

    /// Deletes only rows before `time`.
    pub fn to(self, time: impl Into<Time>) -> Self {
        Self { to: Some(time.into()), ..self }
    }

    /// Deletes only rows whose `tag` is `value`, as in [`Scan::where_tag`](crate::Scan::where_tag).
    pub fn where_tag(mut self, tag: impl Into<String>, value: impl ToString) -> Self {
        self.tags.push((tag.into(), value.to_string()));
        self
    }

    /// Deletes the rows in one atomic commit, and returns how many there were. Rows appended later are not affected.
    pub fn run(self) -> Result<u64> {
        let writer = self.table.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        let known = &self.table.known;
        let span_in = |table: &Definition| Span::between(self.from, self.to, table.unit());

        // Only segments can be rewritten, so recent rows that may match are sealed first.
        let view = writer.view()?;
        let table = &view.manifest.table(known)?.definition;
        if view.recent.of(&writer.folder, table, span_in(table)?).is_some() {
            writer.checkpoint()?;
        }

        let state = writer.manifest()?.table(known)?.clone();
        let table = &state.definition;
        let filter = Filter::new(table, span_in(table)?, &self.tags)?;
        let touched = state.segments.overlapping(filter.span)?;

        // Rows that were replaced or have expired go too, but nobody could see them, so they do not count.
        let unexpired = table.unexpired(0.0);
        let hides_rows = table.on_duplicate == OnDuplicate::Replace
            || touched.iter().any(|entry| entry.is_clipped || !unexpired.covers(entry.span));
        let visible = hides_rows.then(|| writer.count(table, &touched, &filter.narrowed(unexpired))).transpose()?;
        let stored = writer.remove_rows(table, &touched, &filter)?;
        Ok(visible.unwrap_or(stored))
    }
}

impl Writer {
    /// Removes the rows of `segments` that pass `filter`, in one commit, and counts them.
    fn remove_rows(&self, table: &Arc<Definition>, segments: &[Entry], filter: &Filter) -> Result<u64> {
        let keep = |rows: Rows| {
            let (time, runs) = (|| Ok(rows.0[0].clone()), |tag: usize| Ok(Runs::of(&rows.0[tag])?));
            let selection = filter.select(rows.len(), Span::ALL, false, time, runs)?;
            if selection.len() == 0 { Ok(rows) } else { rows.filter(&selection.complement(rows.len())) }
        };
        let (mut changes, mut removed) = (Vec::new(), 0);
        for entry in segments {
            let inputs = slice::from_ref(entry);
            let is_covered = filter.span.covers(entry.span) && !filter.has_tags();
            let matches = if is_covered { entry.rows } else { self.count(table, inputs, filter)? };
            if matches > 0 {
                let rewrite =
                    Rewrite { writer: self, table, inputs, overrides: entry.overrides.clone(), span: Span::ALL };
                changes.push((inputs, if matches == entry.rows { Vec::new() } else { rewrite.stage(keep)? }));
                removed += matches;
            }
        }
        if removed > 0 {
            self.publish(|draft| changes.into_iter().try_for_each(|(old, staged)| draft.replace(table, old, staged)))?;
        }
        Ok(removed)
    }

    fn count(&self, table: &Arc<Definition>, segments: &[Entry], filter: &Filter) -> Result<u64> {
        let query =
            Query { columns: vec![0], filter: filter.clone(), keeps_replaced: false, ..Query::raw(table.clone()) };
        let count =
            || Stream::new(query, Source::segments(&self.folder, segments)).map(|rows| Ok(rows?.len() as u64)).sum();
        apart(segments.iter().map(Entry::weight).sum(), count)
    }
}
