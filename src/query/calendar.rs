//! The Gregorian calendar over all the years that a 64-bit timestamp reaches, which is more than chrono's.

const DAYS_IN_ERA: i64 = 146_097;
/// Days from 0000-03-01 to 1970-01-01. Years that start in March end with their leap day.
const EPOCH: i64 = 719_468;

/// Days since 1970, if there is such a date.
#[inline]
pub(crate) fn days(year: i64, month: u32, day: u32) -> Option<i64> {
    let length = match month {
        2 => 28 + u32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => return None,
    };
    if day == 0 || day > length || year.unsigned_abs() > 1 << 40 {
        return None;
    }
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let in_era = year.rem_euclid(400) as u32;
    let day_in_era = in_era * 365 + in_era / 4 - in_era / 100 + (153 * month + 2) / 5 + day - 1;
    Some(year.div_euclid(400) * DAYS_IN_ERA + i64::from(day_in_era) - EPOCH)
}

/// The year, month and day of a count of days since 1970.
pub(crate) fn date(days: i64) -> (i64, u32, u32) {
    let day_in_era = (days + EPOCH).rem_euclid(DAYS_IN_ERA) as u32;
    let year = (day_in_era - day_in_era / 1460 + day_in_era / 36_524 - day_in_era / 146_096) / 365;
    let day_in_year = day_in_era - (year * 365 + year / 4 - year / 100);
    let month = (5 * day_in_year + 2) / 153;
    let day = day_in_year - (153 * month + 2) / 5 + 1;
    let year = (days + EPOCH).div_euclid(DAYS_IN_ERA) * 400 + i64::from(year);
    if month < 10 { (year, month + 3, day) } else { (year + 1, month - 9, day) }
}

#[cfg(test)]
mod tests {
    use chrono::{Datelike, NaiveDate, TimeDelta};

    use super::*;

    #[test]
    fn agrees_with_chrono() {
        for count in (-900_000..3_000_000).step_by(13) {
            let expected = NaiveDate::default() + TimeDelta::days(count);
            assert_eq!(date(count), (expected.year().into(), expected.month(), expected.day()));
            assert_eq!(days(expected.year().into(), expected.month(), expected.day()), Some(count));
        }
        assert_eq!(days(2100, 2, 29), None);
    }
}
