//! One table.

use std::sync::Arc;

use arrow::datatypes::{FieldRef, SchemaRef};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Statistics, not_impl_err, plan_err};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::insert::Insert;
use super::pushdown::Pushdown;
use super::select::{Predicate, Select};
use super::source::{Output, Source};
use super::{prune, statistics};
use crate::store::read::Reading;
use crate::{Store, Table};

/// A table of a store, for [`SessionContext::register_table`](datafusion::prelude::SessionContext::register_table).
///
/// It has the columns that the table had when it was made. Without the rules that [`register`](super::register) adds,
/// each scan of it takes a snapshot of its own, and `INSERT` rounds values to their columns' types, as it does anywhere
/// in DataFusion.
#[derive(Debug, Clone)]
pub struct Provider {
    table: Table,
    /// The same table, as a query's snapshot has it if there is one.
    scanned: Table,
    pub(super) schema: SchemaRef,
    pub(super) tags: Vec<String>,
}

impl Provider {
    /// `INSERT INTO` needs a table of a store that is open for writing.
    pub fn new(table: Table) -> crate::Result<Self> {
        Ok(Self { schema: table.schema()?, tags: table.options()?.tags, scanned: table.clone(), table })
    }

    pub(super) fn store(&self) -> &Store {
        self.table.store()
    }

    /// Has its scans read through another handle of its store.
    pub(super) fn reading(self, store: Store) -> Self {
        Self { scanned: self.table.through(store), ..self }
    }

    /// The table and the filters, for `EXPLAIN`.
    pub(super) fn label(&self, pushdown: &Pushdown) -> String {
        format!("table={}{pushdown}", self.table.name())
    }

    /// Columns are added at the end, so ours keep their indexes unless the table is altered. Types may have widened.
    pub(super) fn start(&self, pushdown: &Pushdown, columns: &[usize]) -> Result<Reading> {
        let reading = pushdown.narrow(self.scanned.scan()).start()?;
        let all = reading.schema(reading.columns());
        let has_moved =
            |(index, ours): &(usize, &FieldRef)| all.fields().get(*index).is_none_or(|now| now.name() != ours.name());
        if let Some((_, ours)) = self.schema.fields().iter().enumerate().find(has_moved) {
            return plan_err!("column {:?} was renamed or dropped; register its table again", ours.name());
        }

        let reading = reading.with_columns(columns.iter().copied());
        let now = reading.schema(columns);
        match columns
            .iter()
            .zip(now.fields())
            .find(|&(&ours, now)| self.schema.field(ours).data_type() != now.data_type())
        {
            Some((_, now)) => {
                plan_err!("column {:?} has become {}; register its table again", now.name(), now.data_type())
            }
            None => Ok(reading),
        }
    }
}

#[async_trait]
impl TableProvider for Provider {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match Predicate::can_evaluate(filter) {
            true => TableProviderFilterPushDown::Exact,
            false => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    fn statistics(&self) -> Option<Statistics> {
        let columns: Vec<_> = (0..self.schema.fields().len()).collect();
        let plan = self.start(&Pushdown::default(), &columns).ok()?.plan().ok()?;
        statistics::of(&plan, &columns, &self.schema).ok()
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let projection = projection.map_or_else(|| (0..self.schema.fields().len()).collect(), <[usize]>::to_vec);
        let pushdown = Pushdown::new(filters, &self.schema, &self.tags);
        let predicate = Predicate::new(&pushdown.rest, &self.schema, session)?;
        let select = Arc::new(Select::new(&self.schema, projection, predicate)?);
        let reading = self.start(&pushdown, &select.needs())?;
        let keys = reading.tags().iter().chain(&[0]).map_while(|&key| select.place(key)).collect();
        let mut plan = reading.with_stage(select.clone()).plan()?;
        if let Some(predicate) = &select.predicate {
            prune::prune(&mut plan, predicate);
        }
        let statistics = statistics::of(&plan, &select.projection, &select.schema)?;
        let statistics = if select.predicate.is_some() { statistics.to_inexact() } else { statistics };
        let (schema, time) = (select.schema.clone(), select.place(0));
        let output = Output { schema, batch: Arc::new(move |rows| select.batch(&rows)), keys, time, statistics };
        Ok(DataSourceExec::from_data_source(Source::new(self.label(&pushdown), plan, output, session, limit)))
    }

    async fn insert_into(
        &self,
        _: &dyn Session,
        input: Arc<dyn ExecutionPlan>,
        operation: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        if operation != InsertOp::Append {
            return not_impl_err!(
                "habstore has no {operation}; delete the rows first, or use a table that replaces duplicates"
            );
        }
        Ok(Arc::new(DataSinkExec::new(input, Arc::new(Insert::new(self.table.clone(), &self.schema)), None)))
    }
}
