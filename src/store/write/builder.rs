//! Cutting a stream of rows into segments, in bounded memory.

use std::mem::take;
use std::sync::Arc;

use arrow::array::RecordBatch;

use super::AppendSummary;
use super::staged::{Depot, Encoded, Staged};
use crate::error::Result;
use crate::store::catalog::{Definition, Label, Lineage, Overrides};
use crate::store::rows::Rows;
use crate::store::sort;
use crate::store::threads::Task;
use crate::store::time::Span;

/// Batches of fewer rows than this are joined, this many at a time, as their arrays outweigh their values.
const TINY: usize = 256;

/// A segment of up to this share of a full one is not worth a further file for its late rows. They are parted from it
/// when it is merged into a larger one.
pub(in crate::store) const SLIGHT: usize = 8;

/// Makes one table's segments. While the pool encodes one, the caller writes the one before, and fills and sorts
/// the next.
pub(in crate::store) struct Builder {
    table: Arc<Definition>,
    pub overrides: Option<Arc<Overrides>>,
    lineage: Lineage,
    buffer: Vec<Rows>,
    weight: usize,
    /// How many batches at the buffer's end are tiny.
    tiny: usize,
    /// The time before which rows are late, if those are to be kept apart.
    frontier: Option<i64>,
    encoding: Option<Task<Result<Vec<Encoded>>>>,
    staged: Vec<Staged>,
}

impl Builder {
    pub(in crate::store) fn new(table: Arc<Definition>, overrides: Option<Arc<Overrides>>, lineage: Lineage) -> Self {
        Self {
            table,
            overrides,
            lineage,
            buffer: Vec::new(),
            weight: 0,
            tiny: 0,
            frontier: None,
            encoding: None,
            staged: Vec::new(),
        }
    }

    /// Keeps a few late rows apart from the others, given the table's [frontier](super::late::frontier).
    pub(in crate::store) fn after(self, frontier: Option<i64>) -> Self {
        Self { frontier, ..self }
    }

    pub(super) fn table(&self) -> &Arc<Definition> {
        &self.table
    }

    pub(super) fn weight(&self) -> usize {
        self.weight
    }

    /// Moves to a later form of the table, unless that would change a value in the buffer.
    pub(super) fn redefine(&mut self, table: Arc<Definition>) -> Result<()> {
        if !Arc::ptr_eq(&table, &self.table) {
            self.buffer = self.buffer.iter().map(|rows| table.upgrade(&self.table, rows)).collect::<Result<_>>()?;
            self.weight = self.buffer.iter().map(Rows::weight).sum();
            let refine = |time| Span { min: time, max: time }.refine(self.table.unit(), table.unit()).max;
            self.frontier = self.frontier.map(refine);
            self.table = table;
        }
        Ok(())
    }

    /// Adds a caller's rows, for which the table may grow.
    pub(super) fn admit(&mut self, depot: &impl Depot, batch: &RecordBatch) -> Result<AppendSummary> {
        let mut table = self.table.clone();
        let rows = table.admit(batch)?;
        self.redefine(table)?;

        let summary = AppendSummary::of(batch, &rows);
        self.push(depot, rows).map(|()| summary)
    }

    /// Adds segments that another builder made, starting from a form of the same table.
    pub(super) fn adopt(&mut self, depot: &impl Depot, segments: Vec<Staged>) -> Result<()> {
        self.drain(depot)?;
        for segment in segments {
            if !self.table.has_shape_of(&segment.definition) {
                self.table = Arc::new(self.table.merge(&segment.definition)?);
            }
            self.staged.push(segment);
        }
        Ok(())
    }

    /// Adds rows that have the table's columns.
    pub(in crate::store) fn push(&mut self, depot: &impl Depot, mut rows: Rows) -> Result<()> {
        let full = depot.segment_bytes();
        while rows.len() > 0 {
            let fitting = fitting(&rows, full.saturating_sub(self.weight));
            if fitting == rows.len() {
                return self.buffer(rows);
            }
            self.buffer(rows.slice(0..fitting))?;
            rows = rows.slice(fitting..rows.len());
            let carried = self.take_instant(rows.times()[0]);
            self.cut(depot)?;
            carried.into_iter().try_for_each(|rows| self.buffer(rows))?;
        }
        Ok(())
    }

    fn buffer(&mut self, rows: Rows) -> Result<()> {
        self.weight += rows.weight();
        self.tiny = if rows.len() < TINY { self.tiny + 1 } else { 0 };
        self.buffer.push(rows);
        if self.tiny == TINY {
            let tiny = self.buffer.split_off(self.buffer.len() - take(&mut self.tiny));
            self.buffer.push(Rows::join(&tiny)?);
        }
        Ok(())
    }

    /// Takes the last rows back if they have `time`, and are not most of the buffer. Segments of rows that arrive in
    /// order then share no instant, so that scans need not merge them.
    fn take_instant(&mut self, time: i64) -> Vec<Rows> {
        let times = self.buffer.iter().rev().flat_map(|rows| rows.times().iter().rev());
        let mut count = times.take_while(|&&other| other == time).count();
        let mut taken = Vec::new();
        if 2 * count > self.buffer.iter().map(Rows::len).sum() {
            return taken;
        }
        while count > 0
            && let Some(last) = self.buffer.pop()
        {
            let kept = last.len().saturating_sub(count);
            count -= last.len() - kept;
            taken.insert(0, last.slice(kept..last.len()));
            self.buffer.extend((kept > 0).then(|| last.slice(0..kept)));
        }
        taken
    }

    fn cut(&mut self, depot: &impl Depot) -> Result<()> {
        let is_slight = take(&mut self.weight) <= depot.segment_bytes() / SLIGHT;
        let mut parts = take(&mut self.buffer);
        self.tiny = 0;

        // A sort takes one thread, so it is done while the others encode the segment before.
        let sorted = sort::by_tags(&mut parts, &self.table)?;
        let earlier = self.encoded()?;

        let frontier = self.frontier.filter(|_| !is_slight);
        let label = Label {
            definition: self.table.clone(),
            overrides: self.table.effective(self.overrides.clone()),
            lineage: self.lineage.clone(),
            text_bytes: Vec::new(),
        };
        self.encoding = Some(Task::spawn(move || Encoded::all(label, &parts, sorted, frontier)));
        self.write(depot, earlier)
    }

    /// Waits for the segments that are being encoded.
    fn encoded(&mut self) -> Result<Vec<Encoded>> {
        let encoded = self.encoding.take().map(Task::wait).transpose()?.unwrap_or_default();
        let Some(Encoded { entry, definition, .. }) = encoded.last() else { return Ok(encoded) };

        if definition.trained.is_some() && self.table.trained.is_none() {
            Arc::make_mut(&mut self.table).trained.clone_from(&definition.trained);
        }
        self.frontier = self.frontier.map(|_| entry.span.refine(definition.unit(), self.table.unit()).max);
        Ok(encoded)
    }

    fn write(&mut self, depot: &impl Depot, encoded: Vec<Encoded>) -> Result<()> {
        for segment in encoded {
            self.staged.push(segment.write(depot)?);
        }
        Ok(())
    }

    /// Writes all the rows so far, which frees their memory.
    pub(super) fn drain(&mut self, depot: &impl Depot) -> Result<()> {
        if !self.buffer.is_empty() {
            self.cut(depot)?;
        }
        let last = self.encoded()?;
        self.write(depot, last)
    }

    /// Returns the segments, in the order of their rows' arrival.
    pub(in crate::store) fn finish(mut self, depot: &impl Depot) -> Result<Vec<Staged>> {
        self.drain(depot).map(|()| self.staged)
    }
}

/// How many of the first `rows` fit in `room`; at least one.
fn fitting(rows: &Rows, room: usize) -> usize {
    let (mut count, mut weight) = (rows.len(), rows.weight());
    while weight > room && count > 1 {
        count = ((count as u128 * room as u128 / weight as u128) as usize).max(1);
        weight = rows.slice(0..count).weight();
    }
    count
}
