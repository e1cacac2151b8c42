//! Refusing an `INSERT` that would change a value.
//!
//! DataFusion casts inserted values to their columns' types, and drops the fraction of a number or of a second without
//! a word. This rule checks those casts.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue, exec_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::logical_expr::{ColumnarValue, Expr, ExprSchemable, LogicalPlan, Volatility, WriteOp, create_udf};
use datafusion::optimizer::AnalyzerRule;

use super::provider::Provider;
use crate::store::convert;

#[derive(Debug)]
pub(super) struct ExactInserts;

impl AnalyzerRule for ExactInserts {
    fn name(&self) -> &str {
        "habstore_exact_inserts"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let guard = |plan: LogicalPlan| match &plan {
            LogicalPlan::Dml(dml) if matches!(dml.op, WriteOp::Insert(_)) => {
                let is_ours = source_as_provider(&dml.target).is_ok_and(|table| table.is::<Provider>());
                if is_ours { plan.map_children(guard_input) } else { Ok(Transformed::no(plan)) }
            }
            _ => Ok(Transformed::no(plan)),
        };
        Ok(plan.transform_down(guard)?.data)
    }
}

/// The planner puts its casts in a projection on top, and in a list of values under that.
fn guard_input(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Projection(projection) = &plan else { return Ok(Transformed::no(plan)) };
    let input = projection.input.schema().clone();
    plan.map_expressions(|expr| guarded(expr, &input))?.data.map_children(|child| match child {
        LogicalPlan::Values(_) => child.map_expressions(|expr| guarded(expr, &DFSchema::empty())),
        other => Ok(Transformed::no(other)),
    })
}

fn guarded(expr: Expr, input: &DFSchema) -> Result<Transformed<Expr>> {
    let cast = match expr {
        Expr::Alias(_) => return expr.map_children(|inner| guarded(inner, input)),
        Expr::Cast(ref cast) => cast,
        _ => return Ok(Transformed::no(expr)),
    };
    let (from, to) = (cast.expr.get_type(input)?, cast.field.data_type().clone());
    // The form in which the value has lost nothing yet.
    let whole = match (&from, &to) {
        (DataType::Timestamp(unit, _), DataType::Timestamp(_, zone)) => DataType::Timestamp(*unit, zone.clone()),
        (text, DataType::Timestamp(_, zone)) if text.is_string() => {
            DataType::Timestamp(TimeUnit::Nanosecond, zone.clone())
        }
        (_, DataType::Float32) if cast.expr.as_literal().is_some_and(means_nearest_f32) => {
            return Ok(Transformed::no(expr));
        }
        _ if from.is_numeric() && to.is_numeric() => from.clone(),
        _ => return Ok(Transformed::no(expr)),
    };
    let result = to.clone();
    let check = move |arguments: &[ColumnarValue]| {
        Ok(exactly(&ColumnarValue::values_to_arrays(arguments)?[0], &whole, &to)?.into())
    };
    let function = create_udf("exact_cast", vec![from], result, Volatility::Immutable, Arc::new(check));
    Ok(Transformed::yes(function.call(vec![(*cast.expr).clone()])))
}

/// Whoever types 0.1 for a column of `f32` means the nearest one. That does not hold for integers, or beyond its range.
fn means_nearest_f32(literal: &ScalarValue) -> bool {
    match literal {
        ScalarValue::Float64(Some(value)) => (*value as f32).is_finite(),
        other => !other.data_type().is_integer(),
    }
}

fn exactly(values: &ArrayRef, whole: &DataType, to: &DataType) -> Result<ArrayRef> {
    let cast = |to| cast_with_options(values, to, &CastOptions { safe: false, ..CastOptions::default() });
    // Nanoseconds reach only from 1677 to 2262.
    let Ok(values) = cast(whole) else { return Ok(cast(to)?) };
    convert(&values, to).ok_or_else(|| {
        let changed = (0..values.len()).find(|&row| convert(&values.slice(row, 1), to).is_none()).unwrap_or(0);
        let value = arrow::util::display::array_value_to_string(&values, changed).unwrap_or_default();
        exec_datafusion_err!("a column of {to} cannot hold {value} exactly; round it in the query, or ingest the rows, which widens the column")
    })
}
