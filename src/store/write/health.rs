//! Work that no caller waits for: it fails alone, and leaves word in the log and in the writer's health.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::SystemTime;

use super::Writer;
use crate::error::{Error, Result};
use crate::store::threads::lock;
use crate::store::upkeep::Fault;

/// What has gone wrong in a writer's session that no call has reported. [`Store::health`](crate::Store::health) gives it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Health {
    /// The last failure of upkeep. The writer tries again later, and takes appends meanwhile.
    pub last_failure: Option<UpkeepFailure>,
    /// The damaged files that upkeep has met. [`Store::verify`](crate::Store::verify) looks at all files.
    pub damage: Vec<Fault>,
    /// Why the writer takes no more writes until the store is reopened, if that is so.
    pub stopped: Option<String>,
}

/// A piece of upkeep that failed. Its `Display` is a line for a user.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UpkeepFailure {
    /// What the writer was doing, such as `merging segments of table "data"`.
    pub task: String,
    /// Why that failed.
    pub cause: String,
    /// When it did.
    pub time: SystemTime,
}

impl Health {
    /// Whether there is nothing to report.
    pub fn is_good(&self) -> bool {
        self.last_failure.is_none() && self.damage.is_empty() && self.stopped.is_none()
    }
}

impl fmt::Display for UpkeepFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} failed: {}", self.task, self.cause)
    }
}

impl Writer {
    pub(in crate::store) fn health(&self) -> Health {
        let stopped = lock(&self.live).failure.clone();
        Health { stopped, ..lock(&self.health).clone() }
    }

    /// Does optional `work`. If that fails or panics, records it as a failure of `task`, and returns `None`.
    pub(in crate::store) fn attempt<T>(&self, task: impl fmt::Display, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let cause = match catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(done)) => return Some(done),
            // The work was told to stop, or the writer has stopped and said why.
            Ok(Err(Error::Closed | Error::Interrupted | Error::Failed { .. })) => return None,
            Ok(Err(error)) => {
                let cause = error.to_string();
                if let Ok(fault) = Fault::new(error) {
                    self.note_damage(fault);
                }
                cause
            }
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                format!("it panicked ({}); please report this", text.unwrap_or("with no message"))
            }
        };

        let failure = UpkeepFailure { task: task.to_string(), cause, time: SystemTime::now() };
        log::warn!("{failure}; no stored row is affected by that, and it is tried again later");
        lock(&self.health).last_failure = Some(failure);
        None
    }

    /// Records a damaged file, once.
    pub(in crate::store) fn note_damage(&self, fault: Fault) {
        let mut health = lock(&self.health);
        if health.damage.iter().all(|known| known.path != fault.path) {
            health.damage.push(fault);
        }
    }
}
