//! The ends of a time range, as people type them.

use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

use super::stamp::{Moment, Offset, Stamp};
use super::{SECOND, epoch};

use crate::formats::error::{Error, Result};
use crate::query::length::{Term, terms};
use crate::zone::Zone;

/// One end of a time range.
///
/// It is parsed from a date (`2024-05-01`), a time with or without an offset (`2024-05-01 08:30`), an epoch
/// number, `now`, or a span from now (`-24h`, `-1d12h`, `now-90s`).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub struct TimeBound(pub(crate) Moment);

impl TimeBound {
    /// Nanoseconds since 1970, for a column in `zone`.
    ///
    /// A time with no offset is read in that zone. A column with no zone is taken to be in UTC.
    pub fn nanos(self, zone: Option<&str>) -> i128 {
        let local = || {
            let (zone, seconds) =
                (zone?.parse::<Zone>().ok()?, i64::try_from(self.0.wall.div_euclid(SECOND.into())).ok()?);
            let offset = zone.offset_of(seconds);
            Some(self.0.wall - i128::from(offset * SECOND))
        };
        self.0.utc().or_else(local).unwrap_or(self.0.wall)
    }

    pub(crate) fn now() -> i128 {
        SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i128)
    }
}

impl FromStr for TimeBound {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let utc = |wall| Moment { wall, offset: Offset::Known(0) };
        let moment = match from_now(text) {
            Some(span) => Some(utc(Self::now() + span)),
            None => epoch(text).map(utc).or_else(|| written(text)),
        };
        moment.map(Self).ok_or_else(|| {
            Error::InvalidOption(format!(
                "{text:?} is not a clear time; write a date (2024-05-01), a time (2024-05-01T08:30:00Z), now, \
                 or a span from now (-24h)"
            ))
        })
    }
}

/// A date or time that can be read in only one way.
fn written(text: &str) -> Option<Moment> {
    let bare_year = text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit());
    let stamp = if bare_year { Stamp::parse(&format!("{text}-01")) } else { Stamp::parse(text) }?;
    stamp.lone_moment().filter(|moment| moment.offset != Offset::Unclear)
}

fn from_now(text: &str) -> Option<i128> {
    let signed = text.strip_prefix("now").unwrap_or(text);
    if text == "now" {
        return Some(0);
    }
    let span = terms(signed.strip_prefix(['-', '+'])?)?.iter().map(Term::nanos).sum::<Option<i128>>()?;
    Some(if signed.starts_with('-') { -span } else { span })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(text: &str, zone: Option<&str>) -> i128 {
        text.parse::<TimeBound>().unwrap().nanos(zone) / i128::from(SECOND)
    }

    #[test]
    fn a_time_with_no_offset_is_in_the_columns_zone() {
        assert_eq!(seconds("2013-07-04", None), 1_372_896_000);
        assert_eq!(seconds("2013-07-04", Some("America/New_York")), 1_372_896_000 + 4 * 3600);
        assert_eq!(seconds("2013-07-04T00:00:00Z", Some("America/New_York")), 1_372_896_000);
        assert_eq!(seconds("1372896000000", Some("America/New_York")), 1_372_896_000);
        assert_eq!(seconds("2013", None), 1_356_998_400);
    }

    #[test]
    fn spans_count_from_now() {
        assert_eq!(from_now("-1d12h"), Some(-36 * 3600 * i128::from(SECOND)));
        assert_eq!(from_now("now+1.5s"), Some(1_500_000_000));
    }

    #[test]
    fn unclear_times_are_refused() {
        for text in
            ["01/02/2024", "24h", "-24", "-h", "-1M", "-1MS", "now-3Ms", "yesterday", "2024-01-01 10:00 CST", ""]
        {
            assert!(text.parse::<TimeBound>().is_err(), "{text}");
        }
    }
}
