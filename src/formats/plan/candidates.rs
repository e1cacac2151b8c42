//! Finds the time of a row where no option names it. Each column, and a date in parts, is a candidate with a score.

use arrow::datatypes::DataType;

use super::Planner;
use super::evidence::Seen;
use super::parts::Parts;
use super::time::{Holds, USUAL_NAMES};
use crate::formats::choices::ColumnType;
use crate::formats::diagnostics::{Problem, ProblemKind, Setting, Wording, listed, wording};
use crate::formats::error::Result;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::pattern::EXCEL;

/// A column with a lower [score](Planner::score) cannot be read as the time without an option.
const READABLE: u32 = 5;
/// The score of numbers whose name only hints at a time, or that stand first with no name.
const FAINT: u32 = 2;
/// The scores of a date in named parts: just above a time with no name if it has a clock, and else just above a date
/// with none.
const PARTS_WITH_CLOCK: u32 = 21;
const PARTS: u32 = 15;

impl Planner<'_> {
    /// The columns of the time. There are none if the rows are samples that are to be counted.
    pub(super) fn detected_time(&mut self) -> Result<Vec<usize>> {
        if let Some(columns) = self.sample_columns() {
            return Ok(columns);
        }

        let known = self.known_time();
        let marked = self.conventions.time.as_deref().and_then(|name| self.position(name));
        if let Some(at) = marked.filter(|&at| known.is_none_or(|known| known == at) && self.score(at).is_some()) {
            return Ok(vec![at]);
        }
        if let Some(at) = self.position("time").filter(|_| self.conventions.line_protocol).or(known) {
            return self.with_clock(at);
        }

        if self.best_score() < READABLE {
            self.searches_folders = true;
            self.searches_folders = self.best_score() >= READABLE;
        }
        if let Some(parts) = self.unnamed_parts().filter(|_| self.best_score() <= FAINT) {
            let columns = Setting::Time.to_all(parts.iter().map(|&at| self.name(at)));
            let message = wording![
                "no column is named like a time, but some look like the parts of one, from the year on; pass ",
                columns
            ];
            return Err(Problem::new(ProblemKind::Ambiguous, message).into());
        }
        self.best_candidate()
    }

    /// The column that has the name of the table's time, unless it is only the clock of a joined time of that name.
    fn known_time(&self) -> Option<usize> {
        let has_date = || self.searched().any(|at| self.holds(at) == Holds::Dates) || self.named_parts().is_some();
        let at = self.position(self.stored_time()?.name()).filter(|&at| !self.columns[at].1.is_from_folder)?;
        match self.holds(at) {
            Holds::Clocks => None,
            Holds::Numbers | Holds::Other if USUAL_NAMES.contains(&self.name(at)) && has_date() => None,
            _ => Some(at),
        }
    }

    /// The highest score of a column, or of a date in parts.
    fn best_score(&self) -> u32 {
        let of_parts = self.named_parts().as_ref().map(score_of_parts);
        self.searched().filter_map(|at| self.score(at)).chain(of_parts).max().unwrap_or(0)
    }

    fn best_candidate(&self) -> Result<Vec<usize>> {
        let best = self.best_score();
        if let Some(Parts { columns, lacks_clock }) = self.named_parts().filter(|parts| score_of_parts(parts) == best) {
            return match columns.len() {
                _ if lacks_clock => self.with_other_clock(columns),
                ..=3 => self.without_clock(columns),
                _ => Ok(columns),
            };
        }

        // A tie goes to the column that the table does not keep as a value, and then to the start of an interval.
        let mut tied: Vec<_> = self.searched().filter(|&at| self.score(at) == Some(best)).collect();
        if tied.iter().any(|&at| !self.is_stored_value(at)) {
            tied.retain(|&at| !self.is_stored_value(at));
        }
        match (tied.as_slice(), self.start_among(&tied)) {
            ([], _) => Err(self.no_time().into()),
            // Readings go up and down, and a time does not.
            (&[at], _) if best == FAINT && self.is_unnamed(at) && self.falls_often(at) => Err(self.no_time().into()),
            (&[at], _) | (_, Some(at)) => self.with_clock(at),
            _ => {
                // A date whose clock is not clear either is offered alone, and its clock is asked about next.
                let choices = tied.into_iter().map(|at| self.with_clock(at).unwrap_or_else(|_unclear| vec![at]));
                Err(self.undecided(choices).into())
            }
        }
    }

    fn falls_often(&self, at: usize) -> bool {
        let evidence = &self.columns[at].1;
        evidence[Seen::Fall] * 4 >= evidence.filled()
    }

    fn no_time(&self) -> Problem {
        let names = listed(self.columns.iter().map(|(name, _)| name.as_str()));
        let message = wording![
            "no column is named like a time or holds times; pass ",
            Setting::Time,
            format!(" with one or more of {names}, and "),
            Setting::TimeFormat,
            " or ",
            Setting::TimeOrigin,
            " if it needs one; or, if the rows are samples, ",
            Setting::Rate,
            " and ",
            Setting::TimeOrigin.named(),
        ];
        Problem::new(ProblemKind::NoTime, message)
    }

    pub(super) fn undecided(&self, candidates: impl Iterator<Item = Vec<usize>>) -> Problem {
        let choices = candidates.map(|columns| Setting::Time.to_all(columns.iter().map(|&at| self.name(at))));
        let message = wording!["more than one column could be the time; pass ", Wording::any_of(choices)];
        Problem::new(ProblemKind::Ambiguous, message)
    }

    /// How strongly a column claims to be the time. The one with the highest claim is taken.
    pub(super) fn score(&self, at: usize) -> Option<u32> {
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
            Holds::Periods => by_rank(Some(READABLE), Some(6), Some(7)),
            Holds::Numbers | Holds::Clocks if counted => by_rank(None, Some(12), Some(26)),
            Holds::Other if options.time_format.is_some() => by_rank(None, Some(12), Some(26)),
            // These cannot be read without a flag. They are chosen last, so that the error names that flag.
            Holds::Numbers | Holds::Clocks => by_rank(None, Some(FAINT), Some(4)),
            Holds::Other => by_rank(None, None, Some(3)),
        }
    }
}

fn score_of_parts(parts: &Parts) -> u32 {
    if parts.columns.len() > 3 { PARTS_WITH_CLOCK } else { PARTS }
}
