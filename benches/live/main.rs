//! What a live store costs: following it, scanning beside unsealed rows, committing among many tables or segments, and
//! correcting it.
//!
//! `cargo bench --bench live`, or with `-- follow`, `-- unsealed`, `-- tables`, `-- index` or `-- corrections` for one
//! part. The files go in the system's temporary folder, so `TMPDIR` chooses the disk.

mod corrections;
mod follow;
mod index;
mod tables;
mod unsealed;

use std::error::Error;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrow::array::{ArrayRef, Float64Array, RecordBatch, TimestampMicrosecondArray};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SECOND: i64 = 1_000_000;
const VALUES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// Rows with these times, in microseconds, and six readings of two decimals.
fn rows(times: impl IntoIterator<Item = i64>) -> Outcome<RecordBatch> {
    let times = TimestampMicrosecondArray::from_iter_values(times);
    let readings =
        || Float64Array::from_iter_values((0..times.len()).map(|_| f64::from(fastrand::i32(1900..2100)) / 100.0));
    let values = VALUES.map(|name| (name, Arc::new(readings()) as ArrayRef));
    Ok(RecordBatch::try_from_iter([("time", Arc::new(times) as ArrayRef)].into_iter().chain(values))?)
}

/// A row for each of these seconds.
fn seconds(range: Range<i64>) -> Outcome<RecordBatch> {
    rows(range.map(|second| second * SECOND))
}

fn timed(work: impl FnOnce() -> Outcome) -> Outcome<Duration> {
    let start = Instant::now();
    work().map(|()| start.elapsed())
}

/// The time that this share of `times` do not exceed, in milliseconds.
fn quantile(mut times: Vec<Duration>, share: f64) -> f64 {
    times.sort();
    times[((times.len() - 1) as f64 * share) as usize].as_secs_f64() * 1e3
}

fn median(times: Vec<Duration>) -> f64 {
    quantile(times, 0.5)
}

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [role, path] = &arguments[..]
        && role == follow::FOLLOWER
    {
        return follow::be_the_follower(path.as_ref());
    }
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }

    let parts: [(_, fn() -> Outcome); 5] = [
        ("follow", follow::run),
        ("unsealed", unsealed::run),
        ("tables", tables::run),
        ("index", index::run),
        ("corrections", corrections::run),
    ];
    for (name, run) in parts {
        if arguments.len() == 1 || arguments.iter().any(|argument| argument == name) {
            run()?;
            println!();
        }
    }
    Ok(())
}
