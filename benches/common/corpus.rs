//! The CSV files of the folder `HABSTORE_CORPUS`, or else the fixture.

use std::fs;
use std::path::{Path, PathBuf};

use arrow::array::{AsArray, RecordBatch, UInt32Array};
use arrow::compute::{SortColumn, cast, concat_batches, lexsort_to_indices, take_record_batch};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use habstore::formats::{ReadOptions, read_all};

use super::Result;

pub struct Set {
    pub name: String,
    pub tags: Vec<String>,
    /// Sorted by tags, then time, as a store keeps them. Every peer gets them so.
    pub rows: RecordBatch,
}

pub enum Numbers {
    Integers(Vec<i64>),
    Floats(Vec<f64>),
}

/// A folder may have a `MANIFEST.tsv` whose columns `name` and `tags` say which columns of a set are tags.
pub fn sets() -> Result<impl Iterator<Item = Result<Set>>> {
    let mut found: Vec<(PathBuf, String, String)> = Vec::new();
    if let Some(folder) = std::env::var_os("HABSTORE_CORPUS").map(PathBuf::from) {
        let manifest = fs::read_to_string(folder.join("MANIFEST.tsv")).unwrap_or_default();
        let table: Vec<Vec<&str>> = manifest.lines().map(|line| line.split('\t').collect()).collect();
        let cell = |row: &[&str], name| Some(row.get(table[0].iter().position(|&title| title == name)?)?.to_string());
        for entry in fs::read_dir(&folder).map_err(|error| format!("{}: {error}", folder.display()))? {
            let path = entry?.path();
            if let Some((name, _)) = path.file_name().and_then(|file| file.to_str()?.split_once(".csv")) {
                let row = table.iter().find(|row| cell(row, "name").as_deref() == Some(name));
                found.push((path.clone(), name.into(), row.and_then(|row| cell(row, "tags")).unwrap_or_default()));
            }
        }
        found.sort();
    } else {
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/weather.csv.zst");
        found.push((fixture, "weather".into(), "origin".into()));
    }
    Ok(found.into_iter().map(|(path, name, tags)| Set::read(&path, name, &tags)))
}

impl Set {
    fn read(path: &Path, name: String, tags: &str) -> Result<Self> {
        let tags: Vec<String> = tags.split(',').filter(|tag| !tag.is_empty()).map(String::from).collect();
        let batches = read_all(path, &ReadOptions::new().tags(&tags))?;
        let rows = concat_batches(batches.first().ok_or("the set has no rows")?.schema_ref(), &batches)?;
        let arrival = std::sync::Arc::new(UInt32Array::from_iter_values(0..u32::try_from(rows.num_rows())?));
        let keys = tags.iter().filter_map(|tag| rows.column_by_name(tag)).chain([rows.column(0)]).cloned();
        let keys: Vec<_> = keys.chain([arrival as _]).map(|values| SortColumn { values, options: None }).collect();
        Ok(Self { name, tags, rows: take_record_batch(&rows, &lexsort_to_indices(&keys, None)?)? })
    }

    /// The columns of times and numbers, without their nulls.
    pub fn numbers(&self) -> Result<Vec<Numbers>> {
        let mut numbers = Vec::new();
        for column in self.rows.columns() {
            if let Some(floats) = column.as_primitive_opt::<Float64Type>() {
                numbers.push(Numbers::Floats(floats.iter().flatten().collect()));
            } else if column.data_type().is_primitive() {
                let integers = cast(column, &DataType::Int64)?;
                numbers.push(Numbers::Integers(integers.as_primitive::<Int64Type>().iter().flatten().collect()));
            }
        }
        Ok(numbers)
    }
}
