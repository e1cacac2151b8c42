//! Creating many tables, each in a commit of its own, and appending a row to each.
//!
//! One store gets all the tables, and ten others a tenth each. They take turns at every step, as a disk's syncs can be
//! several times slower from one minute to the next.

use std::time::Duration;

use habstore::{Store, TableOptions};

use crate::{Outcome, seconds, timed};

const FEW: usize = 1000;
const MANY: usize = 10_000;
const SMALL_STORES: usize = MANY / FEW;
/// The place of the large store, after the small ones.
const LARGE: usize = SMALL_STORES;

/// Does `work` for each table, in its small store and in the large one. Returns the time that each side took in all.
fn in_turns(names: &[String], work: impl Fn(usize, &str) -> Outcome) -> Outcome<[Duration; 2]> {
    let mut small = Duration::ZERO;
    let mut large = Duration::ZERO;
    for (number, name) in names.iter().enumerate() {
        small += timed(|| work(number / FEW, name))?;
        large += timed(|| work(LARGE, name))?;
    }
    Ok([small, large])
}

fn print(phase: &str, few: Duration, many: Duration) {
    let [few, many] = [few, many].map(|time| time.as_secs_f64() * 1e3);
    println!("| {phase} | {few:.2} | {many:.2} | {:.1} |", many / few);
}

pub fn run() -> Outcome {
    let folder = tempfile::tempdir()?;
    let path = |store: usize| folder.path().join(store.to_string());
    let stores = (0..=LARGE).map(|store| Store::open(path(store))).collect::<Result<Vec<_>, _>>()?;
    let row = seconds(0..1)?;
    let mut names: Vec<_> = (0..MANY).map(|number| format!("device-{number}")).collect();
    fastrand::shuffle(&mut names);
    println!("| | {FEW} tables, ms | {MANY} tables, ms | Ratio |\n|---|---|---|---|");

    let [small, large] = in_turns(&names, |store, name| {
        Ok(stores[store].create_table(name, &row.schema(), TableOptions::new("time")).map(drop)?)
    })?;
    print("Create each", small / SMALL_STORES as u32, large);

    let [small, large] = in_turns(&names, |store, name| Ok(stores[store].table(name)?.append(&row)?))?;
    print("Append a row to each", small / SMALL_STORES as u32, large);

    stores.into_iter().try_for_each(Store::close)?;
    let [small, large] = in_turns(&names, |store, name| {
        Ok(Store::open_read_only(path(store))?.table(name)?.scan().read()?.concat().map(drop)?)
    })?;
    print("Open and scan one", small / MANY as u32, large / MANY as u32);
    Ok(())
}
