//! Batches on their way to Python, through Arrow's C stream interface.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::ThreadId;

use habstore::arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use habstore::arrow::datatypes::SchemaRef;
use habstore::arrow::error::ArrowError;
use habstore::arrow::ffi_stream::FFI_ArrowArrayStream;
use habstore::{Batches, Error};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::{Result, invalid};
use crate::work::{Signals, here};

/// A scan that has started. It can be read once.
#[pyclass(frozen, module = "habstore._native")]
pub struct Stream {
    schema: SchemaRef,
    batches: Mutex<Option<Batches>>,
}

/// Batches that are decoded already, for pyarrow to take over without a copy.
#[pyclass(frozen, module = "habstore._native")]
pub struct Decoded(SchemaRef, Vec<RecordBatch>);

impl Decoded {
    pub fn empty(schema: SchemaRef) -> Self {
        Self(schema, Vec::new())
    }

    pub fn of(batch: RecordBatch) -> Self {
        Self(batch.schema(), vec![batch])
    }
}

impl Stream {
    pub fn new(batches: Batches) -> Self {
        Self { schema: batches.schema(), batches: Mutex::new(Some(batches)) }
    }
}

#[pymethods]
impl Stream {
    /// Decodes up to `most` further batches. Unlike the C interface, this keeps the classes of exceptions.
    fn take(&self, py: Python, most: Option<usize>) -> Result<Decoded> {
        here(py, || {
            let mut batches = self.batches.lock().unwrap_or_else(PoisonError::into_inner);
            let next = std::iter::from_fn(|| batches.as_mut()?.next_batch().transpose());
            Ok(Decoded(self.schema.clone(), next.take(most.unwrap_or(usize::MAX)).collect::<habstore::Result<_>>()?))
        })
    }

    /// Hands the rest to a consumer, which decodes it as it goes, on any thread.
    fn export<'py>(&self, py: Python<'py>, is_main_thread: bool) -> Result<Bound<'py, PyCapsule>> {
        let batches = self.batches.try_lock().ok().and_then(|mut batches| batches.take());
        let batches = batches.ok_or_else(|| invalid("the stream has been read; start the scan again"))?;
        let main = is_main_thread.then(|| std::thread::current().id());
        capsule(py, RecordBatchIterator::new(Lazy { batches, main, signals: Signals::new() }, self.schema.clone()))
    }
}

#[pymethods]
impl Decoded {
    /// The interface lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        capsule(py, RecordBatchIterator::new(self.1.clone().into_iter().map(Ok), self.0.clone()))
    }
}

struct Lazy {
    batches: Batches,
    /// No other thread may wait for the GIL here, as the consumer might hold it while it waits for that thread.
    main: Option<ThreadId>,
    signals: Arc<Signals>,
}

impl Iterator for Lazy {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let is_watched = self.main == Some(std::thread::current().id());
        let next =
            if is_watched { self.signals.watch(|| self.batches.next_batch()) } else { self.batches.next_batch() };
        if matches!(next, Err(Error::Interrupted)) {
            // The interface carries only a message, so Python is told of the signal again.
            Python::try_attach(|py| py.import("_thread")?.call_method0("interrupt_main").map(drop));
        }
        // It cannot carry a zero byte either.
        next.map_err(|error| ArrowError::ExternalError(error.to_string().replace('\0', "").into())).transpose()
    }
}

fn capsule(py: Python, batches: impl RecordBatchReader + Send + 'static) -> Result<Bound<PyCapsule>> {
    Ok(PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), c"arrow_array_stream")?)
}
