//! How a subcommand fails, and the exit status that follows.

use std::error::Error;
use std::fmt::Display;
use std::io::{self, Write};

use crate::formats;

/// Why a subcommand stopped. Any error becomes one through `?`.
pub(super) enum Failure {
    /// The call cannot be right, whatever the store holds.
    Usage(String),
    /// The work failed.
    Error(String),
    /// The reader of our output went away, which is no error.
    ClosedPipe,
}

impl Failure {
    /// Tells the user, and gives the exit status.
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Usage(message) => (message, 2),
            Self::Error(message) => (message, 1),
            Self::ClosedPipe => return 0,
        };
        tell(format_args!("error: {message}"));
        status
    }
}

impl<E: Error + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        let mut causes = std::iter::successors(Some(&error as &(dyn Error + 'static)), |&cause| cause.source());
        let closed = |cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe;
        if causes.any(|cause| cause.downcast_ref().is_some_and(closed)) {
            Self::ClosedPipe
        } else if let Some(formats::Error::InvalidOption(message)) = (&error as &dyn Error).downcast_ref() {
            Self::Usage(message.clone())
        } else {
            Self::Error(error.to_string())
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed pipe.
pub(super) fn tell(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
