//! InfluxDB line protocol: `measurement,tag=a field=1.5,count=2i 1700000000000000000`.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memrchr2};

use super::cell::number;
use super::choices::DecimalMark;
use super::diagnostics::{Place, Problem, ProblemKind, shown};
use super::error::Result;
use super::grid::{Declared, Keyed, Overflow, Split};
use super::limits;
use super::text::{Lines, line_ends};
use super::time::stamp::{Clock, Stamp};

/// The longest string that InfluxDB takes. A quote that is still open after so many bytes is never closed.
const STRING_BYTES: usize = 64 << 10;

/// A parsed line.
#[derive(Default)]
struct Point<'a> {
    measurement: Cow<'a, str>,
    /// Tags and fields, each with the type that its spelling gives it.
    values: Vec<(Cow<'a, str>, Cow<'a, str>, Declared)>,
    time: &'a str,
}

/// The points, each with the number of its first line. An export of a database has comments and a `CREATE DATABASE`
/// too.
fn points(text: &str, mut line: u64) -> impl Iterator<Item = (&str, u64)> {
    let mut lines = Lines::new(text.as_bytes());
    let records = std::iter::from_fn(move || {
        let rest = Some(&text[lines.position..]).filter(|rest| !rest.is_empty())?;
        let record = &rest[..record_length(rest.as_bytes(), true).unwrap_or(rest.len())];
        lines.end_at(lines.position + record.len());

        let first_line = line;
        line += 1 + if record.contains('"') { line_ends(record.as_bytes()) } else { 0 };
        Some((record.trim_start_matches('\u{feff}').trim(), first_line))
    });
    records.filter(|(line, _)| !line.is_empty() && !line.starts_with('#') && !line.starts_with("CREATE DATABASE "))
}

/// The length of the whole records at the start of `bytes`.
pub(crate) fn cut(bytes: &[u8]) -> usize {
    if memchr(b'"', bytes).is_none() {
        return memrchr2(b'\n', b'\r', bytes).map_or(0, |end| end + 1);
    }

    let mut length = 0;
    while let Some(record) = record_length(&bytes[length..], false) {
        length += record + 1;
    }
    length
}

/// Where the record that `bytes` starts with ends: at the first line end that is not in the string of a field. A string
/// that is not closed as a field's would be ends with its line, so that it harms no other point. None if the end is
/// not in `bytes`, which are all that there is if they have `ended`.
fn record_length(bytes: &[u8], ended: bool) -> Option<usize> {
    let first_end = memchr2(b'\n', b'\r', bytes)?;
    let line = bytes[..first_end].trim_ascii_start();
    if memchr(b'"', line).is_none() || line.starts_with(b"#") {
        return Some(first_end);
    }

    // A quote in the measurement or a tag is a character like any other.
    let mut at = unescaped(bytes, first_end - line.len(), b" \n\r")?;
    loop {
        at = unescaped(bytes, at, b"=\n\r")?;
        if bytes[at] != b'=' {
            return Some(at);
        }

        at += 1;
        if bytes.get(at) == Some(&b'"') {
            let reach = &bytes[..bytes.len().min(at + STRING_BYTES).max(first_end)];
            at = match unescaped(reach, at + 1, b"\"").map(|quote| (quote, bytes.get(quote + 1))) {
                Some((quote, Some(b',' | b' ' | b'\n' | b'\r'))) => quote + 1,
                Some((_, None)) => return None,
                None if !ended && reach.len() == bytes.len() => return None,
                _ => return Some(first_end),
            };
        }
    }
}

/// The offset of the first of `ends`, from `at` on, that no backslash escapes. None can escape a line end.
fn unescaped(bytes: &[u8], mut at: usize, ends: &[u8]) -> Option<usize> {
    while !ends.contains(bytes.get(at)?) {
        let escapes = bytes[at] == b'\\' && !matches!(bytes.get(at + 1), Some(b'\n' | b'\r'));
        at += 1 + usize::from(escapes);
    }
    Some(at)
}

pub(crate) fn looks_like(text: &str) -> bool {
    // A log line such as `2024-01-01T10:00:00 temp=21.5` would lose its time to the measurement.
    let is_time = |text: &str| Stamp::parse(text).is_some() || Clock::parse(text).is_some() || number::is_number(text);
    let is_point = |line| parse(line).is_ok_and(|point| !(point.time.is_empty() && is_time(&point.measurement)));
    let sound: Vec<bool> = points(text, 1).take(5).map(|(line, _)| is_point(line)).collect();
    !sound.is_empty()
        && sound.iter().filter(|&&sound| sound).count() * 2 >= sound.len() + usize::from(sound.first() == Some(&false))
}

/// Splits lines into a grid for each measurement, or with `one_table` into one grid with a tag `measurement`.
pub(crate) fn split(text: String, first_line: u64, one_table: bool) -> Result<Split> {
    let (mut tables, mut bad) = (Vec::<(Option<String>, Keyed)>::new(), Vec::new());
    let mut overflow = Overflow::after(&text);
    for (line, number) in points(&text, first_line) {
        let mut reject = |fault: &str| {
            bad.push(Problem::new(ProblemKind::BrokenRow, format!("{} {fault}", shown(line))).on_line(number))
        };
        let mut point = match parse(line) {
            Ok(point) => point,
            Err(fault) => {
                reject(fault);
                continue;
            }
        };
        let table = Some(&*point.measurement).filter(|_| !one_table);
        let at = tables.iter().position(|(name, _)| name.as_deref() == table).unwrap_or_else(|| {
            tables.push((table.map(str::to_owned), Keyed::default()));
            tables.len() - 1
        });
        if at == limits::TABLES {
            return Err(limits::too_many_tables().on_line(number).into());
        }
        if one_table {
            point.values.insert(0, ("measurement".into(), point.measurement, Declared::Tag));
        }
        let keyed = &mut tables[at].1;
        let time = overflow.cell(&text, point.time);
        let mut unique = keyed.field("time", time, Declared::Nothing)?;
        for (key, value, declared) in &point.values {
            let cell = overflow.cell(&text, value);
            let cell = if matches!(declared, Declared::Tag | Declared::Text) { cell.quoted() } else { cell };
            unique &= keyed.field(key, cell, *declared).map_err(|problem| problem.on_line(number))?;
        }
        if unique {
            keyed.keep_record(Place::Line(number))?;
        } else {
            keyed.drop_record();
            reject("has a key twice, or a key named time");
        }
    }
    let text = overflow.join(text);
    Ok(Split { grids: tables.into_iter().map(|(table, keyed)| keyed.finish(table, text.clone())).collect(), bad })
}

/// Takes text up to the first of `ends` that is not escaped. A backslash escapes only those and itself.
fn take<'a>(rest: &mut &'a str, ends: &[u8], also_escaped: &[u8]) -> Cow<'a, str> {
    let (bytes, mut unescaped) = (rest.as_bytes(), String::new());
    let (mut at, mut copied) = (0, 0);
    while at < bytes.len() && !ends.contains(&bytes[at]) {
        if bytes[at] == b'\\'
            && bytes
                .get(at + 1)
                .is_some_and(|next| *next == b'\\' || ends.contains(next) || also_escaped.contains(next))
        {
            unescaped += &rest[copied..at];
            at += 1;
            copied = at;
        }
        at += 1;
    }
    let last = &rest[copied..at];
    *rest = &rest[at..];
    if copied == 0 { last.into() } else { (unescaped + last).into() }
}

fn skip(rest: &mut &str, mark: char) -> bool {
    rest.strip_prefix(mark).map(|after| *rest = after).is_some()
}

fn parse(mut rest: &str) -> Result<Point<'_>, &'static str> {
    let rest = &mut rest;
    let mut point = Point { measurement: take(rest, b", ", b""), ..Point::default() };
    while skip(rest, ',') {
        let key = take(rest, b",= ", b"");
        if key.is_empty() || !skip(rest, '=') {
            return Err("has a tag that is not key=value");
        }
        point.values.push((key, take(rest, b", ", b"="), Declared::Tag));
    }
    *rest = rest.trim_start_matches(' ');
    loop {
        let key = take(rest, b",= ", b"");
        if point.measurement.is_empty() || key.is_empty() || !skip(rest, '=') {
            return Err("is not a measurement with fields written key=value");
        }
        let (value, declared) = field_value(rest)?;
        point.values.push((key, value, declared));
        if !skip(rest, ',') {
            break;
        }
    }
    point.time = rest.trim_start_matches(' ');
    let spaced = point.time.len() < rest.len();
    if !rest.is_empty() && (!spaced || point.time.parse::<i64>().is_err()) {
        return Err("has a timestamp that is not a whole number");
    }
    Ok(point)
}

fn field_value<'a>(rest: &mut &'a str) -> Result<(Cow<'a, str>, Declared), &'static str> {
    if skip(rest, '"') {
        let text = take(rest, b"\"", b"");
        return if skip(rest, '"') { Ok((text, Declared::Text)) } else { Err("has a quote that is never closed") };
    }
    let word;
    (word, *rest) = rest.split_at(rest.find([',', ' ']).unwrap_or(rest.len()));
    let is_float = || {
        number::respell(word, DecimalMark::Point, &mut String::new())
            .is_some_and(|plain| !plain.grouped && plain.float().is_some())
    };
    let (value, declared) = match (word, word.strip_suffix('i'), word.strip_suffix('u')) {
        ("t" | "T" | "true" | "True" | "TRUE", ..) => ("true", Declared::Nothing),
        ("f" | "F" | "false" | "False" | "FALSE", ..) => ("false", Declared::Nothing),
        (_, Some(digits), _) if digits.parse::<i64>().is_ok() => (digits, Declared::Signed),
        (_, _, Some(digits)) if digits.parse::<u64>().is_ok() => (digits, Declared::Unsigned),
        // The point keeps a long float from being taken for an integer that must stay exact.
        _ if word.len() > 15 && is_float() && !word.contains(['.', 'e', 'E']) => {
            return Ok((format!("{word}.0").into(), Declared::Float));
        }
        _ if is_float() || number::special(word).is_some() => (word, Declared::Float),
        _ => return Err("has a field that is not a number, a boolean or text in quotes"),
    };
    Ok((value.into(), declared))
}
