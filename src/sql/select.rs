//! Applying a query's filters and projection to a part, so that a column is decoded only where some row passes.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, NullArray, RecordBatch, RecordBatchOptions};
use arrow::compute::FilterBuilder;
use arrow::datatypes::{Schema, SchemaRef};
use arrow::error::ArrowError;
use datafusion::catalog::Session;
use datafusion::common::DFSchema;
use datafusion::common::cast::as_boolean_array;
use datafusion::common::tree_node::TreeNode;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::logical_expr::utils::conjunction;
use datafusion::physical_expr::PhysicalExpr;

use crate::store::read::{Part, Stage};
use crate::store::rows::Rows;

/// Filters that DataFusion's own kernels evaluate, so that they mean here what they mean anywhere.
pub(super) struct Predicate {
    pub expression: Arc<dyn PhysicalExpr>,
    /// The table's columns that it reads, and their schema.
    pub columns: Vec<usize>,
    pub schema: SchemaRef,
}

pub(super) struct Select {
    pub predicate: Option<Predicate>,
    /// The table's columns that the query wants, and their schema.
    pub projection: Vec<usize>,
    pub schema: SchemaRef,
}

impl Predicate {
    pub(super) fn can_evaluate(filter: &Expr) -> bool {
        let needs_a_plan = |part: &Expr| match part {
            Expr::ScalarFunction(call) => call.func.as_async().is_some(),
            _ => {
                matches!(part, Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_) | Expr::SetComparison(_))
            }
        };
        !filter.is_volatile()
            && !filter.contains_outer()
            && matches!(filter.exists(|part| Ok(needs_a_plan(part))), Ok(false))
    }

    pub(super) fn new(filters: &[Expr], table: &Schema, session: &dyn Session) -> Result<Option<Self>> {
        let Some(filter) = conjunction(filters.iter().cloned().map(unnormalize_col)) else { return Ok(None) };
        let columns = filter.column_refs().into_iter().map(|column| table.index_of(&column.name));
        let mut columns = columns.collect::<Result<Vec<_>, _>>()?;
        columns.sort_unstable();
        let schema = Arc::new(table.project(&columns)?);
        let expression = session.create_physical_expr(filter, &DFSchema::try_from(schema.clone())?)?;
        Ok(Some(Self { expression, columns, schema }))
    }

    fn evaluate(&self, part: &Part) -> crate::Result<BooleanArray> {
        let columns = self.columns.iter().map(|&column| part.column(column)).collect::<crate::Result<_>>()?;
        let batch = batch(&self.schema, columns, part.len())?;
        let mask = || Ok(as_boolean_array(&self.expression.evaluate(&batch)?.into_array(part.len())?)?.clone());
        Ok(mask().map_err(|error: datafusion::error::DataFusionError| ArrowError::from(error))?)
    }
}

impl Select {
    pub(super) fn new(table: &Schema, projection: Vec<usize>, predicate: Option<Predicate>) -> Result<Self> {
        Ok(Self { schema: Arc::new(table.project(&projection)?), predicate, projection })
    }

    /// The table's columns that it may read.
    pub(super) fn needs(&self) -> Vec<usize> {
        self.projection.iter().chain(self.predicate.iter().flat_map(|predicate| &predicate.columns)).copied().collect()
    }

    /// Where the projection has a column of the table.
    pub(super) fn place(&self, column: usize) -> Option<usize> {
        self.projection.iter().position(|&projected| projected == column)
    }

    /// Puts the rows that came of [`apply`](Stage::apply) in the order of the projection.
    pub(super) fn batch(&self, rows: &Rows) -> Result<RecordBatch> {
        let mut others = rows.0[1..].iter();
        let columns =
            self.projection.iter().filter_map(|&column| if column == 0 { rows.0.first() } else { others.next() });
        Ok(batch(&self.schema, columns.cloned().collect(), rows.len())?)
    }
}

impl Stage for Select {
    /// The time comes first, as a merge needs it there. If the query does not want it, nulls keep its place.
    fn apply(&self, part: &Part) -> crate::Result<Rows> {
        let mask = self.predicate.as_ref().map(|predicate| predicate.evaluate(part)).transpose()?;
        let filter = mask.map(|mask| FilterBuilder::new(&mask).optimize().build());
        let rows = filter.as_ref().map_or(part.len(), |filter| filter.count());
        let nulls = || Ok(Arc::new(NullArray::new(rows)) as ArrayRef);
        if rows == 0 {
            return Ok(Rows(vec![nulls()?]));
        }
        let column = |column: usize| match &filter {
            Some(filter) => Ok(filter.filter(&part.column(column)?)?),
            None => part.column(column),
        };
        let time = if self.place(0).is_some() { column(0) } else { nulls() };
        let others = self.projection.iter().filter(|&&other| other != 0).map(|&other| column(other));
        std::iter::once(time).chain(others).collect::<crate::Result<_>>().map(Rows)
    }
}

fn batch(schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch, ArrowError> {
    RecordBatch::try_new_with_options(schema.clone(), columns, &RecordBatchOptions::new().with_row_count(Some(rows)))
}
