//! What each aggregate makes of each type, and what it need not decode.

use arrow::array::*;
use arrow::datatypes::{DataType, TimeUnit, i256};
use habstore::Aggregate::{self, *};
use habstore::{Buckets, Error, Scan, Table};

use crate::common::*;
use crate::history::timeless;

const ALL: [Aggregate; 7] = [Count, Sum, Mean, Min, Max, First, Last];

fn whole(table: &Table, aggregates: &[Aggregate]) -> habstore::Result<RecordBatch> {
    table.scan().buckets(&Buckets::whole_range().aggregates(aggregates.iter().copied()))?.concat()
}

/// The rows are in two segments, and later in one, so the values come both from decoding and from statistics.
#[track_caller]
fn gives(values: impl Array + 'static, aggregates: &[Aggregate], expected: &str) {
    let rows = batch(0..values.len() as i64, [("x", array(values))]);
    let mut fixture = Fixture::holding(&[rows.slice(0, 0)]);
    fixture.load(&rows.slice(0, 1));
    fixture.table.append(&rows.slice(1, rows.num_rows() - 1)).unwrap();
    fixture.at_every_stage(|table| assert_eq!(timeless(&whole(table, aggregates).unwrap()), [expected]));
}

#[test]
fn nulls_are_passed_over() {
    gives(Float32Array::from(vec![None, Some(1.5), None, Some(0.5), None]), &ALL, "2 2.0 1.0 0.5 1.5 1.5 0.5");
    gives(Int16Array::from(vec![None, None]), &ALL, "0 - - - - - -");
    gives(NullArray::new(2), &ALL, "0 - - - - - -");
}

#[test]
fn a_nan_spoils_sums_and_is_an_extreme_only_alone() {
    gives(Float64Array::from(vec![3.0, f64::NAN, 4.0]), &ALL, "3 NaN NaN 3.0 4.0 3.0 4.0");
    gives(Float64Array::from(vec![f64::NAN, -f64::NAN]), &ALL, "2 NaN NaN NaN NaN NaN NaN");
    gives(Float64Array::from(vec![0.0, -0.0, 0.0]), &[Min, Max], "-0.0 0.0");
}

#[test]
fn integers_are_exact_at_their_limits() {
    let extremes = Int64Array::from(vec![Some(i64::MIN), None, Some(i64::MAX)]);
    gives(extremes, &[Count, Sum, Mean, Min, Max], "2 -1 -0.5 -9223372036854775808 9223372036854775807");
    gives(UInt64Array::from(vec![u64::MAX, 0]), &[Sum, Max], "18446744073709551615 18446744073709551615");
    gives(Int64Array::from(vec![i64::MAX, i64::MAX, i64::MIN, i64::MIN, 1 << 53, 3]), &[Sum], "9007199254740993");
    gives(Int8Array::from(vec![127; 3]), &[Sum, Mean], "381 127.0");
}

#[test]
fn a_sum_that_does_not_fit_is_an_error_and_its_mean_is_not() {
    let fixture = Fixture::holding(&[batch(0..2, [("x", integers([i64::MAX, i64::MAX]))])]);
    let error = refused(whole(&fixture.table, &[Sum]), &["\"x\"", "Int64", "mean"]);
    assert!(matches!(error, Error::Overflow { .. }));
    assert_eq!(timeless(&whole(&fixture.table, &[Mean]).unwrap()), ["9.223372036854776e18"]);
    let wide = Decimal128Array::from(vec![10_i128.pow(38) - 1; 2]).with_precision_and_scale(38, 0).unwrap();
    refused(whole(&Fixture::holding(&[batch(0..2, [("x", array(wide))])]).table, &[Sum]), &["Decimal128(38, 0)"]);
    let widest = Decimal256Array::from(vec![i256::MAX; 2]);
    refused(whole(&Fixture::holding(&[batch(0..2, [("x", array(widest))])]).table, &[Sum]), &["Decimal256"]);
}

#[test]
fn other_types_have_the_aggregates_that_make_sense() {
    gives(BooleanArray::from(vec![true, false, true, true]), &ALL, "4 3 0.75 false true true true");
    let prices = Decimal64Array::from(vec![1050, -25]).with_precision_and_scale(6, 2).unwrap();
    gives(prices, &ALL, "2 10.25 5.125 -0.25 10.50 10.50 -0.25");
    let prices = Decimal128Array::from(vec![1050, -25]).with_precision_and_scale(30, 2).unwrap();
    gives(prices, &[Sum, Mean, Min, Max], "10.25 5.125 -0.25 10.50");
    gives(DurationSecondArray::from(vec![3, 6]), &[Sum, Mean, Max], "PT9S PT4S PT6S");
    gives(Date32Array::from(vec![1, -1]), &ALL, "2 1969-12-31 1970-01-02 1970-01-02 1969-12-31");
    gives(StringArray::from(vec!["on", "idle", "off"]), &ALL, "3 idle on on off");
    let long = |end: &str| format!("{}{end}", "x".repeat(70));
    gives(
        StringArray::from(vec![long("b"), long("c"), long("a")]),
        &[Min, Max],
        &format!("{} {}", long("a"), long("c")),
    );
}

#[test]
fn columns_are_named_for_their_aggregates() {
    let rows = batch(0..2, [("status", text(["on", "off"])), ("x", array(UInt8Array::from(vec![1, 2])))]);
    let fixture = Fixture::holding(&[rows]);
    let found = whole(&fixture.table, &[Sum, Last, Sum]).unwrap();
    let fields: Vec<_> =
        found.schema_ref().fields().iter().map(|field| (field.name().as_str(), field.data_type().clone())).collect();
    let time = DataType::Timestamp(TimeUnit::Millisecond, None);
    assert_eq!(
        fields,
        [("time", time), ("status_last", DataType::Utf8), ("x_sum", DataType::UInt64), ("x_last", DataType::UInt8)]
    );

    let (scan, mean) = (|| fixture.table.scan(), Buckets::whole_range());
    refused(scan().columns(["status"]).buckets(&mean), &["\"status\"", "no mean", "last"]);
    refused(scan().buckets(&mean.clone().aggregates([])), &["name one"]);
    refused(scan().buckets(&Buckets::every("1500us".parse().unwrap())), &["1ms", "multiple"]);
    refused(scan().timezone("Mars/Olympus").buckets(&mean), &["\"Mars/Olympus\"", "Europe/Vienna"]);
    assert_eq!(scan().from(5).buckets(&mean).unwrap().count(), 0);
}

#[test]
fn statistics_save_decoding() {
    // Each device fills one row group.
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..3 << 16));
    let cost = |scan: Scan, buckets: Buckets, aggregates: &[Aggregate]| {
        let mut batches = scan.buckets(&buckets.aggregates(aggregates.iter().copied())).unwrap();
        let first = timeless(&batches.next().unwrap().unwrap()).remove(0);
        (first, batches.counts().chunks_read)
    };
    let (scan, every) = (|| fixture.table.scan(), |length: &str| Buckets::every(length.parse().unwrap()));
    assert_eq!(cost(scan(), Buckets::whole_range(), &[Count, Min, Max]), ("a 65536 0 196605".into(), 0));
    assert_eq!(cost(scan(), every("1h"), &[Count, Min, Max]), ("a 65536 0 196605".into(), 0));
    assert_eq!(cost(scan(), every("1h"), &[Mean]), ("a 98302.5".into(), 3));
    assert_eq!(cost(scan(), every("1m"), &[Count]), ("a 20000".into(), 3));
    assert_eq!(cost(scan().from(1), every("1h"), &[Min]), ("a 3".into(), 2));
}
