//! How soon a follower in another process has a row, and what it costs while none comes.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use arrow::array::AsArray;
use arrow::datatypes::TimestampMicrosecondType;
use habstore::{Durability, Store, StoreOptions, TableOptions};

use crate::{Outcome, median, quantile, rows};

/// The argument that makes this program the follower.
pub const FOLLOWER: &str = "be-the-follower";

const ROWS: usize = 200;
const IDLE: Duration = Duration::from_secs(10);

fn now() -> Outcome<i64> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH)?.as_micros() as i64)
}

/// Prints each row's age in microseconds. A row's time is the moment before its append was called.
pub fn be_the_follower(path: &Path) -> Outcome {
    let follow = Store::open_read_only(path)?.table("data")?.scan().follow()?;
    println!("ready");
    for batch in follow {
        for time in batch?.column(0).as_primitive::<TimestampMicrosecondType>().values() {
            println!("{}", now()? - time);
        }
    }
    Ok(())
}

/// The processor time that a process has had, as Linux counts it for each thread.
fn processor_time(process: u32) -> Outcome<Duration> {
    let mut nanos = 0;
    for thread in std::fs::read_dir(format!("/proc/{process}/task"))? {
        let counts = std::fs::read_to_string(thread?.path().join("schedstat"))?;
        nanos += counts.split(' ').next().unwrap_or_default().parse::<u64>()?;
    }
    Ok(Duration::from_nanos(nanos))
}

pub fn run() -> Outcome {
    println!("| Appends | From the call to the follower, median ms | 99th percentile | Idle follower, % of a core |");
    println!("|---|---|---|---|");
    for durability in [Durability::Synced, Durability::Buffered] {
        let folder = tempfile::tempdir()?;
        let store = StoreOptions::new().durability(durability).open(folder.path())?;
        let table = store.create_table("data", &rows([])?.schema(), TableOptions::new("time"))?;
        let mut follower =
            Command::new(std::env::current_exe()?).arg(FOLLOWER).arg(folder.path()).stdout(Stdio::piped()).spawn()?;
        let mut lines = BufReader::new(follower.stdout.take().ok_or("no pipe")?).lines();
        let mut next_line = || -> Outcome<String> { Ok(lines.next().ok_or("the follower has ended")??) };
        next_line()?;

        let mut delays = Vec::new();
        for _ in 0..ROWS {
            // At random, so that the appends do not fall in step with the follower's looks.
            std::thread::sleep(Duration::from_micros(fastrand::u64(..100_000)));
            table.append(&rows([now()?])?)?;
            delays.push(Duration::from_micros(next_line()?.parse()?));
        }

        let before = processor_time(follower.id())?;
        std::thread::sleep(IDLE);
        let share = (processor_time(follower.id())? - before).as_secs_f64() / IDLE.as_secs_f64();
        follower.kill()?;
        follower.wait()?;
        let (usual, worst) = (median(delays.clone()), quantile(delays, 0.99));
        println!("| {durability:?} | {usual:.1} | {worst:.1} | {:.2} |", 100.0 * share);
    }
    Ok(())
}
