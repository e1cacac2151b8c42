//! The length of a bucket.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::length::{DAY, SECOND, Term, terms};
use crate::error::{Error, Result};

const PANDAS_HINT: &str = " (pandas' T is 1min here, MS is 1mo, QS is 3mo and YS is 1y)";

/// The length of a bucket.
///
/// Buckets of a fixed length count from the start of 1970 in UTC. Days, weeks and months start at midnight in the
/// time column's zone, so a day may have 23 or 25 hours.
///
/// It is parsed from text such as `100ms`, `15min`, `1h30m`, `1d`, `2w`, `3mo` or `1y`. A unit may be in any
/// letter case, but for `m` and `ms`, whose capitals mean months elsewhere.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Every(pub(super) Step);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Nanos(i128),
    Days(u32),
    Weeks(u32),
    Months(u32),
}

impl Every {
    /// Days, counted from 1 January 1970.
    pub fn days(count: u32) -> Self {
        Self(Step::Days(count))
    }

    /// Weeks, which start on Monday.
    pub fn weeks(count: u32) -> Self {
        Self(Step::Weeks(count))
    }

    /// Months, counted from January 1970, so that 3 gives quarters and 12 gives years.
    pub fn months(count: u32) -> Self {
        Self(Step::Months(count))
    }
}

impl From<Duration> for Every {
    fn from(length: Duration) -> Self {
        Self(Step::Nanos(length.as_nanos() as i128))
    }
}

/// It parses back to the same length.
impl fmt::Display for Every {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(i128, &str); 6] =
            [(3600 * SECOND, "h"), (60 * SECOND, "min"), (SECOND, "s"), (1_000_000, "ms"), (1000, "us"), (1, "ns")];

        match self.0 {
            Step::Days(count) => write!(f, "{count}d"),
            Step::Weeks(count) => write!(f, "{count}w"),
            Step::Months(count) => write!(f, "{count}mo"),
            Step::Nanos(0) => f.write_str("0s"),
            Step::Nanos(mut nanos) => UNITS.into_iter().try_for_each(|(length, name)| {
                let count = nanos / length;
                nanos %= length;
                if count > 0 { write!(f, "{count}{name}") } else { Ok(()) }
            }),
        }
    }
}

impl FromStr for Every {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fixed = |term: &Term| term.nanos().filter(|_| term.unit_nanos < Some(DAY));
        let step = |terms: Vec<Term>| match terms[..] {
            [term] if term.unit == "d" => term.count().map(Step::Days),
            [term] if term.unit == "w" => term.count().map(Step::Weeks),
            [term] if term.unit == "mo" => term.count().map(Step::Months),
            [term] if term.unit == "y" => term.count()?.checked_mul(12).map(Step::Months),
            _ => terms.iter().map(fixed).sum::<Option<i128>>().filter(|&nanos| nanos > 0).map(Step::Nanos),
        };
        terms(text).and_then(step).map(Self).ok_or_else(|| {
            let hint = if text.contains(char::is_uppercase) { PANDAS_HINT } else { "" };
            Error::Invalid(format!(
                "{text:?} is not a length of time; write one like 100ms, 10s, 15min, 1h30m, 1d, 1w, 3mo or 1y{hint}"
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_fixed_or_follow_the_calendar() {
        let parse = |text: &str| text.parse::<Every>().ok();
        assert_eq!(parse("1h30m"), Some(Duration::from_secs(5400).into()));
        assert_eq!(parse("0.25 s"), Some(Duration::from_millis(250).into()));
        assert_eq!(parse("24h"), Some(Duration::from_secs(86_400).into()));
        assert_eq!(parse("2 days"), Some(Every::days(2)));
        assert_eq!(parse("1W"), Some(Every::weeks(1)));
        assert_eq!(parse("2y"), Some(Every::months(24)));
        for text in ["", "h", "5", "0s", "0d", "-1h", "1M", "1.5d", "1d12h", "0.1ns", "1e3s", "99999999999mo"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_length_is_written_as_it_is_read() {
        for text in ["1h30min", "24h", "1s500ms", "7ns", "2d", "1w", "18mo"] {
            assert_eq!(text.parse::<Every>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn an_alias_of_pandas_means_the_same_or_is_refused() {
        let same = [("1D", "1d"), ("2H", "2h"), ("5S", "5s"), ("15Min", "15min"), ("1US", "1us"), ("1Y", "12mo")];
        for (alias, ours) in same {
            assert_eq!(alias.parse::<Every>().unwrap(), ours.parse().unwrap());
        }

        let others = "MS Ms mS M ME SMS BMS Q QS QE YS YE A AS T L U N B W-MON QS-JAN h30M s500MS";
        for text in others.split(' ').flat_map(|alias| [alias.to_owned(), format!("1{alias}"), format!("3 {alias}")]) {
            assert!(text.parse::<Every>().unwrap_err().to_string().contains("MS is 1mo"), "{text}");
        }
    }
}
