//! The aggregates of one column: the states that they need, and the values that come of those.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Field, FieldRef, Int64Type};

use super::area::Area;
use super::extent::Extents;
use super::options::Aggregate;
use super::reduce::Cut;
use super::rise::Rise;
use super::spread::Spread;
use super::sums;
use super::total::Total;
use crate::column::{End, retyped};
use crate::error::{Error, Result};

/// What is kept of a bucket's values, such that the states of any two shares of them can be combined.
///
/// For an area or a rise, one share must follow the other in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    Count,
    /// The exact sum of what is not a float.
    Sum,
    /// The sum of floats, in the columns of a [`Total`].
    Total,
    Extreme(End),
    /// The value with the least or the greatest time. That time is in a second column.
    Edge(End),
    /// In the columns of a [`Spread`].
    Spread,
    /// In those of an [`Area`], with the most ticks for which a value holds.
    Area {
        longest: u64,
    },
    /// In those of a [`Rise`].
    Rise,
}

pub(super) struct Measure {
    /// Its index in the table.
    pub column: usize,
    field: FieldRef,
    /// Those that were asked for and that its type has.
    pub aggregates: Vec<Aggregate>,
    pub states: Vec<State>,
    /// The most ticks for which a value holds.
    longest: u64,
}

impl State {
    /// Those that `aggregate` needs, starting with the one that has its value. None if the column's type lacks it.
    fn of(aggregate: Aggregate, column: &DataType, longest: u64) -> Vec<Self> {
        let sum = sums::sum_type(column).map(|sum| if sum == DataType::Float64 { Self::Total } else { Self::Sum });
        let is_number = column.is_numeric() || *column == DataType::Null;
        let can_hold = is_number || *column == DataType::Boolean;

        match (aggregate, sum) {
            (Aggregate::Count, _) => vec![Self::Count],
            (Aggregate::Sum, Some(sum)) => vec![sum],
            (Aggregate::Mean, Some(sum)) => vec![sum, Self::Count],
            (Aggregate::Min, _) => vec![Self::Extreme(End::Min)],
            (Aggregate::Max, _) => vec![Self::Extreme(End::Max)],
            (Aggregate::First, _) => vec![Self::Edge(End::Min)],
            (Aggregate::Last, _) => vec![Self::Edge(End::Max)],
            (Aggregate::Stddev, _) if is_number => vec![Self::Spread],
            (Aggregate::Twmean | Aggregate::Integral, _) if can_hold => vec![Self::Area { longest }],
            (Aggregate::Increase | Aggregate::Rate, _) if is_number => vec![Self::Rise],
            _ => Vec::new(),
        }
    }

    /// How many columns it takes.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Count | Self::Sum | Self::Extreme(_) => 1,
            Self::Edge(_) => 2,
            Self::Total => Total::WIDTH,
            Self::Spread => Spread::WIDTH,
            Self::Area { .. } => Area::WIDTH,
            Self::Rise => Rise::WIDTH,
        }
    }

    /// Whether it needs the value from before its bucket.
    pub(super) fn looks_back(self) -> bool {
        matches!(self, Self::Area { .. } | Self::Rise)
    }
}

impl Measure {
    pub(super) fn new(column: usize, field: &FieldRef, wanted: &[Aggregate], longest: u64) -> Self {
        let needs = |aggregate| State::of(aggregate, field.data_type(), longest);
        let aggregates: Vec<_> = wanted.iter().copied().filter(|&aggregate| !needs(aggregate).is_empty()).collect();

        let mut states = Vec::new();
        for state in aggregates.iter().flat_map(|&aggregate| needs(aggregate)) {
            states.extend((!states.contains(&state)).then_some(state));
        }
        Self { column, field: field.clone(), aggregates, states, longest }
    }

    pub(super) fn data_type(&self) -> &DataType {
        self.field.data_type()
    }

    pub(super) fn width(&self) -> usize {
        self.states.iter().map(|state| state.width()).sum()
    }

    /// The columns of its values. Those that have the column's unit keep its metadata.
    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.aggregates.iter().map(|aggregate| {
            let name = aggregate.column_name(self.field.name());
            let field = self.field.as_ref().clone().with_name(&name);
            match aggregate {
                Aggregate::Count => Field::new(name, DataType::Int64, true),
                Aggregate::Integral | Aggregate::Rate => Field::new(name, DataType::Float64, true),
                Aggregate::Sum => retyped(field, self.sum_type()),
                Aggregate::Mean => retyped(field, sums::mean_type(self.data_type())),
                Aggregate::Stddev | Aggregate::Twmean | Aggregate::Increase => retyped(field, DataType::Float64),
                Aggregate::Min | Aggregate::Max | Aggregate::First | Aggregate::Last => field,
            }
        })
    }

    /// The columns of its states for buckets that have one of `values` each, at `times`.
    pub(super) fn states_of_each(&self, values: &ArrayRef, times: &[i64]) -> Result<Vec<ArrayRef>> {
        let ends: Vec<_> = (1..=values.len()).collect();
        let cut = Cut::new(values.clone(), &ends)?;

        let mut columns = Vec::new();
        for &state in &self.states {
            columns.extend(cut.state(state, times)?.ok_or_else(|| self.overflow())?);
        }
        Ok(columns)
    }

    /// The values that come of the columns of its states, in the buckets that start at `times`.
    pub(super) fn finish(&self, columns: &[ArrayRef], times: &[i64], extents: &Extents) -> Result<Vec<ArrayRef>> {
        let of = |wanted: State| {
            &columns
                [self.states.iter().take_while(|&&state| state != wanted).map(|state| state.width()).sum::<usize>()..]
        };
        let counts = || of(State::Count)[0].as_primitive::<Int64Type>().values();

        let value = |&aggregate: &Aggregate| {
            let state = State::of(aggregate, self.data_type(), self.longest)[0];
            let own = of(state);
            match (aggregate, state) {
                (Aggregate::Sum, State::Total) => Ok(sums::float_sums(own)),
                (Aggregate::Mean, State::Total) => Ok(sums::float_means(own, counts())),
                (Aggregate::Sum, _) => sums::narrow(&own[0], &self.sum_type()).ok_or_else(|| self.overflow()),
                (Aggregate::Mean, _) => sums::means(&own[0], counts(), self.data_type()),
                (Aggregate::Stddev, _) => Ok(Spread::deviations(own)),
                (Aggregate::Twmean, _) => Ok(Area::means(own)),
                (Aggregate::Integral, _) => Ok(Area::integrals(own, extents.ticks_in_second)),
                (Aggregate::Increase, _) => Ok(Rise::over(own, self.data_type(), std::iter::repeat(1.0))),
                (Aggregate::Rate, _) => Ok(Rise::over(own, self.data_type(), extents.seconds(times))),
                _ => Ok(own[0].clone()),
            }
        };
        self.aggregates.iter().map(value).collect()
    }

    pub(super) fn overflow(&self) -> Error {
        Error::Overflow { column: self.field.name().clone(), data_type: self.sum_type() }
    }

    fn sum_type(&self) -> DataType {
        sums::sum_type(self.data_type()).unwrap_or(DataType::Null)
    }
}
