//! One table in a store and in a Parquet file: real readings, repeated across devices and years.

use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray, TimestampMillisecondArray, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Float64Type};
use habstore::{Store, TableOptions};
use parquet::arrow::ArrowWriter;

use crate::common::{Result, corpus, parquet::tuned};

const DEVICES: usize = 40;
/// Every two minutes, for the two years from the start of 2023.
const STEPS: usize = 731 * 720;
const STEP: i64 = 120_000;
const START: i64 = 1_672_531_200_000;
const COLUMNS: [&str; 5] = ["a", "b", "c", "d", "e"];

pub struct Data {
    pub store: PathBuf,
    pub parquet: PathBuf,
    /// One in a thousand values of `a` lies above it.
    pub threshold: f64,
}

/// The store gets the rows by time, as devices would send them, and Parquet gets them sorted by device and time.
pub fn write(folder: &Path) -> Result<Data> {
    let (name, readings) = readings()?;
    let _ = fs::remove_dir_all(folder);
    let (path, parquet) = (folder.join("store"), folder.join("data.parquet"));
    let (store, schema) = (Store::open(&path)?, rows(&readings, 0..1, 0..1)?.schema());
    let mut load = store.load()?;
    load.create_table("data", &schema, TableOptions::new("time").tags(["device"]))?;
    for step in (0..STEPS).step_by(720) {
        load.append("data", &rows(&readings, step..step + 720, 0..DEVICES)?)?;
    }
    let stored = load.commit()?;
    store.close()?;

    let mut file = ArrowWriter::try_new(File::create(&parquet)?, schema.clone(), Some(tuned(&schema)))?;
    for device in 0..DEVICES {
        file.write(&rows(&readings, 0..STEPS, device..device + 1)?)?;
    }
    file.close()?;
    let megabytes = [stored.bytes, parquet.metadata()?.len()].map(|bytes| bytes as f64 / 1e6);
    println!(
        "{} rows from {name}: {:.0} MB in the store, {:.0} MB in Parquet",
        stored.rows, megabytes[0], megabytes[1]
    );

    let mut sorted: Vec<_> = readings[0].as_primitive::<Float64Type>().iter().flatten().collect();
    sorted.sort_by(f64::total_cmp);
    Ok(Data { store: path, parquet, threshold: sorted[sorted.len() * 999 / 1000] })
}

/// The first float columns of the longest set that has enough.
fn readings() -> Result<(String, Vec<ArrayRef>)> {
    let mut longest: Option<(String, Vec<ArrayRef>)> = None;
    for set in corpus::sets()? {
        let set = set?;
        let floats = set.rows.columns().iter().filter(|column| *column.data_type() == DataType::Float64);
        let floats: Vec<_> = floats.take(COLUMNS.len()).cloned().collect();
        if floats.len() == COLUMNS.len()
            && longest.as_ref().is_none_or(|(_, columns)| columns[0].len() < floats[0].len())
        {
            longest = Some((set.name, floats));
        }
    }
    Ok(longest.ok_or("no set has five columns of floats")?)
}

/// Each device starts at another place in the readings.
fn rows(readings: &[ArrayRef], steps: Range<usize>, devices: Range<usize>) -> Result<RecordBatch> {
    let cells = || steps.clone().flat_map(|step| devices.clone().map(move |device| (step, device)));
    let (names, len) =
        ((0..DEVICES).map(|device| format!("device-{device:02}")).collect::<Vec<_>>(), readings[0].len());
    let times = TimestampMillisecondArray::from_iter_values(cells().map(|(step, _)| START + step as i64 * STEP));
    let tags = StringArray::from_iter_values(cells().map(|(_, device)| &names[device]).collect::<Vec<_>>());
    let places =
        UInt32Array::from_iter_values(cells().map(|(step, device)| ((step + device * len / DEVICES) % len) as u32));
    let mut columns = vec![("time", Arc::new(times) as ArrayRef, false), ("device", Arc::new(tags), false)];
    for (name, column) in COLUMNS.into_iter().zip(readings) {
        columns.push((name, take(column, &places, None)?, true));
    }
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}
