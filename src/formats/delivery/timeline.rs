//! The parts of a time that only the order of the rows can give: midnights, daylight saving, and the count of samples.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type};

use crate::formats::convert::{Converted, timestamps};
use crate::formats::diagnostics::{Note, NoteKind, Place, Problem, ProblemKind, Setting, shown, wording};
use crate::formats::error::Result;
use crate::formats::plan::{Counter, DatePart, Kind, Local, Reading, Recipe, TablePlan};
use crate::formats::time::stated::Standard;
use crate::formats::time::zone::{Localizer, Unplaced};
use crate::formats::time::{self, DAY, SECOND};
use crate::formats::write::format_time;
use crate::zone::Zone;

/// What the rows so far have shown.
#[derive(Default)]
pub(super) struct Timeline {
    /// By table and column.
    localizers: HashMap<(Option<String>, String), Localizer>,
    /// For clocks with no date: the last time, and how many midnights have passed.
    last_clock: Option<i64>,
    midnights: i64,
    /// The samples of earlier blocks, bad and empty ones too, and how many were empty.
    samples: u64,
    empty_samples: u64,
    /// Where the header came again.
    second_header: Option<Place>,
    /// Rows with no readings that held the place of an hour that never came.
    placeholders: u64,
}

impl Timeline {
    /// Gives a block its final times, and says which of its rows are to be kept, bad ones aside.
    pub(super) fn finish_times(
        &mut self,
        plan: &TablePlan,
        block: &mut Converted,
        broken: &[Place],
    ) -> Result<Vec<bool>> {
        let mut keep = vec![true; block.places.len()];
        let Kind::Time(reading) = &plan.outputs[0].kind else { return Ok(keep) };

        match &reading.recipe {
            Recipe::Fields(DatePart::Origin(_), _) => self.pass_midnights(reading, block)?,
            Recipe::Counter(counter) | Recipe::Rows(counter) if counter.is_from_header => {
                self.check_one_start(block)?
            }
            _ => {}
        }
        self.place_local_times(plan, block, &mut keep)?;
        if let Recipe::Rows(counter) = &reading.recipe {
            self.add_steps(reading, counter, block, broken)?;
        }
        Ok(keep)
    }

    /// A sample that could not be read was taken all the same.
    pub(super) fn count_broken_rows(&mut self, count: usize) {
        self.samples += count as u64;
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = Note> {
        let repeated = self.localizers.values().map(|localizer| localizer.repeated_rows).sum();
        let counts = [
            (
                NoteKind::Time,
                "the clock falls back, which was taken as a new day, this often",
                self.midnights.unsigned_abs(),
            ),
            (NoteKind::Time, "empty rows were taken as samples that have no values", self.empty_samples),
            (NoteKind::Zone, "times in an hour that daylight saving repeats were placed by their order", repeated),
            (
                NoteKind::Zone,
                "rows with no numbers, in an hour that daylight saving skips, were left out",
                self.placeholders,
            ),
        ];
        let met = counts.into_iter().filter(|(.., count)| *count > 0);
        met.map(|(kind, what, count)| Note::new(kind, format!("{what}: {count}")))
    }

    /// Moves a bare clock on to the next day each time that it falls back by more than half a day.
    fn pass_midnights(&mut self, reading: &Reading, block: &mut Converted) -> Result<()> {
        let day = DAY / time::nanos_per_tick(reading.unit);
        let mut advance = |time: i64| {
            let last = self.last_clock.replace(time);
            self.midnights += i64::from(last.is_some_and(|last| last.saturating_sub(time) > day / 2));
            time.saturating_add(self.midnights.saturating_mul(day))
        };

        let advanced: Int64Array = ticks(&block.arrays[0])?.iter().map(|time| time.map(&mut advance)).collect();
        let (_, times, nulls) = advanced.into_parts();
        block.arrays[0] = timestamps(times, nulls, reading);
        Ok(())
    }

    /// Refuses rows under a second header, which would be given times from the start in the first.
    fn check_one_start(&mut self, block: &Converted) -> Result<()> {
        self.second_header = self.second_header.or(block.breaks.header);
        match self.second_header.filter(|header| block.places.last() > Some(header)) {
            Some(header) => {
                let message =
                    "another recording starts here, with a start of its own; ingest each as a file of its own";
                Err(Problem::new(ProblemKind::SecondTable, message).at(header).into())
            }
            None => Ok(()),
        }
    }

    /// Moves each row from the origin by as many steps as there are samples before it.
    fn add_steps(
        &mut self,
        reading: &Reading,
        counter: &Counter,
        block: &mut Converted,
        broken: &[Place],
    ) -> Result<()> {
        let mut unread = [broken, &block.breaks.empty_rows].concat();
        unread.sort_unstable();

        let tick = i128::from(time::nanos_per_tick(reading.unit));
        let (_, origins, nulls) = ticks(&block.arrays[0])?.into_parts();
        let mut times = origins.to_vec();
        for (row, (time, place)) in times.iter_mut().zip(&block.places).enumerate() {
            let before = self.samples + (row + unread.partition_point(|unread| unread < place)) as u64;
            let moved = counter
                .step
                .times(before.into())
                .and_then(|nanos| i64::try_from(nanos / tick).ok()?.checked_add(*time));
            match moved {
                Some(moved) => *time = moved,
                None => {
                    block.bad.push((row, Problem::new(ProblemKind::BadTime, "its time is out of range").at(*place)))
                }
            }
        }

        self.samples += (times.len() + block.breaks.empty_rows.len()) as u64;
        self.empty_samples += block.breaks.empty_rows.len() as u64;
        block.arrays[0] = timestamps(times.into(), nulls, reading);
        Ok(())
    }

    fn place_local_times(&mut self, plan: &TablePlan, block: &mut Converted, keep: &mut [bool]) -> Result<()> {
        for (at, is_local) in std::mem::take(&mut block.local) {
            let output = &plan.outputs[at];
            let Kind::Time(reading) = &output.kind else { continue };
            let Local::In(zone) = &reading.local else { continue };

            let fresh = Localizer::new(zone.parse()?, SECOND / time::nanos_per_tick(reading.unit));
            let localizer = self.localizers.entry((plan.table.clone(), output.name.clone())).or_insert(fresh);
            let season = reading.standard.as_ref().map(|standard| Season::of(standard, reading)).transpose()?;

            let (_, walls, nulls) = ticks(&block.arrays[at])?.into_parts();
            let mut placed = walls.to_vec();
            for (row, wall) in placed.iter_mut().enumerate().filter(|(row, _)| is_local[*row]) {
                let located = |problem: Problem| problem.at(block.places[row]).in_column(output.source());
                match localizer.place(*wall) {
                    Ok(utc) => {
                        season.as_ref().map_or(Ok(()), |season| season.check(*wall, utc).map_err(located))?;
                        *wall = utc;
                    }
                    Err(Unplaced::Skipped) if at == 0 && has_no_readings(plan, block, row) => {
                        keep[row] = false;
                        self.placeholders += 1;
                    }
                    Err(why) => {
                        let problem =
                            located(unplaced(why, format!("{} in {zone}", format_time(*wall, reading.unit, None))));
                        block.bad.push((row, problem));
                    }
                }
            }
            block.arrays[at] = timestamps(placed.into(), nulls, reading);
        }
        Ok(())
    }
}

/// Tells the times at which a standard time and the clocks of its region agree.
struct Season<'a> {
    standard: &'a Standard,
    reading: &'a Reading,
    region: Zone,
}

impl<'a> Season<'a> {
    fn of(standard: &'a Standard, reading: &'a Reading) -> Result<Self> {
        Ok(Self { standard, reading, region: standard.region.parse()? })
    }

    /// The row is sound either way, so this is no fault that skipping it would mend.
    fn check(&self, wall: i64, utc: i64) -> Result<(), Problem> {
        let ticks_in_second = SECOND / time::nanos_per_tick(self.reading.unit);
        if self.region.offset_at(utc.div_euclid(ticks_in_second)) * ticks_in_second == wall - utc {
            return Ok(());
        }

        let time = format_time(wall, self.reading.unit, None);
        let doubt =
            format!("{time} falls in daylight saving, when {} may mean two zones; ", shown(&self.standard.name));
        Err(Problem::new(ProblemKind::Ambiguous, wording![doubt, self.standard.advice()]))
    }
}

/// Whether a row has none of its table's numbers, as in reports that list 24 hours for every day.
fn has_no_readings(plan: &TablePlan, block: &Converted, row: usize) -> bool {
    let columns = plan.outputs.iter().zip(&block.arrays);
    let mut numbers = columns.filter(|(output, _)| matches!(output.kind, Kind::Number(_))).peekable();
    numbers.peek().is_some()
        && numbers.all(|(_, array)| array.is_null(row))
        && block.bad.iter().all(|(bad, _)| *bad != row)
}

fn unplaced(why: Unplaced, time: String) -> Problem {
    let predicate = match why {
        Unplaced::Skipped => wording![
            " never came, as the clocks jumped over it; pass ",
            Setting::Timezone,
            " with a fixed offset if this clock ignores daylight saving",
        ],
        Unplaced::Repeated => " came twice, and the order of the rows does not say which is meant".into(),
        Unplaced::OutOfRange => " is out of range".into(),
    };
    Problem::new(ProblemKind::BadTime, wording![time, predicate])
}

pub(super) fn ticks(times: &ArrayRef) -> Result<Int64Array> {
    Ok(cast(times, &DataType::Int64)?.as_primitive::<Int64Type>().clone())
}
