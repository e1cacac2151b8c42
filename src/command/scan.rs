//! `habstore scan`: rows out of a store.

use std::path::PathBuf;

use clap::ArgGroup;

use super::bucketing::Bucketing;
use super::failure::Failure;
use super::output::Output;
use super::reading::with;
use super::select::{Moment, Selection, View};
use crate::{Buckets, Every, Fill, Scan};

const EXAMPLES: &str = "\
Examples:
  habstore scan plant --from -24h
  habstore scan plant --from 2024-05-01 --to 2024-05-02 --columns temp,humid --where station=A
  habstore scan plant --where 'temp>30' --where 'humid is not null'
  habstore scan plant --format jsonl --limit 100
  habstore scan plant -o plant.parquet
  habstore scan plant --every 1h --agg mean,max --columns temp
  habstore scan plant --every 1d --origin 2024-01-01T06:00 --agg increase --columns kwh --by none
  habstore scan plant --from -24h --every 1h --fill previous --prior
  habstore scan plant --last
  habstore scan plant --from now --follow --format jsonl

The range is half-open: --from is in, --to is out. The time is always the first column.";

/// Print or export the rows of a time range, their aggregates, or the newest of each device
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("summarised").args(["every", "agg"]).multiple(true))]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,

    #[command(flatten)]
    moment: Moment,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    view: View,

    /// Also each tag set's last row before --from. With --every, --fill starts from it
    #[arg(long, requires = "from", conflicts_with_all = ["last", "follow"])]
    prior: bool,

    /// At most this many rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,

    /// The order of the rows
    #[arg(long, default_value = "time")]
    order: Order,

    /// Go on to print the rows of each later commit, until stopped
    #[arg(long, conflicts_with_all = ["every", "agg", "last", "output", "at"])]
    follow: bool,

    #[command(flatten)]
    summary: Summary,

    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Summaries")]
struct Summary {
    /// A row for each tag set and bucket of this length, such as 10s, 15min, 1h, 1d, 1w, 1mo or 1y. Days and longer
    /// follow the time zone. Without it, --agg is over the whole range
    #[arg(long, value_name = "LENGTH")]
    every: Option<Every>,

    #[command(flatten)]
    bucketing: Bucketing,

    /// Keep empty buckets, filled with null, previous or linear
    #[arg(long, value_name = "HOW", requires = "every")]
    fill: Option<Fill>,

    /// Only the newest row of each tag set
    #[arg(long, conflicts_with_all = ["every", "agg"])]
    last: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    /// By time, then tags, then arrival
    Time,
    /// Whichever is fastest
    Any,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let Args { store, moment, selection, view, prior, limit, order, follow, summary, output } = args;
    output.check()?;
    let table = selection.table(&moment.open(&store)?)?;
    let scan = view.scan(&table, &selection)?.order(match order {
        Order::Time => crate::Order::Time,
        Order::Any => crate::Order::Any,
    });
    let scan = with(if prior { scan.prior() } else { scan }, limit, Scan::limit);
    if follow {
        return super::follow::run(scan.follow()?, &output);
    }

    let Summary { every, bucketing, fill, last } = summary;
    output.write(if last {
        scan.last()?
    } else if every.is_none() && bucketing.agg.is_empty() {
        scan.read()?
    } else {
        let buckets = with(every.map_or_else(Buckets::whole_range, Buckets::every), fill, Buckets::fill);
        scan.buckets(&bucketing.apply(buckets, &table, &view)?)?
    })
}
