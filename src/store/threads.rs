//! Running work on other threads without deadlocks, also after a fork.
//!
//! Scans and loads use the caller's rayon pool. Work that holds one of the writer's locks must not: a thread that
//! waits in a pool runs the pool's other jobs, and one of those may be an append that wants the same lock.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use rayon::{ThreadPoolBuilder, Yield};

use super::interrupt;
use crate::error::{Error, Result};

/// Below this many values, waking other threads costs more than the work.
pub(super) const PARALLEL_VALUES: usize = 24 << 10;

/// Whether this process is a fork of one that had used a store. Its pools and sled's then have no threads.
pub(super) fn is_forked() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    let id = std::process::id();
    *FIRST.get_or_init(|| id) != id
}

/// How many threads `map` spreads work over.
pub(super) fn count() -> usize {
    if is_forked() { 1 } else { rayon::current_num_threads() }
}

/// Calls `task` for each number below `tasks`, in parallel if they touch enough `values` together.
pub(crate) fn map<T: Send>(tasks: usize, values: usize, task: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    if tasks < 2 || values < PARALLEL_VALUES || count() == 1 {
        return (0..tasks).map(task).collect();
    }
    // The caller starts at once and the pool joins in, as waking a thread takes as long as decoding a small table.
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(tasks)));
    let work = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < tasks
        {
            let result = task(index);
            lock(&done).push((index, result));
        }
    };
    rayon::in_place_scope(|scope| {
        (1..count().min(tasks)).for_each(|_| scope.spawn(|_| work()));
        work();
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_unstable_by_key(|result| result.0);
    done.into_iter().map(|result| result.1).collect()
}

/// Runs `work`, which the caller's locks cover and which touches about `bytes`, in a pool that has no other job.
pub(super) fn apart<T: Send>(bytes: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let threads = if bytes / 8 < PARALLEL_VALUES { 1 } else { count() };
    let pool = ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("habstore-{index}")).build();
    let (pool, watch) = (pool.map_err(no_thread)?, interrupt::current());
    let work = || interrupt::watched(watch, work);
    if rayon::current_thread_index().is_none() {
        return pool.install(work);
    }
    // A thread of another pool would go on taking that pool's jobs while it waits in `install`.
    let result = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub(super) fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    std::thread::Builder::new().name(name.into()).spawn(work).map_err(no_thread)
}

fn no_thread(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("could not start a thread: {cause}; raise the limit on processes or memory"))
}

/// Work that runs in the caller's pool while the caller goes on.
pub(super) struct Task<T>(Receiver<std::thread::Result<T>>);

impl<T: Send + 'static> Task<T> {
    pub(super) fn spawn(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        // The send fails only if the task was dropped, with the load that it was for.
        rayon::spawn(move || drop(sender.send(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)))));
        Self(receiver)
    }

    /// A caller inside the pool helps, since it may be the pool's only thread.
    pub(super) fn wait(self) -> T {
        let outcome = loop {
            let received = match rayon::yield_now() {
                None => self.0.recv().map_err(|_| true),
                Some(Yield::Executed) => self.0.try_recv().map_err(|error| error == TryRecvError::Disconnected),
                Some(Yield::Idle) => {
                    self.0.recv_timeout(Duration::from_micros(200)).map_err(|error| error != RecvTimeoutError::Timeout)
                }
            };
            match received {
                Ok(outcome) => break outcome,
                Err(is_gone) => assert!(!is_gone, "a task always sends its outcome"),
            }
        };
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Locks a mutex whose state is valid at every step, so that another thread's panic does not matter.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
