//! The zone that a header states, in any of the ways that programs write one.

use super::names::{has_word, is_time_word};
use super::stamp::Offset;
use super::{scan, words};
use crate::formats::cell::is_listed;
use crate::zone::Zone;

/// No place is further from UTC than the Line Islands, and every offset in use is a multiple of a quarter hour.
const FARTHEST_MINUTES: i64 = 14 * 60;
const OFFSET_STEP_MINUTES: i64 = 15;

/// Abbreviations that several zones share.
const SHARED_ABBREVIATIONS: &str = "CST IST BST AST GST SST";

/// A place whose clocks go by one rule.
struct Region {
    /// What stands before "Standard Time" in Windows and in common use, in lower case and without dots.
    names: &'static [&'static str],
    /// For standard time and for daylight saving.
    abbreviations: [&'static str; 2],
    zone: &'static str,
    standard_minutes: i64,
}

const fn region(
    names: &'static [&'static str],
    abbreviations: [&'static str; 2],
    zone: &'static str,
    standard_minutes: i64,
) -> Region {
    Region { names, abbreviations, zone, standard_minutes }
}

const REGIONS: [Region; 19] = [
    region(&["hawaiian", "hawaii"], ["", ""], "Pacific/Honolulu", -600),
    region(&["alaskan", "alaska"], ["AKST", "AKDT"], "America/Anchorage", -540),
    region(&["pacific"], ["PST", "PDT"], "America/Los_Angeles", -480),
    region(&["us mountain"], ["", ""], "America/Phoenix", -420),
    region(&["mountain"], ["MST", "MDT"], "America/Denver", -420),
    region(&["central"], ["CST", "CDT"], "America/Chicago", -360),
    region(&["eastern"], ["EST", "EDT"], "America/New_York", -300),
    region(&["atlantic"], ["AST", "ADT"], "America/Halifax", -240),
    region(&["gmt", "british"], ["GMT", "BST"], "Europe/London", 0),
    region(&["western european"], ["WET", "WEST"], "Europe/Lisbon", 0),
    region(&["central european", "central europe", "w europe", "romance"], ["CET", "CEST"], "Europe/Berlin", 60),
    region(&[], ["MEZ", "MESZ"], "Europe/Berlin", 60),
    region(&["eastern european", "e europe", "fle", "gtb"], ["EET", "EEST"], "Europe/Helsinki", 120),
    region(&["india"], ["", ""], "Asia/Kolkata", 330),
    region(&["china"], ["", ""], "Asia/Shanghai", 480),
    region(&["tokyo", "japan"], ["", ""], "Asia/Tokyo", 540),
    region(&["korea"], ["", ""], "Asia/Seoul", 540),
    region(&["aus eastern", "australian eastern"], ["AEST", "AEDT"], "Australia/Sydney", 600),
    region(&["new zealand"], ["NZST", "NZDT"], "Pacific/Auckland", 720),
];

/// A zone as a header gives it. Zones are spelled as [`Zone`] parses them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Stated {
    /// By its offset or its place: `GMT+01:00`, `UTC`, `Europe/Vienna`.
    Exact(String),
    /// By a name that has one meaning: `PDT`, `CET/CEST`, `Eastern Time`.
    Implied(String),
    Standard(Standard),
    /// By these words, which several zones answer to, or none that we know.
    Unclear(String),
}

/// The name of a standard time, such as `CET`. People also write it for clocks that move in summer, so it is clear
/// only for the times at which both readings agree.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Standard {
    pub(crate) name: String,
    pub(crate) offset: String,
    pub(crate) region: &'static str,
}

impl Stated {
    /// The zone in a column's heading, if it has one.
    pub(crate) fn of(heading: &str) -> Option<Self> {
        let bias = || minutes_behind(heading).map(|minutes| Self::Implied(fixed(-minutes)));
        let place = || place(heading).map(Self::Exact);
        let offset = || offset_from_utc(heading).map(Self::Exact);
        bias()
            .or_else(place)
            .or_else(|| long_name(heading))
            .or_else(|| pair(heading))
            .or_else(offset)
            .or_else(|| abbreviated(heading))
    }

    /// The zone that is this far ahead of UTC, if any place is.
    pub(crate) fn ahead_by(seconds: i64) -> Option<Self> {
        (seconds % 60 == 0 && is_offset(seconds / 60)).then(|| Self::Exact(fixed(seconds / 60)))
    }
}

impl Region {
    fn standard(&self, name: &str) -> Stated {
        Stated::Standard(Standard { name: name.to_owned(), offset: fixed(self.standard_minutes), region: self.zone })
    }

    fn daylight(&self) -> Stated {
        Stated::Implied(fixed(self.standard_minutes + 60))
    }
}

/// Whether `word` is the abbreviation of a zone other than UTC, as it is written in capitals.
pub(crate) fn is_abbreviation(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase()) && abbreviation(word).is_some()
}

/// Whether a cell is the abbreviation of one offset, as in a column that gives each row's zone.
pub(crate) fn is_offset_name(word: &str) -> bool {
    word.len() > 2 && word.ends_with(['T', 'Z', 'C']) && matches!(words::zone(word), Some(Offset::Known(_)))
}

fn fixed(minutes: i64) -> String {
    Zone::Fixed(minutes * 60).to_string()
}

fn is_offset(minutes: i64) -> bool {
    minutes.unsigned_abs() <= FARTHEST_MINUTES.unsigned_abs() && minutes % OFFSET_STEP_MINUTES == 0
}

/// Windows follows a zone's name, in any language, with the minutes that it is behind UTC: `(Pacific Time)(480)`.
fn minutes_behind(heading: &str) -> Option<i64> {
    let (_, minutes) = heading.trim_end().strip_suffix(')')?.rsplit_once(")(")?;
    minutes.parse().ok().filter(|&minutes| is_offset(minutes))
}

fn place(heading: &str) -> Option<String> {
    let pieces = heading.split(|c: char| !c.is_alphanumeric() && !"/_-+".contains(c));
    pieces.filter(|piece| piece.contains('/')).find_map(|piece| Some(piece.parse::<Zone>().ok()?.to_string()))
}

/// `Eastern Daylight Time`, `W. Europe Standard Time` or `Pacific Time`.
fn long_name(heading: &str) -> Option<Stated> {
    heading.split(|c: char| !c.is_alphabetic() && !" .".contains(c)).find_map(|phrase| {
        let lower = phrase.to_lowercase().replace('.', "");
        let words: Vec<&str> =
            lower.split_whitespace().skip_while(|word| *word != "gmt" && is_time_word(word)).collect();
        let region = |name: &[&str]| REGIONS.iter().find(|region| region.names.contains(&name.join(" ").as_str()));
        let unclear = || Stated::Unclear(phrase.trim().to_owned());

        match words.as_slice() {
            // The local standard time is no more than the clock on the wall.
            ["standard" | "daylight" | "summer", ..] | ["gmt", "time"] => None,
            ["universal", "time"] | ["coordinated", "universal", "time"] => Some(Stated::Implied(fixed(0))),
            [name @ .., "standard", "time"] => {
                Some(region(name).map_or_else(unclear, |region| region.standard(phrase.trim())))
            }
            [name @ .., "daylight" | "summer", "time"] => Some(region(name).map_or_else(unclear, Region::daylight)),
            [name @ .., "time"] => region(name).map(|region| Stated::Implied(region.zone.to_owned())),
            _ => None,
        }
    })
}

/// `CET/CEST`, which says that the clocks move.
fn pair(heading: &str) -> Option<Stated> {
    let has = |abbreviation: &&str| {
        !abbreviation.is_empty() && words_in(heading).any(|word| word.eq_ignore_ascii_case(abbreviation))
    };
    let region = REGIONS.iter().find(|region| region.abbreviations.iter().all(has))?;
    Some(Stated::Implied(region.zone.to_owned()))
}

/// `UTC`, `GMT+01:00` or `UTC+5.5`.
fn offset_from_utc(heading: &str) -> Option<String> {
    if !has_word(heading, "utc gmt") {
        return None;
    }

    let lower = heading.to_ascii_lowercase();
    let mut rest = lower[lower.find("utc").or_else(|| lower.find("gmt"))? + 3..].trim_start();
    let offset = if rest.starts_with(['+', '-', '\u{2212}']) { scan::offset(&mut rest)? } else { Offset::Known(0) };
    let Offset::Known(seconds) = offset else { return None };

    let fraction = rest.strip_prefix(['.', ',']).unwrap_or_default();
    // UTC+5.30 may mean minutes or hundredths.
    let more = match fraction[..fraction.bytes().take_while(u8::is_ascii_digit).count()].trim_end_matches('0') {
        "" => 0,
        "5" => 30,
        "75" => 45,
        _ => return None,
    };
    Some(fixed(i64::from(seconds / 60 + more * seconds.signum())))
}

fn abbreviated(heading: &str) -> Option<Stated> {
    // Alone in brackets it may be in small letters, unless it is then a word too.
    let in_brackets = heading.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    let mut in_capitals =
        in_brackets.map(str::to_ascii_uppercase).filter(|word| !is_listed("EST WET WEST IST SST", word));

    let as_written = words_in(heading).filter(|word| is_abbreviation(word)).find_map(abbreviation);
    as_written.or_else(|| in_capitals.find_map(|word| abbreviation(&word)))
}

fn abbreviation(word: &str) -> Option<Stated> {
    if is_listed(SHARED_ABBREVIATIONS, word) {
        return Some(Stated::Unclear(word.to_owned()));
    }
    if word.len() < 3 || is_listed("UTC GMT", word) {
        return None;
    }

    match (REGIONS.iter().find(|region| region.abbreviations.contains(&word)), words::zone(word)) {
        (Some(region), _) if region.abbreviations[0] == word => Some(region.standard(word)),
        (Some(region), _) => Some(region.daylight()),
        // These places have no daylight saving.
        (None, Some(Offset::Known(seconds))) => Some(Stated::Implied(fixed(i64::from(seconds / 60)))),
        _ => None,
    }
}

fn words_in(heading: &str) -> impl Iterator<Item = &str> {
    heading.split(|c: char| !c.is_alphabetic())
}
