//! A cap on a table's size.

use habstore::{OnDuplicate, Store, StoreOptions, Table, TableOptions};

use crate::common::*;

const CAP: u64 = 100_000;

fn times(table: &Table) -> Vec<i64> {
    numbers(&collect(table.scan()), "time")
}

/// The table has the rows up to `end` with no gap, and about as many as the cap allows.
#[track_caller]
fn assert_is_capped(table: &Table, end: i64) {
    let (times, bytes) = (times(table), table.info().unwrap().bytes);
    assert!((CAP * 3 / 4..=CAP).contains(&bytes), "{bytes} bytes");
    assert!(times.iter().copied().eq(times[0]..end));
}

#[test]
fn the_oldest_rows_go_and_stay_gone() {
    let mut fixture = Fixture::holding(&[incompressible(0..30_000)]);
    fixture.table.append(&incompressible(30_000..30_010)).unwrap();
    fixture.table.set_max_bytes(Some(CAP)).unwrap();
    assert!(size(&fixture.path.join("segments")) <= CAP);
    fixture.at_every_stage(|table| {
        assert_is_capped(table, 30_010);
        assert_eq!(table.options().unwrap().max_bytes, Some(CAP));
    });

    fixture.table.set_max_bytes(None).unwrap();
    assert_is_capped(&fixture.table, 30_010);
    refused(fixture.table.set_max_bytes(Some(999)), &["at least 1000"]);
}

#[test]
fn the_writer_holds_a_table_to_its_cap() {
    let table = TableOptions::new("time").max_bytes(CAP);
    let mut fixture = Fixture::new(StoreOptions::new(), &incompressible(0..0), table);
    for turn in 0..12 {
        fixture.load(&incompressible(turn * 3000..(turn + 1) * 3000));
        eventually(|| fixture.table.info().unwrap().bytes <= CAP);
    }

    fixture.table.append(&incompressible(36_000..41_000)).unwrap();
    fixture.reopen();
    assert_is_capped(&fixture.table, 41_000);
}

#[test]
fn a_row_from_the_far_future_takes_no_other_with_it() {
    const YEAR_2098: i64 = 4_039_372_800_000;
    let stray = batch([0, YEAR_2098], [("value", integers([0, 0]))]);
    let fixture = Fixture::holding(&[stray]);
    fixture.load(&incompressible(1..30_000));
    fixture.table.compact().run().unwrap();
    fixture.table.set_max_bytes(Some(CAP)).unwrap();

    assert_eq!(fixture.table.delete().from(YEAR_2098).run().unwrap(), 1);
    assert_is_capped(&fixture.table, 30_000);
}

#[test]
fn a_duplicate_that_was_ignored_expires_with_the_row_that_hid_it() {
    let table = TableOptions::new("time").on_duplicate(OnDuplicate::First).max_bytes(CAP);
    let fixture = Fixture::new(quiet(), &incompressible(0..0), table);
    fixture.load(&incompressible(0..20_000));
    fixture.table.append(&incompressible(0..1)).unwrap();

    // The next writer finds the table over its cap, and the duplicate among the recent rows.
    let image = fixture.crash_image();
    let table = Store::open(image.path()).unwrap().table("data").unwrap();
    eventually(|| table.info().unwrap().bytes <= CAP);
    assert_is_capped(&table, 20_000);
}

#[test]
fn a_snapshot_keeps_its_rows_and_does_not_count() {
    let fixture = Fixture::holding(&[incompressible(0..30_000)]);
    fixture.store.create_snapshot("all").unwrap();
    fixture.table.set_max_bytes(Some(CAP)).unwrap();
    assert_is_capped(&fixture.table, 30_000);
    assert_eq!(collect(fixture.store.at("all").unwrap().table("data").unwrap().scan()), incompressible(0..30_000));

    fixture.store.delete_snapshot("all").unwrap();
    assert!(size(&fixture.path.join("segments")) <= CAP);
}
