//! The aggregates of one column: the states that they need, and the values that come of those.

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Field, FieldRef, Int64Type};

use super::options::Aggregate;
use super::sums;
use super::total::Total;
use crate::column::{End, retyped};
use crate::error::{Error, Result};

/// What is kept of a bucket's values, such that the states of any two shares of them can be combined.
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
}

pub(super) struct Measure {
    /// Its index in the table.
    pub column: usize,
    field: FieldRef,
    /// Those that were asked for and that its type has.
    pub aggregates: Vec<Aggregate>,
    pub states: Vec<State>,
}

impl State {
    fn of(aggregate: Aggregate, column: &DataType) -> &'static [Self] {
        let is_float = sums::sum_type(column) == Some(DataType::Float64);
        match aggregate {
            Aggregate::Count => &[Self::Count],
            Aggregate::Sum if is_float => &[Self::Total],
            Aggregate::Mean if is_float => &[Self::Total, Self::Count],
            Aggregate::Sum => &[Self::Sum],
            Aggregate::Mean => &[Self::Sum, Self::Count],
            Aggregate::Min => &[Self::Extreme(End::Min)],
            Aggregate::Max => &[Self::Extreme(End::Max)],
            Aggregate::First => &[Self::Edge(End::Min)],
            Aggregate::Last => &[Self::Edge(End::Max)],
        }
    }

    /// How many columns it takes.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Count | Self::Sum | Self::Extreme(_) => 1,
            Self::Edge(_) => 2,
            Self::Total => Total::WIDTH,
        }
    }
}

impl Measure {
    pub(super) fn new(column: usize, field: &FieldRef, wanted: &[Aggregate]) -> Self {
        let has_sum = sums::sum_type(field.data_type()).is_some();
        let applies = |aggregate: &Aggregate| has_sum || !matches!(aggregate, Aggregate::Sum | Aggregate::Mean);
        let aggregates: Vec<_> = wanted.iter().copied().filter(applies).collect();
        let mut states = Vec::new();
        for state in aggregates.iter().flat_map(|&aggregate| State::of(aggregate, field.data_type())) {
            states.extend((!states.contains(state)).then_some(*state));
        }
        Self { column, field: field.clone(), aggregates, states }
    }

    fn data_type(&self) -> &DataType {
        self.field.data_type()
    }

    pub(super) fn width(&self) -> usize {
        self.states.iter().map(|state| state.width()).sum()
    }

    /// The columns of its values. All but counts keep the column's metadata, such as its unit.
    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.aggregates.iter().map(|aggregate| {
            let name = format!("{}_{aggregate}", self.field.name());
            let field = self.field.as_ref().clone().with_name(&name);
            match aggregate {
                Aggregate::Count => Field::new(name, DataType::Int64, true),
                Aggregate::Sum => retyped(field, self.sum_type()),
                Aggregate::Mean => retyped(field, sums::mean_type(self.data_type())),
                _ => field,
            }
        })
    }

    /// The values that come of the columns of its states.
    pub(super) fn finish(&self, columns: &[ArrayRef]) -> Result<Vec<ArrayRef>> {
        let of = |wanted: State| {
            &columns
                [self.states.iter().take_while(|&&state| state != wanted).map(|state| state.width()).sum::<usize>()..]
        };
        let counts = || of(State::Count)[0].as_primitive::<Int64Type>().values();

        let value = |&aggregate: &Aggregate| {
            let state = State::of(aggregate, self.data_type())[0];
            let own = of(state);
            match (aggregate, state) {
                (Aggregate::Sum, State::Total) => Ok(sums::float_sums(own)),
                (Aggregate::Mean, State::Total) => Ok(sums::float_means(own, counts())),
                (Aggregate::Sum, _) => sums::narrow(&own[0], &self.sum_type()).ok_or_else(|| self.overflow()),
                (Aggregate::Mean, _) => sums::means(&own[0], counts(), self.data_type()),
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
