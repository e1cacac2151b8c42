//! What `codecs` and `train` share: the first rows of a file, in the order that a table would keep them.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::formats::{self, Input, ReadOptions, Rows, Sink};
use arrow::array::{ArrayRef, UInt64Array};
use arrow::compute::{SortColumn, concat_batches, lexsort_to_indices, take_record_batch};

use super::failure::{Failure, tell};

/// A column's name and values. Where a file has several tables, the name starts with the table's.
pub type Column = (String, ArrayRef);

#[derive(clap::Args)]
pub(super) struct Sampling {
    /// Use only this many rows from the start of a file
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = clap::value_parser!(u32).range(1..))]
    rows: u32,
}

impl Sampling {
    pub fn read(&self, file: &Path, options: &ReadOptions) -> Result<Vec<Column>, Failure> {
        let input = if file == Path::new("-") {
            // As a live feed, its columns could change their types on the way.
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes)?;
            Input::bytes("standard input", bytes)
        } else {
            file.into()
        };
        let name = formats::escaped(input.name());
        let mut first = FirstRows { most: self.rows as usize, tables: BTreeMap::new() };
        let report = formats::read(input, options, &mut first)?;
        report.notes.iter().for_each(|note| tell(format_args!("note: {note}")));
        if report.tables.iter().any(|table| table.rows > self.rows.into()) {
            tell(format_args!("note: only the first {} rows of {name} are used; --rows sets how many", self.rows));
        }
        let mut columns = Vec::new();
        for (table, (_, parts)) in &first.tables {
            let prefix = table.as_ref().filter(|_| first.tables.len() > 1).map(|table| format!("{table}."));
            columns.extend(in_stored_order(parts, &prefix.unwrap_or_default())?);
        }
        if columns.is_empty() { Err(Failure::Error(format!("{name}: it has no rows"))) } else { Ok(columns) }
    }
}

struct FirstRows {
    most: usize,
    /// How many rows each table has kept, and those rows.
    tables: BTreeMap<Option<String>, (usize, Vec<Rows>)>,
}

impl Sink for FirstRows {
    fn rows(&mut self, mut rows: Rows) -> Result<(), formats::Error> {
        let (kept, parts) = self.tables.entry(rows.table.clone()).or_default();
        if *kept < self.most {
            rows.batch = rows.batch.slice(0, rows.batch.num_rows().min(self.most - *kept));
            *kept += rows.batch.num_rows();
            parts.push(rows);
        }
        Ok(())
    }

    fn restart(&mut self) -> Result<(), formats::Error> {
        self.tables.clear();
        Ok(())
    }
}

/// Sorted by tags, then time, then arrival.
fn in_stored_order(parts: &[Rows], prefix: &str) -> Result<Vec<Column>, Failure> {
    let Some(Rows { tags, batch: first, .. }) = parts.first() else { return Ok(Vec::new()) };
    let rows = concat_batches(first.schema_ref(), parts.iter().map(|part| &part.batch))?;
    let arrival: ArrayRef = Arc::new(UInt64Array::from_iter_values(0..rows.num_rows() as u64));
    let keys = tags.iter().filter_map(|tag| rows.column_by_name(tag)).chain([rows.column(0), &arrival]);
    let keys: Vec<_> = keys.map(|key| SortColumn { values: key.clone(), options: None }).collect();
    let (schema, columns, _) = take_record_batch(&rows, &lexsort_to_indices(&keys, None)?)?.into_parts();
    Ok(schema.fields().iter().map(|field| format!("{prefix}{}", field.name())).zip(columns).collect())
}
