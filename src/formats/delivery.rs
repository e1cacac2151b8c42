//! The last step, which takes blocks in order: local times are placed, bad rows dealt with, and batches handed on.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, RecordBatch};
use arrow::compute::{cast, filter, max, min};
use arrow::datatypes::{DataType, Field, Int64Type, Schema};

use super::cell::missing::Marks;
use super::convert::{Converted, timestamps};
use super::diagnostics::{Note, NoteKind, Place, Problem, ProblemKind, Setting, listed, wording};
use super::error::Result;
use super::limits;
use super::plan::{DatePart, Kind, Local, Plan, Recipe, TablePlan};
use super::report::{ReadReport, Rows, Sink, TableReport};
use super::time::zone::{Localizer, Unplaced};
use super::time::{self, DAY, SECOND};
use super::write::format_time;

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
    localizers: HashMap<(Option<String>, String), Localizer>,
    marks: Marks,
    stamped_now: u64,
    /// For clocks with no date: the last time, and how many midnights have passed.
    clock: (Option<i64>, i64),
    report: ReadReport,
}

impl Delivery {
    pub(crate) fn new(on_bad_row: OnBadRow) -> Self {
        Self {
            on_bad_row,
            localizers: HashMap::new(),
            marks: Marks::default(),
            stamped_now: 0,
            clock: (None, 0),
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
        let mut bad = broken;
        let mut ready = Vec::new();
        for mut block in blocks {
            let Some(plan) = plan.tables.iter().find(|plan| plan.table == block.table) else { continue };
            self.pass_midnights(plan, &mut block)?;
            self.place_local_times(plan, &mut block)?;
            self.marks.merge(block.marks);
            self.stamped_now += block.stamped_now;
            let mut keep = vec![true; block.places.len()];
            for (row, problem) in block.bad.drain(..) {
                if std::mem::take(&mut keep[row]) {
                    bad.push(problem);
                }
            }
            ready.push((plan, block, keep));
        }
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

    /// Moves a bare clock on to the next day each time that it falls back by more than half a day.
    fn pass_midnights(&mut self, plan: &TablePlan, block: &mut Converted) -> Result<()> {
        let Kind::Time(reading) = &plan.outputs[0].kind else { return Ok(()) };
        if !matches!(reading.recipe, Recipe::Fields(DatePart::Origin(_), _)) {
            return Ok(());
        }
        let (day, (last, days)) = (DAY / time::nanos_per_tick(reading.unit), &mut self.clock);
        let mut advance = |time: i64| {
            *days += i64::from(last.replace(time).is_some_and(|last| last.saturating_sub(time) > day / 2));
            time.saturating_add(days.saturating_mul(day))
        };
        let (_, times, nulls) =
            ticks(&block.arrays[0])?.iter().map(|time| time.map(&mut advance)).collect::<Int64Array>().into_parts();
        block.arrays[0] = timestamps(times, nulls, reading);
        Ok(())
    }

    fn place_local_times(&mut self, plan: &TablePlan, block: &mut Converted) -> Result<()> {
        for (at, is_local) in &block.local {
            let output = &plan.outputs[*at];
            let Kind::Time(reading) = &output.kind else { continue };
            let Local::In(zone) = &reading.local else { continue };
            let fresh = Localizer::new(zone.parse()?, SECOND / time::nanos_per_tick(reading.unit));
            let localizer = self.localizers.entry((plan.table.clone(), output.name.clone())).or_insert(fresh);
            let (_, walls, nulls) = ticks(&block.arrays[*at])?.into_parts();
            let mut placed = walls.to_vec();
            for (row, wall) in placed.iter_mut().enumerate().filter(|(row, _)| is_local[*row]) {
                let predicate = match localizer.place(*wall) {
                    Ok(utc) => {
                        *wall = utc;
                        continue;
                    }
                    Err(Unplaced::Skipped) => wording![
                        "never came, as the clocks jumped over it; pass ",
                        Setting::Timezone,
                        " with a fixed offset if this clock ignores daylight saving",
                    ],
                    Err(Unplaced::Repeated) => {
                        "came twice, and the order of the rows does not say which is meant".into()
                    }
                    Err(Unplaced::OutOfRange) => "is out of range".into(),
                };
                let time = format!("{} in {zone} ", format_time(*wall, reading.unit, None));
                let problem = Problem::new(ProblemKind::BadTime, wording![time, predicate]);
                block.bad.push((row, problem.at(block.places[row]).in_column(&output.inputs[0])));
            }
            block.arrays[*at] = timestamps(placed.into(), nulls, reading);
        }
        Ok(())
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

        let repeated = self.localizers.values().map(|localizer| localizer.repeated_rows).sum();
        let counts = [
            (NoteKind::Time, "points with no time were given the present time", self.stamped_now),
            (
                NoteKind::Time,
                "the clock falls back, which was taken as a new day, this often",
                self.clock.1.unsigned_abs(),
            ),
            (NoteKind::Zone, "times in an hour that daylight saving repeats were placed by their order", repeated),
        ];
        let met = counts.into_iter().filter(|(.., count)| *count > 0);
        notes.extend(met.map(|(kind, what, count)| Note::new(kind, format!("{what}: {count}"))));
        Ok(self.report)
    }
}

fn ticks(times: &ArrayRef) -> Result<Int64Array> {
    Ok(cast(times, &DataType::Int64)?.as_primitive::<Int64Type>().clone())
}
