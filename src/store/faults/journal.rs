//! When appends become durable, and when readers get to see them.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::backend::{Failure, Flaky};
use super::eventually;
use super::script::{model_of, options, rows};
use crate::error::Error;
use crate::{Durability, Store, StoreOptions, Table, TableOptions};

fn create(options: StoreOptions, path: &std::path::Path) -> (Store, Table) {
    let store = options.open(path).unwrap();
    let table = store.create_table("data", &rows(0..0).schema(), TableOptions::new("time")).unwrap();
    (store, table)
}

fn values(store: &Store) -> Vec<i64> {
    model_of(store).unwrap().remove("data").unwrap()
}

#[test]
fn a_reader_sees_an_append_only_once_it_is_durable() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()));
    let (_store, table) = create(options(&disk), folder.path());
    table.append(&rows(0..1)).unwrap();

    let reader = Store::open_read_only(folder.path()).unwrap();
    let seen = Arc::new(Mutex::new(Vec::new()));
    let look = {
        let (reader, seen) = (reader.clone(), seen.clone());
        move || seen.lock().unwrap().push(values(&reader))
    };
    assert!(disk.during_sync.set(Box::new(look)).is_ok());
    table.append(&rows(1..2)).unwrap();

    assert_eq!(*seen.lock().unwrap(), [[0]]);
    assert_eq!(values(&reader), [0, 1]);
}

#[test]
fn a_reader_syncs_what_a_dead_writer_had_not() {
    let folder = tempfile::tempdir().unwrap();
    let (_store, table) = create(StoreOptions::new(), folder.path());
    table.append(&rows(0..1)).unwrap();
    let mark = std::fs::read(folder.path().join("journal/acknowledged")).unwrap();
    table.append(&rows(1..2)).unwrap();

    let crashed = super::backend::Image::of(folder.path()).unpack();
    std::fs::write(crashed.path().join("journal/acknowledged"), mark).unwrap();
    let disk = Arc::new(Flaky::new(crashed.path()));
    assert_eq!(values(&options(&disk).read_only(true).open(crashed.path()).unwrap()), [0, 1]);
    assert_eq!(disk.syncs.load(Ordering::Relaxed), 1);
}

#[test]
fn a_power_cut_takes_only_the_buffered_appends_since_the_last_sync() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).recording(None));
    let buffered = options(&disk).durability(Durability::Buffered).sync_interval(Duration::MAX);
    let (store, table) = create(buffered, folder.path());
    (0..3).for_each(|row| table.append(&rows(row..row + 1)).unwrap());
    store.writer().unwrap().sync_journal().unwrap();

    disk.take_images();
    (3..5).for_each(|row| table.append(&rows(row..row + 1)).unwrap());
    disk.acknowledge(0);
    let mut outcomes = Vec::new();
    for (_, image) in disk.take_images() {
        outcomes.push(values(&Store::open(image.unpack().path()).unwrap()));
    }
    assert!(outcomes.iter().all(|kept| kept.len() >= 3 && kept.iter().copied().eq(0..kept.len() as i64)));
    assert!(outcomes.iter().any(|kept| kept.len() == 3), "the later appends were synced too");
}

#[test]
fn buffered_appends_are_synced_by_time_without_sealing_and_then_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()));
    let buffered = options(&disk).durability(Durability::Buffered).sync_interval(Duration::from_millis(20));
    let (_store, table) = create(buffered, folder.path());
    table.append(&rows(0..1)).unwrap();
    let is_marked = |commit: u64| {
        let mark = std::fs::read(folder.path().join("journal/acknowledged")).unwrap();
        mark.windows(8).any(|number| number == commit.to_le_bytes())
    };
    eventually(|| is_marked(1));

    let syncs = disk.syncs.load(Ordering::Relaxed);
    table.append(&rows(1..2)).unwrap();
    eventually(|| is_marked(2));
    assert_eq!((disk.syncs.load(Ordering::Relaxed), table.info().unwrap().segments), (syncs + 1, 0));

    // Under this failure, only operations that take space are counted.
    disk.fail_from_now(Some(Failure::FullFrom(usize::MAX)));
    std::thread::sleep(Duration::from_millis(200));
    assert_eq!(disk.operations(), 0);
}

#[test]
fn threads_that_append_together_share_a_sync_and_its_failure() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).slowed(Duration::from_millis(3)));
    let (store, table) = create(options(&disk), folder.path());
    let append_together = |each: usize| {
        let append = || (0..each).map(|_| table.append(&rows(0..1))).collect::<Vec<_>>();
        let outcomes = std::thread::scope(|scope| [(); 8].map(|()| scope.spawn(append)).map(|thread| thread.join()));
        outcomes.into_iter().flat_map(Result::unwrap).collect::<Vec<_>>()
    };
    assert!(append_together(20).iter().all(Result::is_ok));
    assert!(disk.syncs.load(Ordering::Relaxed) < 8 * 20 / 2);

    // The first append writes, syncs and marks alone. The write of those that gathered meanwhile then fails.
    disk.fail_from_now(Some(Failure::Once(3)));
    let (stored, failed): (Vec<_>, Vec<_>) = append_together(3).into_iter().partition(Result::is_ok);
    assert!(!failed.is_empty() && failed.iter().all(|outcome| matches!(outcome, Err(Error::Io { .. }))));
    assert_eq!(values(&store).len(), 8 * 20 + stored.len());
    assert_eq!(values(&Store::open_read_only(folder.path()).unwrap()).len(), 8 * 20 + stored.len());
}
