//! Parquet and Arrow IPC.

use std::sync::Arc;

use habstore::arrow::array::{
    ArrayRef, Date32Array, DictionaryArray, Float32Array, Int16Array, Int64Array, ListArray, RecordBatch, StringArray,
    StructArray, Time32SecondArray, TimestampMillisecondArray,
};
use habstore::arrow::datatypes::{DataType, Field, Int32Type};
use habstore::arrow::ipc::MetadataVersion;
use habstore::arrow::ipc::writer::{IpcWriteOptions, StreamWriter};
use habstore::formats::OutputFormat;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::common::{auto, batch, reads, reads_with, refuses, refuses_with, written};

fn table(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

fn sample() -> RecordBatch {
    let time = TimestampMillisecondArray::from(vec![1, 2]).with_timezone("Asia/Seoul");
    table(vec![
        ("at", Arc::new(time)),
        ("n", Arc::new(Int16Array::from(vec![Some(7), None]))),
        ("s", Arc::new(StringArray::from(vec!["NA", "007"]))),
    ])
}

#[test]
fn types_unit_and_zone_are_kept() {
    for format in [OutputFormat::Parquet, OutputFormat::ArrowFile, OutputFormat::ArrowStream] {
        let bytes = written(&sample(), format);
        assert_eq!(batch(&bytes, &auto()).columns(), sample().columns());
        assert_eq!(batch(zstd::encode_all(&bytes[..], 1).unwrap(), &auto()).columns(), sample().columns());
    }
}

#[test]
fn any_parquet_compression() {
    for codec in ["uncompressed", "snappy", "gzip(6)", "brotli(1)", "lz4", "lz4_raw", "zstd(1)"] {
        let properties = WriterProperties::builder().set_compression(codec.parse().unwrap()).build();
        let mut writer = ArrowWriter::try_new(Vec::new(), sample().schema(), Some(properties)).unwrap();
        writer.write(&sample()).unwrap();
        assert_eq!(batch(writer.into_inner().unwrap(), &auto()).columns(), sample().columns(), "{codec}");
    }
}

#[test]
fn a_stream_with_the_framing_of_early_arrow() {
    let options = IpcWriteOptions::try_new(8, true, MetadataVersion::V4).unwrap();
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), &sample().schema(), options).unwrap();
    writer.write(&sample()).unwrap();
    assert_eq!(batch(writer.into_inner().unwrap(), &auto()).columns(), sample().columns());
}

#[test]
fn the_time_may_be_a_number_text_or_a_date() {
    let value: ArrayRef = Arc::new(Float32Array::from(vec![0.5]));
    let with = |name, time: ArrayRef| written(&table(vec![("v", value.clone()), (name, time)]), OutputFormat::Parquet);
    reads(with("ts", Arc::new(Int64Array::from(vec![1_700_000_000_000]))), &["ts,v", "2023-11-14T22:13:20Z,0.5"]);
    reads(with("seen", Arc::new(StringArray::from(vec!["2024-01-31 10:00"]))), &["seen,v", "2024-01-31T10:00:00,0.5"]);
    let dated = with("day", Arc::new(Date32Array::from(vec![1])));
    reads_with(&auto().timezone("Asia/Seoul".parse().unwrap()), dated, &["day,v", "1970-01-02T00:00:00+09:00,0.5"]);
}

#[test]
fn marks_for_missing_and_given_types_apply_too() {
    let time = TimestampMillisecondArray::from(vec![0, 0]);
    let values = Float32Array::from(vec![-999.0, 1.5]);
    let file = written(&table(vec![("t", Arc::new(time)), ("v", Arc::new(values))]), OutputFormat::Parquet);
    reads_with(&auto().null("-999"), &file, &["t,v", "1970-01-01T00:00:00,", "1970-01-01T00:00:00,1.5"]);
    refuses_with(&auto().column_type("v", "i64".parse().unwrap()), &file, &["row 2", "1.5"]);
}

#[test]
fn a_null_time_is_a_bad_row() {
    let time = TimestampMillisecondArray::from(vec![Some(1), None]);
    let file = written(&table(vec![("t", Arc::new(time))]), OutputFormat::ArrowFile);
    refuses(&file, &["row 2", "\"t\"", "missing", "--skip-bad-rows"]);
    reads_with(&auto().skip_bad_rows(true), &file, &["t", "1970-01-01T00:00:00.001"]);
}

#[test]
fn structs_are_flattened_and_lists_refused_by_name() {
    let members = vec![Field::new("x", DataType::Int64, false)].into();
    let position =
        StructArray::new(members, vec![Arc::new(Int64Array::from(vec![5, 6]))], Some(vec![true, false].into()));
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1)]), None]);
    let time = TimestampMillisecondArray::from(vec![0, 0]);
    let file = written(
        &table(vec![("t", Arc::new(time)), ("pos", Arc::new(position)), ("l", Arc::new(list))]),
        OutputFormat::ArrowStream,
    );
    refuses(&file, &["\"l\"", "--type l=skip"]);
    reads_with(
        &auto().column_type("l", "skip".parse().unwrap()),
        &file,
        &["t,pos.x", "1970-01-01T00:00:00,5", "1970-01-01T00:00:00,"],
    );
}

#[test]
fn a_cut_or_misnamed_file_is_refused() {
    for format in [OutputFormat::Parquet, OutputFormat::ArrowFile, OutputFormat::ArrowStream] {
        let bytes = written(&sample(), format);
        refuses(&bytes[..bytes.len() - 20], &["f: "]);
        refuses_with(&auto().format("csv".parse().unwrap()), &bytes, &["not text", "--format"]);
    }
}

#[test]
fn a_part_of_the_time_may_be_a_dictionary() {
    let number = |value| Arc::new(Int64Array::from(vec![value])) as ArrayRef;
    let month: DictionaryArray<Int32Type> = ["Feb"].into_iter().collect();
    let rows = table(vec![("year", number(2024)), ("month", Arc::new(month)), ("day", number(3)), ("v", number(1))]);
    reads(written(&rows, OutputFormat::Parquet), &["time,v", "2024-02-03T00:00:00,1"]);
}

#[test]
fn timestamps_at_midnight_are_joined_with_their_clock() {
    let with = |millis, name, clock: ArrayRef| {
        let date = Arc::new(TimestampMillisecondArray::from(vec![millis]));
        written(&table(vec![("Date", date), (name, clock)]), OutputFormat::ArrowFile)
    };
    reads(with(86_400_000, "Time", Arc::new(StringArray::from(vec!["09:30"]))), &["time", "1970-01-02T09:30:00"]);
    reads(with(0, "Time", Arc::new(Time32SecondArray::from(vec![90]))), &["time", "1970-01-01T00:01:30"]);
    reads(with(0, "hour", Arc::new(Int64Array::from(vec![9]))), &["time", "1970-01-01T09:00:00"]);
    reads(with(3_600_000, "hour", Arc::new(Int64Array::from(vec![1]))), &["Date,hour", "1970-01-01T01:00:00,1"]);
}
