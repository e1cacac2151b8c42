//! Lengths of time as people type them: `90s`, `1h30m`, `2 weeks`.

use std::time::Duration;

use crate::error::{Error, Result};

pub(super) const SECOND: i128 = 1_000_000_000;
/// Nanoseconds in a day with no change of the clocks.
pub(super) const DAY: i128 = 86_400 * SECOND;

/// Each unit's length in nanoseconds, and its names, the usual one first.
const UNITS: [(Option<i128>, &[&str]); 10] = [
    (Some(1), &["ns", "nanosecond"]),
    (Some(1000), &["us", "µs", "microsecond"]),
    (Some(1_000_000), &["ms", "millisecond"]),
    (Some(SECOND), &["s", "sec", "second"]),
    (Some(60 * SECOND), &["m", "min", "minute"]),
    (Some(3600 * SECOND), &["h", "hour"]),
    (Some(DAY), &["d", "day"]),
    (Some(7 * DAY), &["w", "week"]),
    (None, &["mo", "month"]),
    (Some(365 * DAY), &["y", "year"]),
];

/// A number with a unit.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    digits: i128,
    /// What the digits are divided by.
    scale: i128,
    /// Its usual name.
    pub unit: &'static str,
    /// A month has none.
    pub unit_nanos: Option<i128>,
}

impl Term {
    /// The number, if it is whole and not zero.
    pub(super) fn count(self) -> Option<u32> {
        self.digits.try_into().ok().filter(|&count| self.scale == 1 && count > 0)
    }

    /// The length, if it is a whole number of nanoseconds.
    pub(crate) fn nanos(&self) -> Option<i128> {
        let scaled = self.digits * self.unit_nanos?;
        (scaled % self.scale == 0).then_some(scaled / self.scale)
    }
}

/// The name of a unit, unless its letter case may mean something: `M` is a month to some and a minute to others, and
/// `MS` is the start of a month to pandas.
fn in_lower_case(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    let is_unclear = lower != name && ["m", "ms"].contains(&lower.as_str());
    (!is_unclear).then_some(lower)
}

/// The fixed length that `text` gives, in which a day has 24 hours and a year 365 days.
///
/// # Errors
///
/// [`Error::Invalid`] for any other text, and for a length of months.
#[doc(hidden)]
pub fn parse_length(text: &str) -> Result<Duration> {
    let nanos = terms(text).and_then(|terms| terms.iter().map(Term::nanos).sum::<Option<i128>>());
    match nanos.map(u64::try_from) {
        Some(Ok(nanos)) => Ok(Duration::from_nanos(nanos)),
        _ => Err(Error::Invalid(format!("{text:?} is not a fixed length of time; write one like 500ms, 30s or 5min"))),
    }
}

/// At least one term, if that is all that `text` holds.
pub(crate) fn terms(text: &str) -> Option<Vec<Term>> {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let (mut rest, mut terms) = (text.trim(), Vec::new());
    while terms.is_empty() || !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c))?);
        let name;
        (name, rest) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let name = in_lower_case(name.trim())?;
        let is_named = |known: &&str| name == *known || known.len() > 2 && name.strip_suffix('s') == Some(known);
        let &(unit_nanos, names) = UNITS.iter().find(|(_, names)| names.iter().any(is_named))?;
        let digits = [whole, fraction].concat().parse::<i64>().ok().filter(|_| terms.len() < UNITS.len())?.into();
        terms.push(Term { digits, scale: 10_i128.checked_pow(fraction.len() as u32)?, unit: names[0], unit_nanos });
    }
    Some(terms)
}
