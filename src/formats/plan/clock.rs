//! Times that are spread over several columns.

use super::Planner;
use super::evidence::Seen;
use super::time::{Holds, USUAL_NAMES};
use crate::formats::diagnostics::{Setting, wording};
use crate::formats::error::Result;
use crate::formats::time::names::{self, Part, Rank};

impl Planner<'_> {
    fn named(&self, part: Part, taken: &[usize]) -> Option<usize> {
        let fits = |at: usize| matches!(self.holds(at), Holds::Numbers) || part == Part::Month;
        (0..self.columns.len()).find(|&at| part.is_named(self.name(at)) && fits(at) && !taken.contains(&at))
    }

    /// Columns named year, month and day, or year and day of year, with their clock if it is plain.
    pub(super) fn parts(&self) -> Option<Vec<usize>> {
        let year = self.named(Part::Year, &[])?;
        let mut parts =
            match (self.named(Part::Month, &[]), self.named(Part::Day, &[]), self.named(Part::DayOfYear, &[])) {
                (Some(month), Some(day), _) => vec![year, month, day],
                (_, _, Some(day)) => vec![year, day],
                (Some(month), None, None) => return Some(vec![year, month]),
                _ => return None,
            };
        parts.extend(self.named_clock(&parts).unwrap_or_default());
        Some(parts)
    }

    /// A date column, and the columns that hold its clock if it has none of its own.
    pub(super) fn with_clock(&self, date: usize) -> Result<Vec<usize>> {
        if self.holds(date) != Holds::Dates {
            return Ok([date].into_iter().chain(self.holds_zones(date + 1).then_some(date + 1)).collect());
        }
        if let Some(clock) = self.named_clock(&[date]) {
            // A table that keeps both columns still does when a file's times all happen to fall on midnight.
            let fields = self.existing.map_or(&[][..], |schema| schema.fields());
            let place = |at: usize| fields.iter().position(|field| field.name() == self.name(at));
            if place(date) == Some(0) && place(clock[0]).is_some() {
                return Ok(vec![date]);
            }
            if self.existing.is_none() && Part::Hour.is_named(self.name(clock[0])) && self.holds_daily_times(date) {
                return Ok(vec![date]);
            }
            return Ok([vec![date], clock].concat());
        }
        // Clocks under another name may be the time of the row, or a value such as the time of sunrise.
        let repeats = self.columns[date].1[Seen::RepeatedDate] > 0;
        let clocks: Vec<_> =
            (0..self.columns.len()).filter(|&at| at != date && self.holds(at) == Holds::Clocks).collect();
        let joined = |clock: usize| [vec![date], self.with_meridiem(clock)].concat();
        match *clocks {
            [clock] if clock == date + 1 && (repeats || self.is_unnamed(clock)) => Ok(joined(clock)),
            [_, ..] if repeats || clocks.contains(&(date + 1)) => {
                Err(self.undecided(clocks.into_iter().map(joined).chain([vec![date]])).into())
            }
            _ => self.without_clock(vec![date]),
        }
    }

    /// Whether midnights are the whole times of daily rows, and no dates that want an hour. They stand first and are
    /// spelled as `scan` writes times, and either their name says so or no day needs an hour to tell its rows apart.
    fn holds_daily_times(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        let is_spelled_in_full = evidence.first.as_ref().is_some_and(|(_, text)| text.contains("T00:00:00"));
        let one_row_a_day = evidence.typed.is_none() && evidence.filled() > 1 && evidence[Seen::RepeatedDate] == 0;
        at == 0 && is_spelled_in_full && (USUAL_NAMES.contains(&name.as_str()) || one_row_a_day)
    }

    /// A date alone, unless a column is named as its clock. All its rows would fall on midnight unnoticed.
    pub(super) fn without_clock(&self, date: Vec<usize>) -> Result<Vec<usize>> {
        let is_unread_clock = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            let named = names::rank(name) == Rank::Plain && name.chars().count() > 2 || Part::Hour.is_named(name);
            named && !date.contains(&at) && evidence.filled() > 0 && self.holds(at) != Holds::Dates
        };
        match (0..self.columns.len()).find(is_unread_clock) {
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
            let known = evidence.words.iter().all(|word| names::zone_abbreviation(word) == Some(word) || word == "UTC");
            let time = at.checked_sub(1).map(|time| &self.columns[time].1);
            let naive = time.is_some_and(|time| time[Seen::Zoned] == 0 && time[Seen::WithClock] > 0);
            named && known && naive && evidence.is_most(evidence[Seen::Word])
        })
    }

    /// The columns whose names say that they are the clock.
    fn named_clock(&self, taken: &[usize]) -> Option<Vec<usize>> {
        let is_clock = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            let whole = self.holds(at) == Holds::Numbers && evidence[Seen::Fraction] == 0 && name.chars().count() > 2;
            let named = names::rank(name) == Rank::Plain || Part::Hour.is_named(name);
            // 10.11.12 is a date too, and 10.30 a number.
            let clocks = evidence.is_most(evidence[Seen::Clock]);
            !taken.contains(&at)
                && named
                && (clocks || whole && names::unit(name).is_none() && !Part::Hour.is_named(name))
        };
        let mut clocks = (0..self.columns.len()).filter(is_clock);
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
            let Some(at) = (0..self.columns.len()).find(is_part) else { break };
            fields.push(at);
        }
        Some(fields)
    }

    fn with_meridiem(&self, clock: usize) -> Vec<usize> {
        let next = self.columns.get(clock + 1).filter(|(_, evidence)| evidence.is_most(evidence[Seen::Meridiem]));
        [clock].into_iter().chain(next.map(|_| clock + 1)).collect()
    }
}
