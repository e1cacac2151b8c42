//! Upkeep that finds the disk full, or panics: it fails alone.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use arrow::array::{ArrayRef, Int64Array, RecordBatch, TimestampSecondArray};

use super::backend::{Failure, Flaky, size_of_folder};
use super::eventually;
use super::script::{model_of, options, rows};
use crate::error::Result;
use crate::store::upkeep::{Reach, Setbacks};
use crate::{Store, TableOptions};

const HOUR: i64 = 3600;

fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i64
}

fn load(store: &Store, table: &str, batch: &RecordBatch) -> Result<()> {
    let mut load = store.load()?;
    load.table_or_create(table, &batch.schema(), TableOptions::new("time"))?;
    load.append(table, batch)?;
    load.commit().map(drop)
}

/// Rows that take eight bytes each, however they are coded.
fn noise(times: Range<i64>) -> RecordBatch {
    let mut rng = fastrand::Rng::with_seed(times.start as u64);
    let values: ArrayRef = Arc::new(Int64Array::from_iter_values(times.clone().map(|_| rng.i64(..))));
    RecordBatch::try_from_iter([
        ("time", Arc::new(TimestampSecondArray::from_iter_values(times)) as _),
        ("value", values),
    ])
    .unwrap()
}

/// Fills the disk at each write of `upkeep` in turn. Once there is room again, the same handle must take an append.
///
/// The table has four small segments and a recent row. `upkeep` may remove those rows that `removes`, all or none.
fn fill_during(upkeep: impl Fn(&Store, i64) -> Result<()>, removes: impl Fn(i64) -> bool) {
    let start = now() - 10 * HOUR;
    let pairs = || [0, 4, 8, 9].map(|hours| start + hours * HOUR).into_iter().map(|time| [time, time + HOUR / 2]);
    let before: Vec<_> = pairs().flatten().chain([start + 10 * HOUR, start + 11 * HOUR]).collect();
    let after: Vec<_> = before.iter().copied().filter(|&time| !removes(time - start)).collect();

    for nth in 0.. {
        let folder = tempfile::tempdir().unwrap();
        let disk = Arc::new(Flaky::new(folder.path()));
        let store = options(&disk).open(folder.path()).unwrap();
        for pair in pairs() {
            let batches = pair.map(|time| rows(time..time + 1));
            load(&store, "data", &arrow::compute::concat_batches(&batches[0].schema(), &batches).unwrap()).unwrap();
        }
        let append = |time| store.table("data").unwrap().append(&rows(time..time + 1));
        append(start + 10 * HOUR).unwrap();

        disk.fail_from_now(Some(Failure::FullFrom(nth)));
        let outcome = upkeep(&store, start);
        let has_failed = disk.has_failed();
        disk.fail_from_now(None);

        append(start + 11 * HOUR).unwrap_or_else(|error| panic!("after the disk filled at write {nth}: {error}"));
        store.table("data").unwrap().set_retention(None).unwrap();
        let expected = if outcome.is_ok() { &after } else { &before };
        assert_eq!(&model_of(&store).unwrap()["data"], expected, "write {nth}");
        assert_eq!(outcome.is_err() || store.health().unwrap().last_failure.is_some(), has_failed, "write {nth}");
        store.close().unwrap();
        assert_eq!(&model_of(&Store::open_read_only(folder.path()).unwrap()).unwrap()["data"], expected);
        if !has_failed {
            return assert!(nth > 3);
        }
    }
}

#[test]
fn a_checkpoint_that_fills_the_disk_fails_alone() {
    fill_during(|store, _| store.flush(), |_| false);
}

#[test]
fn a_compaction_that_fills_the_disk_fails_alone() {
    fill_during(|store, _| store.table("data")?.compact().run().map(drop), |_| false);
}

#[test]
fn an_automatic_merge_that_fills_the_disk_fails_alone() {
    let merge = |store: &Store, _| {
        store.writer()?.tidy(&BTreeSet::from(["data".into()]), Reach::Background, &mut Setbacks::default());
        Ok(())
    };
    fill_during(merge, |_| false);
}

#[test]
fn a_delete_that_fills_the_disk_fails_alone() {
    fill_during(|store, start| store.table("data")?.delete().to(start + 1).run().map(drop), |age| age == 0);
}

#[test]
fn an_expiry_that_fills_the_disk_fails_alone_and_brings_no_row_back() {
    let expire = |store: &Store, _| {
        store.table("data")?.set_retention(Some(Duration::from_secs((5 * HOUR + 3 * HOUR / 4) as u64)))
    };
    fill_during(expire, |age| age <= 4 * HOUR);
}

#[test]
fn a_merge_with_no_room_holds_up_neither_loads_nor_appends_nor_expiry() {
    const LOAD: i64 = 25_000;
    for tells_its_room in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::Capacity(1_300_000, tells_its_room)));
        let store = options(&disk).segment_bytes(64 << 20).auto_compact(true).open(folder.path()).unwrap();
        let end = now();
        let part = |number: i64| noise(end - (5 - number) * LOAD..end - (4 - number) * LOAD);

        (0..4).for_each(|number| load(&store, "data", &part(number)).unwrap());
        eventually(|| store.health().unwrap().last_failure.is_some());
        let failure = store.health().unwrap().last_failure.unwrap();
        assert!(failure.task.contains("compacting table \"data\""), "{failure}");

        let table = store.table("data").unwrap();
        load(&store, "data", &part(4)).unwrap();
        assert!(load(&store, "data", &noise(end..end + 2 * LOAD)).is_err_and(|error| error.is_disk_full()));
        table.append(&noise(end..end + 1)).unwrap();
        assert_eq!(table.info().unwrap().rows as i64, 5 * LOAD + 1);

        table.set_retention(Some(Duration::from_secs(LOAD as u64 - HOUR as u64))).unwrap();
        store.close().unwrap();
        assert!(size_of_folder(folder.path()) < 250_000);
    }
}

#[test]
fn a_cap_keeps_a_small_disk_from_filling_and_frees_one_that_is_full() {
    const ROWS: i64 = 5000;
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::Capacity(600_000, true)));
    let store = options(&disk).segment_bytes(64 << 20).open(folder.path()).unwrap();
    let load = |turn: i64| load(&store, "data", &noise(turn * ROWS..(turn + 1) * ROWS));

    let fitted = (0..).take_while(|&turn| load(turn).is_ok()).count() as i64;
    let table = store.table("data").unwrap();
    table.set_max_bytes(Some(200_000)).unwrap();

    for turn in fitted..4 * fitted {
        load(turn).unwrap();
        store.writer().unwrap().tidy(&BTreeSet::from(["data".into()]), Reach::Background, &mut Setbacks::default());
        assert!((150_000..=200_000).contains(&table.info().unwrap().bytes));
    }
    assert_eq!(table.info().unwrap().time_range.unwrap().1, 4 * fitted * ROWS - 1);
}

#[test]
fn appends_leave_room_to_drop_a_table_after_a_crash() {
    let folder = tempfile::tempdir().unwrap();
    let full = |path: &std::path::Path| Arc::new(Flaky::new(path).failing(Failure::Capacity(400_000, true)));
    let store = options(&full(folder.path())).segment_bytes(64 << 20).open(folder.path()).unwrap();
    load(&store, "old", &noise(0..20_000)).unwrap();
    load(&store, "data", &noise(0..1)).unwrap();
    let table = store.table("data").unwrap();
    let appended = (1..).take_while(|&turn| table.append(&noise(100 * turn..100 * turn + 100)).is_ok()).count();

    let crashed = super::backend::Image::of(folder.path()).unpack();
    let store = options(&full(crashed.path())).segment_bytes(64 << 20).open(crashed.path()).unwrap();
    let table = store.table("data").unwrap();
    assert!(table.append(&noise(0..1000)).is_err_and(|error| error.is_disk_full()));
    store.drop_table("old").unwrap();
    table.append(&noise(0..1000)).unwrap();
    assert_eq!(table.info().unwrap().rows as usize, 1 + 100 * appended + 1000);
}

#[test]
fn small_appends_that_fill_the_disk_leave_room_to_delete_them() {
    const CAPACITY: u64 = 3_000_000;
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::Capacity(CAPACITY, true)));
    let store = options(&disk).segment_bytes(64 << 20).open(folder.path()).unwrap();
    load(&store, "data", &noise(0..1)).unwrap();
    let table = store.table("data").unwrap();

    let mut rows = 1;
    for at_once in [1000, 10] {
        while table.append(&noise(rows..rows + at_once)).is_ok() {
            rows += at_once;
        }
    }
    assert!(8 * rows as u64 > CAPACITY * 9 / 10, "the disk was full after {rows} rows");
    assert_eq!(table.delete().run().unwrap(), rows as u64);
    table.append(&noise(0..1000)).unwrap();
}

#[test]
fn packing_that_finds_no_room_fails_alone() {
    for tells_its_room in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        let disk = Arc::new(Flaky::new(folder.path()));
        let store = options(&disk).open(folder.path()).unwrap();
        let name = |number: usize| format!("{number:0>400}");
        let mut many = store.load().unwrap();
        (0..600).for_each(|number| {
            many.create_table(&name(number), &rows(0..0).schema(), TableOptions::new("time")).unwrap()
        });
        many.commit().unwrap();
        while !store.manifest().unwrap().pages.unwrap().is_due_for_packing() {
            load(&store, &name(0), &rows(0..1)).unwrap();
        }

        disk.fail_from_now(Some(Failure::Capacity(size_of_folder(folder.path()) + 200_000, tells_its_room)));
        store.drop_table(&name(1)).unwrap();
        store.table(&name(2)).unwrap().append(&rows(0..1)).unwrap();
        assert!(store.health().unwrap().last_failure.unwrap().task.contains("packing"));
    }
}

#[test]
fn a_panic_in_the_background_is_reported_and_the_work_is_tried_again() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::PanicAt(".part")));
    let store = options(&disk).seal_interval(Duration::from_millis(1)).open(folder.path()).unwrap();
    let table = store.create_table("data", &rows(0..0).schema(), TableOptions::new("time")).unwrap();
    table.append(&rows(0..1)).unwrap();

    eventually(|| !store.health().unwrap().is_good());
    let failure = store.health().unwrap().last_failure.unwrap().to_string();
    assert!(failure.contains("sealing") && failure.contains("the disk has a bug"), "{failure}");
    table.append(&rows(1..2)).unwrap();

    disk.fail_from_now(None);
    eventually(|| table.info().unwrap().recent_rows == 0);
    assert_eq!(model_of(&store).unwrap()["data"], [0, 1]);
}
