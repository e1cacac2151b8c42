//! `habstore sql`: a query, run by DataFusion.

#[cfg(feature = "sql")]
mod session;

use std::path::PathBuf;

use super::failure::Failure;
use super::output::Output;
use super::select::Moment;

const EXAMPLES: &str = "\
Examples:
  habstore sql plant 'SELECT station, max(temp) FROM data GROUP BY station'
  habstore sql plant \"SELECT * FROM data JOIN 'stations.csv' USING (station)\" -o joined.parquet
  habstore sql plant \"INSERT INTO data SELECT * FROM 'older.parquet'\"
  habstore sql plant 'SHOW TABLES'

The dialect is DataFusion's. A Parquet or CSV file in single quotes is a table too.
It needs a habstore that was built with the feature `sql`.";

/// Run an SQL query on a store's tables
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,

    /// One statement, or - to read it from standard input
    query: String,

    #[command(flatten)]
    moment: Moment,

    #[command(flatten)]
    output: Output,
}

#[cfg(feature = "sql")]
pub(super) fn run(Args { store, query, moment, output }: Args) -> Result<(), Failure> {
    output.check()?;
    let query = if query == "-" { std::io::read_to_string(std::io::stdin())? } else { query };
    session::run(&store, &moment, &query, &output)
}

#[cfg(not(feature = "sql"))]
pub(super) fn run(_: Args) -> Result<(), Failure> {
    let advice = "build it with the feature `sql`: add `--features sql` to `cargo install` or `cargo build`";
    Err(Failure::Error(format!("this habstore has no SQL; {advice}")))
}
