//! Criterion benchmarks of codec, append and scan, each beside its peer.
//!
//! Here pco is built as habstore is. The benchmark `targets` builds it for this processor, which is faster.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod common;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BatchSize, BenchmarkGroup, Criterion, SamplingMode, Throughput};
use habstore::codec::Options;
use pco::ChunkConfig;
use pco::standalone::{simple_compress, simple_decompress_into};

use crate::common::corpus::{self, Numbers, Set};
use crate::common::{Result, ours, parquet};

fn group<'c>(criterion: &'c mut Criterion, work: &str, set: &Set) -> BenchmarkGroup<'c, WallTime> {
    let mut group = criterion.benchmark_group(format!("{work}/{}", set.name));
    group.throughput(Throughput::Elements(set.rows.num_rows() as u64)).sampling_mode(SamplingMode::Flat);
    group
}

fn codec(criterion: &mut Criterion, set: &Set) -> Result<()> {
    let (columns, options, config) = (set.numbers()?, Options::default(), ChunkConfig::default());
    let compress = |column: &Numbers| match column {
        Numbers::Integers(values) => simple_compress(values, &config).expect("pco takes i64"),
        Numbers::Floats(values) => simple_compress(values, &config).expect("pco takes f64"),
    };
    group(criterion, "encode", set)
        .bench_function("habstore", |bench| bench.iter(|| ours::encode(&columns, &options)))
        .bench_function("pco", |bench| bench.iter(|| columns.iter().map(compress).collect::<Vec<_>>()));

    let (coded, compressed) = (ours::encode(&columns, &options), columns.iter().map(compress).collect::<Vec<_>>());
    let (mut integers, mut floats) = (vec![0i64; set.rows.num_rows()], vec![0f64; set.rows.num_rows()]);
    let mut decompress = |(column, bytes): (&Numbers, &Vec<u8>)| match column {
        Numbers::Integers(values) => simple_decompress_into(bytes, &mut integers[..values.len()]).map(drop),
        Numbers::Floats(values) => simple_decompress_into(bytes, &mut floats[..values.len()]).map(drop),
    };
    let mut out = ours::Output::default();
    group(criterion, "decode", set)
        .bench_function("habstore", |bench| bench.iter(|| ours::decode(&columns, &coded, &mut out).expect("a decode")))
        .bench_function("pco", |bench| {
            bench.iter(|| columns.iter().zip(&compressed).try_for_each(&mut decompress).expect("a decode"));
        });
    Ok(())
}

fn store(criterion: &mut Criterion, set: &Set) -> Result<()> {
    let folder = || tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a scratch folder");
    let empty_store = || {
        let folder = folder();
        (ours::create(folder.path(), set, &Options::default()).expect("a new store"), folder)
    };
    group(criterion, "append", set)
        .bench_function("habstore", |bench| {
            bench.iter_batched_ref(
                empty_store,
                |((_, table), _)| table.append(&set.rows).expect("an append"),
                BatchSize::PerIteration,
            );
        })
        .bench_function("parquet", |bench| {
            let write = |folder: &mut tempfile::TempDir| {
                parquet::write(&folder.path().join("file"), &set.rows, parquet::tuned(set.rows.schema_ref()))
                    .expect("a write")
            };
            bench.iter_batched_ref(folder, write, BatchSize::PerIteration);
        });

    let folder = folder();
    let (store, file) = (folder.path().join("store"), folder.path().join("file"));
    ours::write(&store, set, &Options::default())?;
    parquet::write(&file, &set.rows, parquet::tuned(set.rows.schema_ref()))?;
    group(criterion, "scan", set)
        .bench_function("habstore", |bench| bench.iter(|| ours::scan(&store).expect("a scan")))
        .bench_function("parquet", |bench| bench.iter(|| parquet::scan(&file).expect("a scan")));
    Ok(())
}

fn main() -> Result<()> {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100));
    let mut criterion = brief.measurement_time(Duration::from_millis(500)).configure_from_args();
    for set in corpus::sets()? {
        let set = set?;
        codec(&mut criterion, &set)?;
        store(&mut criterion, &set)?;
    }
    criterion.final_summary();
    Ok(())
}
