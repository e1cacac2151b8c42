//! What the subcommands that maintain a store share.

use std::io::{self, IsTerminal};
use std::path::Path;

use crate::{Store, StoreOptions};

use super::failure::{Failure, tell};
use super::human::progress;

/// Opens a store that exists, for a command that does its own upkeep.
pub(super) fn open_to_change(path: &Path) -> Result<Store, Failure> {
    Ok(StoreOptions::new().create(false).auto_compact(false).open(path)?)
}

/// Closes a store whose changes are all durable. A failure must not pass for one of theirs, or they would be made twice.
pub(super) fn close(store: Store) {
    if let Err(error) = store.close() {
        tell(format_args!("warning: the change is stored, but the store was not closed cleanly: {error}"));
    }
}

/// Asks a person at a terminal. A script is taken at its word.
pub(super) fn confirm(question: &str) -> Result<(), Failure> {
    if !(io::stdin().is_terminal() && io::stderr().is_terminal()) {
        return Ok(());
    }
    tell(format_args!("{question} Only a snapshot can undo this. [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    let agrees = ["y", "yes"].contains(&answer.trim().to_lowercase().as_str());
    if agrees { Ok(()) } else { Err(Failure::Error("nothing was deleted".to_owned())) }
}

/// Shows on a terminal that `work` is going on.
pub(super) fn spinner<T>(label: &str, work: impl FnOnce() -> T) -> T {
    let _bar = progress(label, "{spinner} {msg} {elapsed}");
    work()
}
