//! Last values of a fleet whose rows fill many segments.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::{AsArray, RecordBatch};
use habstore::{Condition, Scan};

use crate::common::*;

/// A row from each of `devices` at each of `times`. Its value is made of both.
fn reports(times: Range<i64>, devices: &[i64]) -> RecordBatch {
    let rows = || times.clone().flat_map(|time| devices.iter().map(move |&device| (time, device)));
    let names = text(rows().map(|(_, device)| format!("{device:05}")));
    let values = integers(rows().map(|(time, device)| 100_000 * time + device));
    batch(rows().map(|(time, _)| time), [("device", names), ("value", values)])
}

/// Holds the last values to the scan's rows, and returns how many chunks were read for them.
#[track_caller]
fn check(scan: Scan) -> u64 {
    let rows = collect(scan.clone());
    let newest: BTreeMap<_, _> = rows["device"].as_string::<i32>().iter().zip(numbers(&rows, "value")).collect();
    let mut expected: Vec<_> = newest.into_values().collect();
    expected.sort_unstable();

    let mut last = scan.last().unwrap();
    let found: Vec<_> = last.by_ref().flat_map(|rows| numbers(&rows.unwrap(), "value")).collect();
    assert_eq!(found, expected);
    last.counts().chunks_read
}

#[test]
fn older_segments_of_the_same_devices_are_not_read() {
    let mut fixture = Fixture::for_readings(quiet());
    (0..10).for_each(|hour| fixture.load(&reports(10 * hour..10 * hour + 10, &[1, 2, 3])));
    assert_eq!(check(fixture.table.scan()), 3);
    fixture.reopen();
    assert_eq!(check(read_only(&fixture.path).scan()), 3);

    // The range cuts one segment, so only the one before it speaks for the rest.
    assert_eq!(check(fixture.table.scan().to(55)), 4);
    check(fixture.table.scan().where_column("value", Condition::less(3_000_002)));

    fixture.table.delete().from(70).where_tag("device", "00002").run().unwrap();
    assert_eq!(check(fixture.table.scan()), 6);
}

#[test]
fn devices_that_come_go_and_report_late_are_all_found() {
    let mut rng = fastrand::Rng::with_seed(3);
    let fixture = Fixture::for_readings(quiet());
    let mut devices: Vec<i64> = (0..400).collect();
    for turn in 0..60 {
        match rng.usize(..6) {
            0 => devices.retain(|_| rng.usize(..50) > 0),
            1 => devices.push(rng.i64(400..90_000)),
            2 => fixture.load(&reports(rng.i64(0..=turn)..turn + 1, &[rng.i64(0..500)])),
            _ => {}
        }
        fixture.load(&reports(3 * turn..3 * turn + rng.i64(1..5), &devices));

        check(fixture.table.scan());
        check(fixture.table.scan().from(rng.i64(0..=turn)).to(rng.i64(turn..=3 * turn)));
    }
}
