//! Dates whose year, month and day have a column each.

use super::Planner;
use super::evidence::{Evidence, Seen};
use super::time::Holds;
use crate::formats::time::calendar;
use crate::formats::time::names::Part;

/// The years that a column with no telling name is taken to hold.
const YEARS: std::ops::RangeInclusive<u32> = 1850..=2100;
const MONTHS_IN_YEAR: u32 = 12;
const DAYS_IN_MONTH: u32 = 31;
const DAYS_IN_YEAR: u32 = 366;

/// The columns of a date in parts, and of its clock if their names show one.
pub(super) struct Parts {
    pub(super) columns: Vec<usize>,
    /// They end with a day.
    pub(super) lacks_clock: bool,
}

impl Planner<'_> {
    pub(super) fn named(&self, part: Part, taken: &[usize]) -> Option<usize> {
        let fits = |at: usize| matches!(self.holds(at), Holds::Numbers) || part == Part::Month;
        self.searched().find(|&at| part.is_named(self.name(at)) && fits(at) && !taken.contains(&at))
    }

    /// Columns named year, month and day, or year and day of year.
    pub(super) fn named_parts(&self) -> Option<Parts> {
        let [year, month, day, day_of_year] =
            [Part::Year, Part::Month, Part::Day, Part::DayOfYear].map(|part| self.named(part, &[]));
        let mut columns = match (year?, month, day, day_of_year) {
            (year, Some(month), Some(day), _) => vec![year, month, day],
            (year, _, _, Some(day)) => vec![year, day],
            (year, None, Some(day), None) if self.columns[day].1.exceeds(DAYS_IN_MONTH) => vec![year, day],
            (year, Some(month), None, None) => return Some(Parts { columns: vec![year, month], lacks_clock: false }),
            _ => return None,
        };

        let clock = self.named_clock(&columns);
        let lacks_clock = clock.is_none();
        columns.extend(clock.unwrap_or_default());
        Some(Parts { columns, lacks_clock })
    }

    /// Whether the first of the columns `after` a year holds its days, and not its months.
    pub(super) fn has_day_of_year(&self, after: &[usize]) -> bool {
        let (name, evidence) = &self.columns[after[0]];
        let is_too_large = match *after {
            [_] => evidence.exceeds(MONTHS_IN_YEAR),
            // What follows is then a clock such as 930, and no day.
            [_, next] if self.columns[next].1.exceeds(DAYS_IN_MONTH) => true,
            _ => evidence.exceeds(DAYS_IN_MONTH),
        };
        Part::DayOfYear.is_named(name) || is_too_large && !Part::Month.is_named(name)
    }

    /// Neighbouring columns whose numbers look like a year, a month, a day and perhaps a clock, whatever their names.
    ///
    /// Values may look so too, and so these are only ever suggested.
    pub(super) fn unnamed_parts(&self) -> Option<Vec<usize>> {
        self.searched().filter(|&year| self.columns[year].1.is_within(YEARS)).find_map(|year| {
            let date = self.date_after(year)?;
            Some([date.as_slice(), &self.clock_after(*date.last()?)].concat())
        })
    }

    fn date_after(&self, year: usize) -> Option<Vec<usize>> {
        let after = |places: usize| self.columns.get(year + places).map(|(_, evidence)| evidence);
        let is_month_and_day = |places| {
            after(places).is_some_and(|month| month.is_within(1..=MONTHS_IN_YEAR))
                && after(places + 1).is_some_and(|day| day.is_within(1..=DAYS_IN_MONTH))
        };

        let next = after(1).filter(|next| next.is_within(1..=DAYS_IN_YEAR))?;
        if is_month_and_day(2) && is_day_of_year(next, [after(0)?, after(2)?, after(3)?]) {
            Some(vec![year, year + 2, year + 3])
        } else if is_month_and_day(1) {
            Some(vec![year, year + 1, year + 2])
        } else {
            let has_clock =
                after(2).is_some_and(|clock| clock.exceeds(DAYS_IN_MONTH) && self.holds_packed_clocks(year + 2));
            (next.exceeds(DAYS_IN_MONTH) || has_clock).then(|| vec![year, year + 1])
        }
    }

    /// The columns after a day that tell its rows apart.
    fn clock_after(&self, day: usize) -> Vec<usize> {
        let mut clock = Vec::new();
        for (at, most) in (day + 1..self.columns.len()).zip([24, 59, 59]) {
            let evidence = &self.columns[at].1;
            let is_whole_clock =
                self.holds(at) == Holds::Clocks || self.holds_packed_clocks(at) && evidence.exceeds(most);
            if clock.is_empty() && is_whole_clock && self.repeats(day) {
                return vec![at];
            }

            // Hourly rows may have a minute that never changes. Seconds that never do are more likely a value.
            let is_fixed_minute = clock.len() == 1
                && is_constant(evidence)
                && evidence.first_number().is_some_and(|minute| minute % 30.0 == 0.0);
            let is_needed = (day..at).all(|earlier| self.repeats(earlier));
            if !evidence.is_within(0..=most) || !(is_needed || is_fixed_minute) {
                break;
            }
            clock.push(at);
        }
        clock
    }
}

fn is_constant(evidence: &Evidence) -> bool {
    evidence.numbers.is_some_and(|(least, most)| least == most)
}

/// Whether `ordinal` counts the days of the year for the columns of a year, a month and a day.
fn is_day_of_year(ordinal: &Evidence, date: [&Evidence; 3]) -> bool {
    let [Some(year), Some(month), Some(day)] = date.map(Evidence::first_number) else { return false };
    let days = |month: f64, day: f64| calendar::days(year as i64, month as u32, day as u32);

    let first = days(month, day).zip(days(1.0, 1.0)).map(|(day, new_year)| (day - new_year + 1) as f64);
    first == ordinal.first_number() && ordinal[Seen::Repeat] == date[2][Seen::Repeat]
}
