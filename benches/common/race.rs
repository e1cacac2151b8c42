//! Times rivals in turns, so that a slow spell of the machine falls on all of them, and starts tables.

use std::time::{Duration, Instant};

use super::Result;

/// A rival does its work once, and says how many seconds that took.
pub type Rival<'a> = &'a mut dyn FnMut() -> Result<f64>;

pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    let result = std::hint::black_box(work()?);
    let seconds = start.elapsed().as_secs_f64();
    drop(result);
    Ok(seconds)
}

/// Each rival's median time, over at least five turns and a third of a second.
pub fn race<const N: usize>(mut rivals: [Rival; N]) -> Result<[f64; N]> {
    let (start, mut times) = (Instant::now(), [const { Vec::new() }; N]);
    while times[0].len() < 5 || start.elapsed() < Duration::from_millis(330) {
        for (rival, times) in rivals.iter_mut().zip(&mut times) {
            times.push(rival()?);
        }
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    }))
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    (sum / count).exp()
}

/// Starts a table in Markdown. `columns` are separated by " | ", as are the cells of the rows that follow.
pub fn heading(columns: &str) {
    println!("\n| {columns} |\n|{}", "---|".repeat(columns.split(" | ").count()));
}
