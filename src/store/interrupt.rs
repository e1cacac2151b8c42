//! Giving up long work when the caller asks.

use std::cell::RefCell;
use std::sync::Arc;

use crate::error::{Error, Result};

/// Says whether to stop.
pub(super) type Watch = Option<Arc<dyn Fn() -> bool + Send + Sync>>;

thread_local! {
    static WATCH: RefCell<Watch> = const { RefCell::new(None) };
}

/// Runs `work`, in which scans, loads, ingests, deletes, compaction and `verify` give up with
/// [`Error::Interrupted`] once `should_stop` returns true. What they had not committed is then undone.
///
/// `should_stop` is called about once for each row group, and not always on this thread.
///
/// ```
/// use std::time::{Duration, Instant};
/// # let folder = tempfile::tempdir()?;
/// # let table = habstore::example::climate(folder.path())?;
///
/// let deadline = Instant::now() + Duration::from_secs(30);
/// let rows = habstore::interruptible(move || Instant::now() > deadline, || table.scan().read()?.concat())?;
/// assert_eq!(rows.num_rows(), 96);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn interruptible<T>(should_stop: impl Fn() -> bool + Send + Sync + 'static, work: impl FnOnce() -> T) -> T {
    watched(Some(Arc::new(should_stop)), work)
}

/// The watch over this thread, to carry to another.
pub(super) fn current() -> Watch {
    WATCH.with_borrow(Clone::clone)
}

pub(super) fn watched<T>(watch: Watch, work: impl FnOnce() -> T) -> T {
    struct Restore(Watch);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCH.set(self.0.take());
        }
    }
    let _earlier = Restore(WATCH.replace(watch));
    work()
}

/// Not for the inside of a commit, where any error stops the writer.
pub(crate) fn check() -> Result<()> {
    if current().is_some_and(|should_stop| should_stop()) { Err(Error::Interrupted) } else { Ok(()) }
}
