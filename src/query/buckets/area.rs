//! Values that hold until the next one: integrals, and means over time.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array};
use arrow::datatypes::{Float64Type, Int64Type};

use super::total::Total;
use crate::store::read::stretches;

/// A value, and the time from which it holds.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub time: i64,
    pub value: f64,
}

/// The area under some values of one tag set, which follow one another.
#[derive(Clone, Copy)]
pub(super) struct Area {
    /// Of each value times the ticks for which it held.
    total: Total,
    ticks: f64,
    /// The time of the first value, and the last one, which has not held yet. They are taken once the bucket's edges
    /// are accounted for, and such areas only add up.
    pub ends: Option<(i64, Point)>,
}

impl Area {
    pub(super) const WIDTH: usize = Total::WIDTH + 4;
    pub(super) const EMPTY: Self = Self { total: Total::exactly(0.0), ticks: 0.0, ends: None };

    /// The columns of the area of each stretch of `values`, none of which holds for more than `longest` ticks.
    pub(super) fn of_stretches(values: &[f64], times: &[i64], ends: &[usize], longest: u64) -> Vec<ArrayRef> {
        let area = |rows: Range<usize>| {
            let last = rows.clone().next_back()?;
            let ends = Some((times[rows.start], Point { time: times[last], value: values[last] }));
            let mut area = Self { ends, ..Self::EMPTY };
            for row in rows.start..last {
                area.hold(values[row], times[row + 1].abs_diff(times[row]).min(longest));
            }
            Some(area)
        };
        Self::to_columns(&stretches(ends).map(area).collect::<Vec<_>>())
    }

    /// A value that holds for no time counts for nothing, also if it is NaN.
    #[inline]
    pub(super) fn hold(&mut self, value: f64, ticks: u64) {
        if ticks > 0 {
            self.total = self.total.plus(Total::of_product(value, ticks as f64));
            self.ticks += ticks as f64;
        }
    }

    /// Joins the areas in each stretch of `columns`, which are in time order unless they have no ends.
    pub(super) fn combine(columns: &[ArrayRef], ends: &[usize], longest: u64) -> Vec<ArrayRef> {
        let mut areas = Self::from_columns(columns);
        let join = |earlier: Self, later: Self| earlier.followed_by(later, longest);
        let joined = stretches(ends).map(|rows| areas.by_ref().take(rows.len()).flatten().reduce(join));
        Self::to_columns(&joined.collect::<Vec<_>>())
    }

    fn followed_by(self, later: Self, longest: u64) -> Self {
        let mut joined = Self { total: self.total.plus(later.total), ticks: self.ticks + later.ticks, ends: None };
        if let (Some((first, last)), Some((next, later_last))) = (self.ends, later.ends) {
            debug_assert!(last.time <= next, "a serial stage gets each tag set's rows in time order");
            joined.hold(last.value, next.abs_diff(last.time).min(longest));
            joined.ends = Some((first, later_last));
        }
        joined
    }

    pub(super) fn integrals(columns: &[ArrayRef], ticks_in_second: f64) -> ArrayRef {
        let integrals = Self::from_columns(columns).map(|area| Some(area?.total.divided_by(ticks_in_second)));
        Arc::new(Float64Array::from_iter(integrals))
    }

    pub(super) fn means(columns: &[ArrayRef]) -> ArrayRef {
        let mean = |Self { total, ticks, .. }| (ticks > 0.0).then(|| total.divided_by(ticks));
        Arc::new(Float64Array::from_iter(Self::from_columns(columns).map(|area| mean(area?))))
    }

    pub(super) fn to_columns(areas: &[Option<Self>]) -> Vec<ArrayRef> {
        let all = || areas.iter().map(|area| area.unwrap_or(Self::EMPTY));
        let lasts = || all().map(|area| area.ends.map_or(Point { time: 0, value: 0.0 }, |(_, last)| last));

        let mut columns = Total::to_columns(&areas.iter().map(|area| area.map(|area| area.total)).collect::<Vec<_>>());
        columns.push(Arc::new(Float64Array::from_iter_values(all().map(|area| area.ticks))));
        columns.push(Arc::new(Int64Array::from_iter(all().map(|area| area.ends.map(|(first, _)| first)))));
        columns.push(Arc::new(Int64Array::from_iter_values(lasts().map(|last| last.time))));
        columns.push(Arc::new(Float64Array::from_iter_values(lasts().map(|last| last.value))));
        columns
    }

    pub(super) fn from_columns(columns: &[ArrayRef]) -> impl Iterator<Item = Option<Self>> {
        let own = &columns[Total::WIDTH..];
        let [ticks, values] = [0, 3].map(|column| own[column].as_primitive::<Float64Type>());
        let [firsts, lasts] = [1, 2].map(|column| own[column].as_primitive::<Int64Type>());

        Total::from_columns(columns).enumerate().map(move |(row, total)| {
            let last = Point { time: lasts.value(row), value: values.value(row) };
            let ends = firsts.is_valid(row).then(|| (firsts.value(row), last));
            Some(Self { total: total?, ticks: ticks.value(row), ends })
        })
    }
}
