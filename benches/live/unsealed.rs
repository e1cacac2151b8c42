//! A scan beside an hour of one-row commits that are not sealed, and after they are.

use habstore::{Store, TableOptions};

use crate::{Outcome, median, seconds, timed};

const COMMITS: i64 = 3600;
const ROUNDS: usize = 51;

fn scan(store: &Store) -> Outcome {
    let rows = store.table("data")?.scan().read()?.concat()?.num_rows();
    if rows as i64 == COMMITS { Ok(()) } else { Err(format!("the scan gave {rows} rows").into()) }
}

pub fn run() -> Outcome {
    let folder = tempfile::tempdir()?;
    let writer = Store::open(folder.path())?;
    let table = writer.create_table("data", &seconds(0..0)?.schema(), TableOptions::new("time"))?;
    for second in 0..COMMITS {
        table.append(&seconds(second..second + 1)?)?;
    }

    let reader = Store::open_read_only(folder.path())?;
    let ways: [(_, &dyn Fn() -> Outcome); 3] = [
        ("Opening read-only, and scanning", &|| scan(&Store::open_read_only(folder.path())?)),
        ("A reader that stays open", &|| scan(&reader)),
        ("The writer's own handle", &|| scan(&writer)),
    ];
    let measure = || -> Outcome<Vec<f64>> {
        ways.iter().map(|(_, way)| Ok(median((0..ROUNDS).map(|_| timed(way)).collect::<Outcome<_>>()?))).collect()
    };
    let unsealed = measure()?;
    writer.flush()?;
    let sealed = measure()?;

    println!("| A scan of {COMMITS} one-row commits | Unsealed, ms | Sealed, ms |\n|---|---|---|");
    for (((name, _), unsealed), sealed) in ways.iter().zip(unsealed).zip(sealed) {
        println!("| {name} | {unsealed:.2} | {sealed:.2} |");
    }
    Ok(())
}
