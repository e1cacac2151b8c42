//! What the footers say of a plan's rows. DataFusion answers `count`, `min` and `max` from those that are exact.

use arrow::array::BooleanArray;
use arrow::compute::filter;
use arrow::datatypes::{DataType, Schema};
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, ScalarValue, Statistics};
use datafusion::error::Result;

use super::prune::known_bounds;
use crate::column::{End, extremes};
use crate::store::read::{Plan, Unit};
use crate::store::rows::fixed_bytes;

/// `schema` is that of the table's `columns`. The caller makes the result inexact if it has a predicate.
pub(super) fn of(plan: &Plan, columns: &[usize], schema: &Schema) -> Result<Statistics> {
    let units = plan.units();
    let rows = units.iter().map(|unit| unit.rows).sum();
    let column = |(&column, data_type): (&usize, &DataType)| {
        let nulls: Option<usize> = units.iter().map(|unit| Some(unit.stats(column)?.null_count)).sum();
        let exact = |value: Option<_>| value.map_or(Precision::Absent, Precision::Exact);
        ColumnStatistics {
            null_count: nulls.map_or(Precision::Absent, Precision::Exact),
            min_value: exact(bound(units, column, data_type, End::Min)),
            max_value: exact(bound(units, column, data_type, End::Max)),
            byte_size: Precision::Inexact(fixed_bytes(data_type, rows)),
            ..ColumnStatistics::new_unknown()
        }
    };
    let types = || schema.fields().iter().map(|field| field.data_type());
    let statistics = Statistics {
        num_rows: Precision::Exact(rows),
        total_byte_size: Precision::Inexact(types().map(|data_type| fixed_bytes(data_type, rows)).sum()),
        column_statistics: columns.iter().zip(types()).map(column).collect(),
    };
    Ok(if plan.is_whole() { statistics } else { statistics.to_inexact() })
}

/// The least or the greatest value, if every unit that has values knows its own.
fn bound(units: &[Unit], column: usize, data_type: &DataType, end: End) -> Option<ScalarValue> {
    let has_values = |unit: &Unit| Some(unit.stats(column).is_none_or(|stats| stats.null_count < unit.rows));
    let bounds = known_bounds(units, column, data_type, end)?;
    let bounds = filter(&bounds, &BooleanArray::from_iter(units.iter().map(has_values))).ok()?;
    if bounds.is_empty() || bounds.logical_null_count() > 0 {
        return None;
    }
    ScalarValue::try_from_array(&extremes(&bounds, std::iter::once(0..bounds.len()), end).ok()?, 0).ok()
}
