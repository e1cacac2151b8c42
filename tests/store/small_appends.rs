//! Years of small appends, in fast motion.

use std::time::Duration;

use habstore::{Durability, Store, StoreOptions};

use crate::common::*;

#[test]
fn ten_thousand_single_rows_end_up_like_one_batch() {
    let single = Fixture::for_readings(StoreOptions::new().seal_interval(Duration::from_millis(50)));
    (0..10_000).for_each(|row| single.table.append(&readings(row..row + 1)).unwrap());
    single.close();
    let whole = Fixture::for_readings(StoreOptions::new());
    whole.load(&readings(0..10_000));

    let (table, ideal) = (read_only(&single.path), whole.table.info().unwrap());
    assert_eq!(collect(table.scan()), readings(0..10_000));
    let info = table.info().unwrap();
    assert!(info.segments == 1 && info.bytes <= ideal.bytes + 32, "{info:?} beside {ideal:?}");
    assert!(size(&single.path.join("sled")) < 1 << 20);
}

#[test]
fn a_thousand_sessions_with_no_pause_leave_a_handful_of_files() {
    let fixture = Fixture::for_readings(StoreOptions::new());
    fixture.close();
    for row in 0..1000 {
        let store = Store::open(&fixture.path).unwrap();
        if row % 8 == 0 {
            store.table("data").unwrap().append(&readings(row..row + 1)).unwrap();
        } else {
            let mut load = store.load().unwrap();
            load.append("data", &readings(row..row + 1)).unwrap();
            load.commit().unwrap();
        }
    }
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..1000));
    assert!(files(&fixture.path).len() <= 8, "{:?}", files(&fixture.path));
}

#[test]
fn a_million_devices_cost_the_catalog_nothing() {
    let manifest_for = |device: fn(i64) -> i64| {
        let rows = batch(0..1_000_000, [("device", integers((0..1_000_000).map(device)))]);
        let fixture = Fixture::new(quiet(), &rows, by_device());
        fixture.table.append(&rows).unwrap();
        let mut found = fixture.table.scan().where_tag("device", device(77)).limit(1).read().unwrap();
        assert_eq!(numbers(&found.next().unwrap().unwrap(), "device"), [device(77)]);
        assert_eq!(found.counts().chunks_read, 2);
        fixture.path.join("manifest").metadata().unwrap().len()
    };
    // Opening reads the manifest and nothing else.
    assert!(manifest_for(|row| row * 7919 % 1_000_003) <= manifest_for(|_| 0) + 4);
}

#[test]
fn sled_keeps_no_blobs_and_stays_bounded() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut noise = |start: i64| batch(start..start + 7000, [("value", integers((0..7000).map(|_| rng.i64(..))))]);
    let fixture = Fixture::new(quiet(), &noise(0), habstore::TableOptions::new("time"));
    let (log, mut sizes) = (fixture.path.join("sled/db"), Vec::new());
    for turn in 0..300 {
        fixture.table.append(&noise(turn * 7000)).unwrap();
        sizes.push(log.metadata().map_or(0, |file| file.len()));
        assert!(std::fs::read_dir(fixture.path.join("sled/blobs")).unwrap().next().is_none());
    }
    assert!(!sizes.is_sorted(), "sled's folder was never replaced");
    assert!(sizes.iter().all(|&size| size <= 16 << 20), "{sizes:?}");
    assert_eq!(fixture.table.info().unwrap().rows, 300 * 7000);
}

#[test]
fn a_checkpoint_comes_by_time_with_no_further_append() {
    let fixture = Fixture::for_readings(quiet().seal_interval(Duration::from_millis(30)));
    let reader = read_only(&fixture.path);
    for end in [1, 2] {
        fixture.table.append(&readings(end - 1..end)).unwrap();
        eventually(|| reader.info().unwrap().segments == end as usize);
        assert!(values(&reader).into_iter().eq(0..end));
    }
}

#[test]
fn a_checkpoint_comes_by_size() {
    let fixture = Fixture::for_readings(quiet().checkpoint_bytes(64 << 10).durability(Durability::Buffered));
    for start in (0..20_000).step_by(100) {
        fixture.table.append(&readings(start..start + 100)).unwrap();
        assert!(fixture.table.info().unwrap().recent_rows < 4000);
    }
}

#[test]
fn buffered_appends_outlive_their_process() {
    let fixture = Fixture::for_readings(quiet().durability(Durability::Buffered));
    fixture.table.append(&readings(0..5)).unwrap();
    fixture.store.flush().unwrap();
    fixture.table.append(&readings(5..9)).unwrap();
    assert_eq!(collect(fixture.table.scan()), readings(0..9));
    assert_eq!(collect(read_only(fixture.crash_image().path()).scan()), readings(0..9));
}

#[test]
#[expect(deprecated)]
fn the_earlier_name_of_the_sync_interval_seals_nothing() {
    let options = StoreOptions::new().durability(Durability::Buffered).checkpoint_interval(Duration::from_millis(1));
    let fixture = Fixture::for_readings(options);
    let mark = || std::fs::read(fixture.path.join("journal/acknowledged")).unwrap();
    fixture.table.append(&readings(0..1)).unwrap();
    let earlier = mark();
    fixture.table.append(&readings(1..2)).unwrap();
    eventually(|| mark() != earlier);
    assert_eq!(fixture.table.info().unwrap().segments, 0);
}

#[test]
fn a_writer_goes_on_with_the_journal_of_one_that_crashed() {
    let fixture = Fixture::for_readings(quiet());
    let mut image = fixture.crash_image();
    for end in 1..5 {
        let store = quiet().open(image.path()).unwrap();
        store.table("data").unwrap().append(&readings(end - 1..end)).unwrap();
        let crashed = copy_of(image.path());
        drop(store);
        image = crashed;

        let table = read_only(image.path());
        assert_eq!((collect(table.scan()), table.info().unwrap().segments), (readings(0..end), 0));
    }
}
