//! What a column's heading says about the time that it holds.

use arrow::datatypes::TimeUnit;

use super::stamp::Offset;
use super::{scan, words};
use crate::formats::cell::is_listed;
use crate::formats::choices::DateOrder;
use crate::zone::Zone;

const TIME_WORDS: &str = "time timestamp datetime date ts t dt epoch stamp unixtime unix tstamp timestamps yyyymmdd hhmm hhmmss \
    zeit datum uhrzeit zeitstempel zeitpunkt tijd tid heure horodatage horodate fecha hora ora czas \
    время дата 時刻 時間 日時 日付 年月日 年月日時 时间 日期 时间戳 일시 시간 시각 날짜 일자";

/// Words that may stand beside those without making the column a time of something else.
const QUALIFIERS: &str = "utc gmt z local iso and of day s sec secs seconds ms millis us ns \
    yyyy yy mm dd hh ss tt";

/// Words that hint at a time.
const HINTS: &str = "at created updated changed recorded when elapsed seconds millis year month day hour";

/// The words of a heading in lower case, split at punctuation and at the humps of camelCase.
fn words_of(heading: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut after_lower = false;
    for c in heading.chars() {
        if !c.is_alphabetic() || c.is_uppercase() && after_lower {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| c.is_alphabetic()) {
            word.extend(c.to_lowercase());
        }
        after_lower = c.is_lowercase();
    }
    words.retain(|word| !word.is_empty());
    words
}

fn before_brackets(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name)
}

/// How much a name sounds like the time of its row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    None,
    /// `created_at`, `MESS_DATUM`
    Like,
    /// `time`, `Date Time, GMT+01:00`
    Plain,
}

pub(crate) fn rank(name: &str) -> Rank {
    let words = words_of(before_brackets(name));
    // A capital T is a temperature.
    let is_time = |word: &String| is_listed(TIME_WORDS, word) && (word != "t" || !name.contains('T'));
    let ends_like_one = |word: &String| ["time", "timestamp", "zeit", "datum"].iter().any(|end| word.ends_with(end));
    if words.iter().any(is_time) && words.iter().all(|word| is_time(word) || is_listed(QUALIFIERS, word)) {
        Rank::Plain
    } else if words.iter().any(|word| is_time(word) && word != "t" || is_listed(HINTS, word) || ends_like_one(word)) {
        Rank::Like
    } else {
        Rank::None
    }
}

/// A field of a time that has a column to itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Year,
    Month,
    Day,
    DayOfYear,
    Hour,
    Minute,
    Second,
}

impl Part {
    pub(crate) const ALL: [Self; 7] =
        [Self::Year, Self::Month, Self::Day, Self::DayOfYear, Self::Hour, Self::Minute, Self::Second];

    /// `mm` names both the month and the minute.
    pub(crate) fn is_named(self, name: &str) -> bool {
        let names = match self {
            Self::Year => "year yyyy yy yr jahr année annee año ano anno jaar 年 년",
            Self::Month => "month mm mo mon mnth monat mois mes mese maand 月 월",
            Self::Day => "day dd dy da dayofmonth tag jour día dia giorno dag 日 일",
            Self::DayOfYear => "doy dayofyear yday jday julianday",
            Self::Hour => "hour hh hr hourofday stunde heure hora ora uur 時 时 시",
            Self::Minute => "minute minutes mm min mn mi minuto 分 분",
            Self::Second => "second seconds ss sec sekunde 秒 초",
        };
        is_listed(names, &words_of(before_brackets(name)).concat())
    }
}

/// The unit in a heading such as `Time (ms)` or `time_ns`, in nanoseconds.
pub(crate) fn unit(heading: &str) -> Option<i64> {
    words_of(heading).iter().rev().find_map(|word| match word.as_str() {
        "d" | "days" => Some(super::DAY),
        "h" | "hr" | "hours" => Some(3600 * super::SECOND),
        "min" | "minutes" => Some(60 * super::SECOND),
        "s" | "sec" | "secs" | "seconds" => Some(super::SECOND),
        "ms" | "msec" | "millis" | "milliseconds" => Some(super::nanos_per_tick(TimeUnit::Millisecond)),
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(super::nanos_per_tick(TimeUnit::Microsecond)),
        "ns" | "nsec" | "nanos" | "nanoseconds" => Some(1),
        _ => None,
    })
}

/// The order in a heading that spells out its pattern, such as `dd/MM/yyyy hh:mm`.
pub(crate) fn date_order(heading: &str) -> Option<DateOrder> {
    let letter = |word: &String| match word.as_str() {
        "d" | "dd" | "tt" => 'd',
        "m" | "mm" => 'm',
        "yy" | "yyyy" | "jj" | "jjjj" | "aaaa" => 'y',
        _ => ' ',
    };
    let letters: String = words_of(heading).iter().map(letter).collect();
    let found = DateOrder::ALL.into_iter().filter_map(|order| Some((letters.find(&order.to_string())?, order)));
    found.min_by_key(|(at, _)| *at).map(|(_, order)| order)
}

/// The zone in a heading: `UTC`, `GMT+01:00` or `Europe/Vienna`.
///
/// An abbreviation such as CET is left alone, since people write it for summer time too.
pub(crate) fn zone(heading: &str) -> Option<Zone> {
    let mut pieces = heading.split(|c: char| !c.is_alphanumeric() && !"/_-+".contains(c));
    if let Some(zone) = pieces.find_map(|piece| piece.contains('/').then(|| piece.parse().ok())?) {
        return Some(zone);
    }
    words_of(heading).iter().find(|word| is_listed("utc gmt", word))?;
    let lower = heading.to_ascii_lowercase();
    let mut rest = lower[lower.find("utc").or_else(|| lower.find("gmt"))? + 3..].trim_start();
    let offset = if rest.starts_with(['+', '-', '\u{2212}']) { scan::offset(&mut rest)? } else { Offset::Known(0) };
    let Offset::Known(seconds) = offset else { return None };
    let fraction = rest.strip_prefix(['.', ',']).unwrap_or_default();
    // UTC+5.30 may mean minutes or hundredths.
    let more = match fraction[..fraction.bytes().take_while(u8::is_ascii_digit).count()].trim_end_matches('0') {
        "" => 0,
        "5" => 1800,
        "75" => 2700,
        _ => return None,
    };
    chrono::FixedOffset::east_opt(seconds + more * seconds.signum())?.to_string().parse().ok()
}

/// The abbreviation of a zone in a heading, if it has one.
pub(crate) fn zone_abbreviation(heading: &str) -> Option<&str> {
    let is_zone = |word: &&str| {
        word.len() > 2 && word.ends_with(['T', 'Z']) && matches!(words::zone(word), Some(Offset::Known(_)))
    };
    heading.split(|c: char| !c.is_alphabetic()).find(is_zone)
}
