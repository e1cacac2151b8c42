//! Where a subcommand's rows go.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use arrow::array::{RecordBatchIterator, RecordBatchReader};
use arrow::datatypes::Schema;

use super::failure::{Failure, tell};
use super::human::{self, counted};
use super::replace::write_file;
use crate::formats::{self, OutputFormat, WriteOptions};

/// Where rows go, and in which format.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// table, csv, jsonl, arrow or parquet [default: by the name of the file, else table]
    #[arg(long)]
    format: Option<OutputFormat>,

    /// Write to this file, which appears only when it is whole
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// In CSV, put an apostrophe before text that a spreadsheet would run as a formula
    #[arg(long)]
    guard_formulas: bool,
}

impl Output {
    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    pub fn format(&self) -> Result<OutputFormat, Failure> {
        let extension = self.file().and_then(|path| path.extension()?.to_str());
        let format = match (self.format.or_else(|| extension?.parse().ok()), extension) {
            (Some(format), _) => format,
            (None, None | Some("txt")) => OutputFormat::Table,
            (None, Some(extension)) => {
                return Err(Failure::Usage(format!(
                    ".{extension} names no format; pass --format table, csv, jsonl, arrow or parquet"
                )));
            }
        };
        match format {
            _ if self.guard_formulas && format != OutputFormat::Csv => {
                Err(Failure::Usage("--guard-formulas is for CSV; pass --format csv too".to_owned()))
            }
            OutputFormat::ArrowStream if self.file().is_some() && extension != Some("arrows") => {
                Ok(OutputFormat::ArrowFile)
            }
            OutputFormat::ArrowStream | OutputFormat::ArrowFile | OutputFormat::Parquet
                if self.file().is_none() && io::stdout().is_terminal() =>
            {
                Err(Failure::Usage("that format is binary; pass -o FILE, or pipe it to a program".to_owned()))
            }
            format => Ok(format),
        }
    }

    /// Refuses flags that cannot work, before any work is done.
    pub fn check(&self) -> Result<(), Failure> {
        self.format().map(drop)
    }

    /// How to write rows of `schema`.
    pub fn options(&self, schema: &Schema) -> Result<WriteOptions, Failure> {
        let format = self.format()?;
        if matches!(format, OutputFormat::Table | OutputFormat::Csv | OutputFormat::JsonLines) {
            note_extension_types(schema);
        }
        Ok(WriteOptions::new(format).guard_formulas(self.guard_formulas))
    }

    pub fn write(&self, batches: impl RecordBatchReader) -> Result<(), Failure> {
        let options = self.options(&batches.schema())?;
        let Some(path) = self.file() else {
            formats::write(batches, options, io::stdout())?;
            return Ok(());
        };
        let bar = human::progress(&path.display().to_string(), "{spinner} {msg}: {human_pos} rows");
        let schema = batches.schema();
        let batches = batches.inspect(|batch| bar.inc(batch.as_ref().map_or(0, |batch| batch.num_rows() as u64)));
        let rows =
            write_file(path, |file| Ok(formats::write(RecordBatchIterator::new(batches, schema), options, file)?))?;
        bar.finish_and_clear();
        tell(format_args!("{} written to {}", counted(rows, "row"), path.display()));
        Ok(())
    }
}

/// Text has no place for an extension type, without which a month may be a bare integer.
fn note_extension_types(schema: &Schema) {
    for field in schema.fields() {
        if let Some(extension) = field.extension_type_name() {
            tell(format_args!(
                "note: column {:?} has the extension type {extension:?}, and is written as the plain values under it; \
                 Arrow and Parquet keep the type",
                field.name()
            ));
        }
    }
}
