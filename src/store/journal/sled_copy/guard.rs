//! Calling sled, which can panic on damaged files and hang after a failed write.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Once, mpsc};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::store::threads;

const THREAD: &str = "habstore-sled";
const PATIENCE: Duration = Duration::from_secs(20);

/// Runs `operation` here, and turns its errors and panics into errors that name `path`.
pub(super) fn caught<T>(path: &Path, operation: impl FnOnce() -> sled::Result<T>) -> Result<T> {
    let cause = match panic::catch_unwind(AssertUnwindSafe(operation)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(sled::Error::Io(cause))) => cause,
        Ok(Err(other)) => io::Error::new(io::ErrorKind::InvalidData, other.to_string()),
        Err(_) => io::Error::new(io::ErrorKind::InvalidData, "sled found its own state inconsistent"),
    };
    Err(Error::Io { action: "use", path: path.into(), cause })
}

/// Runs `operation` on a thread of its own, which is left behind if it does not finish.
pub(super) fn bounded<T: Send + 'static>(
    path: &Path,
    operation: impl FnOnce() -> sled::Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    let named = path.to_owned();
    // The send fails only once the caller has given up, and has reported that.
    threads::spawn(THREAD, move || drop(sender.send(caught(&named, operation))))?;
    receiver
        .recv_timeout(PATIENCE)
        .unwrap_or_else(|_| Err(Error::Io { action: "use", path: path.into(), cause: io::ErrorKind::TimedOut.into() }))
}

/// Keeps the panics that `bounded` reports as errors from being printed as well. All others reach the earlier hook.
pub(super) fn silence_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some(THREAD) {
                earlier(panic);
            }
        }));
    });
}
