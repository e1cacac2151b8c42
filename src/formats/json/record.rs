//! The fields of records, as cells. Nested objects become columns with dotted names.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::framing::outside_strings;
use crate::formats::cell::number;
use crate::formats::diagnostics::{Problem, shown};
use crate::formats::grid::{Cell, Declared, Keyed, Overflow};

/// An object's keys, with their values still as text, so that no number is rounded before its column has a type.
pub(super) struct Object<'a>(pub(super) Vec<(Text<'a>, &'a RawValue)>);

#[derive(serde::Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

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

/// What is wrong with a record, if anything is, to follow its text in a message.
pub(super) type Fault = Option<String>;

/// Adds fields to the record under way. An error is a limit that was passed.
pub(super) struct Builder<'a> {
    input: &'a str,
    pub(super) overflow: Overflow,
    pub(super) keyed: Keyed,
    /// The keys that lead to the value under way.
    path: String,
}

impl<'a> Builder<'a> {
    /// Cells cost no copy if they are parts of `input`.
    pub(super) fn new(input: &'a str) -> Self {
        Self { input, overflow: Overflow::after(input), keyed: Keyed::default(), path: String::new() }
    }

    /// Adds the fields of an object.
    pub(super) fn record(&mut self, record: &str) -> Result<Fault, Problem> {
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

    /// Adds a value of JSON under `name`.
    pub(super) fn named(&mut self, name: &str, value: &str) -> Result<Fault, Problem> {
        name.clone_into(&mut self.path);
        self.value(value)
    }

    /// Adds a string that is no longer in its quotes, such as a key.
    pub(super) fn text(&mut self, name: &str, text: &str, declared: Declared) -> Result<Fault, Problem> {
        name.clone_into(&mut self.path);
        let cell = self.overflow.cell(self.input, text);
        self.field(cell.quoted(), declared)
    }

    fn object(&mut self, Object(entries): Object) -> Result<Fault, Problem> {
        let depth = self.path.len();
        for (Text(key), value) in entries {
            self.path.truncate(depth);
            self.path += if key.is_empty() { "_" } else { &key };
            if let Some(fault) = self.value(value.get())? {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    fn value(&mut self, value: &str) -> Result<Fault, Problem> {
        let cell = match value {
            nested if nested.starts_with('{') => {
                self.path.push('.');
                return serde_json::from_str(nested)
                    .map_or_else(|error| Ok(Some(invalid(&error))), |object| self.object(object));
            }
            string if string.starts_with('"') => match serde_json::from_str(string) {
                Ok(Text(text)) => self.overflow.cell(self.input, &text).quoted(),
                Err(error) => return Ok(Some(invalid(&error))),
            },
            "null" => Cell::default(),
            other => self.overflow.cell(self.input, other),
        };
        self.field(cell, Declared::Nothing)
    }

    fn field(&mut self, cell: Cell, declared: Declared) -> Result<Fault, Problem> {
        let is_new = self.keyed.field(&self.path, cell, declared)?;
        Ok((!is_new).then(|| format!("has the key {} twice", shown(&self.path))))
    }
}

pub(super) fn invalid(error: &serde_json::Error) -> String {
    let message = error.to_string();
    format!("is not valid JSON ({})", message.split(" at line").next().unwrap_or(&message))
}

/// Python and C write NaN and Infinity bare, which JSON does not allow.
pub(super) fn with_specials_quoted(record: &str) -> String {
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
