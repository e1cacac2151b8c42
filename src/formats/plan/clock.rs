//! The columns that hold the clock of a date.

use super::Planner;
use super::evidence::Seen;
use super::time::{Holds, USUAL_NAMES};
use crate::formats::diagnostics::{Note, NoteKind, Setting, Wording, wording};
use crate::formats::error::Result;
use crate::formats::time::names::{self, Part, Rank, Side};
use crate::formats::time::stated;

const HOURS_IN_DAY: u64 = 24;

impl Planner<'_> {
    /// A date column, and the columns that hold its clock if it has none of its own.
    pub(super) fn with_clock(&self, date: usize) -> Result<Vec<usize>> {
        if self.holds(date) != Holds::Dates {
            return Ok([date].into_iter().chain(self.holds_zones(date + 1).then_some(date + 1)).collect());
        }
        let Some(clock) = self.named_clock(&[date]) else { return self.with_other_clock(vec![date]) };

        // A table that keeps both columns still does when a file's times all happen to fall on midnight.
        let is_daily =
            self.existing.is_none() && Part::Hour.is_named(self.name(clock[0])) && self.holds_daily_times(date);
        Ok(if is_daily || self.are_stored_apart(&[date], clock[0]) { vec![date] } else { [vec![date], clock].concat() })
    }

    /// The columns of a date, and those of a clock that has no plain name. That may be the time of the row, or a value
    /// such as the time of sunrise.
    pub(super) fn with_other_clock(&self, date: Vec<usize>) -> Result<Vec<usize>> {
        let day = date[date.len() - 1];
        let others = || self.searched().filter(|&at| !date.contains(&at) && !self.are_stored_apart(&date, at));
        let clocks: Vec<_> = others().filter(|&at| self.holds(at) == Holds::Clocks).collect();
        let joined = |clock: usize| [date.clone(), self.with_meridiem(clock)].concat();

        if let Some(clock) =
            self.own_clock(day, &clocks).or_else(|| others().find(|&at| self.is_packed_clock_of(day, at)))
        {
            return Ok(joined(clock));
        }
        if !clocks.is_empty() && self.repeats(day) || date.len() == 1 && clocks.contains(&(day + 1)) {
            return Err(self.undecided(clocks.into_iter().map(joined).chain([date.clone()])).into());
        }
        self.without_clock(date)
    }

    /// Which of some columns of `clocks` belongs to the date that ends in the column `day`.
    fn own_clock(&self, day: usize, clocks: &[usize]) -> Option<usize> {
        let only = |belongs: &dyn Fn(usize) -> bool| {
            let mut found = clocks.iter().copied().filter(|&at| belongs(at));
            found.next().filter(|_| found.next().is_none())
        };
        let side = Side::of(self.name(day));
        let follows_another_date = |at: usize| at != day + 1 && at > 0 && self.holds(at - 1) == Holds::Dates;

        let by_side = only(&|at| side.is_some() && Side::of(self.name(at)) == side);
        let by_name = || only(&|at| names::is_clock(self.name(at)));
        let by_place = || {
            only(&|at| !follows_another_date(at))
                .filter(|&at| at == day + 1 && (self.repeats(day) || self.is_unnamed(at)))
        };
        let as_start = || self.start_among(clocks).filter(|_| side.is_none() && self.repeats(day));
        by_side.or_else(by_name).or_else(by_place).or_else(as_start)
    }

    /// The start of an interval, if the other `columns` are named as its end. An interval stands for its start.
    pub(super) fn start_among(&self, columns: &[usize]) -> Option<usize> {
        let mut others = columns.iter().copied().filter(|&at| Side::of(self.name(at)) != Some(Side::End));
        others.next().filter(|&start| {
            columns.len() > 1 && others.next().is_none() && Side::of(self.name(start)) == Some(Side::Start)
        })
    }

    /// Whether a column holds numbers such as 930 and 1000 that are surely the clock of the column `day`.
    fn is_packed_clock_of(&self, day: usize, at: usize) -> bool {
        let is_placed = at == day + 1;
        let is_named = names::is_clock(self.name(at)) && (is_placed || self.repeats(day));
        self.holds_packed_clocks(at) && (is_named || is_placed && self.repeats(day) && self.runs_like_a_clock(at))
    }

    pub(super) fn holds_packed_clocks(&self, at: usize) -> bool {
        let evidence = &self.columns[at].1;
        self.holds(at) == Holds::Numbers && evidence[Seen::PackedClock] == evidence.filled()
    }

    /// Whether packed clocks carry into the next hour, or go through the hours of a whole day.
    fn runs_like_a_clock(&self, at: usize) -> bool {
        let evidence = &self.columns[at].1;
        let spans_a_day = evidence.numbers.is_some_and(|(least, most)| least <= 100.0 && most >= 2300.0);
        evidence[Seen::ClockCarry] > 0 || spans_a_day && evidence.filled() >= HOURS_IN_DAY
    }

    /// Whether a column has the same date or number in two rows in a row.
    pub(super) fn repeats(&self, at: usize) -> bool {
        self.columns[at].1[Seen::Repeat] > 0
    }

    /// Whether the table that the rows will join has the `date` alone as its time, and the `clock` as a value.
    fn are_stored_apart(&self, date: &[usize], clock: usize) -> bool {
        let is_stored_time = date.len() > 1 || self.stored_time().is_some_and(|time| time.name() == self.name(date[0]));
        is_stored_time && self.is_stored_value(clock)
    }

    /// Warns if the rows of a day all get its midnight from `date`, while another column looks like their clock.
    pub(super) fn warn_of_clock(&mut self, date: &[usize]) {
        let day = date[date.len() - 1];
        let looks_like_a_clock = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            let Some((least, most)) = evidence.numbers.filter(|_| self.holds_packed_clocks(at)) else {
                return self.holds(at) == Holds::Clocks || names::is_clock(name) && evidence.filled() > 0;
            };
            let are_hours = least <= 1.0 && (23.0..=25.0).contains(&most);
            let spans_hours = (least / 100.0).floor() < (most / 100.0).floor();
            let is_beside = at == day + 1 && !self.identifies(name);
            names::is_clock(name) || self.runs_like_a_clock(at) || is_beside && (are_hours || spans_hours)
        };
        let clock = self.searched().filter(|at| self.repeats(day) && !date.contains(at)).find(looks_like_a_clock);
        let Some(clock) = clock else { return };

        let joined = Setting::Time.to_all(date.iter().chain([&clock]).map(|&at| self.name(at)));
        let predicate = wording!["looks like a clock, but all rows of a day get one time; to join it, pass ", joined];
        let new_table =
            if self.is_stored_value(clock) { wording![" with a new ", Setting::Table] } else { Wording::default() };
        self.note(Note::of_column(NoteKind::Time, self.name(clock), wording![predicate, new_table]).warning());
    }

    /// Whether midnights are the whole times of daily rows, and no dates that want an hour. They stand first and are
    /// spelled as `scan` writes times, and either their name says so or no day needs an hour to tell its rows apart.
    pub(super) fn holds_daily_times(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        let is_spelled_in_full = evidence.first.as_ref().is_some_and(|(_, text)| text.contains("T00:00:00"));
        let one_row_a_day = evidence.typed.is_none() && evidence.filled() > 1 && evidence[Seen::Repeat] == 0;
        at == 0 && is_spelled_in_full && (USUAL_NAMES.contains(&name.as_str()) || one_row_a_day)
    }

    /// A date alone, unless a column is named as its clock. All its rows would fall on midnight unnoticed.
    pub(super) fn without_clock(&self, date: Vec<usize>) -> Result<Vec<usize>> {
        let is_unread_clock = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            let named = names::rank(name) == Rank::Plain && is_spelled_out(name) || Part::Hour.is_named(name);
            named && !date.contains(&at) && evidence.filled() > 0 && self.holds(at) != Holds::Dates
        };
        match self.searched().find(is_unread_clock) {
            Some(clock) => {
                let problem = self.undecided([[&date[..], &[clock]].concat(), date].into_iter());
                Err(problem.and(wording![", and ", Setting::TimeFormat, " if the clock needs a pattern"]).into())
            }
            None => Ok(date),
        }
    }

    /// Whether a column says in which zone the time before it is, as in `EST` or `EDT`.
    pub(super) fn holds_zones(&self, at: usize) -> bool {
        self.columns.get(at).is_some_and(|(name, evidence)| {
            let named = name.to_lowercase().split(['_', ' ']).any(|word| ["tz", "zone", "timezone"].contains(&word));
            let known = evidence.words.iter().all(|word| stated::is_offset_name(word));
            let time = at.checked_sub(1).map(|time| &self.columns[time].1);
            let naive = time.is_some_and(|time| time[Seen::Zoned] == 0 && time[Seen::WithClock] > 0);
            named && known && naive && evidence.is_most(evidence[Seen::Word])
        })
    }

    /// The columns whose names say that they are the clock.
    pub(super) fn named_clock(&self, taken: &[usize]) -> Option<Vec<usize>> {
        let is_clock = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            let whole = self.holds(at) == Holds::Numbers && evidence[Seen::Fraction] == 0 && is_spelled_out(name);
            let named = names::rank(name) == Rank::Plain || Part::Hour.is_named(name);
            // 10.11.12 is a date too, and 10.30 a number.
            let clocks = evidence.is_most(evidence[Seen::Clock]);
            !taken.contains(&at)
                && named
                && (clocks || whole && names::unit(name).is_none() && !Part::Hour.is_named(name))
        };
        let mut clocks = self.searched().filter(is_clock);
        if let Some(clock) = clocks.next() {
            return clocks.next().is_none().then(|| self.with_meridiem(clock));
        }
        let mut fields = vec![self.named(Part::Hour, taken)?];
        // "min" and "mm" are more often a minimum and rain, so short names count only right after the last field.
        let has_max = self.columns.iter().any(|(name, _)| name.eq_ignore_ascii_case("max"));
        for (part, full_name) in [(Part::Minute, "minute"), (Part::Second, "second")] {
            let next = fields[fields.len() - 1] + 1;
            let is_part = |&at: &usize| {
                let name = self.name(at);
                let follows = at == next && part.is_named(name) && !(has_max && name.eq_ignore_ascii_case("min"));
                (follows || name.eq_ignore_ascii_case(full_name)) && self.holds(at) == Holds::Numbers
            };
            let Some(at) = self.searched().find(is_part) else { break };
            fields.push(at);
        }
        Some(fields)
    }

    fn with_meridiem(&self, clock: usize) -> Vec<usize> {
        let next = self.columns.get(clock + 1).filter(|(_, evidence)| evidence.is_most(evidence[Seen::Meridiem]));
        [clock].into_iter().chain(next.map(|_| clock + 1)).collect()
    }
}

/// Whether a name has more letters than `t` or `t90`, which are more often temperatures than clocks.
fn is_spelled_out(name: &str) -> bool {
    name.chars().filter(|c| !c.is_ascii_digit()).count() > 2
}
