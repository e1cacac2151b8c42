//! Rows that have no times of their own, but are samples taken at a rate.

use super::Planner;
use super::counter::{Counter, Origin};
use super::evidence::Seen;
use super::time::Holds;
use crate::formats::cell::number;
use crate::formats::choices::DecimalMark;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, wording};
use crate::formats::error::{Error, Result};
use crate::formats::time::SECOND;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::stamp::Moment;
use crate::formats::time::step::Step;

/// The words in the heading of a column that numbers the samples.
const NUMBERING_WORDS: &str = "sequence seq sample index";
/// How far a column's mean step may be from the stated one, as both are rounded where they are written.
const STEP_TOLERANCE: f64 = 0.01;

impl Planner<'_> {
    /// If the rows are samples, the column that numbers them, or no column if they are to be counted.
    pub(super) fn sample_columns(&self) -> Option<Vec<usize>> {
        if self.options.rate.is_some() {
            return Some(Vec::new());
        }
        self.conventions.details.step?;

        // Times of the rows' own are more exact than a rate, and show gaps.
        let has_times = |at| match self.holds(at) {
            _ if names::rank(self.name(at)) == Rank::Plain => self.columns[at].1.filled() > 0,
            Holds::Numbers => self.holds_elapsed_time(at),
            Holds::Other => false,
            _ => self.score(at).is_some(),
        };
        if self.searched().any(has_times) || self.named_parts().is_some() || self.unnamed_parts().is_some() {
            return None;
        }
        Some(self.numbers_the_samples(0).then_some(0).into_iter().collect())
    }

    /// Whether a column numbers the samples whose step the header gives.
    pub(super) fn numbers_the_samples(&self, at: usize) -> bool {
        let Some((_, evidence)) = self.columns.get(at) else { return false };
        let rises = evidence.is_within(0..=u32::MAX) && evidence[Seen::Fall] + evidence[Seen::Repeat] == 0;
        let heading = self.heading(at);
        let is_named = names::has_word(&heading, NUMBERING_WORDS) && names::rank(&heading) == Rank::None;
        self.conventions.details.step.is_some() && self.options.time_unit.is_none() && rises && is_named
    }

    /// Whether a column rises by the header's step, in seconds, from row to row.
    pub(super) fn keeps_the_step(&self, at: usize) -> bool {
        let evidence = &self.columns[at].1;
        let Some((step, (least, most))) = self.conventions.details.step.zip(evidence.numbers) else { return false };

        let mean_nanos = (most - least) * SECOND as f64 / (evidence.number_count() as f64 - 1.0);
        at == 0 && evidence[Seen::Fall] == 0 && (mean_nanos / step.nanos() - 1.0).abs() < STEP_TOLERANCE
    }

    /// The times of samples that are numbered by a column, or else by their order.
    pub(super) fn samples(&mut self, numbers: Option<usize>) -> Result<Counter> {
        let step = self.sample_step()?;
        let Some(origin) = self.origin(true)? else {
            let fault = "its rows are samples, but it does not say when they start; pass ";
            return Err(
                Problem::new(ProblemKind::NoTime, wording![fault, Setting::TimeOrigin, " with that time"]).into()
            );
        };

        if self.options.rate.is_none() {
            let message = format!("rows are samples {} s apart, as the header says", step.nanos() / SECOND as f64);
            self.note(Note::new(NoteKind::Time, message).overruled_by(Setting::Rate));
        }
        if step.nanos() < 1.0 {
            self.note(
                Note::new(NoteKind::Time, "samples are under a nanosecond apart, so some share a time").warning(),
            );
        }

        let counts_from_one = numbers.is_some_and(|at| self.columns[at].1.first_number() == Some(1.0));
        let lead = self.conventions.details.lead + step.times(-i128::from(counts_from_one)).unwrap_or_default();
        let moment = Moment { wall: origin.moment.wall + lead, ..origin.moment };
        Ok(Counter::new(step, Origin { moment, ..origin }))
    }

    fn sample_step(&self) -> Result<Step> {
        let of_rate = |rate: f64| {
            let mut buffer = String::new();
            Step::of_rate(number::respell(&rate.to_string(), DecimalMark::Point, &mut buffer)?, 1)
        };
        let step = self.options.rate.map_or(self.conventions.details.step, of_rate);
        step.ok_or_else(|| Error::InvalidOption("the rate must be a number of rows a second, above zero".to_owned()))
    }
}
