//! Times the usual time-series queries through the plug-in, beside DataFusion on Parquet.
//!
//! It leaves the Parquet file and the queries in `target/tmp/queries`, where `benches/queries_duckdb.py` finds them.

#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "other benchmarks use the rest")]
mod common;
mod data;
mod queries;

use std::path::Path;

use arrow::array::{AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use habstore::Store;
use habstore::sql::datafusion::prelude::{ParquetReadOptions, SessionConfig, SessionContext, col};
use tokio::runtime::Runtime;

use crate::common::Result;
use crate::common::race::{geometric_mean, heading, race, seconds};

fn main() -> Result<()> {
    let names: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("queries");
    let data = data::write(&folder)?;
    let (runtime, store) = (Runtime::new()?, Store::open_read_only(&data.store)?);
    let ours = SessionContext::new();
    habstore::sql::register(&ours, "public", &store)?;
    let [plain, tuned] = [false, true].map(|is_tuned| runtime.block_on(on_parquet(&data.parquet, is_tuned)));
    let (plain, tuned, table) = (plain?, tuned?, store.table("data")?);

    let queries = queries::all(data.threshold);
    let listed: String = queries.iter().map(|query| format!("{}\t{}\n", query.name, query.sql)).collect();
    std::fs::write(folder.join("queries.tsv"), listed)?;
    heading("Query | Rows | Plug-in, ms | Parquet, ms | Parquet, tuned, ms | Times as fast | Without SQL, ms");
    let mut ratios = Vec::new();
    for query in queries.iter().filter(|query| names.is_empty() || names.iter().any(|name| query.name.contains(name))) {
        let run = |context: &SessionContext| -> Result<_> {
            Ok(runtime.block_on(async { context.sql(&query.sql).await?.collect().await })?)
        };
        let found = run(&ours)?;
        for peer in [&plain, &tuned] {
            let differs = |(ours, theirs): (f64, f64)| (ours - theirs).abs() > 1e-9 * ours.abs();
            if sums(&found)?.into_iter().zip(sums(&run(peer)?)?).any(differs) {
                return Err(format!("the two sides differ on {}", query.name).into());
            }
        }
        let direct =
            || query.direct.map_or(Ok(Vec::new()), |start| start(table.scan())?.map(|batch| Ok(batch?)).collect());
        let times = race([
            &mut || seconds(|| run(&ours)),
            &mut || seconds(|| run(&plain)),
            &mut || seconds(|| run(&tuned)),
            &mut || seconds(direct),
        ])?;
        let [ours, plain, tuned, direct] = times.map(|seconds| seconds * 1000.0);
        let (rows, ratio) = (found.iter().map(RecordBatch::num_rows).sum::<usize>(), plain.min(tuned) / ours);
        let direct = query.direct.map(|_| format!("{direct:.2}")).unwrap_or_default();
        println!("| {} | {rows} | {ours:.2} | {plain:.2} | {tuned:.2} | {ratio:.2} | {direct} |", query.name);
        ratios.push(ratio);
    }
    println!("\nGeometric mean, against the faster Parquet of each query: {:.2}", geometric_mean(ratios.into_iter()));
    Ok(())
}

/// Tuned, DataFusion knows the file's order and filters rows as it decodes them.
async fn on_parquet(file: &Path, is_tuned: bool) -> Result<SessionContext> {
    let (mut config, mut options) = (SessionConfig::new(), ParquetReadOptions::default());
    if is_tuned {
        let parquet = &mut config.options_mut().execution.parquet;
        (parquet.pushdown_filters, parquet.reorder_filters) = (true, true);
        options = options.file_sort_order(vec![["device", "time"].map(|name| col(name).sort(true, false)).into()]);
    }
    let context = SessionContext::new_with_config(config);
    context.register_parquet("data", file.to_string_lossy(), options).await?;
    Ok(context)
}

/// The number of rows, and the sum of each column of times or numbers.
fn sums(batches: &[RecordBatch]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; 1 + batches.first().map_or(0, RecordBatch::num_columns)];
    for batch in batches {
        sums[0] += batch.num_rows() as f64;
        for (sum, column) in
            sums[1..].iter_mut().zip(batch.columns()).filter(|(_, column)| column.data_type().is_primitive())
        {
            *sum += cast(column, &DataType::Float64)?.as_primitive::<Float64Type>().iter().flatten().sum::<f64>();
        }
    }
    Ok(sums)
}
