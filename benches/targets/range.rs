//! Short ranges of one column in a long table, beside Parquet with its page index.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, TimestampMillisecondArray};
use arrow::datatypes::{Float64Type, TimestampMillisecondType};
use habstore::{Store, TableOptions};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder, RowSelection,
};
use parquet::file::metadata::PageIndexPolicy;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use rayon::ThreadPool;

use crate::common::race::{race, seconds};
use crate::common::{Result, ours, parquet::tuned};

const ROWS: usize = 100_000_000;
const BATCH: usize = 1_000_000;
const RANGE: usize = 1000;
/// Milliseconds between rows.
const STEP: i64 = 10;

/// Times are in seconds.
pub struct Figures {
    /// Ours, then Parquet's.
    pub range: [f64; 2],
    /// On one thread, then on two.
    pub scan: [f64; 2],
}

/// The table is a clock and `columns` of real readings, one after another and over again.
pub fn measure(columns: &[Vec<f64>], [one, two]: &[ThreadPool; 2], scratch: &Path) -> Result<Figures> {
    let readings = columns.concat();
    let (path, file) = (scratch.join("store"), scratch.join("file"));
    write(&readings, &path, &file)?;

    let store = Store::open_read_only(&path)?;
    let table = store.table("data")?;
    let file = File::open(file)?;
    let metadata =
        ArrowReaderMetadata::load(&file, ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Required))?;
    let mut random = fastrand::Rng::with_seed(1);
    let starts: Vec<usize> = (0..200).map(|_| random.usize(..ROWS - RANGE)).collect();
    let each_range = |read: &dyn Fn(i64, i64) -> Result<Vec<RecordBatch>>| {
        let mut total = 0.0;
        for &start in &starts {
            let mut batches = Vec::new();
            total += seconds(|| read(start as i64 * STEP, (start + RANGE) as i64 * STEP).map(|found| batches = found))?;
            let values = batches.iter().flat_map(|batch| batch.column(1).as_primitive::<Float64Type>().values().iter());
            if !values
                .map(|value| value.to_bits())
                .eq((start..start + RANGE).map(|row| readings[row % readings.len()].to_bits()))
            {
                return Err("a range gave other rows".into());
            }
        }
        Ok(total / starts.len() as f64)
    };
    let range = race([
        &mut || {
            each_range(&|from, to| {
                table.scan().from(from).to(to).columns(["value"]).read()?.map(|batch| Ok(batch?)).collect()
            })
        },
        &mut || each_range(&|from, to| read_pages(&file, &metadata, from, to)),
    ])?;
    let scan = |pool: &ThreadPool| pool.install(|| seconds(|| ours::scan(&path)));
    Ok(Figures { range, scan: race([&mut || scan(one), &mut || scan(two)])? })
}

fn write(readings: &[f64], store: &Path, file: &Path) -> Result<()> {
    let batch = |start: usize| {
        let times = TimestampMillisecondArray::from_iter_values((start..start + BATCH).map(|row| row as i64 * STEP));
        let values = Float64Array::from_iter_values((start..start + BATCH).map(|row| readings[row % readings.len()]));
        RecordBatch::try_from_iter([("time", Arc::new(times) as ArrayRef), ("value", Arc::new(values))])
    };
    let (store, schema) = (Store::open(store)?, batch(0)?.schema());
    let mut file = ArrowWriter::try_new(File::create(file)?, schema.clone(), Some(tuned(&schema)))?;
    let mut load = store.load()?;
    load.table_or_create("data", &schema, TableOptions::new("time"))?;
    for start in (0..ROWS).step_by(BATCH) {
        let batch = batch(start)?;
        load.append("data", &batch)?;
        file.write(&batch)?;
    }
    load.commit()?;
    file.close()?;
    Ok(store.close()?)
}

/// Reads the pages whose times reach into the range, and cuts them to it.
fn read_pages(file: &File, metadata: &ArrowReaderMetadata, from: i64, to: i64) -> Result<Vec<RecordBatch>> {
    let mut batches = Vec::new();
    let index = metadata.metadata().page_index().ok_or("no page index")?;
    for (group, about) in metadata.metadata().row_groups().iter().enumerate() {
        let Some(ColumnIndexMetaData::INT64(times)) = index.column_index(group, 0) else {
            return Err("no index of times".into());
        };
        let pages = times.max_values().partition_point(|&last| last < from)
            ..times.min_values().partition_point(|&first| first < to);
        if pages.is_empty() {
            continue;
        }
        let places = index.offset_index(group, 0).ok_or("no index of pages")?.page_locations();
        let first_row = |page: usize| places.get(page).map_or(about.num_rows(), |place| place.first_row_index) as usize;
        let rows = first_row(pages.start)..first_row(pages.end);
        let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(file.try_clone()?, metadata.clone());
        let selection = RowSelection::from_consecutive_ranges(std::iter::once(rows.clone()), about.num_rows() as usize);
        for batch in
            reader.with_row_groups(vec![group]).with_row_selection(selection).with_batch_size(rows.len()).build()?
        {
            let batch = batch?;
            let times = batch.column(0).as_primitive::<TimestampMillisecondType>().values();
            let [start, end] = [from, to].map(|bound| times.partition_point(|&time| time < bound));
            batches.push(batch.slice(start, end - start));
        }
    }
    Ok(batches)
}
