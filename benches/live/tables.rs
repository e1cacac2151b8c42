//! Creating many tables, each in a commit of its own, and appending a row to each.

use std::time::Duration;

use habstore::{Store, TableOptions};

use crate::{Outcome, median, seconds, timed};

const COUNTS: [usize; 2] = [1000, 10_000];
const PHASES: [&str; 4] = ["Create each", "Append a row to each", "Close, which seals them", "Open and scan one"];
/// The two sizes take turns this many times, so that a slow spell of the disk meets both.
const ROUNDS: usize = 5;

fn measure(count: usize) -> Outcome<[Duration; 4]> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path())?;
    let row = seconds(0..1)?;
    let mut names: Vec<_> = (0..count).map(|number| format!("device-{number}")).collect();
    fastrand::shuffle(&mut names);

    let create = |name: &String| store.create_table(name, &row.schema(), TableOptions::new("time")).map(drop);
    let created = timed(|| Ok(names.iter().try_for_each(create)?))?;
    let appended = timed(|| Ok(names.iter().try_for_each(|name| store.table(name)?.append(&row))?))?;
    let closed = timed(|| Ok(store.close()?))?;

    let scan = |name: &String| Store::open_read_only(folder.path())?.table(name)?.scan().read()?.concat().map(drop);
    let sample = &names[..100];
    let scanned = timed(|| Ok(sample.iter().try_for_each(scan)?))? / sample.len() as u32;
    Ok([created, appended, closed, scanned])
}

pub fn run() -> Outcome {
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        rounds.push([measure(COUNTS[0])?, measure(COUNTS[1])?]);
    }

    println!("| | {} tables, ms | {} tables, ms | Ratio |\n|---|---|---|---|", COUNTS[0], COUNTS[1]);
    for (phase, name) in PHASES.iter().enumerate() {
        let [few, many] = [0, 1].map(|size| median(rounds.iter().map(|round| round[size][phase]).collect()));
        println!("| {name} | {few:.2} | {many:.2} | {:.1} |", many / few);
    }
    Ok(())
}
