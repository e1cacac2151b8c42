//! Syncing a store to object storage.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::Result;
use crate::work::aside_until;

#[pyclass(frozen, module = "habstore._native")]
pub struct Syncer {
    syncer: Mutex<habstore::Syncer>,
    /// What the caller's function for progress has raised. That ends the run.
    raised: Arc<OnceLock<PyErr>>,
}

/// As `habstore._arguments.Syncing`.
#[derive(FromPyObject)]
pub struct Syncing {
    url: String,
    sets_retention: bool,
    retention: Option<Duration>,
    grace: Option<Duration>,
    force: bool,
    progress: Option<Py<PyAny>>,
}

impl Syncer {
    pub fn new(store: &habstore::Store, options: Syncing) -> Self {
        let mut syncer = store.sync(options.url).force(options.force);
        if options.sets_retention {
            syncer = syncer.retention(options.retention);
        }
        syncer = options.grace.into_iter().fold(syncer, habstore::Syncer::grace);

        let raised = Arc::new(OnceLock::new());
        if let Some(report) = options.progress {
            let raised = raised.clone();
            syncer = syncer.on_progress(move |sent, total| {
                if let Err(error) = Python::attach(|py| report.call1(py, (sent, total)).map(drop)) {
                    raised.get_or_init(|| error);
                }
            });
        }
        Self { syncer: Mutex::new(syncer), raised }
    }
}

#[pymethods]
impl Syncer {
    /// The bytes, the segments and the recent rows that were sent.
    fn run(&self, py: Python) -> Result<(u64, usize, u64)> {
        let raised = self.raised.clone();
        let run = || Ok(self.syncer.lock().unwrap_or_else(PoisonError::into_inner).run()?);
        let sent = aside_until(py, move || raised.get().is_some(), run);

        match self.raised.get() {
            Some(error) => Err(error.clone_ref(py).into()),
            None => sent.map(|sent| (sent.bytes, sent.segments, sent.recent_rows)),
        }
    }
}
