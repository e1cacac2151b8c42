//! How the cells of chosen columns become timestamps: their recipe, unit and zone.

use arrow::datatypes::{DataType, TimeUnit};

use super::Planner;
use super::counter::{Counter, StepBasis};
use super::evidence::{Evidence, Seen};
use super::zone::{Local, Placing, Role};
use crate::formats::choices::DateOrder;
use crate::formats::diagnostics::{Note, NoteKind, Setting, shown, wording};
use crate::formats::error::Result;
use crate::formats::time::pattern::Pattern;
use crate::formats::time::period::Periods;
use crate::formats::time::stamp::Moment;
use crate::formats::time::stated::Standard;
use crate::formats::time::{self, DAY, UNITS};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Reading {
    pub(crate) recipe: Recipe,
    pub(crate) unit: TimeUnit,
    /// The zone of the result.
    pub(crate) zone: Option<String>,
    pub(crate) local: Local,
    /// The standard time that `local` was taken from. A row that falls in its daylight saving is not clear.
    pub(crate) standard: Option<Standard>,
    /// `10:00-11:00` is an interval, which stands for its start.
    pub(crate) intervals: bool,
}

/// What the input columns hold, from the first to the last.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Recipe {
    /// A timestamp or a date of the format's own type.
    Typed,
    Counter(Counter),
    /// No column: the rows themselves are counted, from 0.
    Rows(Counter),
    Periods(Periods),
    /// All the columns, joined by spaces.
    Pattern(Pattern),
    Fields(DatePart, ClockPart),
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
    /// The reading of a column of values that are written times.
    pub(super) fn written(&mut self, at: usize) -> Result<Reading> {
        let recipe = Recipe::Fields(DatePart::Written(self.date_order(at)?), ClockPart::None);
        self.reading(recipe, &[at], Role::Value)
    }

    /// Gives a recipe its unit and zone.
    pub(super) fn reading(&mut self, recipe: Recipe, inputs: &[usize], role: Role) -> Result<Reading> {
        let no_cells = Evidence::default();
        let first = inputs.first().map_or(&no_cells, |&at| &self.columns[at].1);
        let unit = unit_of(&recipe, first);

        let own_zone = match (&recipe, &first.typed) {
            (Recipe::Typed, Some(DataType::Timestamp(_, zone))) => zone.as_deref(),
            _ => self.has_offsets(&recipe, inputs).then_some("UTC"),
        };
        let Placing { zone, local, standard } = self.placing(own_zone, inputs, role)?;

        let intervals = matches!(recipe, Recipe::Fields(..)) && self.has_intervals(inputs);
        Ok(Reading { recipe, unit, zone, local, standard, intervals })
    }

    fn has_offsets(&self, recipe: &Recipe, inputs: &[usize]) -> bool {
        match recipe {
            Recipe::Typed | Recipe::Periods(_) => false,
            Recipe::Counter(counter) | Recipe::Rows(counter) => counter.origin.utc().is_some(),
            Recipe::Pattern(pattern) => pattern.has_offset(),
            Recipe::Fields(DatePart::Origin(origin), _) => origin.utc().is_some(),
            Recipe::Fields(_, clock) => {
                *clock == ClockPart::Zone || inputs.iter().any(|&at| self.columns[at].1.has_offsets())
            }
        }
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

/// The unit for the times of a recipe, whose `first` input has this evidence.
fn unit_of(recipe: &Recipe, first: &Evidence) -> TimeUnit {
    match (recipe, &first.typed) {
        (Recipe::Typed, Some(DataType::Timestamp(unit, _))) => *unit,
        (Recipe::Typed, _) => TimeUnit::Microsecond,
        (Recipe::Counter(counter) | Recipe::Rows(counter), _) => {
            let nanos = |number: f64| number * counter.step.nanos() + counter.origin.wall as f64;
            let (least, most) = first.numbers.filter(|_| counter.basis != StepBasis::Size).unwrap_or_default();
            finest_unit(Some((nanos(least), nanos(most))))
        }
        (Recipe::Periods(periods), _) => {
            let nanos = |count: f64| periods.start(count as i64).map_or(0.0, |start| start.wall as f64);
            finest_unit(first.numbers.map(|(least, most)| (nanos(least), nanos(most))))
        }
        (Recipe::Pattern(_) | Recipe::Fields(DatePart::Origin(_), _), _) => TimeUnit::Nanosecond,
        (Recipe::Fields(date, _), _) => {
            let has_years = first.widths.is_some_and(|(least, _)| least == 4) && !matches!(date, DatePart::Written(_));
            let years = first.numbers.filter(|_| has_years);
            let days_of_years = years.map(|(least, most)| ((least - 1969.0) * 365.25, (most - 1970.0) * 365.25));

            // The first and the last day that a unit reaches count as inside it. Their cells are checked anyway.
            let days = first.days.map(|(least, most)| (least as f64 + 1.0, most as f64)).or(days_of_years);
            // No unit holds both a far time and a fine one. The far one is then the fault.
            let days = days.filter(|_| first[Seen::Fine] == 0);
            finest_unit(days.map(|(least, most)| (least * DAY as f64, most * DAY as f64)))
        }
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
