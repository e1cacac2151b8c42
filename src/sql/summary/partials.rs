//! A table with a row for each stretch of one tag set and one bucket in a row group.

use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, UInt32Array};
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Decimal256Type, Field, Float64Type, Int64Type, Schema, SchemaRef, UInt64Type};
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Statistics;
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::{Partial, totals};
use crate::column::End;
use crate::query::{Cells, Grid, Search, State, States, Total};
use crate::sql::provider::Provider;
use crate::sql::pushdown::Pushdown;
use crate::sql::source::{Output, Source};
use crate::store::read::{Part, Stage, stretches};
use crate::store::rows::Rows;

/// Its columns are the start of the bucket, the tags, and the partials.
#[derive(Clone)]
pub(in crate::sql) struct Partials {
    pub provider: Provider,
    pushdown: Pushdown,
    grid: Option<Grid>,
    /// With the index of their column in the table, and their own field.
    partials: Vec<(usize, Partial, Field)>,
}

impl Partials {
    pub(super) fn new(provider: Provider, pushdown: Pushdown, grid: Option<Grid>) -> Self {
        Self { provider, pushdown, grid, partials: Vec::new() }
    }

    /// Makes sure that it has a partial, and returns the name of that.
    pub(super) fn add(&mut self, column: usize, partial: Partial) -> String {
        let field = self.provider.schema.field(column);
        let total = totals::packed_type();
        let (kind, data_type) = match &partial {
            Partial::Count => ("count".into(), &DataType::Int64),
            Partial::Sum(sum) => (format!("sum as {sum}"), sum),
            Partial::Total => ("total".into(), &total),
            Partial::Extreme(end) => (end.of("min", "max").into(), field.data_type()),
            Partial::Edge(end) => (end.of("first", "last").into(), field.data_type()),
        };
        let field = Field::new(format!("[{kind} of {}]", field.name()), data_type.clone(), true);
        if self.partials.iter().all(|known| known.2 != field) {
            self.partials.push((column, partial, field.clone()));
        }
        field.name().clone()
    }

    fn keys(&self) -> impl Iterator<Item = usize> {
        [0].into_iter().chain(self.provider.tags.iter().filter_map(|tag| self.provider.schema.index_of(tag).ok()))
    }

    /// What DataFusion's `min` and `max` make of a NaN is for it to say, so a part that has one is handed over as it is.
    fn cells(&self, part: &Part) -> crate::Result<Cells> {
        let mut cells = Cells::of(part, self.grid)?;
        // A tag that is newer than the query's plan only makes more cells.
        cells.keys.truncate(1 + self.provider.tags.len());
        let mut has_nan = false;
        for &(column, ..) in self
            .partials
            .iter()
            .filter(|(_, partial, field)| matches!(partial, Partial::Extreme(_)) && field.data_type().is_floating())
        {
            has_nan |= match part.stats(column) {
                Some(stats) => stats.has_nan,
                None => cast(&part.column(column)?, &DataType::Float64)?
                    .as_primitive::<Float64Type>()
                    .values()
                    .iter()
                    .any(|value| value.is_nan()),
            };
        }
        if has_nan {
            let each = (0..).zip(stretches(&cells.ends)).flat_map(|(cell, rows)| rows.map(move |_| cell));
            let each = UInt32Array::from(each.collect::<Vec<u32>>());
            cells.keys = cells.keys.iter().map(|key| take(key, &each, None)).collect::<Result<_, _>>()?;
            cells.ends = (1..=part.len()).collect();
        }
        Ok(cells)
    }
}

impl Stage for Partials {
    fn apply(&self, part: &Part) -> crate::Result<Rows> {
        let Cells { keys: mut columns, ends } = self.cells(part)?;
        let mut states = foldhash::HashMap::default();
        for (column, partial, field) in &self.partials {
            let mut state = |state| {
                let found = states.entry(column).or_insert_with(|| States::new(part, *column, &ends)).get(state)?;
                let overflow =
                    || crate::Error::Overflow { column: field.name().clone(), data_type: field.data_type().clone() };
                found.ok_or_else(overflow)
            };
            columns.push(match partial {
                Partial::Count => state(State::Count)?.remove(0),
                Partial::Sum(sum) => in_type(&state(State::Sum)?[0], sum),
                Partial::Total if part.data_type(*column).is_floating() => totals::packed(state(State::Total)?),
                Partial::Total => totals::packed(as_totals(&state(State::Sum)?[0])),
                Partial::Extreme(_) if ends.len() == part.len() => part.column(*column)?,
                Partial::Extreme(end) => state(State::Extreme(*end))?.remove(0),
                Partial::Edge(end) => {
                    let rows = stretches(&ends).map(|rows| end.of(rows.start, rows.end - 1) as u32);
                    take(&part.column(*column)?, &UInt32Array::from_iter_values(rows), None)?
                }
            });
        }
        Ok(Rows(columns))
    }
}

/// The exact sums of integers of up to 64 bits fit 128.
fn in_type(sums: &ArrayRef, sum: &DataType) -> ArrayRef {
    let exact = sums.as_primitive::<Decimal256Type>();
    match sum {
        DataType::UInt64 => Arc::new(exact.unary::<_, UInt64Type>(|sum| sum.as_i128() as u64)),
        _ => Arc::new(exact.unary::<_, Int64Type>(|sum| sum.as_i128() as i64)),
    }
}

fn as_totals(sums: &ArrayRef) -> Vec<ArrayRef> {
    let totals = sums.as_primitive::<Decimal256Type>().iter().map(|sum| sum.map(Total::of_integer));
    Total::to_columns(&totals.collect::<Vec<_>>())
}

#[async_trait]
impl TableProvider for Partials {
    fn schema(&self) -> SchemaRef {
        let keys = self.keys().map(|key| self.provider.schema.field(key));
        Arc::new(Schema::new(keys.chain(self.partials.iter().map(|partial| &partial.2)).cloned().collect::<Vec<_>>()))
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&[usize]>,
        _: &[Expr],
        _: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let columns: Vec<_> = self.keys().chain(self.partials.iter().map(|partial| partial.0)).collect();
        let mut reading = self.provider.start(&self.pushdown, &columns)?;
        let wants_newest = self.grid.is_none() && self.partials.iter().all(|own| own.1 == Partial::Edge(End::Max));
        if wants_newest {
            reading = reading.without_outdated_segments();
        }
        let mut plan = reading.clone().with_stage(Arc::new(self.clone())).plan()?;
        if wants_newest {
            let keys = reading.with_columns([]);
            let newest = Search::new(&keys)?.units(&keys.plan()?)?;
            plan.retain(|unit| newest.contains(&unit));
        }
        let whole = self.schema();
        let projection = projection.map_or_else(|| (0..whole.fields().len()).collect(), <[usize]>::to_vec);
        let schema = Arc::new(whole.project(&projection)?);
        let batch = move |rows: Rows| Ok(RecordBatch::try_new(whole.clone(), rows.0)?.project(&projection)?);
        let output = Output {
            statistics: Statistics::new_unknown(&schema),
            schema,
            batch: Arc::new(batch),
            keys: Vec::new(),
            time: None,
        };
        Ok(DataSourceExec::from_data_source(Source::new(format!("{self:?}"), plan, output, session, None)))
    }
}

impl fmt::Debug for Partials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "partials of {}", self.provider.label(&self.pushdown))
    }
}
