//! The words that dates and clocks hold.

use super::stamp::Offset;

/// Each month in English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish. Any start of three
/// or more letters counts, if it fits only one month.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];

const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
                        montag dienstag mittwoch donnerstag freitag samstag sonntag \
                        lundi mardi mercredi jeudi vendredi samedi dimanche \
                        lunes martes miércoles jueves viernes sábado domingo";

/// Abbreviations that name one offset only, in minutes. CST, IST and BST name several.
const ZONES: [(&str, i32); 28] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 60),
    ("CET", 60),
    ("CEST", 120),
    ("MEZ", 60),
    ("MESZ", 120),
    ("EET", 120),
    ("EEST", 180),
    ("MSK", 180),
    ("JST", 540),
    ("KST", 540),
    ("AEST", 600),
    ("AEDT", 660),
    ("NZST", 720),
    ("NZDT", 780),
    ("EST", -300),
    ("EDT", -240),
    ("MST", -420),
    ("MDT", -360),
    ("PST", -480),
    ("PDT", -420),
    ("AKST", -540),
    ("AKDT", -480),
    ("HST", -600),
];

fn starts_any(names: &str, start: &str) -> bool {
    names.split_ascii_whitespace().any(|name| name.starts_with(start))
}

/// The month that `word` names, from 1.
pub(crate) fn month(word: &str) -> Option<u32> {
    let starts = |names: &&str| names.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(word));
    if let Some(at) = MONTHS.iter().position(starts) {
        return Some(at as u32 + 1);
    }
    let word = word.to_lowercase();
    let mut months = (1..).zip(MONTHS).filter(|(_, names)| word.chars().count() >= 3 && starts_any(names, &word));
    months.next().filter(|_| months.next().is_none()).map(|(month, _)| month)
}

/// Whether a time means the same without `word`.
pub(super) fn is_filler(word: &str) -> bool {
    ["T", "t", "st", "nd", "rd", "th", "at", "of", "de", "um", "Uhr", "h"].contains(&word)
        || word.len() >= 2 && starts_any(WEEKDAYS, &word.to_lowercase())
}

/// Whether `word` follows the number of a year, a month or a day in Chinese, Japanese or Korean.
pub(super) fn is_date_marker(word: &str) -> bool {
    ["年", "月", "日", "년", "월", "일"].contains(&word)
}

/// Takes AM or PM from the start of `text`, and gives true for PM.
pub(super) fn meridiem(text: &str) -> Option<(bool, &str)> {
    const MORNING: [&str; 7] = ["am", "a.m.", "a. m.", "a", "午前", "上午", "오전"];
    const AFTERNOON: [&str; 7] = ["pm", "p.m.", "p. m.", "p", "午後", "下午", "오후"];
    let take = |word: &&str| {
        let (start, rest) = text.split_at_checked(word.len())?;
        (start.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphabetic)).then_some(rest)
    };
    MORNING.iter().find_map(take).map(|rest| (false, rest)).or_else(|| Some((true, AFTERNOON.iter().find_map(take)?)))
}

pub(crate) fn is_meridiem(text: &str) -> bool {
    text.len() > 1 && meridiem(text).is_some_and(|(_, rest)| rest.is_empty())
}

pub(super) fn zone(word: &str) -> Option<Offset> {
    let known = ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    let looks_like_one =
        (3..=5).contains(&word.len()) && word.ends_with('T') && word.bytes().all(|b| b.is_ascii_uppercase());
    known.map(|(_, minutes)| Offset::Known(minutes * 60)).or(looks_like_one.then_some(Offset::Unclear))
}

/// A two-digit year as POSIX reads it: 69 to 99 are in the 1900s.
pub(crate) fn full_year(year: u32) -> i64 {
    i64::from(year) + if year < 69 { 2000 } else { 1900 }
}
