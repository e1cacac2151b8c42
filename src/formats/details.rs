//! What the details around a table say of its times: a zone, a start, and the step from one sample to the next.
//!
//! A detail is a label with a value, such as `Sample rate: 100 Hz`. Only a label that can mean nothing else counts.

use super::cell::is_listed;
use super::cell::number::{self, Plain};
use super::choices::DecimalMark;
use super::time::names::{self, Rank, Side, before_brackets, words_of};
use super::time::stamp::{Clock, Date, Offset, Stamp};
use super::time::stated::Stated;
use super::time::step::Step;
use super::time::{self, DAY, SECOND};

/// Labels, without their spaces and punctuation.
const ZONE_LABELS: &str = "timezone tz timereference zeitzone tijdzone fuseauhoraire zonahoraria";
const OFFSET_LABELS: &str = "utcoffset utcoffsetseconds utcoffsethours";
const RATE_LABELS: &str = "rate fs samplerate samplingrate scanrate acquisitionrate samplefrequency samplingfrequency \
    samplefreq samplingfreq samplespersecond abtastrate abtastfrequenz";
/// A step under one of these labels is in seconds, unless it has a unit.
const STEP_LABELS: &str = "increment xincrement timeincrement deltax deltat dt timestep";
/// Loggers count these in anything from milliseconds to minutes, so a whole number needs its unit.
const INTERVAL_LABELS: &str = "interval sampleinterval samplinginterval logginginterval loginterval sampleperiod \
    samplingperiod abtastintervall";
/// Labels, in lower case, for the seconds from the start or trigger to the first sample.
const LEAD_LABELS: &str = "start x0 t0";
/// Words that may stand beside "start" and the words for a time.
const START_QUALIFIERS: &str = "recording measurement acquisition logging log session test trigger";

const RATE_UNITS: [(&str, i64); 4] = [
    ("hz sps s/s sa/s samples/s", 1),
    ("khz ksps ks/s ksa/s", 1000),
    ("mhz msps ms/s msa/s", 1_000_000),
    ("ghz gs/s gsa/s", 1_000_000_000),
];

#[derive(Debug, Clone, Default)]
pub(crate) struct Details {
    named_zone: Option<Stated>,
    offset: Option<Stated>,
    /// The time under a label that says "start", and that under a plain "Date" or "Time".
    start: Written,
    plain: Written,
    pub(crate) step: Option<Step>,
    /// Nanoseconds from the start to the first sample.
    pub(crate) lead: i128,
}

/// A time whose date and clock may be two details.
#[derive(Debug, Clone, Copy, Default)]
struct Written {
    date: Option<Date>,
    clock: Option<Clock>,
}

impl Details {
    /// Takes a detail, and says whether it meant anything. A later one holds over an earlier.
    pub(crate) fn add(&mut self, label: &str, value: &str) -> bool {
        self.add_zone(label, value) || self.add_step(label, value) || self.add_start(label, value)
    }

    /// As `add`, for a zone only. Two that differ leave it unclear.
    pub(crate) fn add_zone(&mut self, label: &str, value: &str) -> bool {
        let (kept, stated) = match joined(label) {
            label if is_listed(ZONE_LABELS, &label) => (&mut self.named_zone, zone(value)),
            label if is_listed(OFFSET_LABELS, &label) => (&mut self.offset, offset(value, label.ends_with("seconds"))),
            _ => return false,
        };
        let Some(stated) = stated else { return false };

        let differs = kept.as_ref().is_some_and(|kept| *kept != stated);
        *kept = Some(if differs { Stated::Unclear(value.to_owned()) } else { stated });
        true
    }

    /// An offset says how the times were written, whatever place is named beside it.
    pub(crate) fn zone(&self) -> Option<&Stated> {
        self.offset.as_ref().or(self.named_zone.as_ref())
    }

    /// When the recording started. A plain date and time may be those of the export, so they count only beside a step.
    pub(crate) fn start(&self) -> Option<Stamp> {
        let date = self.start.date.or(self.plain.date)?;
        let plain_clock = self.plain.clock.filter(|_| self.step.is_some() && self.start.date.is_none());
        let clock = self.start.clock.or(plain_clock).filter(|clock| clock.offset != Offset::Unclear)?;
        Some(Stamp { date, clock: Some(clock), weak: false })
    }

    fn add_step(&mut self, label: &str, value: &str) -> bool {
        let name = joined(label);
        let mut buffer = String::new();
        let Some((number, unit)) = measure(value, &mut buffer) else { return false };
        // The unit may be in the label's brackets.
        let unit = if unit.is_empty() {
            label[before_brackets(label).len()..].trim_matches(['(', ')', '[', ']', ' '])
        } else {
            unit
        };

        let step = if is_listed(RATE_LABELS, &name) {
            hertz(unit).and_then(|hertz| Step::of_rate(number, hertz))
        } else if is_listed(STEP_LABELS, &name) || is_listed(INTERVAL_LABELS, &name) {
            let is_in_seconds = unit.is_empty() && (is_listed(STEP_LABELS, &name) || !number.whole);
            names::unit(unit).or(is_in_seconds.then_some(SECOND)).and_then(|nanos| Step::of_period(number, nanos))
        } else {
            None
        };
        self.step = step.or(self.step);
        step.is_some()
    }

    fn add_start(&mut self, label: &str, value: &str) -> bool {
        let is_lead = is_listed(LEAD_LABELS, &label.to_lowercase());
        let is_start = is_lead || names_a_start(label);
        let written = match (is_start, names::rank(label)) {
            (true, _) => &mut self.start,
            (false, Rank::Plain) => &mut self.plain,
            _ => return false,
        };

        // A remark may follow, as in "... 11:21:24 [instrument's clock]".
        let text = value.split(" [").next().unwrap_or(value);
        if let Some(stamp) = epoch(text).or_else(|| Stamp::parse(text)) {
            *written = Written { date: Some(stamp.date), clock: stamp.clock.or(written.clock) };
        } else if let Some(clock) = Clock::parse(text) {
            written.clock = Some(clock);
        } else {
            let mut buffer = String::new();
            let seconds = measure(text, &mut buffer).filter(|(_, unit)| is_lead && ["", "s"].contains(unit));
            let lead = seconds.and_then(|(seconds, _)| seconds.scaled(SECOND.into()));
            let Some(lead) = lead.filter(|&lead| i64::try_from(lead).is_ok()) else { return false };
            self.lead = lead;
        }
        true
    }
}

fn joined(label: &str) -> String {
    words_of(before_brackets(label)).concat()
}

fn names_a_start(label: &str) -> bool {
    let words = words_of(before_brackets(label));
    let says_start = |word: &String| Side::of_word(word) == Some(Side::Start) || word == "trigger";
    let fits = |word: &String| says_start(word) || names::is_time_word(word) || is_listed(START_QUALIFIERS, word);
    words.iter().any(says_start) && words.iter().all(fits)
}

fn zone(value: &str) -> Option<Stated> {
    let has_other_words = words_of(value).iter().any(|word| !is_listed("utc gmt time hours h", word));
    match Stated::of(value) {
        // "(UTC+01:00) Amsterdam, Berlin" gives only the offset of winter.
        Some(Stated::Exact(zone)) if !zone.contains('/') && has_other_words => Some(Stated::Unclear(value.to_owned())),
        stated => stated.or_else(|| offset(value, false)),
    }
}

/// `+01:00`, or a number of hours or of seconds.
fn offset(value: &str, in_seconds: bool) -> Option<Stated> {
    let mut buffer = String::new();
    match number::respell(value, DecimalMark::Point, &mut buffer).filter(|number| !number.is_padded()) {
        Some(number) => Stated::ahead_by(number.scaled(if in_seconds { 1 } else { 3600 })?.try_into().ok()?),
        None if value.starts_with(['+', '-']) => Stated::of(&format!("UTC{value}")),
        None => None,
    }
}

/// A count since 1970, as the time that it is in UTC.
fn epoch(text: &str) -> Option<Stamp> {
    // 20240131 is no such count, but 2024013115 may be.
    let nanos = time::epoch(text).filter(|_| Stamp::parse(text).is_none())?;
    let clock = Clock { nanos: nanos.rem_euclid(DAY.into()) as i64, offset: Offset::Known(0) };
    Some(Stamp { date: Date::Known(nanos.div_euclid(DAY.into()) as i64), clock: Some(clock), weak: false })
}

/// The number and the unit of `100 Hz` or `seconds: 0.25`.
fn measure<'a, 'b>(value: &'a str, buffer: &'b mut String) -> Option<(Plain<'b>, &'a str)> {
    let (digits, unit) = match value.split_once(':') {
        Some((unit, digits)) if !unit.contains(|c: char| c.is_ascii_digit()) => (digits.trim(), unit),
        _ => value.split_at(number::length(value)),
    };

    // 1,000 may be one or a thousand.
    let decimal = if digits.contains(',') { DecimalMark::Comma } else { DecimalMark::Point };
    if decimal == DecimalMark::Comma && number::respell(digits, DecimalMark::Point, buffer).is_some() {
        return None;
    }
    Some((number::respell(digits, decimal, buffer).filter(|number| !number.grouped)?, unit.trim()))
}

fn hertz(unit: &str) -> Option<i64> {
    // A small m is milli, which no recorder samples in.
    let lower = if unit.is_empty() { "hz".to_owned() } else { unit.to_lowercase() };
    let known = RATE_UNITS.iter().find(|(names, _)| is_listed(names, &lower)).filter(|_| !unit.starts_with("mH"));
    known.map(|(_, hertz)| *hertz)
}
