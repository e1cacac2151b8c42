//! `habstore compact`: merge segments, and perhaps code them anew.

use std::path::PathBuf;

use crate::Compaction;
use crate::codec::{Codec, Effort, Forecast, Options};
use indicatif::HumanBytes;

use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::with;
use super::upkeep::{close, open_to_change, spinner};

const EXAMPLES: &str = "\
Examples:
  habstore compact plant
  habstore compact plant --effort best

A writer does enough of this by itself to keep scans fast. Other processes can go on reading meanwhile.";

/// Merge small and overlapping segments, free replaced and expired rows, or recode old data
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// Only this table
    #[arg(long, value_name = "NAME")]
    table: Option<String>,

    /// Recode what was written with another effort: fast, default or best
    #[arg(long, value_name = "NAME")]
    effort: Option<Effort>,

    /// Recode with this codec, named as for `ingest`
    #[arg(long, value_name = "NAME")]
    codec: Option<Codec>,

    /// Recode with this forecast, named as for `ingest`; with no --codec, the codec becomes auto
    #[arg(long, value_name = "NAME")]
    forecast: Option<Forecast>,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let store = open_to_change(&args.store)?;
    let named = with(with(Options::default(), args.codec, Options::codec), args.forecast, Options::forecast);
    let named = (args.codec.is_some() || args.forecast.is_some()).then_some(named);
    for name in args.table.map_or_else(|| store.tables(), |name| Ok(vec![name]))? {
        let compaction = with(store.table(&name)?.compact(), named.clone(), Compaction::codec);
        let done = spinner("compacting", || with(compaction, args.effort, Compaction::effort).run())?;
        let size = |segments: usize, bytes| format!("{} in {}", HumanBytes(bytes), counted(segments as u64, "segment"));
        let (before, after) =
            (size(done.segments_before, done.bytes_before), size(done.segments_after, done.bytes_after));
        tell(format_args!("table {name:?}: {after}, from {before}"));
    }
    close(store);
    Ok(())
}
