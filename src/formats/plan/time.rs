//! What columns hold of a time, and how those that are chosen make the time of a row.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field};

use super::evidence::{Evidence, Seen};
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, listed, shown, wording};

use super::reading::{ClockPart, DatePart, Recipe};
use super::zone::Role;
use super::{Kind, Output, Planner, no_such_column};

use crate::formats::error::Result;
use crate::formats::time::DAY;
use crate::formats::time::names;
use crate::formats::time::pattern::{EXCEL, Pattern};
use crate::formats::time::period::Periods;

/// The names for a time that is joined from several columns, or has none.
pub(super) const USUAL_NAMES: [&str; 2] = ["time", "timestamp"];

/// What a column holds, as far as time goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    DatesWithClocks,
    Dates,
    Clocks,
    /// Numbers that are plausible times since 1970.
    Epochs,
    /// The counts that pandas stores its periods as.
    Periods,
    Numbers,
    Other,
}

/// Whether ten digits would start with a year before 1900, as the seconds since 1970 do from 2027 to 2030.
fn is_before_1900(evidence: &Evidence) -> bool {
    evidence.numbers.is_some_and(|(_, most)| most < 1.9e9)
}

impl Planner<'_> {
    pub(super) fn holds(&self, at: usize) -> Holds {
        let evidence = &self.columns[at].1;
        let counted = self.options.time_unit.is_some()
            || self.options.time_origin.is_some()
            || self.options.rate.is_some()
            || self.conventions.line_protocol;
        // An epoch number now and then looks like 2024013115, but three in a row do not.
        let packed = evidence.is_most(evidence[Seen::PackedTime])
            && !counted
            && (evidence.epochs == [0; 4]
                || evidence[Seen::PackedTime] == evidence[Seen::Whole]
                    && evidence[Seen::Whole] >= 3
                    && !is_before_1900(evidence));
        let written = evidence.is_most(evidence[Seen::Time]) && evidence[Seen::Time] >= evidence[Seen::Clock];
        match &evidence.typed {
            _ if self.periods(at).is_some() => Holds::Periods,
            Some(DataType::Timestamp(..)) if written && evidence[Seen::PastMidnight] == 0 => Holds::Dates,
            Some(DataType::Timestamp(..)) => Holds::DatesWithClocks,
            Some(DataType::Date32 | DataType::Date64) => Holds::Dates,
            _ if (written || packed) && evidence[Seen::PastMidnight] > 0 => Holds::DatesWithClocks,
            _ if written || packed => Holds::Dates,
            _ if evidence.is_most(evidence[Seen::Clock]) => Holds::Clocks,
            _ if evidence.epochs.iter().any(|&count| evidence.is_most(count)) => Holds::Epochs,
            _ if evidence.is_most(evidence.number_count()) => Holds::Numbers,
            _ => Holds::Other,
        }
    }

    fn periods(&self, at: usize) -> Option<Periods> {
        self.conventions.headings.get(self.name(at))?.extension.as_ref()?.periods()
    }

    /// The first column of the result.
    pub(super) fn time(&mut self) -> Result<Output> {
        let is_detected = self.options.time.is_empty();
        let columns = if is_detected { self.detected_time()? } else { self.given_time()? };
        let recipe = self.recipe(&columns)?;
        let mut reading = self.reading(recipe, &columns, Role::RowTime)?;

        let inputs: Vec<String> = columns.iter().map(|&at| self.name(at).to_owned()).collect();
        if is_detected && !inputs.is_empty() && !self.conventions.line_protocol {
            let message = format!("the time is from {}", listed(inputs.iter().map(String::as_str)));
            self.note(Note::new(NoteKind::Time, message).overruled_by(Setting::Time));
        }
        if is_detected && self.is_date_alone(&columns, &reading.recipe) {
            self.warn_of_clock(&columns);
        }

        let name = self.time_name(&inputs);
        let stored = self.stored_time().filter(|time| *time.name() == name).map(Field::data_type);
        if let Some(DataType::Timestamp(_, zone)) = stored {
            check_zones(zone.as_deref(), reading.zone.as_deref())
                .map_err(|problem| problem.in_column(inputs.first().unwrap_or(&name)))?;
            reading.zone = zone.as_deref().map(str::to_owned);
        }

        let kind = Kind::Time(Box::new(reading));
        Ok(Output { is_stored: stored.is_some(), name, inputs, kind, metadata: HashMap::new() })
    }

    fn is_date_alone(&self, columns: &[usize], recipe: &Recipe) -> bool {
        match (columns, recipe) {
            (&[date], _) => self.holds(date) == Holds::Dates && !self.holds_daily_times(date),
            (_, Recipe::Fields(date, clock)) => *date != DatePart::YearMonth && *clock == ClockPart::None,
            _ => false,
        }
    }

    /// What the time is called: as in the table, as its only column, or else by a usual name that no value has.
    fn time_name(&mut self, inputs: &[String]) -> String {
        let is_free = |name: &str| inputs.iter().any(|input| input == name) || self.position(name).is_none();
        let is_named = |name: &&String| self.conventions.headings.get(*name).is_none_or(|heading| !heading.unnamed);

        let own = inputs.first().filter(|_| inputs.len() == 1).filter(is_named).cloned();
        let usual = || USUAL_NAMES.into_iter().find(|name| is_free(name)).map(str::to_owned);
        let numbered = || (2..).map(|count| format!("time_{count}")).find(|name| is_free(name));
        let name = own.or_else(usual).or_else(|| inputs.first().cloned()).or_else(numbered).unwrap_or_default();

        let stored = self.stored_time().map(Field::name).filter(|stored| is_free(stored));
        let Some(stored) = stored.filter(|_| self.existing(&name).is_none()).cloned() else { return name };
        self.note(Note::new(NoteKind::Time, format!("it goes into the table's time column, {}", shown(&stored))));
        stored
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|(other, _)| other == name)
    }

    fn given_time(&self) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        let mut rest = self.options.time.as_slice();
        while let Some(first) = rest.first() {
            // The command splits its argument at commas, which a name may hold.
            let find = |count: usize| {
                let name = rest[..count].join(",");
                Some((count, self.position(&name).or_else(|| self.position(name.trim()))?))
            };
            let names = self.columns.iter().map(|(name, _)| name.as_str());
            let (count, at) =
                (1..=rest.len()).rev().find_map(find).ok_or_else(|| no_such_column(Setting::Time, first, names))?;

            columns.push(at);
            rest = &rest[count..];
        }
        Ok(columns)
    }

    fn recipe(&mut self, inputs: &[usize]) -> Result<Recipe> {
        let Some((&at, rest)) = inputs.split_first() else { return Ok(Recipe::Rows(self.samples(None)?)) };
        let (name, evidence): &(String, Evidence) = &self.columns[at];
        if let Some(periods) = self.periods(at).filter(|_| rest.is_empty()) {
            return Ok(Recipe::Periods(periods));
        }
        if self.options.rate.is_some() && !(rest.is_empty() && matches!(self.holds(at), Holds::Numbers | Holds::Epochs))
        {
            let predicate =
                wording!["is no number of a sample; leave out ", Setting::Rate.named(), " or ", Setting::Time.named()];
            return Err(evidence.problem(ProblemKind::BadTime, name, predicate).into());
        }
        if rest.is_empty()
            && matches!(evidence.typed, Some(DataType::Timestamp(..) | DataType::Date32 | DataType::Date64))
        {
            return Ok(Recipe::Typed);
        }
        match self.options.time_format.as_deref() {
            Some(EXCEL) if rest.is_empty() => return self.counter(at).map(Recipe::Counter),
            Some(pattern) => return Ok(Recipe::Pattern(Pattern::new(pattern)?)),
            None => {}
        }
        let (date, width) = match self.holds(at) {
            Holds::Epochs
                if evidence[Seen::PackedTime] == evidence.filled()
                    // Seconds in a row pass for the hours of one day at most.
                    && (!is_before_1900(evidence) || evidence.filled() > 24)
                    && !self.conventions.line_protocol
                    && self.options.time_unit.is_none()
                    && self.options.time_origin.is_none() =>
            {
                let readings = Wording::any_of([Setting::TimeFormat.to("%Y%m%d%H"), Setting::TimeUnit.to("s")]);
                let predicate = wording!["may be a date or seconds since 1970; pass ", readings];
                return Err(evidence.problem(ProblemKind::Ambiguous, name, predicate).into());
            }
            Holds::Epochs | Holds::Numbers if rest.is_empty() => return self.counter(at).map(Recipe::Counter),
            Holds::Other if self.conventions.line_protocol => return self.counter(at).map(Recipe::Counter),
            Holds::Numbers if self.has_day_of_year(rest) => (DatePart::YearAndDayOfYear, 2),
            Holds::Numbers if rest.len() == 1 => (DatePart::YearMonth, 2),
            Holds::Numbers => (DatePart::YearMonthDay, 3),
            Holds::Clocks => {
                let predicate = wording![
                    "is a clock with no date; pass ",
                    Setting::TimeOrigin,
                    " with the day, or ",
                    Setting::Time,
                    " with a date column too",
                ];
                let origin =
                    self.given_origin()?.ok_or_else(|| evidence.problem(ProblemKind::BadTime, name, predicate))?;
                if origin.wall % i128::from(DAY) == 0 {
                    (DatePart::Origin(origin), 0)
                } else {
                    let message = wording![
                        format!("clocks in {} are the time elapsed since ", shown(name)),
                        Setting::TimeOrigin,
                        "; give it only the day if they are times of day",
                    ];
                    self.note(Note::new(NoteKind::Time, message).in_column(name));
                    (DatePart::Origin(self.in_utc_if_zoned(origin)), 0)
                }
            }
            _ if rest.len() == 1 && self.holds_zones(rest[0]) => {
                return Ok(Recipe::Fields(DatePart::Written(self.date_order(at)?), ClockPart::Zone));
            }
            _ => (DatePart::Written(self.date_order(at)?), 1),
        };
        if evidence[Seen::PackedTime] > 0 && evidence.epochs != [0; 4] {
            let note = Note::of_column(NoteKind::Time, name, "holds dates with hours, not seconds since 1970");
            self.note(note.overruled_by(Setting::TimeUnit));
        }
        Ok(Recipe::Fields(date, self.clock_part(&inputs[width..])))
    }

    fn clock_part(&self, columns: &[usize]) -> ClockPart {
        let Some(&first) = columns.first() else { return ClockPart::None };
        let evidence = &self.columns[first].1;
        let digits = evidence.widths.map_or(0, |(_, most)| most);
        if columns.len() == 1 && self.holds_packed_clocks(first) && evidence.exceeds(99) && evidence[Seen::Fraction] > 0
        {
            // Tools that keep all numbers as floats write 930.0.
            ClockPart::Packed(4)
        } else if columns.iter().any(|&at| self.holds(at) != Holds::Numbers) || evidence[Seen::Fraction] > 0 {
            ClockPart::Written
        } else if columns.len() == 1
            && (digits > 2 || names::has_word(self.name(first), "hhmm hrmn hrmin minute min mn"))
        {
            ClockPart::Packed(if digits > 4 { 6 } else { 4 })
        } else {
            ClockPart::Numbers
        }
    }
}

fn check_zones(table: Option<&str>, input: Option<&str>) -> Result<(), Problem> {
    let message = match (table, input) {
        (Some(zone), None) => wording![
            format!("its times have no zone, but the table's are in {zone}; pass "),
            Setting::Timezone,
            " with the zone that they were taken in",
        ],
        (None, Some(_)) => wording![
            "its times have a zone, but the table's have none; pass ",
            Setting::Timezone.to("none"),
            " to store what their clocks showed, or ",
            Setting::Table,
            " with a new table",
        ],
        _ => return Ok(()),
    };
    Err(Problem::new(ProblemKind::Conflict, message))
}
