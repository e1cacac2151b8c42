//! The last step, which takes blocks in order: local times are placed, bad rows dealt with, and batches handed on.

mod timeline;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, RecordBatch};
use arrow::compute::{filter, max, min};
use arrow::datatypes::{Field, Schema};

use self::timeline::{Timeline, ticks};
use super::cell::missing::Marks;
use super::convert::Converted;
use super::diagnostics::{Note, NoteKind, Place, Problem, Setting, listed};
use super::error::Result;
use super::limits;
use super::plan::{Kind, Plan, TablePlan};
use super::report::{ReadReport, Rows, Sink, TableReport};

/// What to do at a bad row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnBadRow {
    Stop,
    /// Stop, but deliver the rows before it, as a live feed would have had they come a moment sooner.
    StopAfterEarlierRows,
    Skip,
}

pub(crate) struct Delivery {
    on_bad_row: OnBadRow,
    timeline: Timeline,
    marks: Marks,
    stamped_now: u64,

    report: ReadReport,
}

impl Delivery {
    pub(crate) fn new(on_bad_row: OnBadRow) -> Self {
        Self {
            on_bad_row,
            timeline: Timeline::default(),
            marks: Marks::default(),
            stamped_now: 0,

            report: ReadReport::default(),
        }
    }

    /// Delivers one block, whose `broken` rows never reached a grid. It returns the rows that it skipped.
    pub(crate) fn deliver(
        &mut self,
        plan: &Plan,
        blocks: Vec<Converted>,
        broken: Vec<Problem>,
        sink: &mut dyn Sink,
    ) -> Result<Vec<Problem>> {
        let broken_places: Vec<_> = broken.iter().filter_map(|problem| problem.place).collect();
        let mut bad = broken;
        let mut ready = Vec::new();
        for mut block in blocks {
            let Some(plan) = plan.tables.iter().find(|plan| plan.table == block.table) else { continue };
            let mut keep = self.timeline.finish_times(plan, &mut block, &broken_places)?;
            self.marks.merge(block.marks);
            self.stamped_now += block.stamped_now;

            for (row, problem) in block.bad.drain(..) {
                if std::mem::take(&mut keep[row]) {
                    bad.push(problem);
                }
            }
            ready.push((plan, block, keep));
        }
        self.timeline.count_broken_rows(broken_places.len());

        bad.sort_by_key(|problem| problem.place);
        let stop = bad.first().filter(|_| self.on_bad_row != OnBadRow::Skip);
        if stop.is_none() || self.on_bad_row == OnBadRow::StopAfterEarlierRows {
            for (plan, block, mut keep) in ready {
                if let Some(stop) = stop.and_then(|problem| problem.place) {
                    keep[block.places.partition_point(|&place: &Place| place < stop)..].fill(false);
                }
                self.hand_on(plan, block.arrays, &keep, sink)?;
            }
        }
        if let Some(problem) = stop {
            return Err(problem.clone().into_refusal());
        }
        self.report.skipped_rows += bad.len() as u64;
        self.report.skipped.extend(bad.iter().take(limits::LISTED_ROWS - self.report.skipped.len()).cloned());
        Ok(bad)
    }

    fn hand_on(&mut self, plan: &TablePlan, arrays: Vec<ArrayRef>, keep: &[bool], sink: &mut dyn Sink) -> Result<()> {
        let mask = keep.contains(&false).then(|| BooleanArray::from(keep.to_vec()));
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (output, array) in plan.outputs.iter().zip(arrays).filter(|(output, _)| output.kind != Kind::Nothing) {
            let field = Field::new(&output.name, array.data_type().clone(), !fields.is_empty());
            fields.push(field.with_metadata(output.metadata.clone()));
            columns.push(match &mask {
                Some(mask) => filter(&array, mask)?,
                None => array,
            });
        }
        let batch = RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?;
        let times = ticks(batch.column(0))?;
        let Some((earliest, latest)) = min(&times).zip(max(&times)) else { return Ok(()) };
        let (table, tags) = (plan.table.clone(), plan.tags.clone());
        let mut report = TableReport {
            table: table.clone(),
            schema: batch.schema(),
            tags: tags.clone(),
            rows: times.len() as u64,
            time_range: (earliest, latest),
        };
        match self.report.tables.iter_mut().find(|report| report.table == table) {
            Some(earlier) => {
                report.rows += earlier.rows;
                report.time_range = (earliest.min(earlier.time_range.0), latest.max(earlier.time_range.1));
                *earlier = report;
            }
            None => self.report.tables.push(report),
        }
        sink.rows(Rows { table, tags, batch })
    }

    pub(crate) fn finish(mut self, plan: &Plan) -> Result<ReadReport> {
        if let Some(first) = self.report.skipped.first().filter(|_| self.report.tables.is_empty()) {
            return Err(first.clone().and(" (every row is bad)").into());
        }

        let notes = &mut self.report.diagnostics;
        notes.clone_from(&plan.notes);
        if self.marks != Marks::default() {
            let note = Note::new(NoteKind::Missing, format!("read as missing: {}", listed(self.marks.iter())));
            notes.push(note.overruled_by(Setting::NoDefaultNulls));
        }

        if self.stamped_now > 0 {
            let message = format!("points with no time were given the present time: {}", self.stamped_now);
            notes.push(Note::new(NoteKind::Time, message));
        }
        notes.extend(self.timeline.notes());
        Ok(self.report)
    }
}
