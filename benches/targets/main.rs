//! Measures size and speed beside pco and Parquet, and prints the tables of `docs/benchmarks.md`.
//!
//! Arguments keep only the sets whose names hold one of them; `--short` leaves out the table of 100 million rows.

mod codec;
#[path = "../common/mod.rs"]
mod common;
mod pco;
mod plot;
mod range;
mod report;
mod store;

use std::path::Path;

use rayon::ThreadPoolBuilder;

use crate::common::Result;
use crate::common::corpus::{self, Numbers};
use crate::report::Measured;

fn main() -> Result<()> {
    let (flags, names): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let pools = [ThreadPoolBuilder::new().num_threads(1).build()?, ThreadPoolBuilder::new().num_threads(2).build()?];
    let target = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let mut peer = pco::Peer::start()?;
    let (mut sets, mut readings) = (Vec::new(), Vec::new());
    for set in corpus::sets()? {
        let set = set?;
        if !names.is_empty() && !names.iter().any(|name| set.name.contains(name)) {
            continue;
        }
        eprintln!("measuring {}", set.name);
        let scratch = tempfile::tempdir_in(target)?;
        let codec = codec::measure(&set, &mut peer, &pools[0], scratch.path())?;
        let store = store::measure(&set, &pools, scratch.path())?;
        let pco_bytes = codec.points[0].0 + pco::other_bytes(&set)? as f64;
        readings.extend(set.numbers()?.into_iter().find_map(|column| match column {
            Numbers::Floats(values) => Some(values),
            Numbers::Integers(_) => None,
        }));
        sets.push(Measured { name: set.name, pco_bytes, codec, store });
    }
    if sets.is_empty() {
        return Err("no set has such a name".into());
    }
    let long = if flags.iter().any(|flag| flag == "--short") || readings.is_empty() {
        None
    } else {
        eprintln!("measuring 100 million rows");
        Some(range::measure(&readings, &pools, tempfile::tempdir_in(target)?.path())?)
    };

    report::targets(&sets, long.as_ref());
    report::each_set(&sets);
    let picture = target.join("size-and-speed.svg");
    plot::draw(&picture, &report::settings(&sets), 2)?;
    eprintln!("the plot is {}", picture.display());
    Ok(())
}
