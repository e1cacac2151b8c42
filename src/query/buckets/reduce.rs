//! From stretches of values, or of states, to one state for each stretch.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, UInt32Array};
use arrow::buffer::NullBuffer;
use arrow::compute::{filter, take};
use arrow::datatypes::Int64Type;

use super::area::Area;
use super::measure::{Measure, State};
use super::rise::{Level, Rise};
use super::spread::Spread;
use super::sums;
use crate::column::{End, extremes};
use crate::error::Result;
use crate::store::read::{marked_before, stretches};

/// A column that is cut into stretches.
pub(super) struct Cut<'a> {
    values: ArrayRef,
    ends: &'a [usize],
    nulls: Option<NullBuffer>,
    /// The values that are not null, and where the stretches end among those.
    present: (ArrayRef, Cow<'a, [usize]>),
}

impl<'a> Cut<'a> {
    pub(super) fn new(values: ArrayRef, ends: &'a [usize]) -> Result<Self> {
        let nulls = values.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        let present = match &nulls {
            None => (values.clone(), Cow::Borrowed(ends)),
            Some(nulls) => {
                let present = filter(&values, &BooleanArray::new(nulls.inner().clone(), None))?;
                (present, marked_before(nulls.inner(), ends).into())
            }
        };
        Ok(Self { values, ends, nulls, present })
    }

    /// The columns of `state`, or `None` for a sum that overflows. In each stretch, `times` do not fall.
    pub(super) fn state(&self, state: State, times: &[i64]) -> Result<Option<Vec<ArrayRef>>> {
        let (values, ends) = &self.present;
        Ok(Some(match state {
            State::Count => vec![counts(ends)],
            State::Sum => return Ok(sums::add(values, ends).map(|sums| vec![sums])),
            State::Total => sums::add_floats(values, ends),
            State::Spread => Spread::of_stretches(&sums::floats(values)?, ends),
            State::Area { longest } => {
                Area::of_stretches(&sums::floats(values)?, &self.present_times(times), ends, longest)
            }
            State::Rise => Rise::of_stretches(&Level::all(values)?, ends),
            State::Extreme(end) => vec![extremes(values, stretches(ends), end)?],
            State::Edge(End::Min) => self.pick(times, |mut rows| rows.find(|&row| self.is_valid(row)))?,
            State::Edge(End::Max) => self.pick(times, |mut rows| rows.rfind(|&row| self.is_valid(row)))?,
        }))
    }

    fn present_times<'t>(&self, times: &'t [i64]) -> Cow<'t, [i64]> {
        self.nulls.as_ref().map_or(times.into(), |nulls| nulls.valid_indices().map(|row| times[row]).collect())
    }

    fn is_valid(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
    }

    /// The value and the time of the row that `choose` finds in each stretch.
    fn pick(&self, times: &[i64], choose: impl Fn(std::ops::Range<usize>) -> Option<usize>) -> Result<Vec<ArrayRef>> {
        let rows = UInt32Array::from_iter(stretches(self.ends).map(|rows| choose(rows).map(|row| row as u32)));
        let times = Int64Array::from_iter_values(rows.iter().map(|row| row.map_or(0, |row| times[row as usize])));
        Ok(vec![take(&self.values, &rows, None)?, Arc::new(times)])
    }
}

/// The number of rows in each stretch.
pub(super) fn counts(ends: &[usize]) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(stretches(ends).map(|rows| rows.len() as i64)))
}

/// Combines stretches of the `columns` of `state`, which are in the order of their arrival.
pub(super) fn combine(state: State, measure: &Measure, columns: &[ArrayRef], ends: &[usize]) -> Result<Vec<ArrayRef>> {
    let integers = |column: usize| &columns[column].as_primitive::<Int64Type>().values()[..];
    let cut = || Cut::new(columns[0].clone(), ends);
    match state {
        State::Count => {
            Ok(vec![Arc::new(Int64Array::from_iter_values(stretches(ends).map(|rows| integers(0)[rows].iter().sum())))])
        }
        State::Edge(end) => {
            let cut = cut()?;
            let times = integers(1);
            cut.pick(times, |rows| {
                // Of equal times, the first is the least and the last is the greatest.
                let rows = rows.filter(|&row| cut.is_valid(row));
                if end == End::Min { rows.min_by_key(|&row| times[row]) } else { rows.max_by_key(|&row| times[row]) }
            })
        }
        State::Total => Ok(sums::add_totals(columns, ends)),
        State::Spread => Ok(Spread::combine(columns, ends)),
        State::Area { longest } => Ok(Area::combine(columns, ends, longest)),
        State::Rise => Ok(Rise::combine(columns, ends)),
        State::Sum | State::Extreme(_) => cut()?.state(state, &[])?.ok_or_else(|| measure.overflow()),
    }
}
