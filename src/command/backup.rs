//! `habstore backup`: copy a store while it is in use.

use std::path::PathBuf;

use indicatif::HumanBytes;

use super::failure::{Failure, tell};
use super::human::counted;
use super::select::Moment;
use super::upkeep::spinner;

const EXAMPLES: &str = "\
Examples:
  habstore backup plant /mnt/usb/plant-2024-05-01
  habstore backup s3://readings/plant restored

The copy is a store of its own, and has the snapshots too.
Beside a live writer it holds every commit that has returned.";

/// Make a consistent, checked copy of a store, also beside a live writer
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,

    /// A new or empty folder
    #[arg(value_name = "DEST")]
    destination: PathBuf,

    #[command(flatten)]
    moment: Moment,
}

pub(super) fn run(Args { store, destination, moment }: Args) -> Result<(), Failure> {
    let store = moment.open(&store)?;
    let copied = spinner("copying", || store.backup(&destination))?;
    let (rows, tables) = (counted(copied.rows, "row"), counted(copied.tables as u64, "table"));
    let snapshots = match copied.snapshots {
        0 => String::new(),
        count => format!(", and {},", counted(count as u64, "snapshot")),
    };
    tell(format_args!(
        "copied {rows} in {tables}{snapshots} to {} ({})",
        destination.display(),
        HumanBytes(copied.bytes)
    ));
    Ok(())
}
