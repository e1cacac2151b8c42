//! A planned scan, as DataFusion runs it.

use std::fmt;
use std::sync::Arc;
use std::task::Poll;

use arrow::array::RecordBatch;
use arrow::compute::SortOptions;
use arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source::DataSource;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr, PhysicalSortExpr};
use datafusion::physical_plan::coop::make_cooperative;
use datafusion::physical_plan::execution_plan::SchedulingType;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricBuilder, MetricType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayFormatType, Partitioning, SortOrderPushdownResult};

use crate::store::read::{Plan, Share};
use crate::store::rows::Rows;
use crate::{Order, ScanCounts};

/// What comes of a plan's stage.
pub(super) struct Output {
    pub schema: SchemaRef,
    pub batch: Arc<dyn Fn(Rows) -> Result<RecordBatch> + Send + Sync>,
    /// Where it has the first of the columns that a segment is sorted by, and where it has the time.
    pub keys: Vec<usize>,
    pub time: Option<usize>,
    pub statistics: Statistics,
}

/// Each partition reads and decodes on the thread that polls it, a row group at a time.
#[derive(Clone)]
pub(super) struct Source {
    label: String,
    plan: Arc<Plan>,
    output: Arc<Output>,
    shares: Arc<[Share]>,
    /// The columns of the output that each partition is sorted by.
    sorted_by: Vec<usize>,
    limit: Option<usize>,
    metrics: ExecutionPlanMetricsSet,
}

impl Source {
    /// It has whichever order costs nothing.
    pub(super) fn new(label: String, plan: Plan, output: Output, session: &dyn Session, limit: Option<usize>) -> Self {
        // DataFusion takes -0.0 and 0.0 for one value, and we keep them apart.
        let is_orderly = |&place: &usize| !output.schema.field(place).data_type().is_floating();
        let (order, sorted_by) = match output.time {
            Some(time) if plan.lies_in_time_order() => (Order::Time, vec![time]),
            _ if plan.lies_in_tag_order() => (Order::Any, output.keys.iter().copied().take_while(is_orderly).collect()),
            _ => (Order::Any, Vec::new()),
        };
        let shares = plan.share(session.config().target_partitions().min(plan.units().len()).max(1), order).into();
        let (plan, output) = (Arc::new(plan), Arc::new(output));
        Self { label, plan, output, shares, sorted_by, limit, metrics: Default::default() }
    }
}

impl DataSource for Source {
    fn open(&self, partition: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let baseline = BaselineMetrics::new(&self.metrics, partition);
        let [read, skipped] = ["chunks_read", "chunks_skipped"]
            .map(|name| MetricBuilder::new(&self.metrics).with_type(MetricType::Summary).counter(name, partition));
        if partition == 0 {
            skipped.add(self.plan.tally().counts().chunks_skipped as usize);
        }
        let (mut stream, to_batch) = (self.shares[partition].stream(self.limit.is_some()), self.output.batch.clone());
        let (tally, mut counted, mut left) = (stream.tally(), ScanCounts::default(), self.limit.unwrap_or(usize::MAX));
        let batches = futures::stream::poll_fn(move |context| {
            let timer = baseline.elapsed_compute().timer();
            let next = if left == 0 { None } else { stream.next() };
            let before = std::mem::replace(&mut counted, tally.counts());
            read.add((counted.chunks_read - before.chunks_read) as usize);
            skipped.add((counted.chunks_skipped - before.chunks_skipped) as usize);
            timer.done();
            if matches!(&next, Some(Ok(rows)) if rows.len() == 0) {
                // A filter that passes nothing must still let the query be cancelled.
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            baseline.record_poll(Poll::Ready(next.map(|rows| {
                let batch = to_batch(rows?)?;
                let rows = batch.num_rows().min(left);
                left -= rows;
                Ok(batch.slice(0, rows))
            })))
        });
        Ok(make_cooperative(Box::pin(RecordBatchStreamAdapter::new(self.output.schema.clone(), batches))))
    }

    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let fields = self.output.schema.fields();
        let names = |places: &mut dyn Iterator<Item = usize>| {
            places.map(|place| fields[place].name().as_str()).collect::<Vec<_>>().join(", ")
        };
        write!(f, "habstore {}, projection=[{}]", self.label, names(&mut (0..fields.len())))?;
        write!(f, ", row_groups={}, partitions={}", self.plan.units().len(), self.shares.len())?;
        if !self.sorted_by.is_empty() {
            write!(f, ", sorted_by=[{}]", names(&mut self.sorted_by.iter().copied()))?;
        }
        self.limit.map_or(Ok(()), |limit| write!(f, ", limit={limit}"))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.shares.len())
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        let schema = &self.output.schema;
        let key = |&place: &usize| {
            let field = schema.field(place);
            let options = SortOptions { descending: false, nulls_first: field.is_nullable() };
            PhysicalSortExpr::new(Arc::new(Column::new(field.name(), place)), options)
        };
        EquivalenceProperties::new_with_orderings(schema.clone(), [self.sorted_by.iter().map(key)])
    }

    /// Merging row groups by time takes bounded memory, and under a limit reads only the first of them.
    fn try_pushdown_sort(&self, order: &[PhysicalSortExpr]) -> Result<SortOrderPushdownResult<Arc<dyn DataSource>>> {
        let is_time = |key: &PhysicalSortExpr, time| {
            key.expr.downcast_ref::<Column>().is_some_and(|column| column.index() == time)
        };
        Ok(match (order, self.output.time) {
            // A limit of our own comes before the sort, and must take the same rows as it would have.
            ([key], Some(time)) if is_time(key, time) && !key.options.descending && self.limit.is_none() => {
                let shares = self.plan.share(self.shares.len(), Order::Time).into();
                SortOrderPushdownResult::Exact {
                    inner: Arc::new(Self { shares, sorted_by: vec![time], ..self.clone() }),
                }
            }
            _ => SortOrderPushdownResult::Unsupported,
        })
    }

    fn scheduling_type(&self) -> SchedulingType {
        SchedulingType::Cooperative
    }

    fn partition_statistics(&self, partition: Option<usize>) -> Result<Arc<Statistics>> {
        Ok(match self.limit {
            _ if partition.is_some() && self.shares.len() > 1 => Arc::new(Statistics::new_unknown(&self.output.schema)),
            Some(limit) => {
                Arc::new(self.output.statistics.clone().with_fetch(Some(limit), 0, self.shares.len())?.to_inexact())
            }
            None => Arc::new(self.output.statistics.clone()),
        })
    }

    fn with_fetch(&self, limit: Option<usize>) -> Option<Arc<dyn DataSource>> {
        Some(Arc::new(Self { limit, ..self.clone() }))
    }

    fn fetch(&self) -> Option<usize> {
        self.limit
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.clone()
    }

    fn try_swapping_with_projection(&self, _: &ProjectionExprs) -> Result<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        // The filters are applied inside the scan, and have columns that the output may lack.
        Ok(TreeNodeRecursion::Continue)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Default, f)
    }
}
