//! The `habstore` command. Each subcommand has a file, with its arguments and a `run`.
//!
//! It is in the library only for the binary and the Python package to share, and is no part of the API.

mod alter;
mod backup;
mod bucketing;
mod codecs;
mod coding;
mod compact;
mod delete;
mod drop;
mod failure;
mod follow;
mod human;
mod info;
mod ingest;
mod logging;
mod output;
mod plot;
mod reading;
mod repair;
mod replace;
mod retention;
mod rollup;
mod sample;
mod scan;
mod select;
mod snapshot;
mod sql;
mod sync;
mod train;
mod upkeep;
mod verify;

use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::LazyLock;

use clap::{CommandFactory, Parser, Subcommand};

use self::failure::Failure;
use crate::codec::InstructionSet;
use crate::zone;

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} (time zone rules {})", env!("CARGO_PKG_VERSION"), *zone::RULES));

const EXAMPLES: &str = "\
Examples:
  habstore ingest weather fixtures/weather.csv.zst --tags origin
  habstore scan weather --from 2013-07-04 --to 2013-07-05 --where origin=JFK
  habstore scan weather --every 1mo --agg mean,max --columns temp
  habstore plot weather --columns temp -o temp.svg
  habstore info weather

Results go to standard output; progress, summaries and errors go to standard error.
The exit status is 0 for success, 1 for an error and 2 for a wrong call.";

/// An embedded time-series store: sensor files in, any time range out, bit for bit.
#[derive(Parser)]
#[command(name = "habstore", version = VERSION.as_str(), after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Also say what opening, recovery and upkeep do
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    Ingest(Box<ingest::Args>),
    Scan(Box<scan::Args>),
    Plot(Box<plot::Args>),
    Sql(sql::Args),
    Info(info::Args),
    Alter(alter::Args),
    Delete(delete::Args),
    Drop(drop::Args),
    Retention(retention::Args),
    Rollup(Box<rollup::Args>),
    Snapshot(snapshot::Args),
    Compact(compact::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Backup(backup::Args),
    Sync(sync::Args),
    Codecs(codecs::Args),
    Train(train::Args),
    /// Print a script that completes habstore's arguments in a shell
    #[command(after_help = "Example:\n  source <(habstore completions bash)")]
    Completions {
        /// The shell that will run the script
        shell: clap_complete::Shell,
    },
}

/// Runs a command line, which starts with the program's name, and returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Cli { command, verbose } = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(help_or_error) => {
            let _ = help_or_error.print();
            return help_or_error.exit_code() as u8;
        }
    };
    logging::start(verbose);

    let outcome = check_environment().and_then(|()| match command {
        Command::Ingest(args) => ingest::run(*args),
        Command::Scan(args) => scan::run(*args),
        Command::Plot(args) => plot::run(*args),
        Command::Sql(args) => sql::run(args),
        Command::Info(args) => info::run(args),
        Command::Alter(args) => alter::run(args),
        Command::Delete(args) => delete::run(args),
        Command::Drop(args) => drop::run(args),
        Command::Retention(args) => retention::run(args),
        Command::Rollup(args) => rollup::run(*args),
        Command::Snapshot(args) => snapshot::run(args),
        Command::Compact(args) => compact::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Repair(args) => repair::run(args),
        Command::Backup(args) => backup::run(args),
        Command::Sync(args) => sync::run(args),
        Command::Codecs(args) => codecs::run(args),
        Command::Train(args) => train::run(args),
        Command::Completions { shell } => completions(shell),
    });
    outcome.and_then(|()| Ok(io::stdout().flush()?)).map_or_else(Failure::report, |()| 0)
}

/// The library has nobody to tell, and passes over a name that it does not know.
fn check_environment() -> Result<(), Failure> {
    match std::env::var("HABSTORE_SIMD") {
        Ok(name) if !name.is_empty() && InstructionSet::named(&name).is_none() => Err(Failure::Usage(format!(
            "HABSTORE_SIMD is {name:?}; set it to portable, neon, sse4, avx2 or avx512, or unset it"
        ))),
        _ => Ok(()),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "habstore", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
