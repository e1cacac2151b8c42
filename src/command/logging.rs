//! Showing the store's log on standard error.

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::failure::tell;

struct Terminal;

/// Shows warnings from now on, and with `verbose` also what opening, recovery and upkeep do.
pub(super) fn start(verbose: bool) {
    // In the Python package a logger may be there already, which then gets the messages instead.
    if log::set_logger(&Terminal).is_ok() {
        log::set_max_level(if verbose { LevelFilter::Info } else { LevelFilter::Warn });
    }
}

impl Log for Terminal {
    /// What the libraries below have to say reaches the user as our errors.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let kind = if record.level() <= Level::Warn { "warning" } else { "info" };
            tell(format_args!("{kind}: {}", record.args()));
        }
    }

    fn flush(&self) {}
}
