//! Passing the store's log to Python's `logging`.
//!
//! The store logs while it holds locks, and a thread that has the GIL may be waiting for one of those. So messages go
//! in a queue, which is emptied at the end of each call, and otherwise by a thread that holds no lock.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

/// The name of the logger in Python, and the start of the store's targets in Rust.
const NAME: &str = "habstore";

/// The thread waits this long for a call to deliver its own messages.
const DELAY: Duration = Duration::from_millis(100);

type Messages = VecDeque<(Level, String)>;

static WAITING: Mutex<Messages> = Mutex::new(VecDeque::new());
static ARRIVED: Condvar = Condvar::new();
/// The process that has the thread.
static OWNER: OnceLock<u32> = OnceLock::new();
/// Once Python is shutting down, no thread of ours may ask for the GIL.
static IS_EXITING: AtomicBool = AtomicBool::new(false);

struct Queue;

impl Log for Queue {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(NAME)
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata())
            && let Some(mut waiting) = waiting()
        {
            waiting.push_back((record.level(), record.args().to_string()));
            ARRIVED.notify_one();
        }
    }

    fn flush(&self) {}
}

/// Starts to listen, unless that was done, or the package's command has a logger of its own in this process.
pub fn start() {
    if OWNER.set(std::process::id()).is_ok() && log::set_logger(&Queue).is_ok() {
        log::set_max_level(LevelFilter::Info);
        if let Err(error) = std::thread::Builder::new().name("habstore-log".into()).spawn(deliver_in_the_background) {
            log::warn!("messages of background work will show only at the next call: {error}");
        }
    }
}

/// Leaves the delivery to the calls that are still to come.
#[pyfunction]
pub fn prepare_for_exit(py: Python) -> PyResult<()> {
    IS_EXITING.store(true, Ordering::Relaxed);
    deliver(py)
}

/// Hands the waiting messages to Python. An error is most likely that of a signal's handler, and is for the caller.
pub fn deliver(py: Python) -> PyResult<()> {
    while let Some((level, message)) = waiting().and_then(|mut waiting| waiting.pop_front()) {
        let method = match level {
            Level::Error => "error",
            Level::Warn => "warning",
            _ => "info",
        };
        let log = || py.import("logging")?.call_method1("getLogger", (NAME,))?.call_method1(method, ("%s", &message));
        match log() {
            Ok(_) => {}
            // Late in a shutdown there is no `logging` any more.
            Err(_) if IS_EXITING.load(Ordering::Relaxed) && level <= Level::Warn => eprintln!("{NAME}: {message}"),
            Err(_) if IS_EXITING.load(Ordering::Relaxed) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The same where there is no caller to raise to, and where an exception may be on its way up.
pub fn deliver_unwatched(py: Python) {
    let pending = PyErr::take(py);
    if let Err(error) = deliver(py) {
        error.write_unraisable(py, None);
    }
    if let Some(pending) = pending {
        pending.restore(py);
    }
}

fn deliver_in_the_background() {
    while let Some(empty) = waiting() {
        drop(ARRIVED.wait_while(empty, |waiting| waiting.is_empty()).unwrap_or_else(PoisonError::into_inner));
        std::thread::sleep(DELAY);
        if IS_EXITING.load(Ordering::Relaxed) || Python::try_attach(deliver_unwatched).is_none() {
            return;
        }
    }
}

/// The queue. In a child of `fork` it may be locked for good, by a thread that did not come along.
fn waiting() -> Option<MutexGuard<'static, Messages>> {
    match WAITING.try_lock() {
        Ok(waiting) => Some(waiting),
        Err(_) if OWNER.get() != Some(&std::process::id()) => None,
        Err(_) => Some(WAITING.lock().unwrap_or_else(PoisonError::into_inner)),
    }
}
