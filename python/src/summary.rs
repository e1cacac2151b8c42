//! Reports as dictionaries, of which `habstore.reports` makes its classes.

use std::path::PathBuf;

use habstore::formats::IngestSummary;
use habstore::{ColumnInfo, Fault, Health, Report, RollupInfo, SnapshotInfo, TableInfo, UpkeepFailure};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::diagnostic;
use crate::error::Result;

type Dict<'py> = Result<Bound<'py, PyDict>>;

macro_rules! dict {
    ($py:expr, $($key:ident: $value:expr),+ $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)+
        Ok(dict)
    }};
}

pub fn table<'py>(py: Python<'py>, info: &TableInfo) -> Dict<'py> {
    let column = |info: &ColumnInfo| -> Dict<'py> {
        dict!(py, name: &info.name, nulls: info.nulls, bytes: info.bytes, raw_bytes: info.raw_bytes, codecs: &info.codecs)
    };
    let rollup = |info: &RollupInfo| -> Dict<'py> {
        let aggregates: Vec<_> = info.aggregates.iter().map(ToString::to_string).collect();
        dict!(py, source: &info.source, every: info.every.to_string(), agg: aggregates)
    };
    let options = &info.options;
    dict!(py,
        name: &info.name,
        rows: info.rows,
        segments: info.segments,
        bytes: info.bytes,
        raw_bytes: info.raw_bytes,
        time_range: info.time_range,
        time: &options.time,
        tags: &options.tags,
        on_duplicate: options.on_duplicate.unwrap_or_default().to_string(),
        retention: options.retention,
        max_bytes: options.max_bytes,
        rollup: info.rollup.as_ref().map(rollup).transpose()?,
        columns: info.columns.iter().map(column).collect::<Result<Vec<_>>>()?,
    )
}

pub fn snapshot<'py>(py: Python<'py>, info: &SnapshotInfo) -> Dict<'py> {
    dict!(py,
        name: &info.name,
        time: info.time,
        tables: info.tables,
        rows: info.rows,
        bytes: info.bytes,
        own_bytes: info.own_bytes,
    )
}

pub fn ingested<'py>(py: Python<'py>, file: PathBuf, ingested: &IngestSummary) -> Dict<'py> {
    let report = &ingested.report;
    let notes = report.diagnostics.iter().map(|note| diagnostic::of_note(py, note));
    let skipped = report.skipped.iter().map(|problem| diagnostic::of_problem(py, problem));
    dict!(py,
        file: file,
        dialect: &report.dialect,
        tables: report.tables.iter().map(|table| (&table.table, table.rows)).collect::<Vec<_>>(),
        notes: &report.notes,
        warnings: &report.warnings,
        diagnostics: notes.chain(skipped).collect::<PyResult<Vec<_>>>()?,
        skipped_rows: report.skipped_rows,
        skipped: report.skipped.iter().map(ToString::to_string).collect::<Vec<_>>(),
        expired_rows: ingested.expired_rows,
        replaced_rows: ingested.replaced_rows,
        is_repeat: ingested.is_repeat,
        bytes: ingested.bytes,
        raw_bytes: ingested.raw_bytes,
    )
}

pub fn report<'py>(py: Python<'py>, report: &Report) -> Dict<'py> {
    dict!(py, segments: report.segments, rows: report.rows, faults: faults(py, &report.faults)?)
}

pub fn health<'py>(py: Python<'py>, health: &Health) -> Dict<'py> {
    let failure = |failure: &UpkeepFailure| -> Dict<'py> {
        dict!(py, task: &failure.task, cause: &failure.cause, time: failure.time)
    };
    dict!(py,
        last_failure: health.last_failure.as_ref().map(failure).transpose()?,
        damage: faults(py, &health.damage)?,
        stopped: &health.stopped,
    )
}

fn faults<'py>(py: Python<'py>, faults: &[Fault]) -> Result<Vec<Bound<'py, PyDict>>> {
    let fault = |fault: &Fault| -> Dict<'py> {
        dict!(py, path: &fault.path, reason: &fault.reason, table: &fault.table, rows_lost: fault.rows_lost, set_aside: &fault.set_aside)
    };
    faults.iter().map(fault).collect()
}
