//! `habstore info`: what a store holds, and in how many bytes.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use crate::{ColumnInfo, OnDuplicate, TableInfo};
use arrow::array::{ArrayRef, Float64Array, RecordBatch, UInt64Array};
use arrow::datatypes::Schema;
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::failure::Failure;
use super::human::{self, counted, ratio};
use super::rollup::described;
use super::select::Moment;
use super::snapshot;

const EXAMPLES: &str = "\
Examples:
  habstore info plant
  habstore info plant --json | jq '.tables[0].ratio'

A ratio is the size in Arrow over the size in the store.";

/// Show each table and column: type, rows, bytes, compression ratio and codec
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,

    #[command(flatten)]
    moment: Moment,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let store = args.moment.open(&args.store)?;
    let info = store.info()?;
    if args.json {
        let table = |table: &TableInfo| Ok(table_json(table, &*store.table(&table.name)?.schema()?));
        let tables = info.tables.iter().map(table).collect::<crate::Result<Vec<_>>>()?;
        let snapshots: Vec<_> = info.snapshots.iter().map(snapshot::json).collect();
        let whole = json!({ "bytes": info.bytes, "tables": tables, "snapshots": snapshots });
        return Ok(writeln!(io::stdout(), "{whole:#}")?);
    }
    let tables = counted(info.tables.len() as u64, "table");
    writeln!(io::stdout(), "{}: {tables}, {}", args.store.display(), HumanBytes(info.bytes))?;
    info.tables.iter().try_for_each(print_table)?;

    if !info.snapshots.is_empty() {
        let snapshots = counted(info.snapshots.len() as u64, "snapshot");
        writeln!(io::stdout(), "\n{snapshots}; own_bytes are those that it alone holds, and that deleting it frees\n")?;
        snapshot::print(&info.snapshots)?;
    }
    Ok(())
}

fn role(table: &TableInfo, column: &ColumnInfo) -> &'static str {
    human::role(&column.name, &table.options.time, &table.options.tags)
}

fn span(table: &TableInfo) -> Option<[String; 2]> {
    Some(<[i64; 2]>::from(table.time_range?).map(|ticks| human::time(ticks, &table.columns[0].data_type)))
}

/// What a table does with duplicates, unless it keeps them.
fn rule(table: &TableInfo) -> Option<&'static str> {
    match table.options.on_duplicate? {
        OnDuplicate::Keep => None,
        OnDuplicate::Replace => Some("a row replaces an earlier one with its tags and time"),
        OnDuplicate::First => Some("of rows with equal tags and time, the first stays"),
        OnDuplicate::Merge => Some("rows with equal tags and time are merged into one"),
    }
}

fn print_table(table: &TableInfo) -> Result<(), Failure> {
    let mut out = io::stdout();
    let span = span(table).map(|[first, last]| format!(", from {first} to {last}")).unwrap_or_default();
    writeln!(out, "\ntable {:?}: {}{span}", table.name, counted(table.rows, "row"))?;
    if let Some(ratio) = ratio(table.raw_bytes, table.bytes) {
        let (bytes, raw, segments) =
            (HumanBytes(table.bytes), HumanBytes(table.raw_bytes), counted(table.segments as u64, "segment"));
        writeln!(out, "{bytes} in {segments}, from {raw} raw: compression ratio {ratio:.2}")?;
    }
    if let Some(rollup) = &table.rollup {
        writeln!(out, "{}", described(rollup))?;
    }
    if let Some(rule) = rule(table) {
        writeln!(out, "{rule}")?;
    }
    if let Some(age) = table.options.retention {
        writeln!(out, "rows are kept for {}", indicatif::HumanDuration(age))?;
    }
    if let Some(cap) = table.options.max_bytes {
        writeln!(out, "the oldest rows expire beyond {}", indicatif::DecimalBytes(cap))?;
    }
    writeln!(out)?;

    let columns = || table.columns.iter();
    let numbers =
        |number: &dyn Fn(&ColumnInfo) -> u64| Arc::new(columns().map(number).collect::<UInt64Array>()) as ArrayRef;
    let ratios =
        columns().map(|column| ratio(column.raw_bytes, column.bytes).map(|ratio| (ratio * 10.0).round() / 10.0));
    human::print_batch(&RecordBatch::try_from_iter([
        ("column", human::texts(columns().map(|column| column.name.clone()))),
        ("role", human::texts(columns().map(|column| role(table, column).to_owned()))),
        ("type", human::texts(columns().map(|column| human::type_name(&column.data_type)))),
        ("rows", numbers(&|_| table.rows)),
        ("nulls", numbers(&|column| column.nulls)),
        ("bytes", numbers(&|column| column.bytes)),
        ("ratio", Arc::new(ratios.collect::<Float64Array>())),
        ("codec", human::texts(columns().map(commonest_codec))),
    ])?)
}

fn commonest_codec(column: &ColumnInfo) -> String {
    match column.codecs.as_slice() {
        [] => String::new(),
        [(only, _)] => only.clone(),
        [(first, _), others @ ..] => format!("{first} (and {})", counted(others.len() as u64, "other")),
    }
}

fn table_json(table: &TableInfo, schema: &Schema) -> Value {
    let column = |column: &ColumnInfo| {
        json!({
            "name": column.name,
            "role": role(table, column),
            "type": human::type_name(&column.data_type),
            "unit": schema.field_with_name(&column.name).ok().and_then(|field| field.metadata().get("unit")),
            "rows": table.rows,
            "nulls": column.nulls,
            "bytes": column.bytes,
            "raw_bytes": column.raw_bytes,
            "ratio": ratio(column.raw_bytes, column.bytes),
            "codecs": column.codecs.iter().map(|(codec, chunks)| json!({ "codec": codec, "chunks": chunks })).collect::<Vec<_>>(),
        })
    };
    let rollup = table.rollup.as_ref().map(|rollup| {
        let aggregates: Vec<_> = rollup.aggregates.iter().map(ToString::to_string).collect();
        json!({ "source": rollup.source, "every": rollup.every.to_string(), "agg": aggregates })
    });
    let [first, last] = span(table).map_or([None, None], |span| span.map(Some));
    json!({
        "name": table.name,
        "time": table.options.time,
        "tags": table.options.tags,
        "on_duplicate": table.options.on_duplicate.unwrap_or_default().to_string(),
        "retention_seconds": table.options.retention.map(|age| age.as_secs_f64()),
        "max_bytes": table.options.max_bytes,
        "rollup": rollup,
        "rows": table.rows,
        "first": first,
        "last": last,
        "segments": table.segments,
        "bytes": table.bytes,
        "raw_bytes": table.raw_bytes,
        "ratio": ratio(table.raw_bytes, table.bytes),
        "columns": table.columns.iter().map(column).collect::<Vec<_>>(),
    })
}
