//! What a caller says of buckets.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::query::Every;
use crate::store::Time;

/// How to summarise the values of a bucket.
///
/// Every aggregate passes over nulls. Where there is no other value, the count is 0 and the rest are null.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Aggregate {
    /// How many values there are, NaNs among them.
    Count,
    /// For numbers, durations and booleans. A sum of integers or decimals is exact, or else [`Error::Overflow`].
    /// Floats add up with compensation for their rounding. A NaN makes the sum NaN.
    Sum,
    /// The sum over the count, as an `f64`, or for durations a duration. The sum need not fit its own type.
    Mean,
    /// The least value. -0.0 is below 0.0, and a NaN counts only where there is no other value.
    Min,
    /// The greatest value, by the same rules.
    Max,
    /// The earliest value; of several at one time, the first to arrive.
    First,
    /// The latest value; of several at one time, the last to arrive.
    Last,
    /// The standard deviation of a sample of numbers. It is null for one value.
    Stddev,
    /// The mean over time of numbers or booleans: the [`Integral`](Self::Integral) over the seconds in which a value
    /// held.
    Twmean,
    /// Each value times the seconds for which it held in the bucket.
    ///
    /// A value holds until its tag set's next one, across buckets and from before the range, for at most
    /// [`Buckets::max_hold`]. The newest holds to the end of the range, or if that is open, of its bucket. A bucket in
    /// which a value holds is not empty, also if it has no rows.
    Integral,
    /// How far a counter rose. Each rise from the value before, which may lie before the range, counts in the bucket of
    /// the later value. A fall is a restart from zero.
    Increase,
    /// The [`Increase`](Self::Increase) over the bucket's seconds in the range.
    Rate,
}

/// What stands in a bucket where a column has no value, because the tag set has no rows there or only nulls.
///
/// Each column is filled from its own values. A count is never filled, and is 0.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Fill {
    /// Null.
    Null,
    /// The column's last value in the tag set, or null before its first.
    Previous,
    /// The straight line between the column's values on either side, rounded to the column's type. It is null at
    /// the ends, and for what is not a number.
    Linear,
}

/// Which buckets [`Scan::buckets`](crate::Scan::buckets) makes, and what it computes for each.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Buckets {
    pub(crate) every: Option<Every>,
    pub(crate) aggregates: Vec<Aggregate>,
    pub(crate) fill: Option<Fill>,
    pub(crate) by: Option<Vec<String>>,
    pub(crate) origin: Option<Time>,
    pub(crate) max_hold: Option<Duration>,
}

impl Buckets {
    /// The mean in buckets of this length.
    pub fn every(length: Every) -> Self {
        Self { every: Some(length), ..Self::whole_range() }
    }

    /// The mean in one bucket, whose time is the start of the scan's range, or else that of its first row.
    ///
    /// It ends with the range, or else at the time of its last row.
    pub fn whole_range() -> Self {
        Self { every: None, aggregates: vec![Aggregate::Mean], fill: None, by: None, origin: None, max_hold: None }
    }

    /// Computes these in place of the mean.
    pub fn aggregates(mut self, aggregates: impl IntoIterator<Item = Aggregate>) -> Self {
        self.aggregates.clear();
        for aggregate in aggregates {
            self.aggregates.extend((!self.aggregates.contains(&aggregate)).then_some(aggregate));
        }
        self
    }

    /// Gives every tag set that has rows in the range a row in every bucket. By default, empty ones are left out.
    ///
    /// Where the scan leaves an end of the range open, the buckets reach to the first or the last row of any tag set.
    pub fn fill(self, fill: Fill) -> Self {
        Self { fill: Some(fill), ..self }
    }

    /// Makes a bucket for each set of values of only these tags, or with none, one for all rows together.
    ///
    /// Values hold, and counters rise, in their own tag sets all the same. So the increase of a site is that of all its
    /// meters.
    pub fn by(self, tags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { by: Some(tags.into_iter().map(Into::into).collect()), ..self }
    }

    /// Lets a bucket start at `time`. The others follow from it, in both directions.
    ///
    /// Days, weeks and months then start at the time that the zone's clock showed at `time`.
    pub fn origin(self, time: impl Into<Time>) -> Self {
        Self { origin: Some(time.into()), ..self }
    }

    /// The longest time for which a value holds, in [`Aggregate::Twmean`] and [`Aggregate::Integral`].
    pub fn max_hold(self, length: Duration) -> Self {
        Self { max_hold: Some(length), ..self }
    }
}

const AGGREGATES: [(&str, Aggregate); 12] = [
    ("count", Aggregate::Count),
    ("sum", Aggregate::Sum),
    ("mean", Aggregate::Mean),
    ("min", Aggregate::Min),
    ("max", Aggregate::Max),
    ("first", Aggregate::First),
    ("last", Aggregate::Last),
    ("stddev", Aggregate::Stddev),
    ("twmean", Aggregate::Twmean),
    ("integral", Aggregate::Integral),
    ("increase", Aggregate::Increase),
    ("rate", Aggregate::Rate),
];

const FILLS: [(&str, Fill); 3] = [("null", Fill::Null), ("previous", Fill::Previous), ("linear", Fill::Linear)];

fn by_name<T: Copy>(text: &str, what: &str, known: &[(&str, T)]) -> Result<T> {
    known.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim())).map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|&(name, _)| name).collect();
        Error::Invalid(format!("{text:?} is not {what}; use one of {}", names.join(", ")))
    })
}

impl Aggregate {
    /// The name of its values for the column `name`.
    pub(crate) fn column_name(self, name: &str) -> String {
        format!("{name}_{self}")
    }

    /// Whether a bucket with one value has just that value for it.
    pub(super) fn keeps_a_lone_value(self) -> bool {
        matches!(self, Self::Sum | Self::Mean | Self::Min | Self::Max | Self::First | Self::Last)
    }
}

impl FromStr for Aggregate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        by_name(text, "an aggregate", &AGGREGATES)
    }
}

impl FromStr for Fill {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        by_name(text, "a way to fill", &FILLS)
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(AGGREGATES[*self as usize].0)
    }
}
