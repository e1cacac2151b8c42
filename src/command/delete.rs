//! `habstore delete`: remove rows by time and tag.

use std::path::PathBuf;

use crate::Delete;

use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::with;
use super::select::Selection;
use super::upkeep::{close, confirm, open_to_change, spinner};

const EXAMPLES: &str = "\
Examples:
  habstore delete plant --to 2023-01-01
  habstore delete plant --from 2024-05-01 --to 2024-05-02 --where station=A

The same flags make `habstore scan` show the rows first. With only --table, every row of that table goes.";

/// Delete the rows in a range of time, of all devices or some, and free their space
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    #[command(flatten)]
    selection: Selection,
}

pub(super) fn run(Args { store, selection }: Args) -> Result<(), Failure> {
    let is_whole = selection.from.is_none() && selection.to.is_none() && selection.tags.is_empty();
    if is_whole && selection.table.is_none() {
        let advice = "say which rows to delete with --from, --to or --where; or pass --table alone to delete them all";
        return Err(Failure::Usage(advice.to_owned()));
    }
    let store = open_to_change(&store)?;
    let table = selection.table(&store)?;
    let (from, to) = selection.range(&table, None)?;
    if is_whole {
        confirm(&format!("Delete every row of table {:?}?", table.name()))?;
    }
    let delete = with(with(table.delete(), from, Delete::from), to, Delete::to);
    let delete = selection.tags.iter().fold(delete, |delete, (tag, value)| delete.where_tag(tag, value));
    let rows = spinner("deleting", || delete.run())?;
    close(store);
    tell(format_args!("deleted {} from table {:?}", counted(rows, "row"), table.name()));
    Ok(())
}
