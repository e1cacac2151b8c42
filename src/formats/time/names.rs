//! What a column's heading says about the time that it holds.

use arrow::datatypes::TimeUnit;

use super::stated;
use crate::formats::cell::is_listed;
use crate::formats::choices::DateOrder;

const TIME_WORDS: &str = "time timestamp datetime date ts t dt epoch stamp unixtime unix tstamp timestamps \
    yyyymmdd hhmm hhmmss zeit datum uhrzeit zeitstempel zeitpunkt tijd tijdstip tid tidpunkt tidspunkt dato \
    klockslag klokkeslett klokkeslæt aika kellonaika päivämäärä pvm heure horodatage horodate fecha hora horario \
    horário ora orario czas godzina čas dátum idő időpont tarih saat ώρα ημερομηνία время дата \
    時刻 時間 日時 日付 年月日 年月日時 时间 日期 时间戳 일시 시간 시각 날짜 일자";

/// Names, without their punctuation, that a clock may have beside its date. Alone they are no sign of a time.
const CLOCK_NAMES: &str = "clock hourminute hourmin hrmin hrmn timeofday tod lst lt ut utc gmt kl klo 時分";

/// The words for the start and for the end of an interval, and those that may also begin a longer word.
const START_WORDS: &str = "from von ab van vanaf début debut inicio início desde inizio dalle fra från alku od";
const START_STEMS: &str = "start begin anfang 開始 开始 시작";
const END_WORDS: &str = "to until till bis tot fin fim hasta fine alle til loppu do";
const END_STEMS: &str = "end stop finish eind slut 終了 结束 종료";

/// Words that may stand beside those without making the column a time of something else.
const QUALIFIERS: &str = "utc gmt z local iso and of day s sec secs seconds ms millis us ns \
    yyyy yy mm dd hh ss tt";

/// Words that hint at a time.
const HINTS: &str = "at created updated changed recorded when elapsed seconds millis year month day hour";

/// The words of a heading in lower case, split at punctuation and at the humps of camelCase.
pub(crate) fn words_of(heading: &str) -> Vec<String> {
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

pub(crate) fn before_brackets(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name)
}

/// Whether a heading has one of the words of `list`.
pub(crate) fn has_word(heading: &str, list: &str) -> bool {
    words_of(heading).iter().any(|word| is_listed(list, word))
}

/// Whether a word, in lower case, may stand in the plain name of a time.
pub(crate) fn is_time_word(word: &str) -> bool {
    is_listed(TIME_WORDS, word) || is_listed(QUALIFIERS, word)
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
    } else if words == ["x", "value"] {
        // A recorder's name for the axis that it samples along.
        Rank::Like
    } else {
        Rank::None
    }
}

/// Whether a column beside a date is named as only its clock would be: `Hour_Minute`, or just a zone such as `EST`.
pub(crate) fn is_clock(name: &str) -> bool {
    is_listed(CLOCK_NAMES, &words_of(before_brackets(name)).concat()) || stated::is_abbreviation(name)
}

/// One of the two times of an interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Start,
    End,
}

impl Side {
    /// The side that a name such as `From date` or `Endzeit` stands for.
    pub(crate) fn of(name: &str) -> Option<Self> {
        // In "Data do início" the last such word is the one that counts.
        words_of(name).iter().rev().find_map(|word| Self::of_word(word))
    }

    pub(crate) fn of_word(word: &str) -> Option<Self> {
        let is_among =
            |words, stems: &str| is_listed(words, word) || stems.split(' ').any(|stem| word.starts_with(stem));
        if is_among(START_WORDS, START_STEMS) {
            Some(Self::Start)
        } else {
            is_among(END_WORDS, END_STEMS).then_some(Self::End)
        }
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
