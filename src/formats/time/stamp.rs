//! A time as one cell spells it, before the file settles what it leaves open.

use super::{DAY, SECOND, calendar, iso, scan};
use crate::formats::choices::DateOrder;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Date {
    /// Days since 1970.
    Known(i64),
    /// 24-Jan-15, as days since 1970 with the day first, which is the custom, and with the year first.
    Named { day_first: i64, year_first: Option<i64> },
    /// Three numbers whose order the text does not show.
    Open { numbers: [u32; 3], short_year: bool, dotted: bool },
}

impl Date {
    /// Days since 1970, if it is a date in that order.
    #[inline]
    pub(crate) fn days(self, order: Option<DateOrder>) -> Option<i64> {
        let ([first, second, third], short_year) = match self {
            Self::Known(days) => return Some(days),
            Self::Named { year_first, .. } if order == Some(DateOrder::Ymd) => return year_first,
            Self::Named { day_first, .. } => return Some(day_first),
            Self::Open { numbers, short_year, .. } => (numbers, short_year),
        };
        let year = |year: u32| if short_year { super::full_year(year) } else { year.into() };
        match order? {
            DateOrder::Dmy => calendar::days(year(third), second, first),
            DateOrder::Mdy => calendar::days(year(third), first, second),
            DateOrder::Ymd => calendar::days(year(first), second, third).filter(|_| short_year),
        }
    }
}

/// How a clock relates to UTC.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Offset {
    #[default]
    Unstated,
    /// Seconds ahead of UTC.
    Known(i32),
    /// The seconds after the dash in `10:00-11:00`: an offset behind UTC, unless its column shows that they end
    /// an interval.
    Dashed(i32),
    /// An abbreviation that names several zones, such as CST, or one that we do not know.
    Unclear,
}

/// A time of day.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Clock {
    /// Since midnight. 24:00 is a whole day.
    pub(crate) nanos: i64,
    pub(crate) offset: Offset,
}

impl Clock {
    /// A leap second becomes the first of the next minute, as in Unix time.
    #[inline]
    pub(crate) fn nanos_of(hour: u32, minute: u32, second: u32, fraction: u32) -> Option<i64> {
        let valid = hour < 24 && minute < 60 && second <= 60 || (hour, minute, second, fraction) == (24, 0, 0, 0);
        valid.then(|| i64::from(hour * 3600 + minute * 60 + second) * SECOND + i64::from(fraction))
    }

    /// Reads a cell that holds a clock and no date.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        scan::clock(text)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) date: Date,
    pub(crate) clock: Option<Clock>,
    /// Other things are spelled this way too, such as the version 1.2.10. It is a time only in the time column.
    pub(crate) weak: bool,
}

impl Stamp {
    #[inline]
    pub(crate) fn parse(text: &str) -> Option<Self> {
        iso::parse(text.as_bytes()).or_else(|| scan::stamp(text))
    }

    #[inline]
    pub(crate) fn moment(self, order: Option<DateOrder>) -> Option<Moment> {
        Some(Moment::new(self.date.days(order)?, self.clock.unwrap_or_default()))
    }

    /// Its moment, if that is clear with no other times to go by.
    pub(crate) fn lone_moment(self) -> Option<Moment> {
        if matches!(self.date, Date::Open { dotted: true, .. } | Date::Named { .. }) {
            return self.moment(Some(DateOrder::Dmy));
        }

        let mut readings = DateOrder::ALL.into_iter().filter_map(|order| self.moment(Some(order)));
        readings.next().filter(|first| readings.all(|other| other == *first))
    }
}

/// What a clock showed on a date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Moment {
    /// Nanoseconds since that clock showed 1970.
    pub(crate) wall: i128,
    pub(crate) offset: Offset,
}

impl Moment {
    #[inline]
    pub(crate) fn new(days: i64, clock: Clock) -> Self {
        Self { wall: i128::from(days) * i128::from(DAY) + i128::from(clock.nanos), offset: clock.offset }
    }

    /// Nanoseconds since 1970 in UTC, if the offset is known.
    #[inline]
    pub(crate) fn utc(self) -> Option<i128> {
        match self.offset {
            Offset::Known(seconds) => Some(self.wall - i128::from(i64::from(seconds) * SECOND)),
            Offset::Dashed(seconds) => Some(self.wall + i128::from(i64::from(seconds) * SECOND)),
            Offset::Unstated | Offset::Unclear => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_time_is_that_time() {
        let expected = Stamp::parse("2024-01-31T15:04:00").and_then(|stamp| stamp.moment(None)).unwrap();
        assert_eq!(expected.wall, 1_706_713_440 * i128::from(SECOND));
        for text in [
            "2024-01-31 15:04",
            "2024/1/31 3:04:00 PM",
            "2024.01.31 15.04.00",
            "2024:01:31 15:04:00",
            "2024-01-31_15-04-00",
            "2024-01-31 15:04:00,000",
            "2024 01 31 15:04",
            "20240131 150400",
            "20240131T1504",
            "20240131:1504",
            "202401311504",
            "31/01/2024 15:04",
            "31.1.24, 15:04 Uhr",
            "15:04 31-01-2024",
            "31-Jan-24 3:04pm",
            "31JAN2024:15:04:00",
            "January 31st, 2024 at 3:04 p.m.",
            "Wed Jan 31 15:04:00 2024",
            "Mittwoch, 31. Januar 2024 15:04",
            "31 janv. 2024 15h04",
            "2024年1月31日 15時04分",
            "2024. 1. 31. 오후 3:04:00",
            "2024-01-30 24:00",
        ] {
            let moment = Stamp::parse(text).and_then(|stamp| stamp.moment(Some(DateOrder::Dmy)));
            let behind = if text.ends_with("24:00") { (15 * 3600 + 240) * i128::from(SECOND) } else { 0 };
            assert_eq!(moment, Some(Moment { wall: expected.wall - behind, ..expected }), "{text}");
        }
    }

    #[test]
    fn offsets_lead_to_one_instant() {
        for text in [
            "2024-01-31T15:04:00.5Z",
            "2024-01-31T16:04:00.500000000000+01:00",
            "2024-01-31 20:34:00.5 +0530",
            "2024-01-31 07:04:00.5-08",
            "2024-01-31 10:04:00.5 EST",
            "2024-01-31 16:04:00.5 +0100 CET",
            "2024-01-31T16:04:00.5+01:00[Europe/Vienna]",
            "31/Jan/2024:08:04:00.5 -0700",
            "Wed Jan 31 2024 16:04:00.5 GMT+0100 (Central European Standard Time)",
            "Wed, 31 Jan 2024 17:04:00.5 UTC+2",
        ] {
            let utc = Stamp::parse(text).and_then(|stamp| stamp.moment(None)?.utc());
            assert_eq!(utc, Some(1_706_713_440_500_000_000), "{text}");
        }
    }

    #[test]
    fn other_text_is_no_time() {
        for text in [
            "",
            "12",
            "1 2 3",
            "10.0.0.1",
            "2024-02-30",
            "2024-01-01 25:00",
            "2024-01-01 13:00 AM",
            "May",
            "10:00",
            "1-2/2024",
        ] {
            assert_eq!(Stamp::parse(text), None, "{text}");
        }
    }
}
