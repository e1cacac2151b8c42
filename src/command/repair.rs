//! `habstore repair`: make a damaged store whole again.

use std::path::PathBuf;

use crate::Store;

use super::failure::{Failure, tell};
use super::human::counted;
use super::upkeep::spinner;

const EXAMPLES: &str = "\
Example:
  habstore repair plant

Damaged files go to the store's folder `damaged`, and stay there until you remove them. Stop any writer first.";

/// Rebuild a damaged store from what is sound, and say what was lost
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let report = spinner("repairing", || Store::repair(&args.store))?;
    if !report.faults.is_empty() {
        let lost = counted(report.faults.iter().filter_map(|fault| fault.rows_lost).sum(), "row");
        tell(format_args!("repaired {}; its segments lost {lost}", args.store.display()));
    }
    Ok(super::verify::print(&report)?)
}
