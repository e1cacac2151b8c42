//! What a sync sends, and what it leaves in the bucket.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use habstore::{Durability, Error, Store, StoreOptions, SyncSummary, interruptible};

use super::{Remote, counting};
use crate::common::*;

#[test]
fn only_what_the_copy_lacks_is_sent() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::anywhere());
    let beside_the_writer = Store::open_read_only(&fixture.path).unwrap();
    fixture.load(&readings(0..50_000));
    assert_eq!(remote.sync(&beside_the_writer).segments, 1);
    assert_eq!(remote.sync(&beside_the_writer), SyncSummary::default());
    assert_eq!(remote.sync(&fixture.store), SyncSummary::default());

    let copy = remote.table();
    fixture.table.append(&readings(50_000..50_003)).unwrap();
    remote.sync(&beside_the_writer);
    fixture.table.append(&readings(50_003..50_006)).unwrap();
    let sent = remote.sync(&beside_the_writer);
    assert!((sent.segments, sent.recent_rows) == (0, 3) && sent.bytes < 200, "{sent:?}");
    assert_eq!(values(&copy), counting(0..50_006));

    fixture.store.flush().unwrap();
    let sent = remote.sync(&beside_the_writer);
    assert_eq!((sent.segments, sent.recent_rows), (1, 0));
    assert_eq!(values(&copy), counting(0..50_006));
}

#[test]
fn the_objects_do_not_grow_with_the_syncs() {
    let (fixture, remote) = (Fixture::for_readings(quiet().durability(Durability::Buffered)), Remote::in_a_folder());
    let mut syncer = fixture.store.sync(&remote.url);
    let mut most = 0;
    // Past the point at which the merged roots are merged again.
    for row in 0..900 {
        fixture.table.append(&readings(row..row + 1)).unwrap();
        syncer.run().unwrap();
        most = most.max(remote.objects("").len());
        if row % 53 == 0 {
            assert_eq!(values(&remote.table()), counting(0..row + 1));
        }
    }
    assert!(most <= 60, "{most}");

    fixture.store.flush().unwrap();
    syncer.run().unwrap();
    assert_eq!((remote.objects("roots").len(), values(&remote.table())), (2, counting(0..900)));
}

#[test]
fn a_replaced_segment_stays_for_its_grace_period() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    (0..3).for_each(|part| fixture.load(&readings(part * 10..part * 10 + 10)));
    remote.sync(&fixture.store);
    let scan = remote.table().scan().snapshot().unwrap();
    std::fs::write(remote.folder.path().join("segments/notes.txt"), "not ours").unwrap();

    fixture.table.compact().run().unwrap();
    remote.sync(&fixture.store);
    assert_eq!(remote.sync(&fixture.store), SyncSummary::default());
    assert_eq!(numbers(&collect(scan.clone()), "value"), counting(0..30));

    let mut hasty = fixture.store.sync(&remote.url).grace(Duration::ZERO);
    hasty.run().unwrap();
    assert_eq!(hasty.run().unwrap(), SyncSummary::default());
    assert_eq!((remote.objects("segments").len(), values(&remote.table())), (2, counting(0..30)));
    refused(scan.read().and_then(|rows| rows.concat()), &[".seg", "a sync has replaced it"]);
}

#[test]
fn an_interrupted_sync_goes_on_from_what_has_arrived_and_its_strays_are_removed() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    remote.sync(&fixture.store);
    (0..70).for_each(|part| fixture.load(&readings(part * 10..part * 10 + 10)));

    let reports = Arc::new(Mutex::new(Vec::new()));
    let (reported, seen) = (reports.clone(), reports.clone());
    let mut syncer = fixture.store.sync(&remote.url).on_progress(move |sent, _| reported.lock().unwrap().push(sent));
    let outcome = interruptible(move || seen.lock().unwrap().len() > 20, || syncer.run());
    assert!(matches!(outcome, Err(Error::Interrupted)) && reports.lock().unwrap().is_sorted());
    assert_eq!(values(&remote.table()), counting(0..0));

    fixture.table.delete().to(50).run().unwrap();
    let sent = remote.sync(&fixture.store);
    assert!((1..=50).contains(&sent.segments), "{sent:?}");
    assert_eq!(values(&remote.table()), counting(50..700));

    fixture.store.sync(&remote.url).grace(Duration::ZERO).run().unwrap();
    assert_eq!(remote.objects("segments").iter().filter(|path| path.extension().unwrap() == "seg").count(), 65);
}

#[test]
fn a_large_index_costs_a_sync_only_the_pages_that_change() {
    let options = quiet().segment_bytes(1 << 10);
    let (fixture, remote) = (Fixture::for_readings(options), Remote::in_a_folder());
    fixture.load(&readings(0..20_000));
    assert!(remote.sync(&fixture.store).segments > 500);
    let whole = size(&remote.folder.path().join("catalog"));

    let mut sent = 0;
    for part in 0..60 {
        fixture.load(&readings(20_000 + part * 10..20_010 + part * 10));
        sent += remote.sync(&fixture.store).bytes;
    }
    assert!(sent < 60 * whole / 3, "{sent} bytes for a catalog of {whole}");
    assert!(remote.objects("catalog").len() < 16);
    assert_eq!(values(&remote.table()), counting(0..20_600));
}

#[test]
fn syncs_from_two_threads_beside_a_busy_writer_each_leave_a_whole_state() {
    let fixture = Fixture::for_readings(StoreOptions::new().checkpoint_bytes(4 << 10));
    let remote = Remote::anywhere();
    remote.sync(&fixture.store);

    std::thread::scope(|scope| {
        let writer =
            scope.spawn(|| (0..300).for_each(|part| fixture.table.append(&readings(part * 7..part * 7 + 7)).unwrap()));
        let sync_and_read = || {
            let reader = Store::open_read_only(&fixture.path).unwrap();
            let mut seen = 0;
            let check = |outcome: habstore::Result<_>| {
                outcome.unwrap();
                let found = values(&remote.table());
                assert!(
                    found.len() >= seen && found.len().is_multiple_of(7) && found == counting(0..found.len() as i64)
                );
                seen = found.len();
                if seen == 2100 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            reader.sync(&remote.url).run_every(Duration::from_millis(1), check).unwrap();
        };
        for thread in [writer, scope.spawn(sync_and_read), scope.spawn(sync_and_read)] {
            thread.join().unwrap();
        }
    });
}

#[test]
fn buffered_rows_that_a_loss_of_power_took_back_leave_the_copy_too() {
    let (fixture, remote) = (Fixture::for_readings(quiet().durability(Durability::Buffered)), Remote::in_a_folder());
    fixture.table.append(&readings(0..3)).unwrap();
    let image = fixture.crash_image();
    fixture.table.append(&readings(3..6)).unwrap();
    remote.sync(&fixture.store);

    // The record of a sync is durable before its root is.
    std::fs::rename(fixture.path.join("synced"), image.path().join("synced")).unwrap();
    let restarted = quiet().open(image.path()).unwrap();
    restarted.table("data").unwrap().append(&readings(6..9)).unwrap();
    remote.sync(&restarted);
    assert_eq!(values(&remote.table()), [0, 1, 2, 6, 7, 8]);
}

#[test]
fn a_store_of_format_1_is_synced_before_and_after_its_upgrade() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1");
    let stores: Vec<_> = files(&fixtures).into_iter().filter(|path| path.ends_with("manifest")).collect();
    assert!(!stores.is_empty());

    for manifest in stores {
        let (folder, remote) = (copy_of(manifest.parent().unwrap()), Remote::in_a_folder());
        for is_upgraded in [false, true] {
            let store = quiet().read_only(!is_upgraded).open(folder.path()).unwrap();
            remote.sync(&store);
            assert_eq!(remote.sync(&store), SyncSummary::default());
            for name in store.tables().unwrap() {
                let rows = |store: &Store| collect(store.table(&name).unwrap().scan());
                assert_eq!(rows(&remote.open()), rows(&store), "{name} of {}", manifest.display());
            }
        }
    }
}
