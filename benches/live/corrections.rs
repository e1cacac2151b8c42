//! Altering and snapshots in a small table and a large one, and scans of a table that merges duplicates.

use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use habstore::{OnDuplicate, Order, Store, StoreOptions, Table, TableOptions};
use tempfile::TempDir;

use crate::{Outcome, SECOND, median, rows, timed};

const SMALL: i64 = 1_000_000;
const LARGE: i64 = 100_000_000;
const DEVICES: i64 = 100;
const BATCH_ROWS: i64 = 50_000;

/// Which columns a load has: the time, the device, and all six values or half of them.
const WHOLE: &[usize] = &[0, 1, 2, 3, 4, 5, 6, 7];
const HALVES: [&[usize]; 2] = [&[0, 1, 2, 3, 4], &[0, 1, 5, 6, 7]];

const CHANGES: [&str; 4] = ["Make a snapshot", "Rename a column", "Drop a column", "Restore the snapshot"];
/// The two sides take turns this many times, so that a slow spell of the machine meets both.
const CHANGE_ROUNDS: usize = 101;
const SCAN_ROUNDS: usize = 7;

struct Subject {
    store: Store,
    table: Table,
    _folder: TempDir,
}

/// The same rows for the same `start`, of devices that report in turns once a second.
fn batch(start: i64) -> Outcome<RecordBatch> {
    fastrand::seed(start as u64);
    let numbers = start..start + BATCH_ROWS;
    let readings = rows(numbers.clone().map(|row| row / DEVICES * SECOND))?;
    let names: Vec<_> = (0..DEVICES).map(|device| format!("device-{device:03}")).collect();
    let devices = StringArray::from_iter_values(numbers.map(|row| &names[(row % DEVICES) as usize]));

    let names = readings.schema_ref().fields().iter().map(|field| field.name().as_str());
    let mut columns: Vec<_> = names.zip(readings.columns().iter().cloned()).collect();
    columns.insert(1, ("device", Arc::new(devices) as ArrayRef));
    Ok(RecordBatch::try_from_iter(columns)?)
}

impl Subject {
    /// Loads `count` rows once for each of `loads`, with those columns.
    fn new(count: i64, rule: OnDuplicate, loads: &[&[usize]]) -> Outcome<Self> {
        let folder = tempfile::tempdir()?;
        let store = StoreOptions::new().auto_compact(false).open(folder.path())?;
        let options = TableOptions::new("time").tags(["device"]).on_duplicate(rule);
        let table = store.create_table("data", &batch(0)?.schema(), options)?;

        for columns in loads {
            let mut load = store.load()?;
            for start in (0..count).step_by(BATCH_ROWS as usize) {
                load.append("data", &batch(start)?.project(columns)?)?;
            }
            load.commit()?;
        }
        Ok(Self { store, table, _folder: folder })
    }

    /// Makes each of `CHANGES`, which leave the store as it was.
    fn change(&self) -> Outcome<[Duration; 4]> {
        let times = [
            timed(|| Ok(self.store.create_snapshot("before")?))?,
            timed(|| Ok(self.table.alter().rename("a", "z").run().map(drop)?))?,
            timed(|| Ok(self.table.alter().drop_column("b").run().map(drop)?))?,
            timed(|| Ok(self.store.restore_snapshot("before")?))?,
        ];
        self.store.delete_snapshot("before")?;
        Ok(times)
    }

    fn scan(&self, order: Order) -> Outcome<Duration> {
        timed(|| {
            let batches = self.table.scan().order(order).read()?;
            assert_eq!(batches.map(|batch| batch.map(|batch| batch.num_rows() as i64)).sum::<Result<i64, _>>()?, LARGE);
            Ok(())
        })
    }
}

fn compare_changes(small: &Subject, large: &Subject) -> Outcome {
    let rounds = (0..CHANGE_ROUNDS).map(|_| Ok([small.change()?, large.change()?])).collect::<Outcome<Vec<_>>>()?;

    println!("| | {SMALL} rows, ms | {LARGE} rows, ms | Ratio |\n|---|---|---|---|");
    for (change, name) in CHANGES.iter().enumerate() {
        let [few, many] = [0, 1].map(|size| median(rounds.iter().map(|round| round[size][change]).collect()));
        println!("| {name} | {few:.2} | {many:.2} | {:.2} |", many / few);
    }
    Ok(())
}

fn compare_scans(name: &str, subjects: [&Subject; 2], order: Order, rounds: usize) -> Outcome {
    let round = |_| Ok([subjects[0].scan(order)?, subjects[1].scan(order)?]);
    let rounds = (0..rounds).map(round).collect::<Outcome<Vec<_>>>()?;
    let [keep, merge] = [0, 1].map(|rule| median(rounds.iter().map(|round| round[rule]).collect()));
    println!("| {name} | {keep:.0} | {merge:.0} | {:.2} |", merge / keep);
    Ok(())
}

pub fn run() -> Outcome {
    let keep = Subject::new(LARGE, OnDuplicate::Keep, &[WHOLE])?;
    compare_changes(&Subject::new(SMALL, OnDuplicate::Keep, &[WHOLE])?, &keep)?;

    let merge = Subject::new(LARGE, OnDuplicate::Merge, &HALVES)?;
    println!("\n| A scan of {LARGE} rows | keep, ms | merge, ms | Ratio |\n|---|---|---|---|");
    compare_scans("In time order, before compaction", [&keep, &merge], Order::Time, 1)?;

    keep.table.compact().run()?;
    merge.table.compact().run()?;
    compare_scans("In time order", [&keep, &merge], Order::Time, SCAN_ROUNDS)?;
    compare_scans("In any order", [&keep, &merge], Order::Any, SCAN_ROUNDS)
}
