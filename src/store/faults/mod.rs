//! Fails the disk at every operation of a script, and cuts the power there, then compares the store with a model.

mod backend;
mod script;

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use backend::{Failure, Flaky, Image, Omission};
use rustix::io::Errno;
use script::{Script, Step, options, rows};

use crate::Store;
use crate::error::Error;
use crate::segment::disk::Disk;

/// Runs the script with one failure at each operation in turn.
fn fail_everywhere(script: &Script, failure: fn(usize) -> Failure) {
    for nth in 0.. {
        let folder = script.start.unpack();
        let disk = Arc::new(Flaky::new(folder.path()).failing(failure(nth)));
        let done = script.run(folder.path(), &disk);
        if !disk.has_failed() {
            assert!(nth > 50 && done == script.steps.len(), "the script ended after {nth} operations");
            return;
        }
        script.check(folder.path(), done).unwrap_or_else(|fault| panic!("failing operation {nth}: {fault}"));
    }
}

/// Checks every state that a power cut at any operation can leave, and returns how many there were.
fn cut_everywhere(script: &Script, omission: Option<Omission>) -> Result<usize, String> {
    let folder = script.start.unpack();
    let disk = Arc::new(Flaky::new(folder.path()).recording(omission));
    assert_eq!(script.run(folder.path(), &disk), script.steps.len());
    let images: BTreeSet<(usize, Image)> = disk.take_images();
    images.iter().try_for_each(|(done, image)| script.check(image.unpack().path(), *done)).map(|()| images.len())
}

#[test]
fn an_error_at_any_operation_loses_nothing() {
    fail_everywhere(&Script::life_of_a_store(), Failure::Once);
}

#[test]
fn a_disk_that_fills_at_any_write_loses_nothing() {
    fail_everywhere(&Script::life_of_a_store(), Failure::FullFrom);
}

#[test]
fn a_power_cut_at_any_operation_loses_nothing() {
    assert!(cut_everywhere(&Script::life_of_a_store(), None).unwrap() > 100);
}

#[test]
fn recovery_itself_may_fail_or_lose_power_anywhere() {
    let script = Script::after_a_crash();
    fail_everywhere(&script, Failure::Once);
    assert!(cut_everywhere(&script, None).unwrap() > 20);
}

#[test]
fn the_next_writer_may_lose_power_after_a_rename_that_was_never_synced() {
    let steps = vec![Step::Create, Step::Append(0..2), Step::Flush, Step::Append(2..3), Step::Delete(0..1)];
    let script = Script { start: Image::default(), before: Vec::new(), steps };
    for renames in 1.. {
        let folder = script.start.unpack();
        let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::AfterRenames(renames)).recording(None));
        let done = script.run(folder.path(), &disk);
        if !disk.has_failed() {
            assert!(renames > 3, "the script ended after {renames} renames");
            return;
        }
        disk.take_images();
        options(&disk).open(folder.path().join("store")).and_then(Store::close).unwrap();
        for (_, image) in disk.take_images() {
            script.check(image.unpack().path(), done).unwrap_or_else(|fault| panic!("rename {renames}: {fault}"));
        }
    }
}

#[test]
fn recovery_copies_the_log_elsewhere_if_the_store_has_no_room_for_it() {
    let script = Script::after_a_crash();
    let folder = script.start.unpack();
    let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::NoRoomFor("sled/recovery-")));
    assert_eq!(script.run(folder.path(), &disk), script.steps.len());
    assert!(disk.has_failed());
    script.check(folder.path(), script.steps.len()).unwrap();
}

#[test]
fn a_bad_sector_is_damage_but_a_lack_of_permission_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("data", &rows(0..0).schema(), crate::TableOptions::new("time")).unwrap();
    table.append(&rows(0..7)).and_then(|()| store.close()).unwrap();
    let segment = std::fs::read_dir(folder.path().join("segments")).unwrap().next().unwrap().unwrap();
    let verify = |error| {
        let disk = Flaky::new(folder.path()).failing(Failure::Unreadable(segment.metadata().unwrap().ino(), error));
        Store::verify_on(Disk(Arc::new(disk)), folder.path())
    };
    let faults = verify(Errno::IO).unwrap().faults;
    assert!(matches!(&faults[..], [fault] if fault.path.ends_with(segment.file_name()) && fault.rows_lost == Some(7)));
    assert!(matches!(verify(Errno::ACCESS), Err(Error::Io { .. })));
}

#[test]
fn the_simulation_notices_each_kind_of_sync_being_left_out() {
    let script = Script {
        start: Image::default(),
        before: Vec::new(),
        steps: vec![Step::Create, Step::Append(0..1), Step::Flush],
    };
    assert!(cut_everywhere(&script, None).is_ok());
    for name in ["db", "tail", "manifest.next", ".part", "store", "segments", "sled"] {
        assert!(cut_everywhere(&script, Some(name)).is_err(), "nothing was lost without syncing {name}");
    }
}

#[test]
fn threads_that_append_together_share_a_sync_and_its_failure() {
    let folder = tempfile::tempdir().unwrap();
    let disk = Arc::new(Flaky::new(folder.path()).slowed(Duration::from_millis(3)));
    let store = options(&disk).open(folder.path()).unwrap();
    let table = store.create_table("data", &rows(0..0).schema(), crate::TableOptions::new("time")).unwrap();
    let append_together = |each: usize| {
        let append = || (0..each).map(|_| table.append(&rows(0..1))).collect::<Vec<_>>();
        std::thread::scope(|scope| [(); 8].map(|()| scope.spawn(append)).map(|thread| thread.join().unwrap()))
    };
    assert!(append_together(20).iter().flatten().all(Result::is_ok));
    assert!(disk.syncs.load(Ordering::Relaxed) < 8 * 20 / 2);

    disk.fail_next();
    let outcomes = append_together(1);
    assert!(outcomes.iter().flatten().all(|outcome| matches!(outcome, Err(Error::Io { .. } | Error::Failed { .. }))));
    assert_eq!(table.info().unwrap().rows, 8 * 20);
}
