//! Removing rows and tables. There are no tombstones: segments are rewritten, so the space returns at once.

use std::sync::Arc;

use super::removal::Removal;
use super::rewrite::{Rewrite, commonest_overrides};
use crate::column::Runs;
use crate::error::{Error, Result};
use crate::store::catalog::{Definition, Entry, OnDuplicate, TableState};
use crate::store::handle::Store;
use crate::store::read::{Clause, Condition, Filter, Order, Query, Scan, Source};
use crate::store::rollup::Touched;
use crate::store::rows::Rows;
use crate::store::table::Table;
use crate::store::threads::apart;
use crate::store::time::{Span, Time, clusters};
use crate::store::write::Writer;

/// A delete that is yet to run. [`Table::delete`] makes one for all rows.
#[derive(Debug, Clone)]
#[must_use = "a delete does nothing until `run` is called"]
pub struct Delete {
    table: Table,
    from: Option<Time>,
    to: Option<Time>,
    clauses: Vec<Clause>,
}

impl Table {
    /// Prepares to delete every row, which the methods of [`Delete`] narrow.
    pub fn delete(&self) -> Delete {
        Delete { table: self.clone(), from: None, to: None, clauses: Vec::new() }
    }
}

impl Store {
    /// Removes a table and all its rows. Its rollups keep their buckets, as plain tables.
    pub fn drop_table(&self, name: &str) -> Result<()> {
        let writer = self.writer()?;
        let _turn = writer.begin_upkeep()?;
        let alone = writer.exclude_appends();
        let state = writer.manifest()?.named(name)?.clone();
        if !state.rollups.is_empty() {
            writer.complete_rollups(&alone, &state, i64::MAX)?;
        }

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
        self.clauses.push(Clause::of_tag(tag.into(), value.to_string()));
        self
    }

    /// Deletes only rows whose value in `column` passes `condition`, as in
    /// [`Scan::where_column`](crate::Scan::where_column). The duplicates that those hide go with them.
    ///
    /// # Errors
    ///
    /// [`run`](Self::run) gives the errors that such a scan would, and then deletes nothing.
    pub fn where_column(mut self, column: impl Into<String>, condition: Condition) -> Self {
        self.clauses.push(Clause::new(column.into(), condition));
        self
    }

    /// The named snapshots that have rows which it selects, oldest first. A delete does not take rows out of those.
    ///
    /// It errs on the side of naming one: a condition on a column that a snapshot lacks counts as met there, and so
    /// does any in a damaged segment.
    ///
    /// # Errors
    ///
    /// Any other that a scan of a snapshot may give.
    pub fn snapshots(&self) -> Result<Vec<String>> {
        let manifest = self.table.store.manifest()?;
        let now = &manifest.table(&self.table.known)?.definition;
        // A count of ticks must keep its meaning in a snapshot whose unit is another.
        let instant = |time: Time| Time::from_nanos(time.nanos(now.unit()));
        let mut clauses = self.clauses.clone();
        clauses.iter_mut().for_each(|clause| clause.fix_unit(now));

        let mut names = Vec::new();
        for snapshot in manifest.snapshots_by_age()? {
            let Some(state) = snapshot.table_that_is(now)? else { continue };
            let table = Table::new(self.table.store.at(&snapshot.name)?, state.definition.clone());

            let mut scan = table.scan().columns([state.definition.columns[0].name.clone()]).order(Order::Any).limit(1);
            scan = self.from.map(instant).into_iter().fold(scan, Scan::from);
            scan = self.to.map(instant).into_iter().fold(scan, Scan::to);
            let clauses = clauses.iter().filter_map(|clause| clause.carried_over(now, &state.definition));
            scan = clauses.fold(scan, Scan::with_clause);

            match scan.read_range().and_then(|mut rows| rows.next_batch()).map_err(Error::or_unreadable) {
                Ok(None) => {}
                Ok(Some(_)) | Err(Error::Damaged { .. }) => names.push(snapshot.name.clone()),
                Err(error) => return Err(error),
            }
        }
        Ok(names)
    }

    /// Deletes the rows in one atomic commit, and returns how many there were. Rows appended later are not affected.
    ///
    /// The table's rollups follow, but for buckets whose rows have expired. Only those can be deleted from a rollup.
    pub fn run(self) -> Result<u64> {
        let writer = self.table.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        let known = &self.table.known;
        let filter_for =
            |table: &Definition| Filter::new(table, Span::between(self.from, self.to, table.unit())?, &self.clauses);

        // Only segments can be rewritten, so recent rows that may match are sealed first.
        let view = writer.view()?;
        let table = &view.manifest.table(known)?.definition;
        let span = filter_for(table)?.span;
        writer.check_deletable(view.manifest.table(known)?, span)?;
        if view.recent.of(&writer.folder, table, span).is_some() {
            writer.checkpoint()?;
        }

        let state = writer.manifest()?.table(known)?.clone();
        let table = &state.definition;
        let filter = filter_for(table)?;
        let touched = state.segments.overlapping(filter.span)?;

        // Rows that were replaced or have expired go too, but nobody could see them, so they do not count.
        let unexpired = table.unexpired(0.0);
        let hides_duplicates = table.on_duplicate != OnDuplicate::Keep;
        let hides_rows =
            hides_duplicates || touched.iter().any(|entry| entry.is_clipped || !unexpired.covers(entry.span));
        let visible = hides_rows.then(|| writer.matches(table, &touched, &filter.narrowed(unexpired))).transpose()?;

        // A value decides for all duplicates of its row, so the segments that hold those are rewritten as one.
        let groups = if hides_duplicates && filter.has_values() {
            whole_clusters(&state, touched)?
        } else {
            touched.into_iter().map(|entry| vec![entry]).collect()
        };
        let stored = writer.remove_rows(table, groups, &filter)?;
        Ok(visible.map_or(stored, |visible| visible.rows))
    }
}

/// Groups `touched`, and all that overlap them, such that no group shares an instant with a segment outside it.
///
/// A rewrite gives all its rows one place in the order of arrival, which is right only for such a group.
fn whole_clusters(state: &TableState, mut touched: Vec<Entry>) -> Result<Vec<Vec<Entry>>> {
    loop {
        let spans: Vec<_> = touched.iter().map(|entry| entry.span).collect();
        let reach = spans.iter().fold(Span::EMPTY, |reach, &span| reach.union(span));
        let reached = state.segments.overlapping(reach)?;
        if reached.len() <= touched.len() {
            let entries = |cluster: Vec<usize>| cluster.into_iter().map(|index| touched[index].clone()).collect();
            return Ok(clusters(&spans).into_iter().map(entries).collect());
        }
        touched = reached;
    }
}

impl Writer {
    /// Removes the rows that pass `filter` from each group of segments, in one commit, and counts them.
    fn remove_rows(&self, table: &Arc<Definition>, groups: Vec<Vec<Entry>>, filter: &Filter) -> Result<u64> {
        let keep = |rows: Rows| {
            let column = |index: usize| Ok(rows.0[index].clone());
            let runs = |tag: usize| Ok(Runs::of(&rows.0[tag])?);
            let selection = filter.select(rows.len(), Span::ALL, false, |_| None, column, runs)?;
            if selection.is_empty() { Ok(rows) } else { rows.filter(&selection.complement(rows.len())) }
        };

        let mut removal = Removal::new(table, 0);
        for inputs in groups {
            let rows = inputs.iter().map(|entry| entry.rows).sum();
            let is_covered = filter.is_only_a_span() && inputs.iter().all(|entry| filter.span.covers(entry.span));
            let matches = if is_covered {
                removal.times.extend(inputs.iter().map(|entry| entry.span));
                rows
            } else {
                let matches = self.matches(table, &inputs, filter)?;
                removal.times.extend(matches.spans());
                matches.rows
            };
            if matches > 0 {
                let overrides = commonest_overrides(&inputs);
                let rewrite = Rewrite { writer: self, table, inputs: &inputs, overrides };
                let staged = if matches == rows { Vec::new() } else { rewrite.stage(keep)? };
                removal.add(inputs, staged);
                removal.rows += matches;
            }
        }

        let removed = removal.rows;
        if removed > 0 {
            self.publish(|draft| removal.apply(draft))?;
        }
        Ok(removed)
    }

    fn matches(&self, table: &Arc<Definition>, segments: &[Entry], filter: &Filter) -> Result<Touched> {
        let sources = Source::segments(&self.folder, segments);
        let query = Query::raw(table.clone()).filtered(filter.clone(), &sources);
        apart(segments.iter().map(Entry::weight).sum(), || Touched::by(query, sources))
    }
}
