//! Buckets that outlive their rows.

use std::time::Duration;

use habstore::Aggregate::*;
use habstore::TableOptions;

use super::*;

const MINUTE: i64 = 60_000;

fn hours(count: u64) -> Option<Duration> {
    Some(Duration::from_secs(count * 3600))
}

/// A counter that rises by one each minute from `start`, at these minutes.
fn counter(start: i64, minutes: std::ops::Range<i64>) -> arrow::array::RecordBatch {
    batch(minutes.clone().map(|minute| start + minute * MINUTE), [("value", integers(minutes))])
}

#[test]
fn buckets_stay_whole_when_their_rows_expire() {
    // Half of the fourth bucket is older than the retention.
    let start = now() - 9 * HOUR - 30 * MINUTE;
    let mut fixture = Fixture::holding(&[counter(start, 0..0)]);
    fixture.table.rollup("rollup", &every("1h", [Count, Increase]).origin(start)).run().unwrap();
    fixture.load(&counter(start, 0..120));
    fixture.table.append(&counter(start, 120..540)).unwrap();
    fixture.table.set_retention(hours(6)).unwrap();
    assert!(values(&fixture.table)[0] >= 210);
    assert!(fixture.table.info().unwrap().rows < 540, "expired rows should be freed");

    let column = |fixture: &Fixture, name| numbers(&collect(fixture.store.table("rollup").unwrap().scan()), name);
    assert_eq!(column(&fixture, "value_count"), [60; 9]);

    // The first is too old to be stored. The second counts, beside the rows of its bucket that have expired.
    let late = [counter(start, 30..31), counter(start, 235..236)];
    assert_eq!(late.map(|rows| fixture.table.append_counted(&rows).unwrap().rows), [0, 1]);
    fixture.reopen();
    assert_eq!(column(&fixture, "value_count"), [60, 60, 60, 61, 60, 60, 60, 60, 60]);
    assert_eq!(column(&fixture, "value_increase"), [59, 60, 60, 60, 60, 60, 60, 60, 60]);
}

#[test]
fn a_bucket_that_is_longer_than_the_retention_goes_on_growing() {
    let start = now() - 5 * HOUR;
    let fixture = Fixture::holding(&[counter(start, 0..270)]);
    let rollup = fixture.table.rollup("rollup", &every("24h", [Count]).origin(start)).run().unwrap();
    fixture.table.set_retention(hours(1)).unwrap();
    fixture.table.append(&counter(start, 270..300)).unwrap();
    fixture.table.compact().run().unwrap();

    assert!(values(&fixture.table).len() <= 60);
    assert_eq!(numbers(&collect(rollup.scan()), "value_count"), [300]);
}

#[test]
fn a_bucket_whose_rows_were_freed_is_final_and_can_be_deleted() {
    let fixture = Fixture::new(quiet(), &incompressible(0..0), TableOptions::new("time"));
    let rollup = fixture.table.rollup("rollup", &every("1s", [Count])).run().unwrap();
    fixture.load(&incompressible(0..10_000));
    fixture.table.set_max_bytes(Some(45_000)).unwrap();
    let first_kept = numbers(&collect(fixture.table.scan().limit(1)), "time")[0];
    assert!(first_kept > 0 && first_kept % 1000 == 0, "rows should expire in whole buckets, not at {first_kept}");

    let counts = || numbers(&collect(rollup.scan()), "value_count");
    fixture.table.append(&batch([5, 9005], [("value", integers([1, 2]))])).unwrap();
    fixture.table.delete().to(1000).run().unwrap();
    assert_eq!(counts(), [[1000; 9].as_slice(), &[1001]].concat());

    refused(rollup.delete().to(first_kept + 1).run(), &["follow the rows of \"data\""]);
    assert_eq!(rollup.delete().to(2000).run().unwrap(), 2);
    refresh(&rollup);
    assert_eq!(counts().len(), 8);
}

#[test]
fn buckets_that_the_rollup_let_expire_stay_gone() {
    let start = now() - 10 * HOUR + 30 * MINUTE;
    let fixture = Fixture::holding(&[counter(start, 0..540)]);
    let rollup = fixture.table.rollup("rollup", &every("1h", [Count]).origin(start)).run().unwrap();
    rollup.set_retention(hours(3)).unwrap();
    rollup.set_retention(None).unwrap();

    fixture.load(&counter(start, 0..540));
    assert_eq!(numbers(&collect(rollup.scan()), "value_count"), [120, 120]);
}
