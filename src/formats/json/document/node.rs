//! A value of a document, which stays text until it is looked into.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::formats::diagnostics::{Problem, ProblemKind};
use crate::formats::json::record::{Object, Text, invalid};
use crate::formats::options::ReadOptions;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::stamp::Stamp;
use crate::formats::{limits, time};

/// Valid JSON, with no space around it.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(pub(super) &'a str);

pub(super) type Entry<'a> = (Cow<'a, str>, Node<'a>);

impl<'a> Node<'a> {
    /// The values that follow each other in `text`.
    pub(super) fn all_in(text: &'a str) -> serde_json::Result<Vec<Self>> {
        let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
        values.map(|value| Ok(Self(value?.get()))).collect()
    }

    pub(super) fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub(super) fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub(super) fn is_scalar(self) -> bool {
        !self.is_object() && !self.is_array()
    }

    pub(super) fn is_string(self) -> bool {
        self.0.starts_with('"')
    }

    /// The keys and values of an object. Anything else has none.
    pub(super) fn entries(self) -> Result<Vec<Entry<'a>>, Problem> {
        if !self.is_object() {
            return Ok(Vec::new());
        }

        let Object(entries) = serde_json::from_str(self.0).map_err(|error| unsound(&error))?;
        let entry =
            |(Text(key), value): (Text<'a>, &'a RawValue)| limits::check_name(&key).map(|()| (key, Self(value.get())));
        entries.into_iter().map(entry).collect()
    }

    /// The items of an array. Anything else has none.
    pub(super) fn items(self) -> Result<Vec<Self>, Problem> {
        if !self.is_array() {
            return Ok(Vec::new());
        }

        let items: Vec<&RawValue> = serde_json::from_str(self.0).map_err(|error| unsound(&error))?;
        Ok(items.into_iter().map(|item| Self(item.get())).collect())
    }

    /// The first item of an array, at no cost for the rest.
    pub(super) fn first(self) -> Option<Self> {
        let mut rest = serde_json::Deserializer::from_str(self.0.strip_prefix('[')?);
        // It fails at the bracket that ends an empty array.
        Some(Self(<&RawValue>::deserialize(&mut rest).ok()?.get()))
    }

    /// Whether it is an array that starts with a scalar.
    pub(super) fn is_list(self) -> bool {
        self.0.strip_prefix('[').is_some_and(|inside| !inside.trim_start().starts_with(['[', '{', ']']))
    }

    /// What a string says, and nothing for null. Anything else, or a string that is no Unicode, is as it is written.
    pub(super) fn text(self) -> Cow<'a, str> {
        match self.0 {
            "null" => "".into(),
            string if self.is_string() => serde_json::from_str(string).map_or(string.into(), |Text(text)| text),
            other => other.into(),
        }
    }

    /// Whether it is a written time, or a count since 1970.
    pub(super) fn is_time(self) -> bool {
        self.is_written_time() || self.is_scalar() && time::epoch(&self.text()).is_some()
    }

    pub(super) fn is_written_time(self) -> bool {
        self.is_string() && Stamp::parse(&self.text()).is_some_and(|stamp| !stamp.weak || !self.0.contains('.'))
    }

    /// Whether an object, or one that is nested in it, has a key that could give a record its time.
    pub(super) fn has_time(self, options: &ReadOptions) -> Result<bool, Problem> {
        for (key, value) in self.entries()? {
            let is_time = match names::rank(&key) {
                _ if value.is_object() => value.has_time(options)?,
                _ if value.is_array() => false,
                Rank::Plain => true,
                Rank::Like => value.is_time(),
                Rank::None => value.is_written_time() || options.time.iter().any(|name| name.ends_with(&*key)),
            };
            if is_time {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether an object has a scalar under the plain name of a time.
    pub(super) fn has_plain_time(self) -> Result<bool, Problem> {
        Ok(self.entries()?.iter().any(|(key, value)| value.is_scalar() && names::rank(key) == Rank::Plain))
    }

    /// Whether an object has a scalar under the name that the options give the time.
    pub(super) fn has_named_time(self, options: &ReadOptions) -> Result<bool, Problem> {
        let Some(time) = options.time.first() else { return Ok(false) };
        Ok(self.entries()?.iter().any(|(key, value)| key == time && value.is_scalar()))
    }
}

fn unsound(error: &serde_json::Error) -> Problem {
    Problem::new(ProblemKind::Damaged, format!("it {}", invalid(error)))
}
