//! How the cells of chosen columns become timestamps: their recipe, unit and zone.

use arrow::datatypes::{DataType, TimeUnit};

use super::Planner;
use super::evidence::Seen;
use crate::formats::choices::{DateOrder, DecimalMark, Timezone};
use crate::formats::diagnostics::{Note, NoteKind, ProblemKind, Setting, Wording, shown, wording};
use crate::formats::error::{Error, Result};
use crate::formats::time::bound::TimeBound;
use crate::formats::time::pattern::{EXCEL, Pattern};
use crate::formats::time::stamp::{Moment, Offset};
use crate::formats::time::{self, DAY, SECOND, UNITS, names};
use crate::zone::Zone;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Reading {
    pub(crate) recipe: Recipe,
    pub(crate) unit: TimeUnit,
    /// The zone of the result.
    pub(crate) zone: Option<String>,
    pub(crate) local: Local,
    /// `10:00-11:00` is an interval, which stands for its start.
    pub(crate) intervals: bool,
}

/// What a time with no offset means.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Local {
    /// Itself. A time with an offset is then a fault.
    Naive,
    /// Itself, and offsets are dropped.
    DropOffsets,
    /// A fault, as the other times have offsets.
    Refused,
    /// A time in this zone.
    In(String),
}

/// What the input columns hold, from the first to the last.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Recipe {
    /// A timestamp or a date of the format's own type.
    Typed,
    Counter(Counter),
    /// All the columns, joined by spaces.
    Pattern(Pattern),
    Fields(DatePart, ClockPart),
}

/// A number that counts from an origin.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Counter {
    pub(crate) step_nanos: i64,
    pub(crate) origin: Moment,
    pub(crate) decimal: DecimalMark,
    pub(crate) basis: StepBasis,
    /// The number is a float that stands for whole milliseconds.
    pub(crate) round_to_millis: bool,
    /// A row with no time is taken now.
    pub(crate) now_if_missing: bool,
}

/// How a counter's step is known, which says what numbers are faults.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum StepBasis {
    /// From an option or a heading. Any number is a time.
    Stated,
    /// From the numbers' size. A number of another size is a fault.
    Size,
    /// It is the format's default. A number whose size suggests another unit is a fault.
    Default,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum DatePart {
    /// One column, which may hold the clock too.
    Written(Option<DateOrder>),
    YearMonth,
    YearMonthDay,
    YearAndDayOfYear,
    /// No column: the clock counts from here.
    Origin(Moment),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ClockPart {
    None,
    /// The remaining columns, joined by spaces: a clock, and perhaps AM or PM, or a zone.
    Written,
    /// The date's column has the clock, and the next one its zone.
    Zone,
    /// An hour, and perhaps a minute and a second.
    Numbers,
    /// One number of this many digits: 930 or 93000 for half past nine.
    Packed(usize),
}

impl Planner<'_> {
    /// The reading of a written date, with its clock.
    pub(super) fn written(&mut self, date: usize, clock: ClockPart, inputs: &[usize]) -> Result<Reading> {
        let recipe = Recipe::Fields(DatePart::Written(self.date_order(date)?), clock);
        Ok(self.reading(recipe, inputs))
    }

    pub(super) fn origin(&self) -> Result<Option<Moment>> {
        let parse = |text: &String| {
            text.parse::<TimeBound>().map_err(|error| Error::InvalidOption(format!("the time origin {error}")))
        };
        Ok(self.options.time_origin.as_ref().map(parse).transpose()?.map(|origin| origin.0))
    }

    /// The recipe for a column of numbers.
    pub(super) fn counter(&mut self, at: usize) -> Result<Recipe> {
        let (name, evidence) = &self.columns[at];
        let mut counter = Counter {
            step_nanos: SECOND,
            origin: Moment { wall: 0, offset: Offset::Known(0) },
            decimal: self.decimal(at)?.0,
            basis: StepBasis::Stated,
            round_to_millis: false,
            now_if_missing: self.conventions.line_protocol,
        };
        let given = self.options.time_unit.map(time::nanos_per_tick);
        let plausible =
            UNITS.into_iter().zip(evidence.epochs).find(|&(_, count)| evidence.is_most(count)).map(|(unit, _)| unit);
        if self.options.time_format.as_deref() == Some(EXCEL) {
            let days = time::serial_day_of_1970(self.options.days_from_1904);
            counter.origin = Moment { wall: -i128::from(days) * i128::from(DAY), offset: Offset::Unstated };
            (counter.step_nanos, counter.round_to_millis) = (DAY, true);
        } else if let Some(origin) = self.origin()? {
            counter.origin = self.in_utc_if_zoned(origin);
            let named = names::unit(&self.heading(at));
            counter.step_nanos = given.or(named).unwrap_or(SECOND);
            if given.is_none() {
                let why = if named.is_some() { "the unit in its heading" } else { "seconds" };
                self.note(
                    Note::of_column(NoteKind::Time, name, format!("counts {why}")).overruled_by(Setting::TimeUnit),
                );
            }
        } else if let Some(step) = given {
            counter.step_nanos = step;
        } else if let Some(unit) =
            plausible.filter(|&unit| names::unit(name).is_none_or(|named| named == time::nanos_per_tick(unit)))
        {
            counter.step_nanos = time::nanos_per_tick(unit);
            counter.basis = StepBasis::Size;
            let unit = time::unit_name(unit);
            let note = Note::of_column(NoteKind::Time, name, format!("counts {unit} since 1970, to judge by its size"));
            self.note(note.overruled_by(Setting::TimeUnit));
        } else if self.conventions.line_protocol {
            counter.step_nanos = 1;
            counter.basis = StepBasis::Default;
        } else if let Some(extension) =
            self.conventions.headings.get(name).and_then(|heading| heading.extension.as_ref())
        {
            let kind = shown(&extension.name);
            let predicate =
                format!("is a value of the extension type {kind}, and no time; save the column as timestamps");
            return Err(evidence.problem(ProblemKind::BadTime, name, predicate).into());
        } else {
            let days = evidence.numbers.is_some_and(|(least, most)| least > 20_000.0 && most < 80_000.0);
            let excel = wording![Setting::TimeFormat.to(EXCEL), " if it is a spreadsheet's serial day number, "];
            let predicate = wording![
                "is a number, and no plain time since 1970; pass ",
                if days { excel } else { Wording::default() },
                Setting::TimeOrigin,
                " with the time that it counts from, ",
                Setting::TimeUnit,
                " if it does count from 1970, or ",
                Setting::TimeFormat,
                " with its pattern",
            ];
            return Err(evidence.problem(ProblemKind::BadTime, name, predicate).into());
        }
        Ok(Recipe::Counter(counter))
    }

    /// Elapsed time knows no daylight saving, so only its origin is a local time.
    pub(super) fn in_utc_if_zoned(&self, origin: Moment) -> Moment {
        match &self.options.timezone {
            Some(Timezone(Some((zone, _)))) => {
                Moment { wall: TimeBound(origin).nanos(Some(zone)), offset: Offset::Known(0) }
            }
            _ => origin,
        }
    }

    /// Gives a recipe its unit and zone.
    pub(super) fn reading(&mut self, recipe: Recipe, inputs: &[usize]) -> Reading {
        let (name, first) = &self.columns[inputs[0]];
        let offsets = || inputs.iter().any(|&at| self.columns[at].1.has_offsets());
        let mut zone = "UTC".to_owned();
        let (zoned, unit) = match (&recipe, &first.typed) {
            (Recipe::Typed, Some(DataType::Timestamp(unit, own))) => {
                zone = own.as_deref().map_or(zone, str::to_owned);
                (own.is_some(), *unit)
            }
            (Recipe::Typed, _) => (false, TimeUnit::Microsecond),
            (Recipe::Counter(counter), _) => {
                let nanos = |number: f64| number * counter.step_nanos as f64 + counter.origin.wall as f64;
                let range = first.numbers.filter(|_| counter.basis != StepBasis::Size);
                (counter.origin.utc().is_some(), finest_unit(range.map(|(least, most)| (nanos(least), nanos(most)))))
            }
            (Recipe::Pattern(pattern), _) => (pattern.has_offset(), TimeUnit::Nanosecond),
            (Recipe::Fields(DatePart::Origin(origin), _), _) => (origin.utc().is_some(), TimeUnit::Nanosecond),
            (Recipe::Fields(date, clock), _) => {
                let years = first.numbers.map(|(least, most)| ((least - 1969.0) * 365.25, (most - 1970.0) * 365.25));
                let years = years.filter(|_| {
                    first.widths.is_some_and(|(least, _)| least == 4) && !matches!(date, DatePart::Written(_))
                });
                // The first and the last day that a unit reaches count as inside it. Their cells are checked anyway.
                let days = first.days.map(|(least, most)| (least as f64 + 1.0, most as f64)).or(years);
                // No unit holds both a far time and a fine one. The far one is then the fault.
                let days = days.filter(|_| first[Seen::Fine] == 0);
                (
                    offsets() || *clock == ClockPart::Zone,
                    finest_unit(days.map(|(least, most)| (least * DAY as f64, most * DAY as f64))),
                )
            }
        };
        let heading = inputs.iter().map(|&at| self.heading(at)).collect::<Vec<_>>().join(" ");
        let stated = names::zone(&heading).filter(|_| !zoned && first.typed.is_none()).as_ref().map(Zone::to_string);
        let (zone, local) = match (&self.options.timezone, stated) {
            (Some(Timezone(None)), _) => (None, Local::DropOffsets),
            (Some(Timezone(Some((zone, _)))), _) => (Some(zone.clone()), Local::In(zone.clone())),
            (None, Some(stated)) => {
                let message = format!("times in {} are in the zone {stated}, as the header says", shown(name));
                self.note(Note::new(NoteKind::Zone, message).in_column(name).overruled_by(Setting::Timezone));
                (Some(if stated.contains('/') { stated.clone() } else { zone }), Local::In(stated))
            }
            (None, None) if zoned => (Some(zone), Local::Refused),
            (None, None) => {
                if let Some(abbreviation) = names::zone_abbreviation(&heading) {
                    let message = format!("times have no zone, as {abbreviation} may or may not mean daylight saving");
                    self.note(Note::new(NoteKind::Zone, message).in_column(name).overruled_by(Setting::Timezone));
                }
                (None, Local::Naive)
            }
        };
        let intervals = matches!(recipe, Recipe::Fields(..)) && self.has_intervals(inputs);
        Reading { recipe, unit, zone, local, intervals }
    }

    fn has_intervals(&mut self, inputs: &[usize]) -> bool {
        let columns = self.columns;
        let dashed = inputs.iter().map(|&at| &columns[at]).find(|(_, evidence)| evidence.dashes.count > 0);
        let Some((name, evidence)) = dashed else { return false };
        let intervals = evidence.dashes.are_intervals();
        let guess = if intervals {
            wording![
                "are intervals, which stand for their starts; if they end in offsets, pass ",
                Setting::TimeFormat,
                " with %z"
            ]
        } else {
            "end in offsets; if they are intervals, put spaces around their dashes".into()
        };
        self.note(Note::new(NoteKind::Time, wording![format!("times in {} ", shown(name)), guess]).in_column(name));
        intervals
    }
}

/// The finest unit that reaches both ends of a range of nanoseconds.
///
/// A fine unit costs no space, since the codec divides by what all values share, and it lets later files have
/// finer times than the first.
fn finest_unit(range: Option<(f64, f64)>) -> TimeUnit {
    let (least, most) = range.unwrap_or_default();
    let reaches = |unit: &TimeUnit| (-least).max(most) <= i64::MAX as f64 * time::nanos_per_tick(*unit) as f64;
    UNITS.into_iter().find(reaches).unwrap_or(TimeUnit::Second)
}
