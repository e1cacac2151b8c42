//! Counters, which only rise until they restart from zero.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use arrow::compute::cast;
use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, Decimal128Type, Float64Type};

use super::sums::floats;
use super::total::Total;
use crate::error::Result;
use crate::store::read::stretches;

/// What a counter shows, as the sum of two floats, so that integers beyond 2 to the 53rd still differ by one.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Level {
    high: f64,
    low: f64,
}

/// How far some values of one tag set rose, which follow one another.
#[derive(Clone, Copy)]
pub(super) struct Rise {
    total: Total,
    /// The first and the last of them. They are taken once the rise into the bucket is counted, and such rises only
    /// add up.
    ends: Option<[Level; 2]>,
}

/// The scale of a decimal whose levels count its last digit. Other types count in ones.
fn scale_of(column: &DataType) -> Option<i8> {
    match *column {
        DataType::Decimal32(_, scale) | DataType::Decimal64(_, scale) | DataType::Decimal128(_, scale) => Some(scale),
        _ => None,
    }
}

impl Level {
    /// `values` have no nulls.
    pub(super) fn all(values: &ArrayRef) -> Result<Vec<Self>> {
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

        let scale = scale_of(values.data_type());
        if scale.is_none() {
            let rounded = floats(values)?;
            if !values.data_type().is_integer() || rounded.iter().all(|value| value.abs() < EXACT) {
                return Ok(rounded.iter().map(|&high| Self { high, low: 0.0 }).collect());
            }
        }

        let digits = cast(values, &DataType::Decimal128(DECIMAL128_MAX_PRECISION, scale.unwrap_or(0)))?;
        let level = |&digits: &i128| Self { high: digits as f64, low: (digits - digits as f64 as i128) as f64 };
        Ok(digits.as_primitive::<Decimal128Type>().values().iter().map(level).collect())
    }

    #[inline]
    fn rise_to(self, next: Self) -> f64 {
        if next < self { next.high } else { (next.high - self.high) + (next.low - self.low) }
    }
}

impl Rise {
    pub(super) const WIDTH: usize = Total::WIDTH + 4;

    /// The columns of the rise of each stretch of `levels`.
    pub(super) fn of_stretches(levels: &[Level], ends: &[usize]) -> Vec<ArrayRef> {
        // No value rises into the first of a stretch, which only sets the total to zero.
        let mut steps = vec![0.0; levels.len()];
        steps.iter_mut().skip(1).zip(levels.windows(2)).for_each(|(step, pair)| *step = pair[0].rise_to(pair[1]));

        let rise = |rows: Range<usize>| {
            let last = rows.clone().next_back()?;
            steps[rows.start] = 0.0;
            Some(Self { ends: Some([levels[rows.start], levels[last]]), total: Total::of_floats(&steps[rows]) })
        };
        Self::to_columns(&stretches(ends).map(rise).collect::<Vec<_>>())
    }

    /// Joins the rises in each stretch of `columns`, which are in time order unless they have no ends.
    pub(super) fn combine(columns: &[ArrayRef], ends: &[usize]) -> Vec<ArrayRef> {
        let mut rises = Self::from_columns(columns);
        let joined = stretches(ends).map(|rows| rises.by_ref().take(rows.len()).flatten().reduce(Self::followed_by));
        Self::to_columns(&joined.collect::<Vec<_>>())
    }

    fn followed_by(self, later: Self) -> Self {
        let total = self.total.plus(later.total);
        let (Some([first, last]), Some([next, later_last])) = (self.ends, later.ends) else {
            return Self { total, ends: None };
        };
        Self { total: total.plus(Total::exactly(last.rise_to(next))), ends: Some([first, later_last]) }
    }

    /// Counts the rise into each bucket of `columns`, whose rows are of the tag sets `sets`. `levels` has the last
    /// level of each so far.
    pub(super) fn close(columns: &[ArrayRef], sets: &[usize], levels: &mut [Option<Level>]) -> Vec<ArrayRef> {
        let close = |(rise, &set): (Option<Self>, &usize)| {
            let Self { total, ends } = rise?;
            let [first, last] = ends?;
            let step = levels[set].replace(last).map_or(0.0, |before| before.rise_to(first));
            Some(Self { total: total.plus(Total::exactly(step)), ends: None })
        };
        Self::to_columns(&Self::from_columns(columns).zip(sets).map(close).collect::<Vec<_>>())
    }

    /// The rise of a column of the type `column` in each row, over its divisor. It is null where that is zero.
    pub(super) fn over(columns: &[ArrayRef], column: &DataType, divisors: impl Iterator<Item = f64>) -> ArrayRef {
        let unit = 10_f64.powi(scale_of(column).unwrap_or(0).into());
        let value = |(rise, divisor): (Option<Self>, f64)| {
            rise.filter(|_| divisor > 0.0).map(|rise| rise.total.divided_by(unit * divisor))
        };
        Arc::new(Float64Array::from_iter(Self::from_columns(columns).zip(divisors).map(value)))
    }

    fn to_columns(rises: &[Option<Self>]) -> Vec<ArrayRef> {
        let mut columns = Total::to_columns(&rises.iter().map(|rise| rise.map(|rise| rise.total)).collect::<Vec<_>>());
        for end in 0..2 {
            let levels = || rises.iter().map(|&rise| Some(rise?.ends?[end]));
            columns.push(Arc::new(Float64Array::from_iter(levels().map(|level| Some(level?.high)))));
            columns.push(Arc::new(Float64Array::from_iter_values(levels().map(|level| level.unwrap_or_default().low))));
        }
        columns
    }

    fn from_columns(columns: &[ArrayRef]) -> impl Iterator<Item = Option<Self>> {
        let own = [0, 1, 2, 3].map(|column| columns[Total::WIDTH + column].as_primitive::<Float64Type>());
        Total::from_columns(columns).enumerate().map(move |(row, total)| {
            let level = |column: usize| Level { high: own[column].value(row), low: own[column + 1].value(row) };
            Some(Self { total: total?, ends: own[0].is_valid(row).then(|| [level(0), level(2)]) })
        })
    }
}
