//! The aggregates that combine partial sums of floats. DataFusion's `sum` would round at each step, and overflow.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, StructArray};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Int64Type};
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, EmitTo, Expr, GroupsAccumulator, Signature, Volatility,
};

use crate::query::Total;

/// What is made of a group's total.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Outcome {
    Sum,
    Mean,
}

impl Outcome {
    /// The aggregate over a column of [`packed`] totals, and one of how many values each has.
    pub(super) fn of(self, totals: Expr, counts: Expr) -> Expr {
        let signature = Signature::any(2, Volatility::Immutable);
        AggregateUDF::new_from_impl(Totals { outcome: self, signature }).call(vec![totals, counts])
    }
}

fn fields() -> Fields {
    let empty = Total::to_columns(&[]);
    let field = |(place, column): (usize, &ArrayRef)| Field::new(place.to_string(), column.data_type().clone(), true);
    empty.iter().enumerate().map(field).collect()
}

pub(super) fn packed_type() -> DataType {
    DataType::Struct(fields())
}

/// The columns of totals as one.
pub(super) fn packed(columns: Vec<ArrayRef>) -> ArrayRef {
    Arc::new(StructArray::new(fields(), columns, None))
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Totals {
    outcome: Outcome,
    signature: Signature,
}

impl AggregateUDFImpl for Totals {
    fn name(&self) -> &str {
        match self.outcome {
            Outcome::Sum => "sum_of_totals",
            Outcome::Mean => "mean_of_totals",
        }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Float64)
    }

    /// A state has the form of the arguments, so merging states is no other work than adding rows.
    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let field = |name, data_type| Arc::new(Field::new(format_state_name(args.name, name), data_type, true));
        Ok(vec![field("total", packed_type()), field("count", DataType::Int64)])
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(OneGroup(Groups { outcome: self.outcome, groups: vec![NO_VALUES] })))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Box::new(Groups { outcome: self.outcome, groups: Vec::new() }))
    }
}

const NO_VALUES: (Total, i64) = (Total::ZERO, 0);

#[derive(Debug, Clone)]
struct Groups {
    outcome: Outcome,
    /// The total of each, and its count of values.
    groups: Vec<(Total, i64)>,
}

/// The rule that makes these aggregates gives them no `FILTER`.
fn check_unfiltered(filter: Option<&BooleanArray>) -> Result<()> {
    if filter.is_some() { internal_err!("partial totals cannot be filtered") } else { Ok(()) }
}

impl GroupsAccumulator for Groups {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        group_count: usize,
    ) -> Result<()> {
        check_unfiltered(filter)?;
        self.merge_batch(values, groups, group_count)
    }

    fn merge_batch(&mut self, values: &[ArrayRef], groups: &[usize], group_count: usize) -> Result<()> {
        self.groups.resize(group_count, NO_VALUES);

        let totals = Total::from_columns(values[0].as_struct().columns());
        let counts = values[1].as_primitive::<Int64Type>().values();
        for ((total, &count), &group) in totals.zip(counts.iter()).zip(groups) {
            if let Some(total) = total {
                let (sum, counted) = self.groups[group];
                self.groups[group] = (sum.plus(total), counted + count);
            }
        }
        Ok(())
    }

    fn convert_to_state(&self, values: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        check_unfiltered(filter)?;
        Ok(values.to_vec())
    }

    fn state(&mut self, emit: EmitTo) -> Result<Vec<ArrayRef>> {
        let groups = emit.take_needed(&mut self.groups);
        let totals: Vec<_> = groups.iter().map(|&(total, _)| Some(total)).collect();
        let counts = Int64Array::from_iter_values(groups.iter().map(|&(_, count)| count));
        Ok(vec![packed(Total::to_columns(&totals)), Arc::new(counts)])
    }

    fn evaluate(&mut self, emit: EmitTo) -> Result<ArrayRef> {
        let outcome = self.outcome;
        let value = |(total, count): (Total, i64)| {
            let value = match outcome {
                Outcome::Sum => total.rounded(),
                Outcome::Mean => total.divided_by(count as f64),
            };
            // DataFusion's sums start from 0.0, so none is -0.0.
            (count > 0).then_some(value + 0.0)
        };
        Ok(Arc::new(Float64Array::from_iter(emit.take_needed(&mut self.groups).into_iter().map(value))))
    }

    fn size(&self) -> usize {
        self.groups.capacity() * size_of::<(Total, i64)>()
    }
}

/// For a query whose groups the optimiser finds to be constant. Its results come from a copy, as asking for them
/// must not empty it.
#[derive(Debug)]
struct OneGroup(Groups);

impl Accumulator for OneGroup {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.0.merge_batch(values, &vec![0; values[0].len()], 1)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.update_batch(states)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.0.clone().state(EmitTo::All)?.iter().map(|column| ScalarValue::try_from_array(column, 0)).collect()
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        ScalarValue::try_from_array(&self.0.clone().evaluate(EmitTo::All)?, 0)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.0.size()
    }
}
