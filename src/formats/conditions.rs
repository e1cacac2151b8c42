//! Conditions as people type them: `temp>30`, `station=A`, `note is null`.

use arrow::datatypes::{DataType, SchemaRef};

use super::error::{Error, Result};
use super::time::bound::TimeBound;
use crate::query::length::{Term, terms};
use crate::{Condition, Literal, Table};

/// Makes the condition that an operator stands for.
type Compare = fn(Literal) -> Condition;

/// An operator comes before those that it starts with.
const OPERATORS: [(&str, Compare); 6] = [
    ("!=", Condition::not_equal),
    ("<=", Condition::at_most),
    (">=", Condition::at_least),
    ("=", Condition::equal),
    ("<", Condition::less),
    (">", Condition::greater),
];

const ADVICE: &str = "write a column, one of = != < <= > >= and a value, as in station=A or temp>30; \
                      or a column and `is null` or `is not null`";

/// Reads the conditions of the command and of the Python package, for one table.
#[derive(Debug)]
#[doc(hidden)]
pub struct Conditions {
    schema: SchemaRef,
    tags: Vec<String>,
    /// The zone that the time column is shown in, if not its own.
    zone: Option<String>,
}

/// What follows the name of the column.
enum Rest<'a> {
    Comparison { operator: &'static str, value: &'a str },
    Nullness(Condition),
}

impl Conditions {
    /// A time with no offset is in its column's zone, or for the time column in `zone`, if there is one.
    pub fn new(table: &Table, zone: Option<&str>) -> crate::Result<Self> {
        Ok(Self { schema: table.schema()?, tags: table.options()?.tags, zone: zone.map(Into::into) })
    }

    /// Refuses text that is no condition on any table.
    pub fn check(text: &str) -> Result<()> {
        splits(text).next().map(drop).ok_or_else(|| unclear(text))
    }

    /// Whether the table has such a column, and that is not a tag.
    pub fn is_value(&self, column: &str) -> bool {
        self.has(column) && !self.is_tag(column)
    }

    /// The name of the column, and the condition on it. Names and values may hold any character.
    pub fn parse(&self, text: &str) -> Result<(String, Condition)> {
        // `TAG=VALUE` comes first, whatever else the text could mean.
        if let Some((tag, value)) = text.split_once('=').filter(|(name, _)| self.is_tag(name)) {
            return Ok((tag.into(), Condition::equal(value)));
        }

        // Of several columns that fit, the one with the longest name is meant. If none does, the scan will say so.
        let known = splits(text).filter(|(name, _)| self.has(name)).last();
        let (name, rest) = known.or_else(|| splits(text).next()).ok_or_else(|| unclear(text))?;

        let condition = match rest {
            Rest::Nullness(condition) => condition,
            // Taken as `<` and text that starts with `>`, it would quietly pick other rows than were meant.
            Rest::Comparison { .. } if text[name.len()..].trim_start().starts_with("<>") => {
                return Err(Error::InvalidOption(format!("{text:?} has the operator <>; write != instead")));
            }
            Rest::Comparison { operator, value } => self.with_text(name, operator, value)?,
        };
        Ok((name.into(), condition))
    }

    /// Compares a column with text, which for times and durations is read as the ends of a range are.
    pub fn with_text(&self, column: &str, operator: &str, text: &str) -> Result<Condition> {
        let literal = match self.schema.column_with_name(column) {
            Some(_) if operator == "=" && self.is_tag(column) => text.into(),
            Some((index, field)) => match field.data_type() {
                DataType::Timestamp(_, own) => {
                    let shown = self.zone.as_deref().filter(|_| index == 0);
                    Literal::from_nanos(time(column, text)?.nanos(shown.or(own.as_deref())))
                }
                DataType::Date32 | DataType::Date64 => Literal::from_nanos(time(column, text)?.nanos(None)),
                DataType::Duration(_) => length(text).map_or_else(|| text.into(), Literal::from_nanos),
                _ => text.into(),
            },
            None => text.into(),
        };
        Self::with_literal(operator, literal)
    }

    /// The condition that `operator` stands for.
    pub fn with_literal(operator: &str, literal: Literal) -> Result<Condition> {
        match OPERATORS.iter().find(|(known, _)| *known == operator) {
            Some((_, compare)) => Ok(compare(literal)),
            None => Err(Error::InvalidOption(format!("{operator:?} is not an operator; use one of = != < <= > >="))),
        }
    }

    fn has(&self, column: &str) -> bool {
        self.schema.column_with_name(column).is_some()
    }

    fn is_tag(&self, column: &str) -> bool {
        self.tags.iter().any(|tag| tag == column)
    }
}

/// Every way to read `text` as a name and what follows it, the shortest name first.
fn splits(text: &str) -> impl Iterator<Item = (&str, Rest<'_>)> {
    text.char_indices().filter_map(|(at, _)| Some((&text[..at], rest(&text[at..])?)))
}

fn rest(text: &str) -> Option<Rest<'_>> {
    let trimmed = text.trim_start();
    let is_spaced = trimmed.len() < text.len();

    if let Some(&(operator, _)) = OPERATORS.iter().find(|(operator, _)| trimmed.starts_with(operator)) {
        // In `note= a`, the space is part of the value, and in `note = a` it is not.
        let value = &trimmed[operator.len()..];
        return Some(Rest::Comparison { operator, value: if is_spaced { value.trim() } else { value } });
    }

    let says = |words: &[&str]| is_spaced && trimmed.to_lowercase().split_whitespace().eq(words.iter().copied());
    if says(&["is", "null"]) {
        Some(Rest::Nullness(Condition::null()))
    } else {
        says(&["is", "not", "null"]).then(|| Rest::Nullness(Condition::not_null()))
    }
}

fn unclear(text: &str) -> Error {
    Error::InvalidOption(format!("{text:?} is not a condition; {ADVICE}"))
}

fn time(column: &str, text: &str) -> Result<TimeBound> {
    text.parse().map_err(|error| Error::InvalidOption(format!("column {column:?}: {error}")))
}

/// The nanoseconds of a length such as `90s` or `-1h30m`.
fn length(text: &str) -> Option<i128> {
    let text = text.trim();
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |unsigned| (-1, unsigned));
    Some(sign * terms(unsigned)?.iter().map(Term::nanos).sum::<Option<i128>>()?)
}
