//! `habstore drop`: remove a table.

use std::path::PathBuf;

use super::failure::{Failure, tell};
use super::snapshot::tell_of_holders;
use super::upkeep::{close, confirm, open_to_change};

/// Remove a table with all its rows
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  habstore drop plant --table trial\n\nIts rollups keep their buckets, as plain tables."
)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// The table
    #[arg(long, value_name = "NAME")]
    table: String,
}

pub(super) fn run(Args { store, table }: Args) -> Result<(), Failure> {
    let store = open_to_change(&store)?;
    let holders = store.table(&table)?.delete().snapshots()?;
    confirm(&format!("Drop table {table:?} with all its rows?"))?;
    store.drop_table(&table)?;
    close(store);
    tell(format_args!("dropped table {table:?}"));
    tell_of_holders(&holders, "its rows");
    Ok(())
}
