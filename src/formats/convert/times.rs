//! Time columns.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, NullBufferBuilder};
use arrow::buffer::{NullBuffer, ScalarBuffer};
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Int64Type, TimeUnit, TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
    TimestampSecondType,
};

use super::Converter;
use crate::formats::cell::number;
use crate::formats::choices::DecimalMark;
use crate::formats::diagnostics::{Problem, ProblemKind, Setting, shown, wording};
use crate::formats::grid::Column;
use crate::formats::plan::{ClockPart, Counter, DatePart, Local, Reading, Recipe, StepBasis};
use crate::formats::time::bound::TimeBound;
use crate::formats::time::stamp::{Clock, Moment, Offset, Stamp};
use crate::formats::time::{self, DAY, SECOND, calendar, interval};
use crate::zone::Zone;

/// What is wrong with a time, to follow its text in a message.
#[derive(Clone, Copy)]
struct Fault {
    predicate: &'static str,
    /// The option that may help, and the words that follow it.
    advice: Option<(Setting, &'static str)>,
}

impl Fault {
    const fn advising(predicate: &'static str, setting: Setting, how: &'static str) -> Self {
        Self { predicate, advice: Some((setting, how)) }
    }

    fn of(self, subject: String) -> Problem {
        let problem = Problem::new(ProblemKind::BadTime, format!("{subject} {}", self.predicate));
        match self.advice {
            Some((setting, how)) => problem.and(wording!["; pass ", setting, how]),
            None => problem,
        }
    }
}

impl From<&'static str> for Fault {
    fn from(predicate: &'static str) -> Self {
        Self { predicate, advice: None }
    }
}

const NOT_A_TIME: Fault = Fault::advising("is not a time", Setting::TimeFormat, " with its pattern");
const NOT_A_DATE: Fault =
    Fault::advising("is not a date in the order of the others", Setting::DateOrder, " if that was taken wrongly");
const NOT_THE_PATTERN: Fault = Fault::advising("does not fit the pattern", Setting::TimeFormat, " with another");
const UNCLEAR_ZONE: Fault = Fault::advising("names a zone that is not clear", Setting::Timezone, "");
const STRAY_OFFSET: Fault =
    Fault::advising("has an offset, but other times have none", Setting::Timezone, " for those");
const NO_OFFSET: Fault = Fault::advising("has no offset, but other times have one", Setting::Timezone, "");
const OTHER_UNIT: Fault = Fault::advising(
    "is no time from 1980 to 2100 in the unit of the others",
    Setting::TimeUnit,
    " if they all count the same",
);

const OUT_OF_RANGE: &str = "is out of range";

/// Beyond any unit's reach, and small enough to add to an origin.
const FARTHEST_NANOS: u128 = 1 << 100;
/// From 1980 to 2100, the times of a count whose unit its size has shown. One that loses a digit falls before 1980.
const SIZED_NANOS: Range<i128> = 315_532_800_000_000_000..4_102_444_800_000_000_000;
/// The first months of 1970, into which fall counts in any other unit, and those that have lost several digits.
const SHORT_NANOS: Range<i128> = 1..10_000_000_000_000_000;

/// An array of timestamps from their ticks.
pub(crate) fn timestamps(ticks: ScalarBuffer<i64>, nulls: Option<NullBuffer>, reading: &Reading) -> ArrayRef {
    let (ticks, zone) = (Int64Array::new(ticks, nulls), reading.zone.clone());
    match reading.unit {
        TimeUnit::Second => Arc::new(ticks.reinterpret_cast::<TimestampSecondType>().with_timezone_opt(zone)),
        TimeUnit::Millisecond => Arc::new(ticks.reinterpret_cast::<TimestampMillisecondType>().with_timezone_opt(zone)),
        TimeUnit::Microsecond => Arc::new(ticks.reinterpret_cast::<TimestampMicrosecondType>().with_timezone_opt(zone)),
        TimeUnit::Nanosecond => Arc::new(ticks.reinterpret_cast::<TimestampNanosecondType>().with_timezone_opt(zone)),
    }
}

impl<'a> Converter<'a> {
    /// The timestamps, and which of them are still local times. Only the rows' order can place those.
    pub(super) fn times(
        &mut self,
        inputs: &[&Column],
        reading: &Reading,
        required: bool,
    ) -> (ArrayRef, Option<Vec<bool>>) {
        let (grid, rows) = (self.grid, self.grid.rows());
        let typed = inputs
            .first()
            .and_then(|column| column.typed.as_ref())
            .filter(|_| reading.recipe == Recipe::Typed)
            .and_then(Typed::new);
        if let Some(Typed { ticks, nanos_per_tick, .. }) = &typed
            && ticks.null_count() == 0
            && *nanos_per_tick == time::nanos_per_tick(reading.unit)
            && matches!(reading.local, Local::Naive | Local::Refused)
        {
            return (timestamps(ticks.values().clone(), None, reading), None);
        }
        let (mut ticks, mut valid) = (Vec::with_capacity(rows), NullBufferBuilder::new(rows));
        let mut local = matches!(reading.local, Local::In(_)).then(|| Vec::with_capacity(rows));
        let mut cells: Vec<&'a str> = Vec::new();
        let now = Moment { wall: TimeBound::now(), offset: Offset::Known(0) };
        for row in 0..rows {
            cells.clear();
            cells.extend(inputs.iter().map(|column| column.cells.get(row).map_or("", |&cell| grid.get(cell))));
            let first = cells.first().copied().unwrap_or_default();
            let moment = match (&typed, &reading.recipe) {
                // Only the order of the blocks says how many rows came before, so their steps are added later.
                (_, Recipe::Rows(counter)) => Ok(Some(counter.origin)),
                (Some(typed), _) => Ok(typed.moment(row, reading.local == Local::DropOffsets)),
                (None, Recipe::Counter(counter)) if counter.now_if_missing && first.is_empty() => {
                    self.stamped_now += 1;
                    Ok(Some(now))
                }
                (None, _) if self.nulls.has(first) => Ok(None),
                (None, recipe) => match moment(recipe, &cells, &mut self.buffer) {
                    Err(_) if self.is_missing(first.trim()) => Ok(None),
                    result => result.map(Some),
                },
            };
            let placed = moment.and_then(|moment| moment.map(|moment| place(moment, reading)).transpose());
            match placed {
                Ok(None) if required => self.reject(row, Fault::from("is missing").of("the time".to_owned())),
                Err(fault) if first.is_empty() => self.reject(row, fault.of("the time".to_owned())),
                Err(fault) => self.reject(row, fault.of(shown(&cells.join(" ")))),
                Ok(_) => {}
            }
            let placed = placed.ok().flatten();
            valid.append(placed.is_some());
            ticks.push(placed.map_or(0, |(ticks, _)| ticks));
            if let Some(local) = &mut local {
                local.push(placed.is_some_and(|(_, is_local)| is_local));
            }
        }
        (timestamps(ticks.into(), valid.finish(), reading), local)
    }
}

/// The ticks of a moment, and whether they are a local time.
#[inline]
fn place(moment: Moment, reading: &Reading) -> Result<(i64, bool), Fault> {
    let moment = interval::settle(moment, reading.intervals)?;
    let (nanos, is_local) = match (&reading.local, moment.utc()) {
        (Local::DropOffsets, _) => (moment.wall, false),
        (Local::Refused | Local::In(_), Some(utc)) => (utc, false),
        (Local::In(_), None) => (moment.wall, true),
        (_, None) if moment.offset == Offset::Unclear => return Err(UNCLEAR_ZONE),
        (Local::Naive, None) => (moment.wall, false),
        (Local::Naive, Some(_)) => return Err(STRAY_OFFSET),
        (Local::Refused, None) => return Err(NO_OFFSET),
    };
    let ticks = match i128::from(time::nanos_per_tick(reading.unit)) {
        1 => nanos,
        tick if nanos % tick == 0 => nanos / tick,
        _ => return Err("is too precise to share a column with times so far from 1970".into()),
    };
    Ok((ticks.try_into().map_err(|_| OUT_OF_RANGE)?, is_local))
}

#[inline]
fn moment(recipe: &Recipe, cells: &[&str], buffer: &mut String) -> Result<Moment, Fault> {
    match recipe {
        Recipe::Fields(DatePart::Written(order), ClockPart::None) => {
            Stamp::parse(cells[0]).ok_or(NOT_A_TIME)?.moment(*order).ok_or(NOT_A_DATE)
        }
        Recipe::Fields(DatePart::Written(order), ClockPart::Zone) => {
            Stamp::parse(joined(cells, buffer)).ok_or(NOT_A_TIME)?.moment(*order).ok_or(NOT_A_DATE)
        }
        Recipe::Fields(date, clock) => from_fields(*date, *clock, cells, buffer),
        Recipe::Counter(counter) => counted(counter, cells[0].trim(), buffer),
        Recipe::Pattern(pattern) => pattern.parse(joined(cells, buffer).trim()).ok_or(NOT_THE_PATTERN),
        Recipe::Periods(periods) => {
            Ok(cells[0].parse().ok().and_then(|count| periods.start(count)).ok_or(OUT_OF_RANGE)?)
        }
        Recipe::Typed | Recipe::Rows(_) => Err(NOT_A_TIME),
    }
}

fn joined<'a>(cells: &[&str], buffer: &'a mut String) -> &'a str {
    buffer.clear();
    buffer.extend(cells.iter().flat_map(|cell| [cell, " "]));
    buffer
}

fn counted(counter: &Counter, text: &str, buffer: &mut String) -> Result<Moment, Fault> {
    let nanos = match number::short_integer(text.as_bytes()) {
        Some(count) => counter.step.times(count.into()),
        None => {
            let plain =
                number::respell(text, counter.decimal, buffer).ok_or("is not a number, as the other times are")?;
            counter.step.times_number(plain)
        }
    };
    let nanos = nanos.filter(|nanos| nanos.unsigned_abs() < FARTHEST_NANOS).ok_or(OUT_OF_RANGE)?;

    let is_of_another_unit = match counter.basis {
        StepBasis::Stated => false,
        StepBasis::Size => !SIZED_NANOS.contains(&nanos),
        StepBasis::Default => time::epoch_unit(nanos as f64).is_some_and(|unit| unit != TimeUnit::Nanosecond),
        StepBasis::Confirmed => SHORT_NANOS.contains(&nanos),
    };
    if is_of_another_unit {
        return Err(OTHER_UNIT);
    }
    let nanos = if counter.round_to_millis { (nanos + 500_000).div_euclid(1_000_000) * 1_000_000 } else { nanos };
    Ok(Moment { wall: counter.origin.wall + nanos, ..counter.origin })
}

fn from_fields(date: DatePart, clock: ClockPart, cells: &[&str], buffer: &mut String) -> Result<Moment, Fault> {
    const NO_SUCH_DAY: &str = "is not a year, a month and a day, in that order";
    let midnight = |days: Option<i64>| days.map(|days| Moment::new(days, Clock::default())).ok_or(NO_SUCH_DAY);
    let year =
        || whole(cells[0]).map(|year| if cells[0].trim().len() <= 2 { time::full_year(year) } else { year.into() });
    let month = || whole(cells[1]).or_else(|| time::month(cells[1].trim()));
    let (start, rest) = match date {
        DatePart::Origin(origin) => (origin, cells),
        DatePart::Written(order) => {
            let stamp = Stamp::parse(cells[0]).filter(|stamp| stamp.clock.is_none_or(|clock| clock.nanos == 0));
            (stamp.ok_or(NOT_A_TIME)?.moment(order).ok_or(NOT_A_DATE)?, &cells[1..])
        }
        DatePart::YearMonth => (midnight(year().and_then(|year| calendar::days(year, month()?, 1)))?, &cells[2..]),
        DatePart::YearMonthDay => {
            (midnight(year().and_then(|year| calendar::days(year, month()?, whole(cells[2])?)))?, &cells[3..])
        }
        DatePart::YearAndDayOfYear => {
            let days = |year| {
                Some(calendar::days(year, 1, 1)? + i64::from(whole(cells[1])?) - 1)
                    .filter(|&days| calendar::date(days).0 == year)
            };
            (midnight(year().and_then(days))?, &cells[2..])
        }
    };
    let clock = clock_of(clock, rest, buffer).ok_or(NOT_A_TIME)?;
    let offset = if clock.offset == Offset::Unstated { start.offset } else { clock.offset };
    Ok(Moment { wall: start.wall + i128::from(clock.nanos), offset })
}

fn clock_of(part: ClockPart, cells: &[&str], buffer: &mut String) -> Option<Clock> {
    let nanos = match part {
        ClockPart::None | ClockPart::Zone => 0,
        ClockPart::Written => return Clock::parse(joined(cells, buffer)),
        ClockPart::Packed(digits) => {
            let packed = whole(cells[0])?.checked_mul(if digits == 4 { 100 } else { 1 })?;
            Clock::nanos_of(packed / 10_000, packed / 100 % 100, packed % 100, 0)?
        }
        ClockPart::Numbers => {
            let minute = cells.get(1).map_or(Some(0), |minute| whole(minute))?;
            let seconds = cells.get(2).map_or("0", |seconds| seconds.trim()).replace(',', ".");
            let nanos =
                u64::try_from(number::respell(&seconds, DecimalMark::Point, buffer)?.scaled(SECOND.into())?).ok()?;
            let second = (nanos / SECOND as u64).min(99) as u32;
            Clock::nanos_of(
                whole(cells[0]).filter(|_| cells.len() <= 3)?,
                minute,
                second,
                (nanos % SECOND as u64) as u32,
            )?
        }
    };
    Some(Clock { nanos, offset: Offset::Unstated })
}

/// A field of a date or a clock. Tools that keep all numbers as floats write 2024.0.
fn whole(text: &str) -> Option<u32> {
    let text = text.trim();
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

/// Timestamps or dates of a binary format.
struct Typed {
    ticks: Int64Array,
    nanos_per_tick: i64,
    /// Whether the ticks are in UTC, and the zone that they are shown in.
    zone: Option<Option<Zone>>,
}

impl Typed {
    fn new(array: &ArrayRef) -> Option<Self> {
        let (nanos_per_tick, zone) = match array.data_type() {
            DataType::Timestamp(unit, zone) => {
                (time::nanos_per_tick(*unit), zone.as_ref().map(|zone| zone.parse().ok()))
            }
            DataType::Date32 => (DAY, None),
            _ => (time::nanos_per_tick(TimeUnit::Millisecond), None),
        };
        Some(Self {
            ticks: cast(array, &DataType::Int64).ok()?.as_primitive::<Int64Type>().clone(),
            nanos_per_tick,
            zone,
        })
    }

    fn moment(&self, row: usize, as_shown: bool) -> Option<Moment> {
        let nanos =
            i128::from(self.ticks.is_valid(row).then(|| self.ticks.value(row))?) * i128::from(self.nanos_per_tick);
        let ahead = match self.zone {
            None => return Some(Moment { wall: nanos, offset: Offset::Unstated }),
            Some(Some(zone)) if as_shown => zone.offset_at(nanos.div_euclid(SECOND.into()) as i64),
            Some(_) => 0,
        };
        Some(Moment { wall: nanos + i128::from(ahead * SECOND), offset: Offset::Known(ahead as i32) })
    }
}
