//! The table that the examples in this documentation read. It is no part of the API.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, TimestampSecondArray};

use crate::{Result, Store, Table, TableOptions};

/// Makes a store with the table `climate`: `time`, `room` and `celsius`, hourly for two rooms and two days.
pub fn climate(folder: &Path) -> Result<Table> {
    let rows = RecordBatch::try_from_iter([
        ("time", Arc::new(TimestampSecondArray::from_iter_values((0..96).map(|row| row / 2 * 3600))) as ArrayRef),
        ("room", Arc::new(StringArray::from_iter_values((0..96).map(|row| ["attic", "cellar"][row % 2])))),
        ("celsius", Arc::new(Float64Array::from_iter_values((0..96).map(|row| f64::from(12 + row % 7))))),
    ])?;
    let table =
        Store::open(folder)?.create_table("climate", &rows.schema(), TableOptions::new("time").tags(["room"]))?;
    table.append(&rows).map(|()| table)
}
