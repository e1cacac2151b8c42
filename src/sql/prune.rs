//! Passing by the row groups whose statistics rule out a predicate.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, UInt64Array};
use arrow::datatypes::DataType;
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::{Column, ScalarValue};
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;

use super::select::Predicate;
use crate::column::{End, bounds};
use crate::store::read::{Plan, Unit};

/// A predicate that cannot be judged by statistics prunes nothing.
pub(super) fn prune(plan: &mut Plan, predicate: &Predicate) {
    let builder = PruningPredicateBuilder::new().with_file_schema(predicate.schema.clone());
    let Ok(pruning) = builder.try_build(predicate.expression.clone()) else { return };
    if let Ok(may_match) = pruning.prune(&Footers { units: plan.units(), predicate }) {
        let is_joined = plan.joined_units();
        plan.retain(|unit| may_match[unit] || is_joined[unit]);
    }
}

/// Each unit's least or greatest value of a column, or null if that is not known.
///
/// DataFusion orders NaNs beyond the infinities, on the side of their sign, so a chunk that has one has no bounds.
pub(super) fn known_bounds(units: &[Unit], column: usize, data_type: &DataType, end: End) -> Option<ArrayRef> {
    let stats: Vec<_> = units.iter().map(|unit| unit.stats(column).filter(|stats| !stats.has_nan)).collect();
    bounds(&stats, data_type, end).ok()
}

struct Footers<'a> {
    units: &'a [Unit],
    predicate: &'a Predicate,
}

impl Footers<'_> {
    fn find(&self, column: &Column) -> Option<(usize, &DataType)> {
        let (index, field) = self.predicate.schema.column_with_name(&column.name)?;
        Some((self.predicate.columns[index], field.data_type()))
    }
}

impl PruningStatistics for Footers<'_> {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        self.find(column).and_then(|(column, data_type)| known_bounds(self.units, column, data_type, End::Min))
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        self.find(column).and_then(|(column, data_type)| known_bounds(self.units, column, data_type, End::Max))
    }

    fn num_containers(&self) -> usize {
        self.units.len()
    }

    fn null_counts(&self, column: &Column) -> Option<ArrayRef> {
        let (column, _) = self.find(column)?;
        Some(Arc::new(UInt64Array::from_iter(
            self.units.iter().map(|unit| Some(unit.stats(column)?.null_count as u64)),
        )))
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        Some(Arc::new(UInt64Array::from_iter_values(self.units.iter().map(|unit| unit.rows as u64))))
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}
