//! Time and peak memory of ingesting, scanning, compacting and opening, at 10 and at 100 million rows of 8 columns.
//!
//! `cargo bench --bench scale`, or with `-- by-device` for rows that arrive one whole device after another. A number
//! among the arguments replaces the 100 million. Each phase runs in a process of its own. Linux only.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use habstore::{Order, Store, StoreOptions, TableOptions};

type Outcome<T> = Result<T, Box<dyn Error>>;

const DEVICES: usize = 100;
const BATCH_ROWS: usize = 50_000;
const PHASES: [&str; 6] = ["ingest", "scan before compaction", "compact", "scan", "scan in any order", "open"];

/// Makes the readings: six random walks of two decimals for each device, once a second.
struct Sensors {
    rng: fastrand::Rng,
    names: Vec<String>,
    levels: [[i64; DEVICES]; 6],
}

impl Sensors {
    fn new() -> Self {
        let names = (0..DEVICES).map(|device| format!("device-{device:03}")).collect();
        Self { rng: fastrand::Rng::with_seed(1), names, levels: [[2000; DEVICES]; 6] }
    }

    /// `rows` are pairs of a second and a device.
    fn batch(&mut self, rows: &[(usize, usize)]) -> Outcome<RecordBatch> {
        let times = rows.iter().map(|&(second, _)| 1_700_000_000_000 + 1000 * second as i64);
        let devices = rows.iter().map(|&(_, device)| &self.names[device]);
        let mut columns: Vec<(String, ArrayRef)> = vec![
            ("time".into(), Arc::new(TimestampMillisecondArray::from_iter_values(times))),
            ("device".into(), Arc::new(StringArray::from_iter_values(devices))),
        ];
        for (column, levels) in self.levels.iter_mut().enumerate() {
            let step = |&(_, device): &(usize, usize)| {
                levels[device] += self.rng.i64(-9..=9);
                levels[device] as f64 / 100.0
            };
            columns.push((format!("v{column}"), Arc::new(Float64Array::from_iter_values(rows.iter().map(step)))));
        }
        Ok(RecordBatch::try_from_iter(columns)?)
    }
}

/// One load. Unless it goes `by_device`, it has the whole span of time twice, for half of the devices each, so that
/// every segment overlaps another and compaction must rewrite them all.
fn ingest(store: &Store, rows: usize, by_device: bool) -> Outcome<()> {
    let (seconds, together) = (rows / DEVICES, if by_device { 1 } else { DEVICES / 2 });
    let place = |row: usize| (row / together % seconds, row / together / seconds * together + row % together);
    let (mut sensors, mut load) = (Sensors::new(), store.load()?);
    load.create_table("data", &sensors.batch(&[])?.schema(), TableOptions::new("time").tags(["device"]))?;
    for start in (0..rows).step_by(BATCH_ROWS) {
        load.append("data", &sensors.batch(&(start..rows.min(start + BATCH_ROWS)).map(place).collect::<Vec<_>>())?)?;
    }
    Ok(load.commit().map(drop)?)
}

fn scan(path: &Path, rows: usize, order: Order) -> Outcome<()> {
    let batches = Store::open_read_only(path)?.table("data")?.scan().order(order).read()?;
    assert_eq!(batches.map(|batch| batch.map(|batch| batch.num_rows())).sum::<Result<usize, _>>()?, rows);
    Ok(())
}

/// Prints the phase's seconds and its process's peak resident MiB.
fn run_phase(phase: &str, path: &Path, rows: usize, by_device: bool) -> Outcome<()> {
    let open = || StoreOptions::new().auto_compact(false).open(path);
    let (start, mut repeats) = (Instant::now(), 1);
    match phase {
        "ingest" => ingest(&open()?, rows, by_device)?,
        "compact" => open()?.table("data")?.compact().run().map(drop)?,
        "scan in any order" => scan(path, rows, Order::Any)?,
        "open" => {
            repeats = 500;
            (0..repeats).try_for_each(|_| Store::open(path)?.table("data").map(drop))?;
        }
        _ => scan(path, rows, Order::Time)?,
    }
    let seconds = start.elapsed().as_secs_f64() / f64::from(repeats);
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).ok_or("no VmHWM")?;
    println!("{seconds} {}", peak.trim().parse::<f64>()? / 1024.0);
    Ok(())
}

fn measure(phase: &str, path: &Path, rows: usize, by_device: bool) -> Outcome<(f64, f64)> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command.args(["--phase", phase, &rows.to_string(), &by_device.to_string()]).arg(path).output()?;
    let text = String::from_utf8(output.stdout)?;
    let (seconds, peak) = text.trim().split_once(' ').ok_or_else(|| String::from_utf8_lossy(&output.stderr))?;
    Ok((seconds.parse()?, peak.parse()?))
}

fn main() -> Outcome<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [flag, phase, rows, by_device, path] = &arguments[..]
        && flag == "--phase"
    {
        return run_phase(phase, Path::new(path), rows.parse()?, by_device.parse()?);
    }
    let has = |word: &str| arguments.iter().any(|argument| argument == word);
    if !has("--bench") {
        return Ok(());
    }
    let large = arguments.iter().find_map(|argument| argument.parse().ok()).unwrap_or(100_000_000usize);
    let small = (large / 10).next_multiple_of(DEVICES);
    let (folder, by_device) = (tempfile::tempdir()?, has("by-device"));
    println!("| Phase | {small} rows | Peak MiB | {} rows | Peak MiB | Ratio of times |", 10 * small);
    println!("|---|---|---|---|---|---|");
    for phase in PHASES {
        let (short, low) = measure(phase, &folder.path().join("small"), small, by_device)?;
        let (long, high) = measure(phase, &folder.path().join("large"), 10 * small, by_device)?;
        let time = |seconds: f64| format!("{:.2?}", std::time::Duration::from_secs_f64(seconds));
        println!("| {phase} | {} | {low:.0} | {} | {high:.0} | {:.1} |", time(short), time(long), long / short);
    }
    Ok(())
}
