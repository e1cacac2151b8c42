//! `INSERT INTO`, as one commit.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};
use async_trait::async_trait;
use datafusion::datasource::sink::DataSink;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use futures::TryStreamExt;

use crate::Table;

#[derive(Debug)]
pub(super) struct Insert {
    table: Table,
    schema: SchemaRef,
}

impl Insert {
    pub(super) fn new(table: Table, schema: &Schema) -> Self {
        // The store refuses a null time itself, and unlike DataFusion it says which column that is.
        let fields = schema.fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
        Self { table, schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())) }
    }
}

#[async_trait]
impl DataSink for Insert {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// If the query fails or is dropped before its last row, the load is dropped with it.
    async fn write_all(&self, mut batches: SendableRecordBatchStream, _: &Arc<TaskContext>) -> Result<u64> {
        let (table, mut load) = (self.table.clone(), self.table.load()?);
        let Some(first) = batches.try_next().await? else { return Ok(0) };
        let Some(second) = batches.try_next().await? else {
            // A few rows go to the journal, where a load would make a segment of them.
            return blocking(move || table.append(&first).map(|()| first.num_rows() as u64)).await;
        };
        let mut read = [first, second].into_iter();
        while let Some(batch) = if read.len() > 0 { read.next() } else { batches.try_next().await? } {
            let table = table.clone();
            load = blocking(move || load.append(table.name(), &batch).map(|()| load)).await?;
        }
        blocking(move || Ok(load.commit()?.rows)).await
    }
}

/// Writing waits for the disk and for the encoder, which the runtime's own threads must not.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> crate::Result<T> + Send + 'static) -> Result<T> {
    Ok(tokio::task::spawn_blocking(work).await.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))??)
}

impl DisplayAs for Insert {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "habstore table={}", self.table.name())
    }
}
