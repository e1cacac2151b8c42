//! JSON Lines, and arrays of records. Nested objects become columns with dotted names.

mod framing;

use std::borrow::Cow;
use std::fmt;

use memchr::memchr2;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

pub(crate) use self::framing::{Cutter, Framing, first_record};
use self::framing::{End, outside_strings, record_end};
use super::cell::number;
use super::diagnostics::{Problem, ProblemKind, shown};
use super::error::Result;
use super::grid::{Cell, Declared, Keyed, Overflow, Split};
use super::limits;
use super::text::line_ends;

/// An object's keys, with their values still as text, so that no number is rounded before its column has a type.
struct Object<'a>(Vec<(Text<'a>, &'a RawValue)>);

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Deserialize<'a> for Object<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::with_capacity(16)))
    }
}

impl<'a> Visitor<'a> for Object<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// Whether a character may stand between records.
fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '[' | ']' | '\u{feff}' | '\x1e' | '\0')
}

/// Whether a line is a comment, or the fence of a block that was copied from Markdown.
fn is_remark(line: &str) -> bool {
    ["//", "#", "```"].iter().any(|mark| line.starts_with(mark))
}

pub(crate) fn split(text: String, mut line: u64, framing: Framing) -> Result<Split> {
    let mut builder =
        Builder { input: &text, overflow: Overflow::after(&text), keyed: Keyed::default(), path: String::new() };
    let (mut rest, mut bad) = (text.as_str(), Vec::new());
    loop {
        let record = rest.trim_start_matches(is_filler);
        line += line_ends(&rest.as_bytes()[..rest.len() - record.len()]);
        if record.is_empty() {
            break;
        }
        let line_length = || memchr2(b'\n', b'\r', record.as_bytes()).unwrap_or(record.len());
        let room = if framing == Framing::Lines { &record[..line_length()] } else { record };
        let (length, fault) = match record.starts_with('{').then(|| record_end(room.as_bytes())) {
            Some(End::At(length)) => (length, builder.record(&record[..length]).map_err(|error| error.on_line(line))?),
            Some(End::Missing) => (room.len(), Some("is cut short".to_owned())),
            Some(End::TooDeep) => return Err(limits::too_deep().on_line(line).into()),
            None if is_remark(record) => {
                rest = &record[line_length()..];
                continue;
            }
            None => (line_length(), Some("is not a JSON object".to_owned())),
        };
        if let Some(fault) = fault {
            builder.keyed.drop_record();
            bad.push(
                Problem::new(ProblemKind::BrokenRow, format!("{} {fault}", shown(&record[..length]))).on_line(line),
            );
        } else {
            builder.keyed.keep_record(line)?;
        }
        if framing != Framing::Lines {
            line += line_ends(&record.as_bytes()[..length]);
        }
        rest = &record[length..];
    }
    let Builder { overflow, keyed, .. } = builder;
    Ok(Split { grids: vec![keyed.finish(None, overflow.join(text))], bad })
}

struct Builder<'a> {
    input: &'a str,
    overflow: Overflow,
    keyed: Keyed,
    /// The keys that lead to the value under way.
    path: String,
}

impl Builder<'_> {
    /// Adds a record's fields, or says what is wrong with it.
    fn record(&mut self, record: &str) -> Result<Option<String>, Problem> {
        self.path.clear();
        let mended;
        let object = match serde_json::from_str(record) {
            Ok(object) => object,
            Err(error) => {
                mended = with_specials_quoted(record);
                let Ok(object) = serde_json::from_str(&mended) else { return Ok(Some(invalid(&error))) };
                object
            }
        };
        self.object(object)
    }

    fn object(&mut self, Object(entries): Object) -> Result<Option<String>, Problem> {
        let depth = self.path.len();
        for (Text(key), value) in entries {
            self.path.truncate(depth);
            self.path += if key.is_empty() { "_" } else { &key };
            let cell = match value.get() {
                nested if nested.starts_with('{') => {
                    self.path.push('.');
                    match serde_json::from_str(nested)
                        .map_or_else(|error| Ok(Some(invalid(&error))), |object| self.object(object))?
                    {
                        None => continue,
                        fault => return Ok(fault),
                    }
                }
                string if string.starts_with('"') => match serde_json::from_str(string) {
                    Ok(Text(text)) => self.overflow.cell(self.input, &text).quoted(),
                    Err(error) => return Ok(Some(invalid(&error))),
                },
                "null" => Cell::default(),
                other => self.overflow.cell(self.input, other),
            };
            if !self.keyed.field(&self.path, cell, Declared::Nothing)? {
                return Ok(Some(format!("has the key {} twice", shown(&self.path))));
            }
        }
        Ok(None)
    }
}

fn invalid(error: &serde_json::Error) -> String {
    let message = error.to_string();
    format!("is not valid JSON ({})", message.split(" at line").next().unwrap_or(&message))
}

/// Python and C write NaN and Infinity bare, which JSON does not allow.
fn with_specials_quoted(record: &str) -> String {
    let (mut mended, mut copied) = (String::new(), 0);
    for (at, _) in outside_strings(record.as_bytes()).filter(|&(_, byte)| b":,[".contains(&byte)) {
        let value = record[at + 1..].trim_start();
        let word = &value[..value.find(|c: char| !c.is_ascii_alphabetic() && c != '-').unwrap_or(value.len())];
        if number::special(word).is_some() {
            mended.extend([&record[copied..=at], "\"", word, "\""]);
            copied = record.len() - value.len() + word.len();
        }
    }
    mended + &record[copied..]
}
