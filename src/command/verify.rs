//! `habstore verify`: read every byte of a store, and name what is damaged.

use std::io::{self, Write};
use std::path::PathBuf;

use crate::segment::object::is_url;
use crate::{Report, Store};

use super::failure::Failure;
use super::human::counted;
use super::upkeep::spinner;

const EXAMPLES: &str = "\
Example:
  habstore verify plant || habstore repair plant

It changes nothing, and may run beside a writer. The exit status is 1 if anything is damaged.";

/// Check every file of a store, and name each damaged one with the times that it held
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let report = spinner("verifying", || Store::verify(&args.store))?;
    let printed = print(&report);
    if report.faults.is_empty() {
        return Ok(printed?);
    }
    let files = counted(report.faults.len() as u64, "damaged file");
    let advice = match is_url(&args.store) {
        true => {
            "a segment that the store still has is sent again if you delete it there and run `habstore sync --force`"
                .into()
        }
        false => format!("`habstore repair {}` keeps what is sound", args.store.display()),
    };
    Err(Failure::Error(format!("found {files}; {advice}")))
}

/// Prints a line for each fault, and one for what is sound.
pub(super) fn print(report: &Report) -> io::Result<()> {
    let mut out = io::stdout().lock();
    report.faults.iter().try_for_each(|fault| writeln!(out, "{fault}"))?;
    let verdict = if report.faults.is_empty() { "no damage" } else { "sound" };
    writeln!(out, "{verdict}: {}, {}", counted(report.rows, "row"), counted(report.segments as u64, "whole segment"))
}
