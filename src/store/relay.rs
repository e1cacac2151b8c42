//! Jobs whose results one caller takes in order, and which the pool's other threads start on meanwhile.
//!
//! The caller works through the jobs too, so it never waits for a thread to wake, only for a job that is running.
//! Jobs must not use the pool: a thread that waits in it runs other work, which might wait for the job below it.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::threads::{self, PARALLEL_VALUES, is_forked, lock};

/// Going to sleep and being woken takes longer than most jobs have left to run, or than the next takes to come.
const PATIENCE: Duration = Duration::from_micros(200);

struct Job<T> {
    work: Box<dyn Fn() -> T + Send + Sync>,
    /// About how many values it touches.
    values: usize,
    outcome: Mutex<Option<std::thread::Result<T>>>,
    finished: Condvar,
}

struct Board<T> {
    unclaimed: VecDeque<Arc<Job<T>>>,
    helpers: usize,
    is_closed: bool,
}

pub(super) struct Relay<T> {
    jobs: VecDeque<Arc<Job<T>>>,
    board: Arc<Mutex<Board<T>>>,
}

impl<T> Job<T> {
    fn run(&self) {
        let outcome = catch_unwind(AssertUnwindSafe(&self.work));
        *lock(&self.outcome) = Some(outcome);
        self.finished.notify_one();
    }
}

impl<T: Send + 'static> Relay<T> {
    pub(super) fn new() -> Self {
        Self {
            jobs: VecDeque::new(),
            board: Arc::new(Mutex::new(Board { unclaimed: VecDeque::new(), helpers: 0, is_closed: false })),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.jobs.len()
    }

    /// `work` may be called again in a child of `fork`.
    pub(super) fn push(&mut self, values: usize, work: impl Fn() -> T + Send + Sync + 'static) {
        let job = Arc::new(Job { work: Box::new(work), values, outcome: Mutex::new(None), finished: Condvar::new() });
        self.jobs.push_back(job.clone());
        if !is_forked() {
            lock(&self.board).unclaimed.push_back(job);
        }
    }

    /// Sets other threads to work, if there is enough of it.
    pub(super) fn call_helpers(&self) {
        let wanted = threads::count().min(self.jobs.len()).saturating_sub(1);
        if wanted == 0 || self.jobs.iter().map(|job| job.values).sum::<usize>() < PARALLEL_VALUES {
            return;
        }
        let mut board = lock(&self.board);
        let missing = wanted.saturating_sub(board.helpers);
        board.helpers += missing;
        drop(board);
        for _ in 0..missing {
            let board = self.board.clone();
            rayon::spawn(move || help(&board));
        }
    }

    /// The result of the oldest job.
    pub(super) fn pop(&mut self) -> Option<T> {
        let job = self.jobs.pop_front()?;
        if is_forked() {
            // A helper that had claimed it, or held a lock, did not come along.
            return Some((job.work)());
        }
        let mut idle_since = None;
        loop {
            if let Some(outcome) = lock(&job.outcome).take() {
                return Some(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
            }
            let unclaimed = lock(&self.board).unclaimed.pop_front();
            match unclaimed {
                Some(other) => other.run(),
                None if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE => std::thread::yield_now(),
                None => {
                    let finished = job.finished.wait_while(lock(&job.outcome), |outcome| outcome.is_none());
                    drop(finished.unwrap_or_else(PoisonError::into_inner));
                }
            }
        }
    }
}

/// It lingers for jobs that are yet to come, as on some virtual machines a core that has gone idle takes milliseconds
/// to wake.
fn help<T>(board: &Mutex<Board<T>>) {
    let mut idle_since = None;
    loop {
        let mut board = lock(board);
        if let Some(job) = board.unclaimed.pop_front() {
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

impl<T> Drop for Relay<T> {
    fn drop(&mut self) {
        if Arc::strong_count(&self.board) > 1 && !is_forked() {
            let mut board = lock(&self.board);
            board.unclaimed.clear();
            board.is_closed = true;
        }
    }
}
