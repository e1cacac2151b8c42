//! `habstore rollup`: keep the buckets of a table as a table of their own.

use std::path::PathBuf;

use clap::ArgGroup;

use super::bucketing::Bucketing;
use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::with;
use super::retention::{Age, age};
use super::select::{self, View};
use super::upkeep::{close, open_to_change, spinner};
use crate::{Buckets, Every, Rollup, RollupInfo};

const EXAMPLES: &str = "\
Examples:
  habstore rollup plant hourly --every 1h --agg mean,max
  habstore rollup plant daily --every 1d --timezone Europe/Vienna --agg increase --columns kwh --retention 10y
  habstore scan plant --table hourly --from 2024

The rollup always reads as `habstore scan` with the same flags would, and keeps its buckets when their rows expire.
`habstore retention --table NAME` changes how long it keeps them, and `habstore drop --table NAME` removes it.";

/// Keep the buckets of a table as a table of their own, which outlives the rows
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("summarised").arg("every"))]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// The name of the new table
    name: String,

    /// The table of the rows; needed only if the store has several
    #[arg(long, value_name = "NAME")]
    table: Option<String>,

    /// The length of a bucket, such as 15min, 1h, 1d or 1mo. Days and longer follow the time zone
    #[arg(long, value_name = "LENGTH")]
    every: Every,

    #[command(flatten)]
    bucketing: Bucketing,

    #[command(flatten)]
    view: View,

    /// How long the buckets are kept, such as 10y [default: forever]
    #[arg(long, value_name = "AGE", value_parser = age)]
    retention: Option<Age>,
}

pub(super) fn run(Args { store, name, table, every, bucketing, view, retention }: Args) -> Result<(), Failure> {
    let store = open_to_change(&store)?;
    let source = select::table(&store, table.as_ref())?;
    let buckets = bucketing.apply(Buckets::every(every), &source, &view)?;

    let rollup = with(source.rollup(&name, &buckets), view.columns(&source)?, Rollup::columns);
    let rollup = with(rollup, view.zone(), Rollup::timezone);
    let rollup = with(rollup, retention.and_then(|age| age.1), Rollup::retention);
    let info = spinner("making buckets", || rollup.run())?.info()?;
    close(store);

    if let Some(rollup) = &info.rollup {
        tell(format_args!("table {name:?} is {}, and has {}", described(rollup), counted(info.rows, "row")));
    }
    Ok(())
}

pub(super) fn described(RollupInfo { source, every, aggregates }: &RollupInfo) -> String {
    let aggregates: Vec<_> = aggregates.iter().map(ToString::to_string).collect();
    format!("a rollup of {source:?}, with {} every {every}", aggregates.join(", "))
}
