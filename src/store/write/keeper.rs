//! The writer's two background threads. They are two so that a long compaction never delays a sync or a checkpoint.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{Live, Writer};
use crate::error::Result;
use crate::store::threads::{lock, spawn};
use crate::store::upkeep::{Reach, Setbacks, StaleRollups};

/// How often a store with no commits looks for expired rows, and for files that scans and followers have let go.
const IDLE_UPKEEP: Duration = Duration::from_secs(60);

/// The manifest holds up to this many tables itself.
const FEW_TABLES: usize = 32;

/// A sync starts this much early, or by a fifth of a short interval, so as to end within the interval.
const SYNC_HEAD_START: Duration = Duration::from_millis(500);

/// The wait after a first failure. It doubles with each further one, up to the second of these.
const FIRST_BACKOFF: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(3600);

/// The time for which work that has failed is left alone.
#[derive(Clone, Copy)]
pub(in crate::store) struct Backoff {
    since: Instant,
    length: Duration,
}

impl Backoff {
    /// For a failure just now, which follows those of `earlier`.
    pub(in crate::store) fn after(earlier: Option<Self>) -> Self {
        let length = earlier.map_or(FIRST_BACKOFF, |earlier| (2 * earlier.length).min(LONGEST_BACKOFF));
        Self { since: Instant::now(), length }
    }

    pub(in crate::store) fn remaining(self) -> Duration {
        self.length.saturating_sub(self.since.elapsed())
    }
}

impl Writer {
    pub(super) fn start_keepers(self: &Arc<Self>, threads: &mut Vec<JoinHandle<()>>) -> Result<()> {
        let writer = self.clone();
        threads.push(spawn("habstore-seal", move || writer.keep_durable())?);
        let writer = self.clone();
        threads.push(spawn("habstore-upkeep", move || writer.keep_tidy())?);
        Ok(())
    }

    pub(super) fn stop_keepers(&self, threads: Vec<JoinHandle<()>>) {
        // Under the lock, so that no thread is between its look at the flag and its wait.
        let live = lock(&self.live);
        self.stopping.store(true, Ordering::Relaxed);
        drop(live);
        self.wake.notify_all();

        for thread in threads {
            self.attempt("a background thread", || thread.join().map_err(|panic| std::panic::resume_unwind(panic)));
        }
        self.stopping.store(false, Ordering::Relaxed);
    }

    fn keep_durable(&self) {
        while self.wait_until(|live| self.time_to_sync(live).min(self.time_to_seal(live))) {
            if self.time_to_sync(&lock(&self.live)).is_zero() {
                self.attempt("syncing the journal", || self.sync_journal());
            }

            if self.time_to_seal(&lock(&self.live)).is_zero() {
                // A failure is recorded, and sets the time of the next try.
                let _ = self.seal_in_time();
            }
        }
    }

    fn time_to_sync(&self, live: &Live) -> Duration {
        let interval = self.options.sync_interval;
        time_left(interval - SYNC_HEAD_START.min(interval / 5), live.oldest_unsynced)
    }

    fn time_to_seal(&self, live: &Live) -> Duration {
        let by_age = time_left(self.options.seal_interval, live.oldest_unsealed);
        let due = if self.is_pressed(live) { Duration::ZERO } else { by_age };
        due.max(live.seal_backoff.as_ref().map_or(Duration::ZERO, |(backoff, _)| backoff.remaining()))
    }

    fn keep_tidy(&self) {
        let mut setbacks = Setbacks::default();
        let mut rollups = StaleRollups::default();
        // A short session must not cost what a large store holds.
        let mut last_round = (!self.has_few_tables()).then(Instant::now);
        loop {
            let time_to_round = || last_round.map_or(Duration::ZERO, |at| time_left(IDLE_UPKEEP, Some(at)));
            let time_to_work = |live: &Live| match live.untidy.is_empty() {
                true => time_to_round().min(setbacks.time_to_retry()).min(rollups.time_to_refresh()),
                false => Duration::ZERO,
            };
            if !self.wait_until(time_to_work) {
                return;
            }

            let mut tables = std::mem::take(&mut lock(&self.live).untidy);
            tables.extend(setbacks.due_for_retry());
            if time_to_round().is_zero() {
                last_round = Some(Instant::now());
                self.attempt("removing old files", || self.collect_garbage());
                tables.extend(self.all_tables());
            }
            rollups.attend(self, &tables);
            if self.options.auto_compact {
                self.tidy(&tables, Reach::Background, &mut setbacks);
            }
        }
    }

    /// Whether it costs little to look at the tables that the session has not changed.
    pub(super) fn has_few_tables(&self) -> bool {
        lock(&self.live).view.manifest.tables.len() <= FEW_TABLES
    }

    pub(super) fn all_tables(&self) -> BTreeSet<String> {
        self.attempt("listing the tables", || self.manifest()?.names()).into_iter().flatten().collect()
    }

    /// Sleeps until `due` gives zero. Returns false if the writer stops or fails first.
    fn wait_until(&self, due: impl Fn(&Live) -> Duration) -> bool {
        let mut live = lock(&self.live);
        while !self.stopping.load(Ordering::Relaxed) && live.failure.is_none() {
            let wait = due(&live).min(IDLE_UPKEEP);
            if wait.is_zero() {
                return true;
            }
            live = self.wake.wait_timeout(live, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
        false
    }
}

/// What is left of `interval`, if it has started.
fn time_left(interval: Duration, start: Option<Instant>) -> Duration {
    start.map_or(Duration::MAX, |start| interval.saturating_sub(start.elapsed()))
}
