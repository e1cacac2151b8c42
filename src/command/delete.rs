//! `habstore delete`: remove rows by time, tag and value.

use std::path::PathBuf;

use crate::Delete;

use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::with;
use super::select::Selection;
use super::snapshot::tell_of_holders;
use super::upkeep::{close, confirm, open_to_change, spinner};

const EXAMPLES: &str = "\
Examples:
  habstore delete plant --to 2023-01-01
  habstore delete plant --from 2024-05-01 --to 2024-05-02 --where station=A
  habstore delete plant --where 'temp<-273'

The same flags make `habstore scan` show the rows first. With only --table, every row of that table goes.";

/// Delete the rows in a range of time, or those that pass conditions, and free their space
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    #[command(flatten)]
    selection: Selection,
}

pub(super) fn run(Args { store, selection }: Args) -> Result<(), Failure> {
    let is_whole = selection.from.is_none() && selection.to.is_none() && selection.conditions.is_empty();
    if is_whole && selection.table.is_none() {
        let advice = "say which rows to delete with --from, --to or --where; or pass --table alone to delete them all";
        return Err(Failure::Usage(advice.to_owned()));
    }
    let store = open_to_change(&store)?;
    let table = selection.table(&store)?;
    let (from, to) = selection.range(&table, None)?;
    let conditions = selection.conditions(&table, None)?;
    if is_whole {
        confirm(&format!("Delete every row of table {:?}?", table.name()))?;
    }
    let delete = with(with(table.delete(), from, Delete::from), to, Delete::to);
    let delete =
        conditions.into_iter().fold(delete, |delete, (column, condition)| delete.where_column(column, condition));
    let holders = delete.snapshots()?;
    let rows = spinner("deleting", || delete.run())?;
    close(store);
    tell(format_args!("deleted {} from table {:?}", counted(rows, "row"), table.name()));
    tell_of_holders(&holders, "these rows");
    Ok(())
}
