//! The periods of pandas, which are stored as counts from the one that ends in 1970. Each stands for its start.

use super::stamp::{Clock, Moment, Offset};
use super::{DAY, SECOND, calendar, month};

/// The name of their extension type in Arrow.
pub(crate) const EXTENSION: &str = "pandas.period";

/// The days on which a week may end, from the one after which week 0 starts first.
const WEEK_ENDS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
/// Week 0 of those that end on Sunday starts on 22 December 1969.
const FIRST_WEEK_DAY: i64 = -10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Periods {
    /// Each is `length` months long, and period 0 starts `first` months after January 1970.
    Months { length: i64, first: i64 },
    /// Each is `nanos` long, and period 0 starts on `first_day`.
    Fixed { nanos: i64, first_day: i64 },
}

impl Periods {
    /// From the parameters of the extension type, such as `{"freq": "Q-DEC"}`. Business days are not known.
    pub(crate) fn of(parameters: &str) -> Option<Self> {
        let parameters: serde_json::Value = serde_json::from_str(parameters).ok()?;
        // Periods of "15min" are still counted in minutes.
        let frequency = parameters.get("freq")?.as_str()?.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, ""));

        let months = |length| Some(Self::Months { length, first: i64::from(month(end).unwrap_or(12)) - 12 });
        let fixed = |nanos| Some(Self::Fixed { nanos, first_day: 0 });
        match unit {
            "Y" | "YE" | "A" => months(12),
            "Q" | "QE" => months(3),
            "M" | "ME" => months(1),
            "W" => {
                let later = WEEK_ENDS.iter().position(|day| *day == end).unwrap_or(0);
                Some(Self::Fixed { nanos: 7 * DAY, first_day: FIRST_WEEK_DAY + later as i64 })
            }
            "D" => fixed(DAY),
            "h" | "H" => fixed(3600 * SECOND),
            "min" | "T" => fixed(60 * SECOND),
            "s" | "S" => fixed(SECOND),
            "ms" | "L" => fixed(1_000_000),
            "us" | "U" => fixed(1000),
            "ns" | "N" => fixed(1),
            _ => None,
        }
    }

    pub(crate) fn start(self, count: i64) -> Option<Moment> {
        match self {
            Self::Months { length, first } => {
                let months = i64::from(i32::try_from(count).ok()?) * length + first;
                let days = calendar::days(1970 + months.div_euclid(12), months.rem_euclid(12) as u32 + 1, 1)?;
                Some(Moment::new(days, Clock::default()))
            }
            Self::Fixed { nanos, first_day } => {
                let wall = i128::from(count) * i128::from(nanos) + i128::from(first_day * DAY);
                Some(Moment { wall, offset: Offset::Unstated })
            }
        }
    }
}
