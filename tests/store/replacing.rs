//! Rows that take the place of a range.

use std::sync::atomic::{AtomicBool, Ordering};

use arrow::array::{Float64Array, RecordBatch, TimestampMicrosecondArray};
use habstore::TableOptions;

use crate::common::*;

#[test]
fn only_the_given_devices_and_times_go_and_both_ends_are_in() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..9));
    fixture.table.append(&readings(9..15)).unwrap();

    let new = batch([3, 12], [("device", text(["a", "a"])), ("value", integers([-3, -12]))]);
    assert_eq!(fixture.table.replace_range(&new).unwrap().replaced_rows, 4);
    assert_eq!(fixture.table.replace_range(&readings(0..0)).unwrap().replaced_rows, 0);
    fixture.at_every_stage(|table| assert_eq!(values(table), [0, 1, 2, -3, 4, 5, 7, 8, 10, 11, -12, 13, 14]));
}

#[test]
fn the_new_rows_may_change_the_table() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..6));
    let new = RecordBatch::try_from_iter([
        ("time", array(TimestampMicrosecondArray::from(vec![500, 3000]))),
        ("device", text(["a", "a"])),
        ("value", array(Float64Array::from(vec![-1.0, -2.5]))),
    ]);

    assert_eq!(fixture.table.replace_range(&new.unwrap()).unwrap().replaced_rows, 1);
    assert_eq!(numbers(&collect(fixture.table.scan()), "time"), [0, 500, 1000, 2000, 3000, 4000, 5000]);
    assert_eq!(values(&fixture.table), [0, -1, 1, 2, -2, 4, 5]);
}

#[test]
fn rows_that_are_refused_delete_nothing() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..6));
    refused(fixture.table.replace_range(&batch([0], [("device", text(["a"])), ("value", text(["x"]))])), &["value"]);
    assert_eq!(collect(fixture.table.scan()), readings(0..6));
}

#[test]
fn no_reader_sees_the_gap_or_both_versions() {
    let version = |value| batch(0..50, [("value", integers([value; 50]))]);
    let fixture = Fixture::new(quiet(), &version(0), TableOptions::new("time"));
    fixture.table.append(&version(0)).unwrap();
    let is_done = AtomicBool::new(false);

    std::thread::scope(|scope| {
        for table in [fixture.table.clone(), read_only(&fixture.path)] {
            let is_done = &is_done;
            scope.spawn(move || {
                while !is_done.load(Ordering::Relaxed) {
                    let found = values(&table);
                    assert_eq!(found, [found[0]; 50]);
                }
            });
        }
        let outcome = (1..30).try_for_each(|value| fixture.table.replace_range(&version(value)).map(drop));
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    assert_eq!(values(&fixture.table), [29; 50]);
}
