//! Conditions on values, at the edges of each type.

use std::time::Duration;

use arrow::array::*;
use habstore::{Condition, OnDuplicate, Scan, TableOptions};

use crate::common::*;

const ABOVE_F64: i64 = (1 << 53) + 1;

/// The times of the rows that pass, which count from 0.
fn times(scan: Scan) -> Vec<i64> {
    numbers(&collect(scan), "time")
}

/// Checks which of `values` pass each condition: unsealed, in one row group, and each in a row group of its own.
#[track_caller]
fn check(values: impl Array + 'static, cases: &[(Condition, &[i64])]) {
    let rows = batch(0..values.len() as i64, [("x", array(values))]);
    let together = Fixture::holding(std::slice::from_ref(&rows));
    let apart = Fixture::new(quiet(), &rows, TableOptions::new("time"));
    (0..rows.num_rows()).for_each(|row| apart.load(&rows.slice(row, 1)));

    let check = |fixture: &Fixture| {
        for (condition, expected) in cases {
            assert_eq!(times(fixture.table.scan().where_column("x", condition.clone())), *expected, "{condition:?}");
        }
    };
    check(&together);
    together.store.flush().unwrap();
    check(&together);
    check(&apart);
}

#[test]
fn integers_meet_any_number_exactly() {
    check(
        Int64Array::from(vec![Some(i64::MIN), Some(-3), None, Some(ABOVE_F64 - 1), Some(ABOVE_F64), Some(i64::MAX)]),
        &[
            (Condition::equal(ABOVE_F64), &[4]),
            (Condition::equal("9007199254740993"), &[4]),
            (Condition::equal("9.007199254740993e15"), &[4]),
            (Condition::greater((ABOVE_F64 - 1) as f64), &[4, 5]),
            (Condition::less(i64::MAX as f64), &[0, 1, 3, 4, 5]),
            (Condition::at_least(u64::MAX), &[]),
            (Condition::at_most(-2.5), &[0, 1]),
            (Condition::at_most("-3.000000000000000000001"), &[0]),
            (Condition::equal(-3.5), &[]),
            (Condition::not_equal(f64::NAN), &[0, 1, 3, 4, 5]),
            (Condition::greater("-1e999"), &[0, 1, 3, 4, 5]),
            (Condition::at_least(f64::INFINITY), &[]),
        ],
    );
    check(
        UInt64Array::from(vec![0, u64::MAX - 1, u64::MAX]),
        &[
            (Condition::equal(u64::MAX), &[2]),
            (Condition::less("18446744073709551615"), &[0, 1]),
            (Condition::greater(-1), &[0, 1, 2]),
            (Condition::at_least(u64::MAX as f64), &[]),
        ],
    );
    check(
        UInt8Array::from_iter_values(0..30),
        &[
            (Condition::greater(300), &[]),
            (Condition::any((1..10).map(|n| Condition::equal(3 * n))), &[3, 6, 9, 12, 15, 18, 21, 24, 27]),
        ],
    );
}

#[test]
fn nan_passes_only_not_equal_and_the_zeros_are_equal() {
    let above = ABOVE_F64 as f64;
    check(
        Float64Array::from(vec![Some(3.0), Some(f64::NAN), Some(-f64::NAN), None, Some(-0.0), Some(0.0), Some(above)]),
        &[
            (Condition::not_equal(3), &[1, 2, 4, 5, 6]),
            (Condition::greater(100), &[6]),
            (Condition::less(0), &[]),
            (Condition::equal(0.0), &[4, 5]),
            (Condition::greater(-0.0), &[0, 6]),
            (Condition::equal(f64::NAN), &[]),
            (Condition::nan(), &[1, 2]),
            (Condition::null(), &[3]),
            (Condition::at_least(ABOVE_F64), &[]),
            (Condition::equal("9007199254740992"), &[6]),
        ],
    );
}

#[test]
fn a_float_means_the_nearest_f32() {
    check(
        Float32Array::from(vec![0.1, 0.0, 16_777_216.0, f32::INFINITY]),
        &[
            (Condition::equal(0.1), &[0]),
            (Condition::greater("0.1"), &[2, 3]),
            (Condition::equal(16_777_217), &[]),
            (Condition::greater(1e300), &[3]),
            (Condition::less(1e-300), &[1]),
        ],
    );
}

#[test]
fn decimals_booleans_and_nulls_have_conditions() {
    check(
        Decimal128Array::from(vec![-10, 10, 15]).with_precision_and_scale(30, 2).unwrap(),
        &[(Condition::equal(0.1), &[1]), (Condition::greater("0.101"), &[2]), (Condition::less(0), &[0])],
    );
    check(
        BooleanArray::from(vec![Some(true), None, Some(false)]),
        &[(Condition::equal(true), &[0]), (Condition::not_equal("true"), &[2]), (Condition::not_null(), &[0, 2])],
    );
    check(NullArray::new(2), &[(Condition::null(), &[0, 1]), (Condition::not_equal("a"), &[])]);
}

#[test]
fn text_is_compared_beyond_what_statistics_keep() {
    let long = |end: &str| "x".repeat(70) + end;
    check(
        StringArray::from(vec![long("a"), long("c"), String::new()]),
        &[
            (Condition::greater(long("b")), &[1]),
            (Condition::at_most(long("a")), &[0, 2]),
            (Condition::not_equal(long("c")), &[0, 2]),
            (Condition::equal(""), &[2]),
        ],
    );
}

#[test]
fn times_meet_any_unit_and_text_is_in_their_zone() {
    check(
        TimestampSecondArray::from(vec![-3600, 0, 1]).with_timezone("Europe/Vienna"),
        &[
            (Condition::equal("1970-01-01T00:00:00"), &[0]),
            (Condition::greater("1970-01-01T00:00:00.5Z"), &[2]),
            (Condition::less(std::time::UNIX_EPOCH + Duration::from_nanos(1)), &[0, 1]),
            (Condition::less("9999-01-01"), &[0, 1, 2]),
            (Condition::equal(1), &[2]),
        ],
    );
    check(Date32Array::from(vec![0, 1]), &[(Condition::at_least("1970-01-01T12:00:00"), &[1])]);
    check(Time32SecondArray::from(vec![0, 30_600]), &[(Condition::equal("08:30:00"), &[1])]);
    check(DurationSecondArray::from(vec![1, 2]), &[(Condition::greater(Duration::from_millis(1500)), &[1])]);
}

#[test]
fn text_names_a_tag_by_its_bits() {
    let rows = batch(0..3, [("x", array(Float64Array::from(vec![-0.0, 0.0, f64::NAN])))]);
    let mut fixture = Fixture::new(quiet(), &rows, TableOptions::new("time").tags(["x"]));
    fixture.table.append(&rows).unwrap();

    fixture.at_every_stage(|table| {
        assert_eq!(times(table.scan().where_tag("x", "0")), [1]);
        assert_eq!(times(table.scan().where_column("x", Condition::equal("NaN"))), [2]);
        assert_eq!(times(table.scan().where_column("x", Condition::equal(0))), [0, 1]);
    });
}

#[test]
fn a_replaced_row_neither_passes_nor_comes_back() {
    let rows = |values: [i64; 2]| batch([0, 1], [("value", integers(values))]);
    let table = TableOptions::new("time").on_duplicate(OnDuplicate::Replace);
    let fixture = Fixture::new(quiet(), &rows([0, 0]), table);
    fixture.load(&rows([100, 1]));
    fixture.table.append(&rows([2, 200])).unwrap();

    let high = || Condition::greater(50);
    assert_eq!(times(fixture.table.scan().where_column("value", high())), [1]);
    assert_eq!(fixture.table.delete().where_column("value", high()).run().unwrap(), 1);
    assert_eq!(values(&fixture.table), [2]);
}

#[test]
fn expired_rows_neither_pass_nor_come_back() {
    let now = now();
    let fixture = Fixture::new(quiet(), &readings(0..0), by_device());
    fixture.load(&batch([now - 5 * HOUR, now - 1, now], [("value", integers([7, 7, 1]))]));
    fixture.table.set_retention(Some(Duration::from_secs(3600))).unwrap();
    fixture.table.set_retention(None).unwrap();

    assert_eq!(times(fixture.table.scan().where_column("value", Condition::equal(7))), [now - 1]);
    assert_eq!(fixture.table.delete().where_column("value", Condition::equal(1)).run().unwrap(), 1);
    assert_eq!(times(fixture.table.scan()), [now - 1]);
}

#[test]
fn statistics_rule_out_row_groups_and_other_columns_wait_for_a_row() {
    let even = |start: i64| batch(start..start + 100, [("value", integers((start..start + 100).map(|n| 2 * n)))]);
    let fixture = Fixture::new(quiet(), &even(0), TableOptions::new("time"));
    [0, 100, 200].into_iter().for_each(|start| fixture.load(&even(start)));

    let chunks_read = |condition| {
        let mut batches = fixture.table.scan().where_column("value", condition).read().unwrap();
        batches.by_ref().for_each(|batch| assert!(batch.unwrap().num_rows() > 0));
        batches.counts().chunks_read
    };
    assert_eq!(chunks_read(Condition::greater(1000)), 0);
    assert_eq!(chunks_read(Condition::equal(251)), 1);
    assert_eq!(chunks_read(Condition::equal(250)), 2);
}

#[test]
fn a_follower_tests_each_commit() {
    let fixture = Fixture::for_readings(quiet());
    fixture.table.append(&readings(0..10)).unwrap();
    let wanted = Condition::any([Condition::equal(4), Condition::greater(27)]);
    let mut follow = fixture.table.scan().columns(["device"]).where_column("value", wanted).follow().unwrap();

    fixture.table.append(&readings(10..20)).unwrap();
    fixture.table.append(&readings(20..30)).unwrap();
    assert_eq!(numbers(&follow.next().unwrap().unwrap(), "time"), [4]);
    assert_eq!(numbers(&follow.next().unwrap().unwrap(), "time"), [28, 29]);
}

#[test]
fn wrong_conditions_say_what_to_do() {
    let fixture = Fixture::holding(&[readings(0..3)]);
    let scan = |column, condition| fixture.table.scan().where_column(column, condition).read();
    refused(scan("valeu", Condition::null()), &["\"valeu\"", "\"value\""]);
    refused(scan("value", Condition::less("warm")), &["\"value\"", "Int64", "\"warm\"", "give a number"]);
    refused(scan("device", Condition::equal(1)), &["\"device\"", "give text"]);

    refused(fixture.table.delete().where_column("value", Condition::not_equal("")).run(), &["give a number"]);
    assert_eq!(values(&fixture.table), [0, 1, 2]);
}

#[test]
fn a_few_rows_from_each_of_many_segments_come_in_one_batch() {
    let fixture = Fixture::for_readings(quiet());
    (0..20).for_each(|turn| fixture.load(&readings(30 * turn..30 * turn + 30)));

    let batches: Vec<_> = fixture.table.scan().where_tag("device", "b").read().unwrap().map(Result::unwrap).collect();
    assert_eq!(batches.len(), 1);
    assert!(numbers(&batches[0], "value").into_iter().eq((1..600).step_by(3)));
}
