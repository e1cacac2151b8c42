//! Which columns hold the time of a row.

use arrow::datatypes::DataType;

use super::evidence::{Evidence, Seen};
use super::reading::{ClockPart, DatePart, Recipe};
use super::{Kind, Output, Planner, no_such_column};
use crate::formats::choices::ColumnType;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, listed, shown, wording};
use crate::formats::error::Result;
use crate::formats::time::DAY;
use crate::formats::time::names::{self, Part, Rank};
use crate::formats::time::pattern::{EXCEL, Pattern};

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
        let counted =
            self.options.time_unit.is_some() || self.options.time_origin.is_some() || self.conventions.line_protocol;
        // An epoch number now and then looks like 2024013115, but three in a row do not.
        let packed = evidence.is_most(evidence[Seen::PackedTime])
            && !counted
            && (evidence.epochs == [0; 4]
                || evidence[Seen::PackedTime] == evidence[Seen::Whole]
                    && evidence[Seen::Whole] >= 3
                    && !is_before_1900(evidence));
        let written = evidence.is_most(evidence[Seen::Time]) && evidence[Seen::Time] >= evidence[Seen::Clock];
        match &evidence.typed {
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

    /// The first column of the result.
    pub(super) fn time(&mut self) -> Result<Output> {
        let inputs = if self.options.time.is_empty() { self.detected_time()? } else { self.given_time()? };
        let recipe = self.recipe(&inputs)?;
        let mut reading = self.reading(recipe, &inputs);
        let inputs: Vec<String> = inputs.iter().map(|&at| self.name(at).to_owned()).collect();
        if self.options.time.is_empty() && !self.conventions.line_protocol {
            let message = format!("the time is from {}", listed(inputs.iter().map(String::as_str)));
            self.note(Note::new(NoteKind::Time, message).overruled_by(Setting::Time));
        }

        let is_free = |name: &str| {
            inputs.iter().any(|input| input == name) || self.columns.iter().all(|(other, _)| other != name)
        };
        let unnamed = self.conventions.headings.get(&inputs[0]).is_some_and(|heading| heading.unnamed);
        let usual = USUAL_NAMES.into_iter().find(|name| (unnamed || inputs.len() > 1) && is_free(name));
        let mut name = usual.unwrap_or(&inputs[0]).to_owned();
        if let Some(existing) = self.existing.and_then(|schema| schema.fields().first()) {
            if is_free(existing.name()) && self.existing(&name).is_none() {
                let message = format!("it goes into the table's time column, {}", shown(existing.name()));
                self.note(Note::new(NoteKind::Time, message));
                name.clone_from(existing.name());
            }
            if let (DataType::Timestamp(_, zone), true) = (existing.data_type(), name == *existing.name()) {
                check_zones(zone.as_deref(), reading.zone.as_deref())
                    .map_err(|problem| problem.in_column(&inputs[0]))?;
                reading.zone = zone.as_deref().map(str::to_owned);
            }
        }

        let kind = Kind::Time(Box::new(reading));
        let metadata = self.metadata(&inputs[0], &kind);
        Ok(Output { is_stored: self.existing(&name).is_some(), name, inputs, kind, metadata })
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|(other, _)| other == name)
    }

    fn given_time(&self) -> Result<Vec<usize>> {
        // The command splits its argument at commas, which a name may hold.
        if let Some(at) = self.position(&self.options.time.join(",")) {
            return Ok(vec![at]);
        }
        let names = || self.columns.iter().map(|(name, _)| name.as_str());
        let find = |name: &String| {
            self.position(name.trim()).ok_or_else(|| no_such_column(Setting::Time, name, names()).into())
        };
        self.options.time.iter().map(find).collect()
    }

    fn detected_time(&self) -> Result<Vec<usize>> {
        let existing = self.existing.and_then(|schema| self.position(schema.fields().first()?.name()));
        // A joined time takes a name that its clock column may have too.
        let has_date = || (0..self.columns.len()).any(|at| self.holds(at) == Holds::Dates) || self.parts().is_some();
        let known = existing.filter(|&at| match self.holds(at) {
            Holds::Clocks => false,
            Holds::Numbers | Holds::Other => !(USUAL_NAMES.contains(&self.name(at)) && has_date()),
            _ => true,
        });
        let marked = self.conventions.time.as_deref().and_then(|name| self.position(name));
        if let Some(at) = marked.filter(|&at| known.is_none_or(|known| known == at) && self.score(at).is_some()) {
            return Ok(vec![at]);
        }
        if let Some(at) = self.position("time").filter(|_| self.conventions.line_protocol).or(known) {
            return self.with_clock(at);
        }
        let mut candidates: Vec<_> =
            (0..self.columns.len()).filter_map(|at| Some((self.score(at)?, vec![at]))).collect();
        candidates.extend(self.parts().map(|parts| (if parts.len() > 3 { 21 } else { 15 }, parts)));
        let best = candidates.iter().map(|(score, _)| *score).max();
        candidates.retain(|(score, _)| Some(*score) == best);
        match candidates.as_slice() {
            [(_, columns)] if columns.len() == 1 => self.with_clock(columns[0]),
            [(_, columns)] if columns.len() > 3 => Ok(columns.clone()),
            [(_, columns)] => self.without_clock(columns.clone()),
            [] => {
                let names = listed(self.columns.iter().map(|(name, _)| name.as_str()));
                let message = wording![
                    "no column is named like a time or holds times; pass ",
                    Setting::Time,
                    format!(" with one or more of {names}, and "),
                    Setting::TimeFormat,
                    " or ",
                    Setting::TimeOrigin,
                    " if it needs one",
                ];
                Err(Problem::new(ProblemKind::NoTime, message).into())
            }
            _ => Err(self.undecided(candidates.into_iter().map(|(_, columns)| columns)).into()),
        }
    }

    pub(super) fn undecided(&self, candidates: impl Iterator<Item = Vec<usize>>) -> Problem {
        let choices = candidates.map(|columns| Setting::Time.to_all(columns.iter().map(|&at| self.name(at))));
        let message = wording!["more than one column could be the time; pass ", Wording::any_of(choices)];
        Problem::new(ProblemKind::Ambiguous, message)
    }

    /// How strongly a column claims to be the time. The one with the highest claim is taken.
    fn score(&self, at: usize) -> Option<u32> {
        let (name, evidence) = &self.columns[at];
        if matches!(self.options.type_of(name), Some(ColumnType::Skip | ColumnType::Arrow(DataType::Utf8))) {
            return None;
        }
        let rank = if self.is_unnamed(at) && at == 0 { Rank::Like } else { names::rank(name) };
        let written = evidence[Seen::Time] > evidence[Seen::WeakTime]
            || evidence.typed.as_ref().is_some_and(DataType::is_temporal);
        let options = self.options;
        let counted = options.time_origin.is_some()
            || options.time_unit.is_some()
            || options.time_format.as_deref() == Some(EXCEL);
        let by_rank = |none, like, plain| [none, like, plain][rank as usize];
        // Times that all fall on midnight are still written as times.
        let midnights = self.holds(at) == Holds::Dates && evidence[Seen::WithClock] > 0;
        match if midnights { Holds::DatesWithClocks } else { self.holds(at) } {
            Holds::DatesWithClocks if written => by_rank(Some(20), Some(24), Some(30)),
            Holds::Dates if written => by_rank(Some(14), Some(16), Some(23)),
            Holds::DatesWithClocks => by_rank(Some(8), Some(19), Some(28)),
            Holds::Dates => by_rank(None, Some(13), Some(18)),
            Holds::Epochs => by_rank(None, Some(17), Some(27)),
            Holds::Numbers | Holds::Clocks if counted => by_rank(None, Some(12), Some(26)),
            Holds::Other if options.time_format.is_some() => by_rank(None, Some(12), Some(26)),
            // These cannot be read without a flag. They are chosen last, so that the error names that flag.
            Holds::Numbers | Holds::Clocks => by_rank(None, Some(2), Some(4)),
            Holds::Other => by_rank(None, None, Some(3)),
        }
    }

    fn recipe(&mut self, inputs: &[usize]) -> Result<Recipe> {
        let (at, rest) = (inputs[0], &inputs[1..]);
        let (name, evidence): &(String, Evidence) = &self.columns[at];
        if rest.is_empty()
            && matches!(evidence.typed, Some(DataType::Timestamp(..) | DataType::Date32 | DataType::Date64))
        {
            return Ok(Recipe::Typed);
        }
        match self.options.time_format.as_deref() {
            Some(EXCEL) if rest.is_empty() => return self.counter(at),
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
            Holds::Epochs | Holds::Numbers if rest.is_empty() => return self.counter(at),
            Holds::Other if self.conventions.line_protocol => return self.counter(at),
            Holds::Numbers if Part::DayOfYear.is_named(self.name(rest[0])) => (DatePart::YearAndDayOfYear, 2),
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
                let origin = self.origin()?.ok_or_else(|| evidence.problem(ProblemKind::BadTime, name, predicate))?;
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
        if columns.iter().any(|&at| self.holds(at) != Holds::Numbers) || evidence[Seen::Fraction] > 0 {
            ClockPart::Written
        } else if columns.len() == 1 && digits > 2 {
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
