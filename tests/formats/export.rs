//! What is stored, exported and read again has the same values. The cases are faults that other engines had.

use std::sync::Arc;

use habstore::arrow::array::{
    Array, ArrayRef, AsArray, BinaryArray, BooleanArray, Date32Array, Float32Array, Float64Array, Int64Array,
    RecordBatch, StringArray, UInt64Array,
};
use habstore::arrow::compute::cast;
use habstore::arrow::datatypes::{DataType, Float64Type, TimeUnit};
use habstore::formats::{OutputFormat, WriteOptions};
use habstore::{Store, TableOptions};

use crate::common::{auto, batch, csv, written};

const FORMATS: [OutputFormat; 5] = [
    OutputFormat::Csv,
    OutputFormat::JsonLines,
    OutputFormat::Parquet,
    OutputFormat::ArrowStream,
    OutputFormat::ArrowFile,
];

fn times(ticks: Vec<i64>, unit: TimeUnit, zone: Option<&str>) -> ArrayRef {
    cast(&Int64Array::from(ticks), &DataType::Timestamp(unit, zone.map(Into::into))).unwrap()
}

fn with_times(values: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter([
        ("time", times((0..values.len() as i64).collect(), TimeUnit::Nanosecond, None)),
        ("v", values),
    ])
    .unwrap()
}

fn through_a_store(rows: &RecordBatch) -> RecordBatch {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    store.create_table("t", &rows.schema(), TableOptions::new("time")).unwrap().append(rows).unwrap();
    store.close().unwrap();
    Store::open_read_only(folder.path()).unwrap().table("t").unwrap().scan().read().unwrap().concat().unwrap()
}

/// Arrow compares floats by their bits.
#[track_caller]
fn survives(values: impl Array + 'static) {
    let rows = with_times(Arc::new(values));
    let scanned = through_a_store(&rows);
    for format in FORMATS {
        assert_eq!(batch(written(&scanned, format), &auto()).columns(), rows.columns(), "{format:?}");
    }
}

#[test]
fn signed_zeros() {
    survives(Float64Array::from([[-0.0; 50], [0.0; 50]].concat()));
    survives(Float64Array::from([0.0, -0.0].repeat(50)));
    let parquet = written(&with_times(Arc::new(Float64Array::from(vec![0.0, -0.0]))), OutputFormat::Parquet);
    assert!(batch(parquet, &auto()).column(1).as_primitive::<Float64Type>().value(1).is_sign_negative());
}

#[test]
fn extreme_and_special_floats() {
    survives(Float64Array::from(vec![1.0, 2.0, 1.8e19, 3.0, 5e-324, f64::MAX, 9007199254740994.0, 1.234]));
    survives(Float64Array::from(vec![Some(3.0), Some(f64::NAN), None, Some(f64::INFINITY), Some(f64::NEG_INFINITY)]));
    survives(Float64Array::from(vec![f64::NAN]));
    let mut random = fastrand::Rng::with_seed(2);
    survives(Float64Array::from_iter_values(
        (0..2000).map(|_| f64::from_bits(random.u64(..))).filter(|value| !value.is_nan()),
    ));
}

#[test]
fn extreme_integers_beside_nulls() {
    survives(Int64Array::from(vec![Some((1 << 53) + 1), None]));
    survives(Int64Array::from(vec![Some(i64::MIN), None, Some(i64::MAX)]));
    survives(UInt64Array::from(vec![Some(u64::MAX), None, Some(0)]));
}

#[test]
fn text_that_looks_like_something_else() {
    let texts = [
        "=1+1",
        "",
        "NA",
        " padded ",
        "a,b",
        "say \"hi\"",
        "two\r\nlines",
        "007",
        "1.50",
        "true",
        "null",
        "#",
        "\u{1b}[31m",
        "é€",
    ];
    survives(StringArray::from_iter(texts.map(Some).into_iter().chain([None])));
    for text in ["", "NA", "12", "true", "-"] {
        survives(StringArray::from(vec![Some(text), None]));
    }
}

#[test]
fn booleans_and_dates() {
    survives(BooleanArray::from(vec![Some(true), None, Some(false)]));
    survives(Date32Array::from(vec![Some(i32::MIN), Some(-1), None, Some(i32::MAX)]));
}

#[test]
fn extreme_times() {
    let cases = [
        (vec![i64::MIN, -1, 0, 1, i64::MAX], TimeUnit::Nanosecond, None),
        (vec![i64::MIN, 0, i64::MAX], TimeUnit::Millisecond, Some("UTC")),
        (vec![i64::MIN, i64::MAX], TimeUnit::Second, None),
        (vec![0, 1_000_000, 30 * 86_400_000_000_000], TimeUnit::Nanosecond, Some("UTC")),
    ];
    for (ticks, unit, zone) in cases {
        let values = Arc::new(Int64Array::from(vec![7; ticks.len()]));
        let rows = RecordBatch::try_from_iter([("time", times(ticks, unit, zone)), ("v", values as _)]).unwrap();
        let scanned = through_a_store(&rows);
        for format in FORMATS {
            assert_eq!(batch(written(&scanned, format), &auto()).columns(), rows.columns(), "{format:?} in {unit:?}");
        }
    }
}

#[test]
fn an_hour_beside_daily_rows_stays_a_value() {
    for name in ["time", "date", "day"] {
        let rows = batch(format!("{name},hour,v\n2024-01-01,7,1\n2024-01-02,19,2\n"), &auto().time([name]));
        for format in FORMATS {
            assert_eq!(batch(written(&rows, format), &auto()).columns(), rows.columns(), "{name} in {format:?}");
        }
    }
}

#[test]
fn the_time_of_a_typed_export_is_its_first_column_whatever_the_others_are_called() {
    let files = [
        "at,hour,minute\n2024-01-01,7,30\n2024-01-01,8,0\n",
        "at,time\n2024-01-01,09:30\n",
        "at,timestamp\n2024-01-01,2020-05-05 10:00\n",
        "at,year,month,day,hour\n2024-01-01 10:00,1999,2,3,4\n",
    ];
    for file in files {
        let rows = batch(file, &auto().time(["at"]));
        for format in [OutputFormat::Parquet, OutputFormat::ArrowFile, OutputFormat::ArrowStream] {
            assert_eq!(batch(written(&rows, format), &auto()).columns(), rows.columns(), "{file} in {format:?}");
        }
    }
}

#[test]
fn a_date_that_is_spelled_as_midnight_still_gets_its_hour() {
    let rows = batch("date,hour\n2024-01-01T00:00:00,7\n2024-01-01T00:00:00,8\n", &auto());
    assert_eq!(csv(&rows), "time\n2024-01-01T07:00:00\n2024-01-01T08:00:00\n");
}

#[test]
fn equal_times_keep_their_order() {
    let rows = batch("time,price\n2024-01-01,2\n2024-01-01,1\n", &auto());
    assert_eq!(csv(&through_a_store(&rows)), "time,price\n2024-01-01T00:00:00,2\n2024-01-01T00:00:00,1\n");
}

#[test]
fn types_that_text_lacks_come_back_with_their_flag() {
    let cases: [(ArrayRef, &str); 2] = [
        (Arc::new(Float32Array::from(vec![0.1, -0.0, f32::MAX])), "f32"),
        (Arc::new(BinaryArray::from(vec![Some(&b"\0\xff"[..]), Some(b""), None])), "binary"),
    ];
    for (values, name) in cases {
        let rows = with_times(values);
        for format in [OutputFormat::Csv, OutputFormat::JsonLines] {
            assert_eq!(
                batch(written(&rows, format), &auto().column_type("v", name.parse().unwrap())).columns(),
                rows.columns()
            );
        }
    }
}

#[test]
fn formulas_are_guarded_only_on_request() {
    let rows = batch("time,@note,v\n2024-01-01,=1+1,-2\n", &auto());
    assert_eq!(csv(&rows), "time,@note,v\n2024-01-01T00:00:00,=1+1,-2\n");
    assert_eq!(
        written(&rows, WriteOptions::new(OutputFormat::Csv).guard_formulas(true)),
        b"time,'@note,v\n2024-01-01T00:00:00,'=1+1,-2\n"
    );
}

#[test]
fn the_table_aligns_wide_letters_and_escapes_control_characters() {
    let rows = batch("time,\u{7}note,v\n2024-01-01,서울,1\n2024-01-02,\"\u{1b}[2J\n\",100\n", &auto());
    let expected = [
        r"time                 \u{7}note      v",
        r"-------------------  -----------  ---",
        r"2024-01-01T00:00:00  서울           1",
        r"2024-01-02T00:00:00  \u{1b}[2J\n  100",
    ];
    assert_eq!(String::from_utf8(written(&rows, OutputFormat::Table)).unwrap(), expected.join("\n") + "\n");
}
