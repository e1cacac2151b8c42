//! The values that conditions compare with.

use std::fmt;
use std::time::{Duration, SystemTime};

use arrow::datatypes::TimeUnit;
use chrono::{DateTime, NaiveDateTime, TimeZone};
use serde::{Deserialize, Serialize};

use crate::store::time::Time;

/// The value that a [`Condition`](crate::Condition) compares with. Numbers, text, bytes, booleans, times and durations
/// convert to it.
///
/// | Literal | Meets |
/// |---|---|
/// | An integer | Any number, exactly. Against a time, a date or a duration it counts the column's unit |
/// | A float | Any number. Against an `f32` it is the nearest `f32`, against a decimal its shortest digits, and else exact |
/// | Text | Any column. It is parsed if that is not text, and a time with no offset is in the column's zone |
/// | Bytes | Text and binary |
/// | A boolean | Booleans, of which false is the lesser |
/// | A [`SystemTime`], a [`Duration`], or a date and time of chrono | Times, dates and durations, exactly in any unit |
///
/// It need not be a value of the column's type: `> 2.5` keeps the integers from 3, and `< 300` every `u8`.
#[derive(Debug, Clone, PartialEq)]
pub struct Literal(pub(super) Value);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Value {
    Boolean(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    Bytes(Vec<u8>),
    Nanos(i128),
}

impl Literal {
    /// This many nanoseconds: after the start of 1970 in UTC for times and dates, after midnight for times of day, and
    /// as a length for durations.
    pub fn from_nanos(nanos: i128) -> Self {
        Self(Value::Nanos(nanos))
    }
}

macro_rules! convert {
    ($variant:ident: $($type:ty),+) => {$(
        impl From<$type> for Literal {
            fn from(value: $type) -> Self {
                Self(Value::$variant(value.into()))
            }
        }
    )+};
}

convert!(Boolean: bool);
convert!(Integer: i8, i16, i32, i64, i128, u8, u16, u32, u64);
convert!(Float: f32, f64);
convert!(Text: &str, &String, String);
convert!(Bytes: &[u8], Vec<u8>);

impl From<Duration> for Literal {
    fn from(length: Duration) -> Self {
        // A duration has at most 94 bits of nanoseconds.
        Self::from_nanos(length.as_nanos() as i128)
    }
}

impl From<SystemTime> for Literal {
    fn from(time: SystemTime) -> Self {
        Self::from_nanos(Time::from(time).nanos(TimeUnit::Nanosecond))
    }
}

impl<Zone: TimeZone> From<DateTime<Zone>> for Literal {
    fn from(time: DateTime<Zone>) -> Self {
        Self::from_nanos(Time::from(time).nanos(TimeUnit::Nanosecond))
    }
}

/// It counts as a time in UTC.
impl From<NaiveDateTime> for Literal {
    fn from(time: NaiveDateTime) -> Self {
        time.and_utc().into()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => write!(f, "b\"{}\"", bytes.escape_ascii()),
            Self::Nanos(nanos) => write!(f, "a time of {nanos} ns"),
        }
    }
}
