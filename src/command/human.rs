//! Figures and progress for people to read.

use std::sync::Arc;
use std::time::Duration;

use crate::formats::{self, OutputFormat, format_time};
use arrow::array::{ArrayRef, RecordBatch, RecordBatchIterator, StringArray};
use arrow::datatypes::DataType;
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::failure::Failure;

/// A count with its noun: `1 row`, `26,115 rows`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

pub(super) fn ratio(raw_bytes: u64, bytes: u64) -> Option<f64> {
    (bytes > 0).then(|| raw_bytes as f64 / bytes as f64)
}

/// A time in a column of `data_type`.
pub(super) fn time(ticks: i64, data_type: &DataType) -> String {
    match data_type {
        DataType::Timestamp(unit, zone) => format_time(ticks, *unit, zone.as_deref()),
        _ => ticks.to_string(),
    }
}

/// What a column is to its table.
pub(super) fn role(column: &String, time: &String, tags: &[String]) -> &'static str {
    match column {
        _ if column == time => "time",
        _ if tags.contains(column) => "tag",
        _ => "value",
    }
}

/// A type's name, as `--type` spells it.
pub(super) fn type_name(data_type: &DataType) -> String {
    match data_type {
        DataType::Utf8 => "text".to_owned(),
        DataType::Boolean => "bool".to_owned(),
        DataType::Date32 => "date".to_owned(),
        DataType::Timestamp(unit, Some(zone)) => format!("timestamp({unit}, {zone})").replacen('µ', "u", 1),
        DataType::Timestamp(unit, None) => format!("timestamp({unit})").replacen('µ', "u", 1),
        _ if data_type.is_integer() || data_type.is_floating() => {
            data_type.to_string().replace("UInt", "u").replace("Int", "i").replace("Float", "f")
        }
        _ => data_type.to_string().to_lowercase(),
    }
}

/// Prints a batch to standard output as a table.
pub(super) fn print_batch(batch: &RecordBatch) -> Result<(), Failure> {
    formats::write(
        RecordBatchIterator::new([Ok(batch.clone())], batch.schema()),
        OutputFormat::Table,
        std::io::stdout(),
    )?;
    Ok(())
}

/// A column of text for [`print_batch`].
pub(super) fn texts(cells: impl Iterator<Item = String>) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(cells))
}

/// A bar on standard error, if that is a terminal, which clears itself when it is dropped.
pub(super) fn progress(label: &str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(8)).with_style(style);
    let bar = bar.with_message(formats::escaped(label)).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() && template.contains("spinner") {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
