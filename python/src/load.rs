//! Rows on their way in: from one process, or from the workers of a cluster.

use std::sync::{Mutex, PoisonError};

use arrow_pyarrow::PyArrowType;
use habstore::arrow::array::RecordBatchReader;
use habstore::arrow::datatypes::Schema;
use habstore::arrow::ffi_stream::RecordBatchStreamReader;
use habstore::codec::Effort;
use habstore::{Receipt, Store, TableOptions, Ticket};
use pyo3::prelude::*;

use crate::error::{Failure, Result, invalid};
use crate::work::here;

pub type Data = PyArrowType<RecordBatchStreamReader>;

/// The rows that were stored, those that were too old, and those that were replaced.
pub type Appended = (u64, u64, u64);

/// A table, and what to create it with if need be.
#[derive(FromPyObject)]
pub struct Target {
    table: String,
    time: String,
    tags: Vec<String>,
    on_duplicate: Option<String>,
    effort: Option<String>,
    replace_range: bool,
}

/// A load that workers encode the rows for.
#[pyclass(frozen, module = "habstore._native")]
pub struct Load {
    /// `None` once it has ended.
    load: Mutex<Option<habstore::Load>>,
    #[pyo3(get)]
    ticket: Vec<u8>,
}

impl Target {
    fn begin(&self, store: &Store, schema: &Schema) -> Result<habstore::Load> {
        let (mut load, mut options) = (store.load()?, TableOptions::new(&self.time).tags(&self.tags));
        options.on_duplicate = self.on_duplicate.as_deref().map(str::parse).transpose()?;
        if let Some(effort) = self.effort.as_deref().map(str::parse::<Effort>).transpose()? {
            options.codec.effort = effort;
            load.effort(effort);
        }
        if self.replace_range {
            load.replace_range();
        }
        load.table_or_create(&self.table, schema, options)?;
        Ok(load)
    }

    /// Adds all of `data` in one commit, which also creates the table if need be.
    pub fn append(&self, store: &Store, data: RecordBatchStreamReader) -> Result<Appended> {
        let mut load = self.begin(store, &data.schema())?;
        let mut batches = data.fuse().peekable();
        let first = batches.next().transpose()?;

        // One batch for a table that stays as it is may go to the journal, where a load would make a segment of it.
        if let (Some(only), None, None, false) = (&first, batches.peek(), &self.effort, self.replace_range)
            && let Some(table) = store.find_table(&self.table)?
            && let known = table.options()?
            && self.tags.iter().all(|tag| known.tags.contains(tag))
        {
            let summary = table.append_counted(only)?;
            return Ok((summary.rows, summary.expired_rows, 0));
        }

        for batch in first.map(Ok).into_iter().chain(batches) {
            load.append(&self.table, &batch?)?;
        }
        commit(load)
    }
}

fn commit(load: habstore::Load) -> Result<Appended> {
    let summary = load.commit()?;
    Ok((summary.rows, summary.expired_rows, summary.replaced_rows))
}

impl Load {
    pub fn new(store: &Store, target: &Target, schema: &Schema) -> Result<Self> {
        let mut load = target.begin(store, schema)?;
        Ok(Self { ticket: load.delegate(&target.table)?.to_bytes(), load: Mutex::new(Some(load)) })
    }

    fn end(&self) -> Option<habstore::Load> {
        self.load.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

#[pymethods]
impl Load {
    fn commit(&self, py: Python, receipts: Vec<Vec<u8>>) -> Result<Appended> {
        here(py, || {
            let mut load = self.end().ok_or_else(|| invalid("the load has ended"))?;
            receipts.iter().try_for_each(|receipt| load.accept(&Receipt::from_bytes(receipt)?))?;
            commit(load)
        })
    }

    /// Removes all that the workers wrote, unless it was committed.
    fn abandon(&self, py: Python) {
        py.detach(|| drop(self.end()));
    }
}

/// A worker's part in a load. It returns the receipt.
#[pyfunction]
pub fn write_share(py: Python, ticket: &[u8], data: Data) -> Result<Vec<u8>> {
    here(py, || Ok(Ticket::from_bytes(ticket)?.write(data.0.map(|batch| batch.map_err(Failure::from)))?.to_bytes()))
}
