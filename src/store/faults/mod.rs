//! Fails the disk at every operation of a script, and cuts the power there, then compares the store with a model.

mod backend;
mod journal;
mod script;
mod upgrade;
mod upkeep;

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use backend::{Failure, Flaky, Image, Omission};
use rustix::io::Errno;
use script::{Progress, Script, Step, options, rows};

use crate::error::Error;
use crate::segment::disk::Disk;
use crate::{OnDuplicate, Store};

/// Runs the script with one failure at each operation in turn.
fn fail_everywhere(script: &Script, failure: fn(usize) -> Failure) {
    for nth in 0.. {
        let folder = script.start.unpack();
        let disk = Arc::new(Flaky::new(folder.path()).failing(failure(nth)));
        let done = script.run(folder.path(), &disk);
        if !disk.has_failed() {
            assert!(nth > 20 && done.done == script.steps.len(), "the script ended after {nth} operations");
            return;
        }
        script.check(folder.path(), done).unwrap_or_else(|fault| panic!("failing operation {nth}: {fault}"));
    }
}

/// Checks every state that a power cut at any operation can leave, and returns how many there were.
fn cut_everywhere(script: &Script, omission: Option<Omission>) -> Result<usize, String> {
    let folder = script.start.unpack();
    let disk = Arc::new(Flaky::new(folder.path()).recording(omission));
    assert_eq!(script.run(folder.path(), &disk).done, script.steps.len());
    let images: BTreeSet<(usize, Image)> = disk.take_images();
    for &(done, ref image) in &images {
        script.check(image.unpack().path(), Progress { done, is_in_doubt: true })?;
    }
    Ok(images.len())
}

/// Waits for background work. The deadline only turns a hang into a failure.
#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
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
fn a_catalog_in_pages_may_fail_or_lose_power_anywhere() {
    let script = Script::with_pages();
    fail_everywhere(&script, Failure::Once);
    assert!(cut_everywhere(&script, None).unwrap() > 50);
    assert!(cut_everywhere(&script, Some(".pages")).is_err());
}

fn fail_and_cut_everywhere(script: &Script) {
    fail_everywhere(script, Failure::Once);
    fail_everywhere(script, Failure::FullFrom);
    assert!(cut_everywhere(script, None).unwrap() > 100);
}

#[test]
fn corrections_may_fail_or_lose_power_anywhere() {
    fail_and_cut_everywhere(&Script::corrections(OnDuplicate::Keep));
}

#[test]
fn corrections_among_duplicates_may_fail_or_lose_power_anywhere() {
    [OnDuplicate::First, OnDuplicate::Merge].map(Script::corrections).iter().for_each(fail_and_cut_everywhere);
}

#[test]
fn snapshots_and_a_cap_may_fail_or_lose_power_anywhere() {
    fail_and_cut_everywhere(&Script::snapshots_and_a_cap());
}

#[test]
fn a_rollup_may_fail_or_lose_power_anywhere() {
    let script = Script::with_a_rollup();
    fail_everywhere(&script, Failure::Once);
    assert!(cut_everywhere(&script, None).unwrap() > 50);
}

#[test]
fn recovery_itself_may_fail_or_lose_power_anywhere() {
    let script = Script::after_a_crash();
    fail_everywhere(&script, Failure::Once);
    assert!(cut_everywhere(&script, None).unwrap() > 10);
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
fn a_bad_sector_is_damage_but_a_lack_of_permission_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let table = store.create_table("data", &rows(0..0).schema(), crate::TableOptions::new("time")).unwrap();
    table.append(&rows(0..7)).and_then(|()| store.close()).unwrap();
    let segment = std::fs::read_dir(folder.path().join("segments/00000")).unwrap().next().unwrap().unwrap();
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
    for name in [".log", "manifest.next", ".part", "store", "segments", "00000", "journal"] {
        assert!(cut_everywhere(&script, Some(name)).is_err(), "nothing was lost without syncing {name}");
    }
}
