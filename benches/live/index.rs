//! A commit, and opening for a one-day scan, with a thousand segments in the index and with a million.
//!
//! The index is simulated: it lists a full segment for each day, and only the day in the middle has a file. It is
//! written as a manifest of format 1, which is a plain list, and the first writer turns that into pages.

use std::path::Path;

use habstore::{Store, StoreOptions};
use tempfile::TempDir;

use crate::{Outcome, SECOND, VALUES, median, seconds, timed};

const COUNTS: [i64; 2] = [1000, 1_000_000];
const DAY: i64 = 86_400;
/// The rows of the one real day.
const REAL_ROWS: i64 = 100;
const ROUNDS: i64 = 201;

/// The types' codes, from `docs/format/store.md`.
const MICROSECONDS: u8 = 66;
const FLOAT64: u8 = 11;
/// What postcard makes of a value that is absent.
const ABSENT: u8 = 0;

/// A manifest of format 1 with one table, and an entry for each of `days` but the middle one.
fn manifest(days: i64) -> Outcome<Vec<u8>> {
    let entry = |day: i64| {
        let span = (day * DAY * SECOND, (day + 1) * DAY * SECOND - 1);
        let (rows, chunks, raw_bytes) = (900_000u64, 98u32, 50_000_000u64);
        let seal = (5_000_000u64, 3000u32, [0u8; 4]);
        (day as u64 + 2, rows, chunks, raw_bytes, span, seal, ABSENT)
    };
    let entries: Vec<_> = (0..days).filter(|&day| day != days / 2).map(entry).collect();

    let (generation, commit, journal_open, last_id, tables) = (1u64, 0u64, false, days as u64 + 1, 1u64);
    let columns =
        (1 + VALUES.len(), ("time", MICROSECONDS, ABSENT, ABSENT), VALUES.map(|name| (name, FLOAT64, ABSENT)));
    let (id, tags, on_duplicate) = (1u64, 0u64, 0u64);
    let definition = (id, "data", columns, tags, on_duplicate, [ABSENT; 3]);

    let mut bytes = b"HABM\x01".to_vec();
    bytes.extend(postcard::to_stdvec(&(generation, commit, journal_open, last_id, tables, definition, entries))?);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

fn load(store: &Store, first_second: i64) -> Outcome {
    let mut load = store.load()?;
    load.append("data", &seconds(first_second..first_second + REAL_ROWS)?)?;
    Ok(load.commit().map(drop)?)
}

fn simulated(days: i64) -> Outcome<TempDir> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("manifest"), manifest(days)?)?;
    let store = StoreOptions::new().auto_compact(false).open(folder.path())?;
    load(&store, days / 2 * DAY)?;
    store.close()?;
    Ok(folder)
}

fn scan_a_day(path: &Path, day: i64) -> Outcome {
    let table = Store::open_read_only(path)?.table("data")?;
    let rows = table.scan().from(day * DAY * SECOND).to((day + 1) * DAY * SECOND).read()?.concat()?.num_rows();
    if rows as i64 == REAL_ROWS { Ok(()) } else { Err(format!("the scan gave {rows} rows").into()) }
}

pub fn run() -> Outcome {
    let folders = [simulated(COUNTS[0])?, simulated(COUNTS[1])?];
    let mut times = [(); 3].map(|()| [Vec::new(), Vec::new()]);
    for _ in 0..ROUNDS {
        for (size, folder) in folders.iter().enumerate() {
            times[0][size].push(timed(|| scan_a_day(folder.path(), COUNTS[size] / 2))?);
        }
    }

    // With the default options, so that the upkeep which follows each commit competes with the next.
    let stores = [Store::open(folders[0].path())?, Store::open(folders[1].path())?];
    for round in 0..ROUNDS {
        for (size, store) in stores.iter().enumerate() {
            times[1][size].push(timed(|| load(store, (COUNTS[size] + round) * DAY))?);
        }
    }
    stores.into_iter().try_for_each(Store::close)?;

    for round in ROUNDS..2 * ROUNDS {
        for (size, folder) in folders.iter().enumerate() {
            times[2][size].push(timed(|| {
                let store = Store::open(folder.path())?;
                load(&store, (COUNTS[size] + round) * DAY)?;
                Ok(store.close()?)
            })?);
        }
    }

    println!("| | {} entries, ms | {} entries, ms | Ratio |\n|---|---|---|---|", COUNTS[0], COUNTS[1]);
    for (name, times) in ["Open, and scan one day", "Commit a segment", "Open, commit and close"].iter().zip(times) {
        let [few, many] = times.map(median);
        println!("| {name} | {few:.3} | {many:.3} | {:.2} |", many / few);
    }
    Ok(())
}
