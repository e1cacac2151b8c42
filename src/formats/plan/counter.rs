//! Times that are numbers: what they count, and from when.

use arrow::datatypes::{DataType, TimeUnit};

use super::Planner;
use super::evidence::Seen;
use super::time::Holds;
use crate::formats::choices::{DateOrder, DecimalMark, Timezone};
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, shown, wording};
use crate::formats::error::{Error, Result};
use crate::formats::time::bound::TimeBound;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::pattern::EXCEL;
use crate::formats::time::stamp::{Moment, Offset};
use crate::formats::time::step::Step;
use crate::formats::time::{self, DAY, SECOND, UNITS};

/// A spreadsheet's numbers for the days from 1954 to 2119.
const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;

/// A number that counts from an origin.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Counter {
    pub(crate) step: Step,
    pub(crate) origin: Moment,
    /// The header gave the origin, so it holds only until the next header.
    pub(crate) is_from_header: bool,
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
    /// It is the format's default, and the numbers' size agrees. A number that has lost digits is a fault too.
    Confirmed,
}

/// The time that numbers count from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) moment: Moment,
    pub(super) is_from_header: bool,
}

impl Counter {
    pub(super) fn new(step: Step, origin: Origin) -> Self {
        Self {
            step,
            origin: origin.moment,
            is_from_header: origin.is_from_header,
            decimal: DecimalMark::Point,
            basis: StepBasis::Stated,
            round_to_millis: false,
            now_if_missing: false,
        }
    }

    fn since(moment: Moment, step_nanos: i64) -> Self {
        Self::new(Step::of_nanos(step_nanos), Origin { moment, is_from_header: false })
    }
}

impl Planner<'_> {
    /// What a column of numbers counts.
    pub(super) fn counter(&mut self, at: usize) -> Result<Counter> {
        let decimal = self.decimal(at)?.0;
        let counter = if self.options.time_format.as_deref() == Some(EXCEL) {
            let days = time::serial_day_of_1970(self.options.days_from_1904);
            let origin = Moment { wall: -i128::from(days) * i128::from(DAY), offset: Offset::Unstated };
            Counter { round_to_millis: true, ..Counter::since(origin, DAY) }
        } else if self.options.rate.is_some() || self.numbers_the_samples(at) {
            self.samples(Some(at))?
        } else if let Some(origin) = self.origin(self.counts_from_header(at))? {
            self.elapsed(at, origin)
        } else {
            self.since_1970(at)?
        };
        Ok(Counter { decimal, now_if_missing: self.conventions.line_protocol, ..counter })
    }

    pub(super) fn given_origin(&self) -> Result<Option<Moment>> {
        let parse = |text: &String| {
            text.parse::<TimeBound>().map_err(|error| Error::InvalidOption(format!("the time origin {error}")))
        };
        Ok(self.options.time_origin.as_ref().map(parse).transpose()?.map(|origin| origin.0))
    }

    /// The origin in the options, or else, if the caller `trusts_header`, the start there.
    pub(super) fn origin(&mut self, trusts_header: bool) -> Result<Option<Origin>> {
        if let Some(moment) = self.given_origin()? {
            return Ok(Some(Origin { moment: self.in_utc_if_zoned(moment), is_from_header: false }));
        }
        let Some(start) = self.conventions.details.start().filter(|_| trusts_header) else { return Ok(None) };

        let moment =
            if self.options.date_order.is_some() { start.moment(self.options.date_order) } else { start.lone_moment() };
        let Some(moment) = moment else {
            let orders = DateOrder::ALL.into_iter().filter(|&order| start.moment(Some(order)).is_some());
            let choices = orders.map(|order| Setting::DateOrder.to(order)).chain([Setting::TimeOrigin.to_all([""; 0])]);
            let message = wording!["the date of the start in its header is not clear; pass ", Wording::any_of(choices)];
            return Err(Problem::new(ProblemKind::Ambiguous, message).into());
        };

        self.note(
            Note::new(NoteKind::Time, "times count from the start in the header").overruled_by(Setting::TimeOrigin),
        );
        Ok(Some(Origin { moment: self.in_utc_if_zoned(moment), is_from_header: true }))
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

    /// Whether a column's name and numbers show that it holds the time elapsed.
    pub(super) fn holds_elapsed_time(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        let is_named = match names::rank(name) {
            Rank::Plain => true,
            Rank::Like => evidence[Seen::Fall] == 0 && (at == 0 || names::has_word(&self.heading(at), "elapsed")),
            Rank::None => false,
        };
        self.holds(at) == Holds::Numbers && (is_named || self.keeps_the_step(at))
    }

    /// Whether a start in the header is the one that a column counts from, in a unit that is clear.
    fn counts_from_header(&self, at: usize) -> bool {
        let evidence = &self.columns[at].1;
        let is_elapsed =
            self.holds_elapsed_time(at) || !self.options.time.is_empty() && self.holds(at) == Holds::Numbers;
        let has_unit = self.options.time_unit.is_some()
            || names::unit(&self.heading(at)).is_some()
            || evidence[Seen::Fraction] > 0
            || self.keeps_the_step(at);

        // A table in UTC that is given a unit was filled with counts since 1970.
        let is_zoned =
            self.stored_time().is_some_and(|time| matches!(time.data_type(), DataType::Timestamp(_, Some(_))));
        let counts_since_1970 = is_zoned && self.options.time_unit.is_some() && self.options.timezone.is_none();
        is_elapsed && has_unit && !counts_since_1970 && !self.may_be_serial_days(at)
    }

    fn may_be_serial_days(&self, at: usize) -> bool {
        self.columns[at]
            .1
            .numbers
            .is_some_and(|(least, most)| SERIAL_DAYS.contains(&least) && SERIAL_DAYS.contains(&most))
    }

    fn elapsed(&mut self, at: usize, origin: Origin) -> Counter {
        let given = self.options.time_unit.map(time::nanos_per_tick);
        let named = names::unit(&self.heading(at));
        if given.is_none() {
            let unit = if named.is_some() { "the unit in its heading" } else { "seconds" };
            let note = Note::of_column(NoteKind::Time, self.name(at), format!("counts {unit}"));
            self.note(note.overruled_by(Setting::TimeUnit));
        }
        Counter::new(Step::of_nanos(given.or(named).unwrap_or(SECOND)), origin)
    }

    fn since_1970(&mut self, at: usize) -> Result<Counter> {
        let (name, evidence) = &self.columns[at];
        let counter = |unit, basis| {
            let epoch = Moment { wall: 0, offset: Offset::Known(0) };
            Ok(Counter { basis, ..Counter::since(epoch, time::nanos_per_tick(unit)) })
        };
        if let Some(unit) = self.options.time_unit {
            return counter(unit, StepBasis::Stated);
        }

        let plausible = UNITS.into_iter().zip(evidence.epochs).find(|&(_, count)| evidence.is_most(count));
        let fits_the_name =
            |unit: &TimeUnit| names::unit(name).is_none_or(|named| named == time::nanos_per_tick(*unit));
        match plausible.map(|(unit, _)| unit).filter(fits_the_name) {
            Some(TimeUnit::Nanosecond) if self.conventions.line_protocol => {
                counter(TimeUnit::Nanosecond, StepBasis::Confirmed)
            }
            None if self.conventions.line_protocol => counter(TimeUnit::Nanosecond, StepBasis::Default),
            Some(unit) => {
                let predicate = format!("counts {} since 1970, to judge by its size", time::unit_name(unit));
                self.note(Note::of_column(NoteKind::Time, name, predicate).overruled_by(Setting::TimeUnit));
                counter(unit, StepBasis::Size)
            }
            None => Err(self.no_plain_time(at).into()),
        }
    }

    fn no_plain_time(&self, at: usize) -> Problem {
        let (name, evidence) = &self.columns[at];
        if let Some(extension) = self.conventions.headings.get(name).and_then(|heading| heading.extension.as_ref()) {
            let kind = shown(&extension.name);
            let predicate =
                format!("is a value of the extension type {kind}, and no time; save the column as timestamps");
            return evidence.problem(ProblemKind::BadTime, name, predicate);
        }

        let excel = wording![Setting::TimeFormat.to(EXCEL), " if it is a spreadsheet's serial day number, "];
        let predicate = wording![
            "is a number, and no plain time since 1970; pass ",
            if self.may_be_serial_days(at) { excel } else { Wording::default() },
            Setting::TimeOrigin,
            " with the time that it counts from, and ",
            Setting::Rate,
            " too if the rows are samples; ",
            Setting::TimeUnit,
            " if it does count from 1970; or ",
            Setting::TimeFormat,
            " with its pattern",
        ];
        evidence.problem(ProblemKind::BadTime, name, predicate)
    }
}
