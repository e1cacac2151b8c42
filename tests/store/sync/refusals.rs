//! A URL belongs to one store, and to one line of its history.

use habstore::{Error, Store, SyncSummary};

use super::{Remote, counting};
use crate::common::*;

#[test]
fn another_store_is_refused_even_by_force() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    remote.sync(&fixture.store);
    let before = contents(remote.folder.path());

    let backup = tempfile::tempdir().unwrap();
    fixture.store.backup(backup.path()).unwrap();
    let stranger = Fixture::for_readings(quiet());
    for store in [&stranger.store, &Store::open_read_only(backup.path()).unwrap()] {
        let error = refused(store.sync(&remote.url).force(true).run(), &[&remote.url, "another store"]);
        assert!(matches!(error, Error::Diverged { .. }));
    }
    assert_eq!(contents(remote.folder.path()), before);
}

#[test]
fn of_two_copies_of_a_store_the_first_to_sync_keeps_the_url() {
    for (is_closed, is_sealed) in [(false, false), (false, true), (true, true)] {
        let (mut fixture, remote) = (Fixture::for_readings(quiet()), Remote::anywhere());
        fixture.table.append(&readings(0..3)).unwrap();
        if is_closed {
            fixture.close();
        }
        remote.sync(&Store::open_read_only(&fixture.path).unwrap());
        let image = fixture.crash_image();
        assert_eq!(remote.sync(&Store::open_read_only(image.path()).unwrap()), SyncSummary::default());
        if is_closed {
            fixture.reopen();
        }

        fixture.table.append(&readings(3..6)).unwrap();
        remote.sync(&fixture.store);
        let twin = quiet().open(image.path()).unwrap();
        for part in 2..6 {
            twin.table("data").unwrap().append(&readings(part * 3..part * 3 + 3)).unwrap();
            is_sealed.then(|| twin.flush().unwrap());
            refused(twin.sync(&remote.url).run(), &["diverged"]);
        }
        assert_eq!(values(&remote.table()), counting(0..6));
    }
}

#[test]
fn of_two_stores_that_race_for_a_new_url_one_wins() {
    let remote = Remote::anywhere();
    let fixtures = [0..10, 10..20].map(|rows| {
        let fixture = Fixture::for_readings(quiet());
        fixture.load(&readings(rows));
        fixture
    });
    let outcomes = std::thread::scope(|scope| {
        let threads = fixtures.each_ref().map(|fixture| scope.spawn(|| fixture.store.sync(&remote.url).run()));
        threads.map(|thread| thread.join().unwrap())
    });

    let winner = outcomes.iter().position(Result::is_ok).unwrap();
    assert!(matches!(outcomes[1 - winner], Err(Error::Diverged { .. })), "{outcomes:?}");
    assert_eq!(values(&remote.table()), values(&fixtures[winner].table));
}

#[test]
fn a_repair_does_not_take_its_losses_to_the_copy() {
    let (mut fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    fixture.load(&readings(0..10));
    fixture.load(&readings(10..20));
    remote.sync(&fixture.store);
    fixture.close();

    flip(&files(&fixture.path.join("segments"))[0], 0);
    Store::repair(&fixture.path).unwrap();
    fixture.reopen();
    refused(fixture.store.sync(&remote.url).run(), &["repaired", "--force"]);
    assert_eq!(values(&remote.table()), counting(0..20));

    fixture.store.sync(&remote.url).force(true).run().unwrap();
    assert_eq!(values(&remote.table()), counting(10..20));
}

#[test]
fn damage_in_the_store_is_not_sent() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    remote.sync(&fixture.store);
    fixture.load(&readings(0..10));
    let segment = files(&fixture.path.join("segments")).remove(0);
    flip(&segment, 0);

    refused(fixture.store.sync(&remote.url).run(), &[segment.to_str().unwrap(), "checksum"]);
    assert_eq!(values(&remote.table()), counting(0..0));
}

#[test]
fn no_store_is_synced_into_a_store() {
    let (fixture, other) = (Fixture::for_readings(quiet()), Fixture::for_readings(quiet()));
    for folder in [fixture.path.join("copy"), other.path.clone()] {
        refused(fixture.store.sync(format!("file://{}", folder.display())).run(), &["sync to a new folder"]);
    }
    refused(fixture.store.sync("/mnt/usb").run(), &["must start with s3://"]);
}
