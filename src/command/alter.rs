//! `habstore alter`: rename a table or its columns, or drop columns.

use std::path::PathBuf;

use arrow::datatypes::Schema;
use clap::ArgGroup;

use super::failure::{Failure, tell};
use super::reading::with;
use super::select;
use super::upkeep::{close, confirm, open_to_change};
use crate::Alter;

const EXAMPLES: &str = "\
Examples:
  habstore alter plant --rename tmep=temp
  habstore alter plant --drop debug --rename-table boiler

All changes are one commit, and no row is rewritten. A later column with a name that was given up
starts empty. `habstore compact` frees the bytes of a dropped column.";

/// Rename a column, a tag or a table, or drop a column
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("changes").required(true).multiple(true))]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// The table; needed only if the store has several
    #[arg(long, value_name = "NAME")]
    table: Option<String>,

    /// Rename a column, which may be the time or a tag; may be repeated
    #[arg(long, value_name = "OLD=NEW", value_parser = renaming, group = "changes")]
    rename: Vec<String>,

    /// Drop a column of values; may be repeated
    #[arg(long, value_name = "COLUMN", group = "changes")]
    drop: Vec<String>,

    /// Rename the table
    #[arg(long, value_name = "NAME", group = "changes")]
    rename_table: Option<String>,
}

/// Where the old name ends depends on the table's columns, so here only the form is checked.
fn renaming(text: &str) -> Result<String, &'static str> {
    if text.contains('=') { Ok(text.to_owned()) } else { Err("write both names, as in tmep=temp") }
}

/// The old and the new name. If a name holds `=`, the longest old one that the table has is meant.
fn names<'a>(renaming: &'a str, schema: &Schema) -> (&'a str, &'a str) {
    let mut splits = renaming.rmatch_indices('=').map(|(at, _)| (&renaming[..at], &renaming[at + 1..]));
    let known = splits.clone().find(|(old, _)| schema.index_of(old).is_ok());
    known.or(splits.next_back()).unwrap_or((renaming, ""))
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let store = open_to_change(&args.store)?;
    let table = select::table(&store, args.table.as_ref())?;
    let schema = table.schema()?;
    let renames: Vec<_> = args.rename.iter().map(|renaming| names(renaming, &schema)).collect();
    if !args.drop.is_empty() {
        confirm(&format!("Drop {:?} from table {:?}, with all values?", args.drop, table.name()))?;
    }

    let alter = renames.iter().fold(table.alter(), |alter, &(old, new)| alter.rename(old, new));
    let alter = args.drop.iter().fold(alter, Alter::drop_column);
    with(alter, args.rename_table.as_ref(), Alter::rename_table).run()?;
    close(store);

    let name = table.name();
    for (old, new) in renames {
        tell(format_args!("renamed column {old:?} of table {name:?} to {new:?}"));
    }
    for column in &args.drop {
        tell(format_args!("dropped column {column:?} of table {name:?}; `habstore compact` frees its bytes"));
    }
    if let Some(new) = &args.rename_table {
        tell(format_args!("renamed table {name:?} to {new:?}"));
    }
    Ok(())
}
