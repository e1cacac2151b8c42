//! Rows that expire.

use std::time::Duration;

use habstore::{Receipt, StoreOptions};

use crate::common::*;

fn hours(count: u64) -> Duration {
    Duration::from_secs(3600 * count)
}

#[test]
fn retention_goes_by_the_clock_and_not_by_a_stray_row() {
    let (now, year_2098) = (now(), 4_039_372_800_000);
    let rows: Vec<_> = [now - 48 * HOUR, now, year_2098, now + 1000].map(|time| batch([time], [])).into();
    let mut fixture = Fixture::holding(&rows);
    fixture.table.set_retention(Some(hours(24))).unwrap();
    assert_eq!(fixture.table.info().unwrap().rows, 3);
    fixture.at_every_stage(|table| assert_eq!(collect(table.scan()), batch([now, now + 1000, year_2098], [])));
    assert_eq!(fixture.table.delete().from(now + HOUR).run().unwrap(), 1);
    assert_eq!(collect(fixture.table.scan()), batch([now, now + 1000], []));
}

#[test]
fn expired_rows_are_hidden_at_once_and_freed_by_the_writer() {
    let (now, fixture) = (now(), Fixture::new(StoreOptions::new(), &readings(0..0), by_device().retention(hours(1))));
    fixture.load(&readings(0..100));
    fixture.load(&batch([now - 5 * HOUR, now], [("value", integers([1, 2]))]));
    assert_eq!(values(&fixture.table), [2]);
    eventually(|| fixture.table.info().unwrap().rows == 1);
    fixture.table.set_retention(None).unwrap();
    fixture.load(&readings(0..1));
    assert_eq!(values(&fixture.table), [0, 2]);
}

#[test]
fn rows_that_are_too_old_are_counted_apart_and_never_come_back() {
    let now = now();
    let rows = |value| batch([now - 5 * HOUR, now - 4 * HOUR, now], [("value", integers([-1, -1, value]))]);
    let mut fixture = Fixture::new(quiet(), &readings(0..0), by_device().retention(hours(1)));

    let appended = fixture.table.append_counted(&rows(1)).unwrap();
    assert_eq!((appended.rows, appended.expired_rows), (1, 2));
    let mut load = fixture.store.load().unwrap();
    load.append("data", &rows(2)).unwrap();
    let receipt = load.delegate("data").unwrap().write([Ok::<_, habstore::Error>(rows(3))]).unwrap();
    load.accept(&Receipt::from_bytes(&receipt.to_bytes()).unwrap()).unwrap();
    let loaded = load.commit().unwrap();
    assert_eq!((loaded.rows, loaded.expired_rows), (2, 4));

    fixture.table.set_retention(None).unwrap();
    fixture.at_every_stage(|table| assert_eq!(values(table), [1, 2, 3]));
    assert_eq!(fixture.table.delete().run().unwrap(), 3);
}

#[test]
fn rows_that_expired_in_place_are_not_counted_by_a_delete_nor_revived_by_a_longer_retention() {
    for is_lifted in [false, true] {
        let mut fixture = Fixture::new(quiet(), &readings(0..0), by_device().retention(hours(1)));
        let now = now();
        let rows = |value| batch([now - HOUR + 300, now], [("value", integers([-1, value]))]);
        fixture.load(&rows(1));
        fixture.table.append(&rows(2)).unwrap();
        eventually(|| values(&fixture.table) == [1, 2]);

        if is_lifted {
            fixture.table.set_retention(Some(hours(1000))).unwrap();
            fixture.at_every_stage(|table| assert_eq!(values(table), [1, 2]));
        }
        assert_eq!(fixture.table.delete().run().unwrap(), 2);
    }
}
