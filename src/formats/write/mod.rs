//! Record batches out: a table for the terminal, CSV, JSON Lines, Arrow IPC and Parquet.

mod parquet;
mod table;
mod text;
mod value;

use std::io::{self, Write};
use std::str::FromStr;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::error::ArrowError;
use arrow::ipc::writer::{FileWriter, StreamWriter};

#[cfg(feature = "cli")]
pub(crate) use self::table::escaped;
pub(crate) use self::value::format_time;
use super::error::{Error, Result};

/// A kind of output.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Aligned columns for people, with control characters escaped.
    #[default]
    Table,
    /// CSV with every digit of each number. It holds no types, so a reader detects them anew: narrow numbers
    /// come back wide, a named zone as UTC, and decimals, durations and binary only if their types are given.
    Csv,
    /// One JSON object on each line.
    JsonLines,
    /// An Arrow IPC stream.
    ArrowStream,
    /// An Arrow IPC file, which readers can seek in.
    ArrowFile,
    /// Parquet, compressed with zstd.
    Parquet,
}

impl FromStr for OutputFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "table" => Self::Table,
            "csv" => Self::Csv,
            "jsonl" | "ndjson" => Self::JsonLines,
            "arrow" | "arrows" => Self::ArrowStream,
            "feather" => Self::ArrowFile,
            "parquet" => Self::Parquet,
            _ => {
                return Err(Error::InvalidOption(format!(
                    "{text:?} is not an output format; use table, csv, jsonl, arrow or parquet"
                )));
            }
        })
    }
}

/// How to write. An [`OutputFormat`] converts into it.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct WriteOptions {
    format: OutputFormat,
    guard_formulas: bool,
    /// Whether a batch with no rows is a pause, at which all that came before is to reach the reader.
    is_live: bool,
}

impl WriteOptions {
    /// Options that write `format` plainly.
    pub fn new(format: OutputFormat) -> Self {
        Self { format, ..Self::default() }
    }

    /// In CSV, puts an apostrophe before text that a spreadsheet would run as a formula.
    pub fn guard_formulas(self, guard_formulas: bool) -> Self {
        Self { guard_formulas, ..self }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn live(self) -> Self {
        Self { is_live: true, ..self }
    }
}

impl From<OutputFormat> for WriteOptions {
    fn from(format: OutputFormat) -> Self {
        Self::new(format)
    }
}

/// Writes all batches to `out`, in bounded memory, and gives the count of rows.
///
/// ```
/// use habstore::arrow::array::RecordBatchIterator;
/// use habstore::formats::{Input, OutputFormat, ReadOptions, read_all, write};
///
/// let batch = read_all(Input::bytes("meter", "Datum;kWh\n15.08.2023;0,089\n"), &ReadOptions::new())?.remove(0);
/// let mut csv = Vec::new();
/// write(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()), OutputFormat::Csv, &mut csv)?;
/// assert_eq!(csv, b"Datum,kWh\n2023-08-15T00:00:00,0.089\n");
/// # Ok::<(), habstore::formats::Error>(())
/// ```
pub fn write(batches: impl RecordBatchReader, options: impl Into<WriteOptions>, out: impl Write + Send) -> Result<u64> {
    let WriteOptions { format, guard_formulas, is_live } = options.into();
    let (schema, mut out, mut rows) = (batches.schema(), io::BufWriter::with_capacity(1 << 16, out), 0);
    let mut batches = batches.inspect(|batch| rows += batch.as_ref().map_or(0, RecordBatch::num_rows) as u64);
    let written = match format {
        OutputFormat::Table => table::write(&schema, batches, is_live, &mut out),
        OutputFormat::Csv => text::csv(&schema, batches, guard_formulas, is_live, &mut out),
        OutputFormat::JsonLines => text::json_lines(&schema, batches, is_live, &mut out),
        OutputFormat::Parquet => parquet::write(&schema, batches, &mut out),
        OutputFormat::ArrowStream => StreamWriter::try_new(&mut out, &schema).and_then(|mut writer| {
            for batch in batches {
                let batch = batch?;
                if is_live && batch.num_rows() == 0 { writer.flush()? } else { writer.write(&batch)? }
            }
            writer.finish()
        }),
        OutputFormat::ArrowFile => FileWriter::try_new(&mut out, &schema)
            .and_then(|mut writer| batches.try_for_each(|batch| writer.write(&batch?)).and_then(|()| writer.finish())),
    };
    written.and_then(|()| Ok(out.flush()?)).map_err(|error| match error {
        ArrowError::IoError(_, error) => Error::Output(error),
        ArrowError::ExternalError(error) => Error::Batches(error),
        other => Error::Batches(other.into()),
    })?;
    Ok(rows)
}
