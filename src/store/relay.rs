//! Jobs whose results one caller takes, and which the pool's other threads start on meanwhile.
//!
//! The caller works through the jobs too, so it never waits for a thread to wake, only for a job that is running.
//! Jobs must not use the pool: a thread that waits in it runs other work, which might wait for the job below it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::interrupt;
use super::threads::{self, PARALLEL_VALUES, is_forked, lock};
use crate::error::Error;

/// Going to sleep and being woken takes longer than most jobs have left to run, or than the next takes to come.
const PATIENCE: Duration = Duration::from_micros(200);

/// Jobs that each thread should find waiting while the caller is busy with a result.
pub(super) const JOBS_PER_THREAD: usize = 8;

struct Job<'a, T> {
    work: Box<dyn Fn() -> T + Send + Sync + 'a>,
    outcome: Mutex<Option<std::thread::Result<T>>>,
    finished: Condvar,
}

/// A job, whatever its result.
trait Run: Send + Sync {
    fn run(&self);
}

#[derive(Default)]
struct Board<'a> {
    /// The oldest comes first. Each has about the number of values that it touches.
    unclaimed: VecDeque<(Arc<dyn Run + 'a>, usize)>,
    helpers: usize,
    is_closed: bool,
}

/// Dropping it cancels the jobs that no thread has started.
#[derive(Default)]
pub(super) struct Relay<'a> {
    board: Arc<Mutex<Board<'a>>>,
}

/// The claim to a job's result.
pub(super) struct Pending<'a, T>(Arc<Job<'a, T>>);

impl<T: Send> Run for Job<'_, T> {
    fn run(&self) {
        let outcome = catch_unwind(AssertUnwindSafe(&self.work));
        *lock(&self.outcome) = Some(outcome);
        self.finished.notify_one();
    }
}

impl<'a> Relay<'a> {
    /// `work` touches about so many `values`. It may be called again in a child of `fork`.
    pub(super) fn push<T: Send + 'a>(&self, values: usize, work: impl Fn() -> T + Send + Sync + 'a) -> Pending<'a, T> {
        let job = Arc::new(Job { work: Box::new(work), outcome: Mutex::new(None), finished: Condvar::new() });
        if !is_forked() {
            lock(&self.board).unclaimed.push_back((job.clone(), values));
        }
        Pending(job)
    }

    /// Runs the job if no thread has started it, and else others until it is done.
    pub(super) fn wait<T: Send>(&self, Pending(job): Pending<'a, T>) -> T {
        if is_forked() {
            // A helper that had claimed it, or held a lock, did not come along.
            return (job.work)();
        }

        let mut idle_since = None;
        loop {
            if let Some(outcome) = lock(&job.outcome).take() {
                return outcome.unwrap_or_else(|panic| resume_unwind(panic));
            }

            let mut board = lock(&self.board);
            let is_own = |(other, _): &(Arc<dyn Run + 'a>, _)| std::ptr::addr_eq(Arc::as_ptr(other), Arc::as_ptr(&job));
            let place = board.unclaimed.iter().position(is_own).unwrap_or(0);
            let unclaimed = board.unclaimed.remove(place);
            drop(board);

            match unclaimed {
                Some((next, _)) => next.run(),
                None if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE => std::thread::yield_now(),
                None => {
                    let finished = job.finished.wait_while(lock(&job.outcome), |outcome| outcome.is_none());
                    drop(finished.unwrap_or_else(PoisonError::into_inner));
                }
            }
        }
    }

    /// The work of the further helpers that the waiting jobs are worth, up to `most` in all.
    fn missing_helpers(&self, most: usize) -> impl Iterator<Item = impl FnOnce() + Send + use<'a>> {
        let mut missing = 0;
        if most > 0 {
            let mut board = lock(&self.board);
            if board.unclaimed.iter().map(|&(_, values)| values).sum::<usize>() >= PARALLEL_VALUES {
                // The caller takes one of the jobs.
                missing = most.min(board.unclaimed.len() - 1).saturating_sub(board.helpers);
                board.helpers += missing;
            }
        }

        (0..missing).map(|_| {
            let board = self.board.clone();
            move || help(&board)
        })
    }
}

impl Relay<'static> {
    /// Sets other threads to work, if there is enough of it.
    pub(super) fn call_helpers(&self) {
        self.missing_helpers(threads::count() - 1).for_each(rayon::spawn);
    }
}

/// It lingers for jobs that are yet to come, as on some virtual machines a core that has gone idle takes milliseconds
/// to wake.
fn help(board: &Mutex<Board>) {
    let mut idle_since = None;
    loop {
        let mut board = lock(board);
        if let Some((job, _)) = board.unclaimed.pop_front() {
            drop(board);
            job.run();
            idle_since = None;
        } else if board.is_closed || idle_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            board.helpers -= 1;
            return;
        } else {
            drop(board);
            std::thread::yield_now();
        }
    }
}

impl Drop for Relay<'_> {
    fn drop(&mut self) {
        if Arc::strong_count(&self.board) > 1 && !is_forked() {
            let mut board = lock(&self.board);
            board.unclaimed.clear();
            board.is_closed = true;
        }
    }
}

/// Runs `work` on each item, and gives the results in order to `take`, on the calling thread, until it breaks.
///
/// Each item must be worth a job of its own. Only a few results are in memory at a time.
#[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "only files are read in blocks"))]
pub(crate) fn map_in_order<T, U: Send, B, E: From<Error> + Send>(
    items: impl Iterator<Item = Result<T, E>> + Send,
    work: impl Fn(T) -> Result<U, E> + Sync,
    mut take: impl FnMut(U) -> Result<ControlFlow<B>, E>,
) -> Result<ControlFlow<B>, E> {
    // The jobs fetch the items, so that reading overlaps with `take` too. Two of them may thus swap their items.
    let items = Mutex::new(items.fuse().enumerate());
    let job = || {
        // A lock that is poisoned means a panic, which the job that had it passes on.
        let (number, item) = items.lock().ok()?.next()?;
        Some((number, item.and_then(&work)))
    };

    // The caller spends much of its time waiting in `take`, so it does not count as one of the threads.
    let threads = threads::count();
    let helpers = if threads > 1 { threads } else { 0 };
    rayon::in_place_scope(|scope| {
        let relay = Relay::default();
        let mut jobs: VecDeque<_> = (0..JOBS_PER_THREAD * threads).map(|_| relay.push(PARALLEL_VALUES, job)).collect();
        let mut early = BTreeMap::new();
        let mut taken = 0;

        while let Some(pending) = jobs.pop_front() {
            relay.missing_helpers(helpers).for_each(|help| scope.spawn(|_| help()));
            early.extend(relay.wait(pending));

            while let Some(result) = early.remove(&taken) {
                interrupt::check()?;
                if let ControlFlow::Break(reason) = take(result?)? {
                    return Ok(ControlFlow::Break(reason));
                }
                taken += 1;
                jobs.push_back(relay.push(PARALLEL_VALUES, job));
            }
        }
        Ok(ControlFlow::Continue(()))
    })
}
