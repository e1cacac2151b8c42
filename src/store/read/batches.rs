//! The stream of batches that every kind of read returns.

use std::fmt;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;

use super::unit::Tally;
use crate::error::Result;
use crate::store::catalog::convert;
use crate::store::interrupt;
use crate::store::rows::Rows;

/// How much of a table's segments a scan has had to read so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScanCounts {
    /// The chunks that were read.
    pub chunks_read: u64,
    /// The chunks that were passed by, for their times, their tags or their column, or because their statistics
    /// were answer enough.
    pub chunks_skipped: u64,
}

/// The rows of a scan, as a stream of batches. It stays readable after its store is closed.
pub struct Batches {
    schema: SchemaRef,
    /// `None` once it has ended, which lets go of files and memory.
    rows: Option<Box<dyn Iterator<Item = Result<Rows>> + Send + Sync>>,
    remaining: usize,
    tally: Arc<Tally>,
}

impl Batches {
    /// `rows` have the types of `schema`, but for the zone of the time.
    pub(crate) fn new(
        schema: SchemaRef,
        rows: impl Iterator<Item = Result<Rows>> + Send + Sync + 'static,
        limit: Option<usize>,
        tally: Arc<Tally>,
    ) -> Self {
        Self { schema, rows: Some(Box::new(rows)), remaining: limit.unwrap_or(usize::MAX), tally }
    }

    /// For rows that take work before the first of them, which then waits until that is asked for.
    pub(crate) fn deferred<I: Iterator<Item = Result<Rows>> + Send + Sync + 'static>(
        schema: SchemaRef,
        start: impl FnOnce() -> Result<I> + Send + Sync + 'static,
        limit: Option<usize>,
        tally: Arc<Tally>,
    ) -> Self {
        let rows = std::iter::once_with(start).flat_map(|started| {
            let (rows, error) = started.map_or_else(|error| (None, Some(Err(error))), |rows| (Some(rows), None));
            rows.into_iter().flatten().chain(error)
        });
        Self::new(schema, rows, limit, tally)
    }

    /// The next batch, which is never empty. Unlike [`Iterator::next`], it keeps the store's type of error.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let Some(mut source) = self.rows.take().filter(|_| self.remaining > 0) else { return Ok(None) };
        interrupt::check()?;
        let Some(rows) = source.next().transpose()? else { return Ok(None) };
        self.rows = Some(source);
        let mut rows = if rows.len() > self.remaining { rows.slice(0..self.remaining) } else { rows };
        self.remaining -= rows.len();
        if let Some(zoned) = convert(&rows.0[0], self.schema.field(0).data_type()) {
            rows.0[0] = zoned;
        }
        Ok(Some(RecordBatch::try_new(self.schema.clone(), rows.0)?))
    }

    /// Reads all that is left into one batch.
    pub fn concat(mut self) -> Result<RecordBatch> {
        let batches = std::iter::from_fn(|| self.next_batch().transpose()).collect::<Result<Vec<_>>>()?;
        Ok(arrow::compute::concat_batches(&self.schema, &batches)?)
    }

    /// The chunks read and skipped so far.
    pub fn counts(&self) -> ScanCounts {
        self.tally.counts()
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().map_err(Into::into).transpose()
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
