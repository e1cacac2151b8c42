//! Compaction, deletes and backups.

use std::collections::HashMap;
use std::time::Duration;

use habstore::{Store, StoreOptions};

use crate::common::*;

#[test]
fn writing_deleting_and_compacting_does_not_grow_the_folder() {
    let mut fixture = Fixture::for_readings(StoreOptions::new());
    let cycle = |_| {
        fixture.load(&readings(0..20_000));
        (0..20).for_each(|row| fixture.table.append(&readings(row..row + 1)).unwrap());
        assert_eq!(fixture.table.delete().to(20_000).run().unwrap(), 20_020);
        fixture.table.compact().run().unwrap();
        assert!(files(&fixture.path.join("segments")).is_empty());
        fixture.reopen();
        size(&fixture.path)
    };
    let sizes: Vec<_> = (0..10).map(cycle).collect();
    // The manifest's counters take a byte more now and then.
    assert!(sizes[9] <= sizes[0] + 16, "{sizes:?}");
}

#[test]
fn automatic_compaction_rewrites_a_row_only_a_few_times() {
    let mut fixture = Fixture::for_readings(StoreOptions::new().segment_bytes(256 << 10));
    let mut rng = fastrand::Rng::with_seed(3);
    let mut written = HashMap::new();
    for start in (0..20_000).step_by(100) {
        fixture.load(&batch(start..start + 100, [("value", integers((0..100).map(|_| rng.i64(..))))]));
        fixture.close();
        written.extend(
            files(&fixture.path.join("segments"))
                .into_iter()
                .map(|path| (path.clone(), path.metadata().unwrap().len())),
        );
        fixture.reopen();
    }
    let info = fixture.table.info().unwrap();
    assert!(info.segments <= 12, "{info:?}");
    assert!(written.values().sum::<u64>() <= 6 * info.bytes, "{written:?}");
}

#[test]
fn overlapping_segments_are_merged_in_the_background() {
    let fixture = Fixture::for_readings(StoreOptions::new().segment_bytes(64 << 10));
    for offset in 0..4 {
        let times = || (0..1500).map(move |row| 4 * row + offset);
        fixture.load(&batch(times(), [("value", integers(times()))]));
    }
    eventually(|| {
        let mut instant = fixture.table.scan().from(3000).to(3004).columns(["time"]).read().unwrap();
        instant.by_ref().count() > 0 && instant.counts().chunks_read <= 2
    });
    assert!(values(&fixture.table).into_iter().eq(0..6000));
}

#[test]
fn compacting_a_compact_table_changes_nothing() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(64 << 10));
    [0..3000, 2000..2100, 5000..5010, 6000..6010].into_iter().for_each(|range| fixture.load(&readings(range)));
    let summary = fixture.table.compact().run().unwrap();
    assert!(summary.segments_after < summary.segments_before, "{summary:?}");
    let before = contents(&fixture.path);
    fixture.table.compact().run().unwrap();
    assert_eq!(contents(&fixture.path), before);
}

#[test]
fn a_dropped_table_frees_its_files_and_its_name() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..100));
    fixture.table.append(&readings(100..101)).unwrap();
    fixture.store.drop_table("data").unwrap();
    assert!(files(&fixture.path.join("segments")).is_empty());
    refused(fixture.store.drop_table("data"), &["no table \"data\""]);
    fixture.store.create_table("data", &readings(0..0).schema(), by_device()).unwrap();
    refused(fixture.table.append(&readings(0..1)), &["no table \"data\""]);
    fixture.reopen();
    assert!(values(&fixture.table).is_empty());
}

#[test]
fn a_backup_beside_a_busy_writer_is_a_consistent_store() {
    let options = StoreOptions::new().seal_interval(Duration::from_millis(2)).segment_bytes(16 << 10);
    let fixture = Fixture::for_readings(options);
    let reader = Store::open_read_only(&fixture.path).unwrap();
    std::thread::scope(|scope| {
        let writer = scope
            .spawn(|| (0..600).for_each(|turn| fixture.table.append(&readings(10 * turn..10 * turn + 10)).unwrap()));
        for store in [&reader, &fixture.store].into_iter().cycle().take_while(|_| !writer.is_finished()) {
            let folder = tempfile::tempdir().unwrap();
            let rows = store.backup(folder.path()).unwrap().rows as i64;
            assert_eq!((rows % 10, Store::verify(folder.path()).unwrap().faults.len()), (0, 0));
            assert_eq!(collect(Store::open(folder.path()).unwrap().table("data").unwrap().scan()), readings(0..rows));
        }
    });
    refused(reader.backup(fixture.path.join("copy")), &["inside the store"]);
    refused(reader.backup(fixture.path.parent().unwrap()), &["not an empty folder"]);
}
