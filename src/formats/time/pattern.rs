//! Times read by a `strftime` pattern that the user gave.

use chrono::format::{Fixed, Item, Numeric, Parsed, StrftimeItems};
use chrono::{NaiveDate, Timelike};

use super::stamp::{Clock, Moment, Offset};
use super::{SECOND, full_year, iso, words};
use crate::formats::error::{Error, Result};

/// The name that stands for a spreadsheet's day numbers, in place of a pattern.
pub(crate) const EXCEL: &str = "excel";

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pattern(Vec<Item<'static>>);

impl Pattern {
    pub(crate) fn new(pattern: &str) -> Result<Self> {
        // Writers leave out a fraction of zero with its point, which only %.f allows.
        let items = StrftimeItems::new(&pattern.replace(".%f", "%.f")).parse_to_owned();
        items.ok().filter(|_| pattern.contains('%')).map(Self).ok_or_else(|| {
            Error::InvalidOption(format!(
                "the time format {pattern:?} is not a strftime pattern, such as '%d.%m.%Y %H:%M', nor {EXCEL}"
            ))
        })
    }

    pub(crate) fn has_offset(&self) -> bool {
        self.0.iter().any(|item| match item {
            Item::Numeric(Numeric::Timestamp, _) => true,
            Item::Fixed(fixed) => matches!(
                fixed,
                Fixed::TimezoneName
                    | Fixed::TimezoneOffset
                    | Fixed::TimezoneOffsetColon
                    | Fixed::TimezoneOffsetDoubleColon
                    | Fixed::TimezoneOffsetTripleColon
                    | Fixed::RFC2822
                    | Fixed::RFC3339
            ),
            _ => false,
        })
    }

    /// The fields of `text`, and the offset of the zone that it names.
    fn fields(&self, mut text: &str) -> Option<(Parsed, Offset)> {
        let (mut parsed, mut named) = (Parsed::new(), Offset::Unstated);
        for item in &self.0 {
            // Left to chrono, %f would count nanoseconds where Python's is a fraction, and %Z would be skipped.
            text = match item {
                Item::Numeric(Numeric::Nanosecond, _) => {
                    let (nanos, length) = Some(iso::fraction(text.as_bytes())).filter(|(_, length)| *length > 0)?;
                    parsed.set_nanosecond(nanos.into()).ok()?;
                    &text[length..]
                }
                Item::Fixed(Fixed::TimezoneName) => {
                    let (word, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
                    named = words::zone(word)?;
                    rest
                }
                _ => chrono::format::parse_and_remainder(&mut parsed, text, std::iter::once(item)).ok()?,
            };
        }
        text.is_empty().then_some((parsed, named))
    }

    /// Fields that the pattern lacks take their first value, so that `%Y%m%d%H` works.
    pub(crate) fn parse(&self, text: &str) -> Option<Moment> {
        let (mut parsed, named) = self.fields(text)?;
        if let Some(seconds) = parsed.timestamp() {
            let wall = i128::from(seconds) * i128::from(SECOND) + i128::from(parsed.nanosecond().unwrap_or(0));
            return Some(Moment { wall, offset: Offset::Known(0) });
        }
        if let (Some(year), None, None) = (parsed.year_mod_100(), parsed.year_div_100(), parsed.year()) {
            parsed.set_year_div_100(full_year(year.unsigned_abs()) / 100).ok()?;
        }
        // Each setter fails, harmlessly, where the text gave another value.
        if parsed.to_naive_date().is_err() && parsed.ordinal().is_none() {
            let _ = (parsed.set_month(1), parsed.set_day(1));
        }
        if parsed.hour_mod_12().is_none() {
            let _ = parsed.set_hour(0);
        }
        let _ = parsed.set_minute(0);
        let (date, time) = (parsed.to_naive_date().ok()?, parsed.to_naive_time().ok()?);
        let nanos = i64::from(time.num_seconds_from_midnight()) * SECOND + i64::from(time.nanosecond());
        let offset = parsed.offset().map_or(named, Offset::Known);
        Some(Moment::new((date - NaiveDate::default()).num_days(), Clock { nanos, offset }))
    }
}
