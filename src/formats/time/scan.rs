//! Reads a date and a clock in any usual spelling, piece by piece.

use super::stamp::{Clock, Date, Offset, Stamp};
use super::{calendar, iso, words};

const LONGEST: usize = 100;

/// A run of digits.
#[derive(Debug, Clone, Copy, Default)]
struct Number {
    value: u64,
    digits: usize,
    /// The first character after it, other than a space.
    then: Option<char>,
}

impl Number {
    fn take(rest: &mut &str) -> Option<Self> {
        let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let value = digits.parse().ok().filter(|_| digits.len() <= 14)?;
        *rest = after;
        Some(Self { value, digits: digits.len(), then: after.trim_start_matches(' ').chars().next() })
    }

    /// The value, if it has one or two digits.
    fn small(self) -> Option<u32> {
        (self.digits <= 2).then_some(self.value as u32)
    }

    fn year(self) -> Option<i64> {
        match self.digits {
            2 => Some(super::full_year(self.value as u32)),
            4 => Some(self.value as i64),
            _ => None,
        }
    }
}

/// The pieces that have been read so far.
#[derive(Default)]
struct Pieces {
    numbers: [Number; 3],
    count: usize,
    month: Option<u32>,
    /// The date, if it came as one run of digits.
    packed: Option<i64>,
    /// The sign before a year outside 0 to 9999.
    sign: Option<i64>,
    /// Hour, minute, second and nanosecond.
    clock: Option<[u32; 4]>,
    afternoon: Option<bool>,
    offset: Offset,
    weak: bool,
}

pub(super) fn stamp(text: &str) -> Option<Stamp> {
    // An interval stands for its start.
    single_stamp(text).or_else(|| Some(Stamp { weak: true, ..dashed_interval(text).or_else(|| iso_interval(text))? }))
}

/// The start of an interval as energy markets write it: `31.01.2024 15:00 - 16:00`.
fn dashed_interval(text: &str) -> Option<Stamp> {
    let (start, end) = text.split_once(" - ").or_else(|| text.split_once(" \u{2013} "))?;
    single_stamp(start).filter(|_| single_stamp(end).is_some() || is_plain_clock(end))
}

/// The start of an interval of ISO 8601, after which come a slash and its end, its last clock or its length.
fn iso_interval(text: &str) -> Option<Stamp> {
    let (start, end) = text.split_once('/')?;
    let is_length = end.strip_prefix('P').is_some_and(|length| {
        length.ends_with(['Y', 'M', 'W', 'D', 'H', 'S'])
            && length.chars().all(|c| c.is_ascii_digit() || "YMWDTHS.".contains(c))
    });

    let start = single_stamp(start).filter(|start| matches!(start.date, Date::Known(_)))?;
    (is_length || single_stamp(end).is_some() || start.clock.is_some() && is_plain_clock(end)).then_some(start)
}

fn single_stamp(text: &str) -> Option<Stamp> {
    let pieces = Pieces::read(text, false)?;
    let clock = match pieces.clock {
        Some(_) => Some(pieces.clock()?),
        None if pieces.afternoon.is_some() => return None,
        None => None,
    };
    let (date, weak) = pieces.date()?;
    Some(Stamp { date, clock, weak: weak || pieces.weak })
}

pub(super) fn clock(text: &str) -> Option<Clock> {
    single_clock(text).or_else(|| single_clock(text.split_once(" - ").filter(|(_, end)| is_plain_clock(end))?.0))
}

/// Whether an interval's end has no zone, AM or PM, which its start might share.
fn is_plain_clock(text: &str) -> bool {
    text.trim().bytes().all(|byte| byte.is_ascii_digit() || byte == b':') && single_clock(text).is_some()
}

fn single_clock(text: &str) -> Option<Clock> {
    let pieces = Pieces::read(text, true)?;
    // 1a and 5h are more often names and spans.
    let bare_hour = text.trim().len() < 4 && !text.contains(['m', 'M']);
    pieces.clock().filter(|_| !pieces.weak && !bare_hour && pieces.month.is_none())
}

/// Takes an offset such as +01:00, -0800 or +2 from the start of `rest`.
pub(super) fn offset(rest: &mut &str) -> Option<Offset> {
    let behind = !rest.starts_with('+');
    let (hours, minutes) = after_sign(rest)?;
    iso::offset(behind, hours, minutes)
}

/// Takes a sign, and gives the hours and minutes that follow it.
fn after_sign(rest: &mut &str) -> Option<(u32, u32)> {
    *rest = rest.strip_prefix(['+', '-', '\u{2212}'])?;
    let number = Number::take(rest)?;
    Some(match rest.strip_prefix(':') {
        Some(after) => {
            *rest = after;
            (number.small()?, Number::take(rest)?.small()?)
        }
        None if number.digits == 4 => (number.value as u32 / 100, number.value as u32 % 100),
        None => (number.small()?, 0),
    })
}

impl Pieces {
    fn read(text: &str, clock_only: bool) -> Option<Self> {
        if text.len() > LONGEST || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let mut pieces = Self::default();
        let mut rest = text.trim();
        if let Some(unsigned) = rest.strip_prefix(['+', '-']).filter(|_| !clock_only) {
            pieces.sign = Some(if rest.starts_with('-') { -1 } else { 1 });
            rest = unsigned;
        }
        // A sign starts an offset only right after the clock, or once the date is whole.
        let mut after_clock = false;
        while let Some(next) = rest.chars().next() {
            let has_date = clock_only || pieces.has_date();
            if next.is_ascii_digit() {
                let had_clock = pieces.clock.is_some();
                pieces.number(&mut rest, has_date, text)?;
                after_clock = !had_clock && pieces.clock.is_some();
            } else if next.is_alphabetic() {
                pieces.word(&mut rest)?;
            } else if matches!(next, '+' | '-' | '\u{2212}') && pieces.clock.is_some() && (after_clock || has_date) {
                if !matches!(pieces.offset, Offset::Unstated | Offset::Known(0)) {
                    return None;
                }
                pieces.offset = offset(&mut rest)?;
            } else if matches!(next, '[' | '(') && pieces.offset != Offset::Unstated && rest.ends_with([']', ')']) {
                break;
            } else if next.is_whitespace() || "-/.,:_()".contains(next) && rest.len() < text.len() {
                rest = &rest[next.len_utf8()..];
            } else {
                return None;
            }
        }
        Some(pieces)
    }

    fn has_date(&self) -> bool {
        self.packed.is_some() || self.count + usize::from(self.month.is_some()) == 3
    }

    fn number(&mut self, rest: &mut &str, has_date: bool, text: &str) -> Option<()> {
        let after_t = text[..rest.as_ptr().addr() - text.as_ptr().addr()].ends_with('T');
        let number = Number::take(rest)?;
        let starts_clock = number.digits <= 2 && rest.starts_with(':') && (self.count == 0 || self.month.is_some());
        if has_date || starts_clock {
            self.clock.is_none().then_some(())?;
            let tail = *rest;
            self.clock = Some(self.rest_of_clock(number, rest, after_t)?);
            let digits = || number.digits + tail[..tail.len() - rest.len()].bytes().filter(u8::is_ascii_digit).count();
            // Programs that write an offset nearly always write seconds or a T too.
            if rest.starts_with('-') && !after_t && digits() <= 4 && has_date {
                let (hours, minutes) = after_sign(rest)?;
                self.offset = Offset::Dashed((Clock::nanos_of(hours, minutes, 0, 0)? / super::SECOND) as i32);
                // The PM in 11:00-12:00 PM is the end's, and says nothing of the start.
                words::meridiem(rest.trim_start()).is_none().then_some(())?;
            }
        } else if self.count == 0 && self.sign.is_none() && matches!(number.digits, 8 | 10 | 12 | 14) {
            let full = number.value * 10_u64.pow(14 - number.digits as u32);
            let pair = |place: u32| (full / 100_u64.pow(place) % 100) as u32;
            let year = Some(full as i64 / 10_000_000_000).filter(|year| (1800..2200).contains(year))?;
            self.packed = Some(calendar::days(year, pair(4), pair(3))?);
            if number.digits > 8 {
                self.clock = Some([pair(2), pair(1), pair(0), if number.digits == 14 { fraction(rest) } else { 0 }]);
            }
        } else {
            *self.numbers.get_mut(self.count)? = number;
            self.count += 1;
        }
        Some(())
    }

    fn rest_of_clock(&mut self, first: Number, rest: &mut &str, after_t: bool) -> Option<[u32; 4]> {
        let packed = first.value as u32;
        match first.digits {
            1 | 2 => {}
            4 => {
                self.weak |= !after_t;
                return Some([packed / 100, packed % 100, 0, 0]);
            }
            6 => {
                self.weak |= !self.has_date();
                return Some([packed / 10_000, packed / 100 % 100, packed % 100, fraction(rest)]);
            }
            9 if self.has_date() => {
                return Some([
                    packed / 10_000_000,
                    packed / 100_000 % 100,
                    packed / 1000 % 100,
                    packed % 1000 * 1_000_000,
                ]);
            }
            _ => return None,
        }
        let mut clock = [packed, 0, 0, 0];
        if let Some(after) = rest.strip_prefix(['時', '时', '시', 'h']) {
            *rest = after;
            for (at, markers) in [(1, ['分', '분', 'm']), (2, ['秒', '초', 's'])] {
                let mut after = rest.trim_start();
                if let Some(number) = Number::take(&mut after) {
                    clock[at] = number.small()?;
                    *rest = after.strip_prefix(markers).unwrap_or(after);
                }
            }
            return Some(clock);
        }
        let Some(mark) = rest.chars().next().filter(|mark| ":.-".contains(*mark)) else {
            self.weak |= !after_t && words::meridiem(rest.trim_start()).is_none();
            return Some(clock);
        };
        let field = |rest: &mut &str| {
            let mut after = rest.strip_prefix(mark)?;
            let number = Number::take(&mut after).filter(|number| mark == ':' || number.digits == 2)?.small()?;
            *rest = after;
            Some(number)
        };
        clock[1] = field(rest)?;
        match field(rest) {
            Some(second) => clock[2..].copy_from_slice(&[second, fraction(rest)]),
            // 10-11 may as well be from ten to eleven.
            None if mark == '-' => return None,
            // 10.30 may as well be a number.
            None => self.weak |= mark != ':',
        }
        Some(clock)
    }

    fn word(&mut self, rest: &mut &str) -> Option<()> {
        if let Some((afternoon, after)) = words::meridiem(rest) {
            *rest = after;
            return self.afternoon.replace(afternoon).is_none().then_some(());
        }
        let word;
        (word, *rest) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
        if let Some(offset) = words::zone(word).filter(|_| self.clock.is_some()) {
            if matches!(self.offset, Offset::Unstated | Offset::Dashed(_)) {
                self.offset = offset;
            }
        } else if let Some(month) = words::month(word).filter(|_| !self.has_date()) {
            // Only "mar", a Tuesday in French and Spanish, comes before another month's name.
            self.month.replace(month).is_none_or(|earlier| earlier == 3).then_some(())?;
        } else if !words::is_date_marker(word) && !words::is_filler(word) {
            return None;
        }
        Some(())
    }

    fn clock(&self) -> Option<Clock> {
        let [hour, minute, second, fraction] = self.clock?;
        let hour = match (self.afternoon, hour) {
            (None, _) | (Some(true), 13..=23) => hour,
            (Some(afternoon), ..=12) => hour % 12 + 12 * u32::from(afternoon),
            _ => return None,
        };
        Some(Clock { nanos: Clock::nanos_of(hour, minute, second, fraction)?, offset: self.offset })
    }

    /// The date, and whether it is weak.
    fn date(&self) -> Option<(Date, bool)> {
        let known = |year, month, day, weak| Some((Date::Known(calendar::days(year, month, day)?), weak));
        let no_clock = self.clock.is_none();
        match (self.month, &self.numbers[..self.count]) {
            (None, [year, month, day]) if self.sign.is_some() => {
                (year.digits >= 4 && year.then == Some('-') && month.then == Some('-')).then_some(())?;
                known(self.sign? * year.value as i64, month.small()?, day.small()?, false)
            }
            _ if self.sign.is_some() => None,
            (None, []) => Some((Date::Known(self.packed?), no_clock)),
            (Some(month), [year, day]) if year.digits == 4 => known(year.year()?, month, day.small()?, false),
            (Some(month), [first, last]) if last.digits == 2 => {
                let days = |year: &Number, day: &Number| calendar::days(year.year()?, month, day.small()?);
                Some((Date::Named { day_first: days(last, first)?, year_first: days(first, last) }, false))
            }
            (Some(month), [day, year]) => known(year.year()?, month, day.small()?, false),
            (Some(month), [year]) if year.digits == 4 && no_clock => known(year.year()?, month, 1, true),
            (None, [year, month])
                if year.digits == 4 && no_clock && matches!(year.then, Some('-' | '/' | '年' | '년')) =>
            {
                known(year.year()?, month.small()?, 1, true)
            }
            (None, [first, second, third]) => {
                let marked = matches!(first.then, Some('年' | '년'));
                let separated = first.then == second.then && matches!(first.then, Some('-' | '/' | '.' | ':' | '_'));
                let spaced = [first, second].iter().all(|number| number.then.is_some_and(|c| c.is_ascii_digit()));
                if marked || first.digits == 4 && (separated || spaced) {
                    return known(first.year()?, second.small()?, third.small()?, no_clock && spaced);
                }
                third.year().filter(|_| separated)?;
                let (numbers, short_year) = ([first.small()?, second.small()?, third.value as u32], third.digits == 2);
                Some((Date::Open { numbers, short_year, dotted: first.then == Some('.') }, short_year && no_clock))
            }
            _ => None,
        }
    }
}

/// Takes a fraction of a second, if one follows. Some loggers put a colon before milliseconds.
fn fraction(rest: &mut &str) -> u32 {
    let Some(digits) = rest.strip_prefix(['.', ',', ':']) else { return 0 };
    let (nanos, length) = iso::fraction(digits.as_bytes());
    if length == 0 || rest.starts_with(':') && length != 3 {
        return 0;
    }
    *rest = &digits[length..];
    nanos
}
