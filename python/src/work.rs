//! Running work without the GIL, such that Ctrl-C stops it.
//!
//! Python runs signal handlers only on its main thread and with the GIL. If one raises, the work gives up at its next
//! row group and undoes what it had not committed, and that exception is the call's.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::Result;
use crate::logging;

/// Taking the GIL may mean waiting for another thread, so it is done only this often.
const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

/// Looks for signals, now and then.
pub struct Signals {
    checked: Mutex<Instant>,
    raised: OnceLock<PyErr>,
}

impl Signals {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { checked: Mutex::new(Instant::now()), raised: OnceLock::new() })
    }

    /// Runs `work`, which checks for signals whenever it is on this thread.
    pub fn watch<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        let (signals, thread) = (self.clone(), std::thread::current().id());
        habstore::interruptible(move || std::thread::current().id() == thread && signals.check(), work)
    }

    /// Whether a handler has raised.
    fn check(&self) -> bool {
        if let Ok(mut checked) = self.checked.try_lock()
            && checked.elapsed() > BETWEEN_CHECKS
        {
            if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                self.raised.get_or_init(|| error);
            }
            *checked = Instant::now();
        }
        self.raised.get().is_some()
    }

    fn or_raised<T>(&self, py: Python, result: Result<T>) -> Result<T> {
        if let Some(error) = self.raised.get() {
            return Err(error.clone_ref(py).into());
        }
        // A stream that the work was reading may have seen the signal first, and could only pass it on.
        if result.is_err() {
            py.check_signals()?;
        }
        result
    }
}

/// For work that cannot be interrupted. What it logged has reached Python when this returns.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    logging::start();
    let result = py.detach(work);
    logging::deliver(py)?;
    result
}

/// For work that makes its checks on the calling thread: scans, appends and ingests.
pub fn here<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let signals = Signals::new();
    let result = detached(py, || signals.watch(work));
    signals.or_raised(py, result)
}

/// For work that moves to other threads: deletes and compaction. This one only watches for signals.
pub fn aside<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    aside_until(py, || false, work)
}

/// The same for work that also gives up once it `should_stop`.
pub fn aside_until<T: Send>(
    py: Python,
    should_stop: impl Fn() -> bool + Send + Sync + 'static,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let (signals, stop) = (Signals::new(), Arc::new(AtomicBool::new(false)));
    let result = detached(py, || {
        std::thread::scope(|scope| {
            let ((alive, ended), seen) = (channel::<()>(), stop.clone());
            let worker = scope.spawn(move || {
                let _alive = alive;
                habstore::interruptible(move || seen.load(Ordering::Relaxed) || should_stop(), work)
            });
            while ended.recv_timeout(BETWEEN_CHECKS) == Err(RecvTimeoutError::Timeout) {
                stop.store(signals.check(), Ordering::Relaxed);
            }
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    signals.or_raised(py, result)
}
