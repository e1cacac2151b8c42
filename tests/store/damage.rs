//! Flipped bits, cuts and missing files: the right rows or an error that names the file, and what repair saves.

use std::fs;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use habstore::{Error, Store};

use crate::common::*;

fn scan(path: &Path) -> habstore::Result<RecordBatch> {
    Store::open_read_only(path)?.table("data")?.scan().read()?.concat()
}

fn segments(store: &Path) -> Vec<PathBuf> {
    files(&store.join("segments"))
}

/// Flips a bit at, and cuts the file to, each of `places`. Returns how many of those were errors.
fn spoil(store: &Path, file: &Path, places: impl Iterator<Item = usize>, expected: &RecordBatch) -> usize {
    let original = fs::read(file).unwrap();
    let is_error = |what: &str, at: usize| {
        let outcome = scan(store);
        fs::write(file, &original).unwrap();
        match outcome {
            Ok(rows) => assert_eq!(&rows, expected, "{what} at {at} of {file:?}"),
            Err(Error::Damaged { path, .. }) if path == file => return true,
            Err(other) => panic!("{what} at {at} of {file:?}: {other}"),
        }
        false
    };
    let mut errors = 0;
    for at in places {
        flip(file, at);
        errors += usize::from(is_error("a flip", at));
        fs::write(file, &original[..at]).unwrap();
        errors += usize::from(is_error("a cut", at));
    }
    errors
}

/// Two segments with the rows to 40, and then five appends in the journal.
fn in_three_places() -> Fixture {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..20));
    fixture.load(&readings(20..40));
    (40..45).for_each(|row| fixture.table.append(&readings(row..row + 1)).unwrap());
    fixture
}

#[test]
fn every_byte_of_a_closed_store_is_checked_or_not_needed() {
    let fixture = in_three_places();
    fixture.close();
    for file in files(&fixture.path) {
        let len = file.metadata().unwrap().len() as usize;
        let errors = spoil(&fixture.path, &file, 0..len, &readings(0..45));
        assert_eq!(errors, if file.starts_with(fixture.path.join("sled")) { 0 } else { 2 * len }, "{file:?}");
    }
}

/// A crashed store with ten appends and a large one that sled has copies of, and then five that only the journal has.
fn crashed_with_a_long_journal() -> (tempfile::TempDir, RecordBatch) {
    let fixture = Fixture::holding(&[batch([], [("value", integers([]))])]);
    let mut rng = fastrand::Rng::with_seed(2);
    for rows in [1; 10].into_iter().chain([32_760]).chain([1; 5]) {
        fixture.table.append(&batch(vec![0; rows], [("value", integers((0..rows).map(|_| rng.i64(..))))])).unwrap();
    }
    (fixture.crash_image(), collect(fixture.table.scan()))
}

fn journal(store: &Path) -> PathBuf {
    files(&store.join("journal")).remove(0)
}

/// Where each commit of a journal's file starts.
fn commits_in(file: &Path) -> Vec<usize> {
    let bytes = fs::read(file).unwrap();
    (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"HABC")).collect()
}

#[test]
fn damage_in_the_journal_of_a_crashed_store_never_loses_rows_silently() {
    let (image, expected) = crashed_with_a_long_journal();
    let step = std::env::var("HABSTORE_DAMAGE_STEP").map_or(13, |step| step.parse().unwrap());
    for file in ["journal", "sled"].into_iter().flat_map(|name| files(&image.path().join(name))) {
        let written = fs::read(&file).unwrap().iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let is_near_an_end = |at: &usize| *at < 500 || written - at < 250;
        let places = (0..written).step_by(step).filter(is_near_an_end).chain((0..written).step_by(4000 * step));
        let errors = spoil(image.path(), &file, places, &expected);
        assert_eq!(errors > 0, file == journal(image.path()), "{file:?}");
    }
}

#[test]
fn the_copy_in_sled_makes_up_for_a_damaged_append() {
    let (image, expected) = crashed_with_a_long_journal();
    let file = journal(image.path());
    flip(&file, commits_in(&file)[3] + 6);

    assert_eq!(scan(image.path()).unwrap(), expected);
    let report = Store::verify(image.path()).unwrap();
    assert_eq!((report.rows as usize, &report.faults[0].path), (expected.num_rows(), &file));
    Store::open(image.path()).unwrap().close().unwrap();
    assert_eq!(scan(image.path()).unwrap(), expected);
    assert!(Store::verify(image.path()).unwrap().faults.is_empty());
}

#[test]
fn repair_keeps_the_sound_appends_of_a_damaged_journal_and_counts_the_rest() {
    let (image, expected) = crashed_with_a_long_journal();
    let file = journal(image.path());
    flip(&file, commits_in(&file)[12] + 6);
    let damaged = fs::read(&file).unwrap();
    refused(Store::open(image.path()), &[".log", "1 of the appends", "habstore repair"]);
    assert_eq!(Store::verify(image.path()).unwrap().faults[0].path, file);

    let report = Store::repair(image.path()).unwrap();
    assert_eq!((report.rows as usize, report.faults.len()), (expected.num_rows() - 1, 1));
    assert!(fs::read(report.faults[0].set_aside.as_ref().unwrap()).unwrap() == damaged);
    let mut kept = numbers(&expected, "value");
    kept.remove(kept.len() - 4);
    assert_eq!(values(&read_only(image.path())), kept);
}

#[test]
fn a_crashed_store_needs_its_journal_and_says_so_but_does_without_sled() {
    let image = in_three_places().crash_image();
    fs::remove_dir_all(image.path().join("sled")).unwrap();
    assert_eq!(scan(image.path()).unwrap(), readings(0..45));

    fs::remove_dir_all(image.path().join("journal")).unwrap();
    refused(scan(image.path()), &[".log", "missing"]);
    assert!(Store::repair(image.path()).unwrap().faults[0].reason.contains("since the last checkpoint may be lost"));
    assert_eq!(scan(image.path()).unwrap(), readings(0..40));
}

#[test]
fn verify_names_each_damaged_file_and_its_times_and_repair_sets_it_aside() {
    let fixture = in_three_places();
    fixture.close();
    let [first, second, _] = &segments(&fixture.path)[..] else { panic!("there should be three segments") };
    flip(first, 0);
    fs::remove_file(second).unwrap();
    let before = contents(&fixture.path);
    let report = Store::verify(&fixture.path).unwrap();
    assert_eq!(contents(&fixture.path), before);
    let found: Vec<_> = report.faults.iter().map(|fault| (&fault.path, fault.nanos_range, fault.rows_lost)).collect();
    assert_eq!(found, [(first, Some((0, 19_000_000)), Some(20)), (second, Some((20_000_000, 39_000_000)), Some(20))]);
    assert!(report.faults[0].to_string().contains("from 1970-01-01T00:00:00Z to 1970-01-01T00:00:00.019Z"));
    assert_eq!(collect(read_only(&fixture.path).scan().from(40)), readings(40..45));
    let nowhere = fixture.path.with_file_name("backup");
    refused(Store::open_read_only(&fixture.path).unwrap().backup(&nowhere), &["checksum"]);
    assert!(!nowhere.exists());

    let damaged = fs::read(first).unwrap();
    let report = Store::repair(&fixture.path).unwrap();
    assert_eq!((report.rows, report.faults.len()), (5, 2));
    assert_eq!(fs::read(report.faults[0].set_aside.as_ref().unwrap()).unwrap(), damaged);
    assert_eq!(scan(&fixture.path).unwrap(), readings(40..45));
    assert!(
        Store::verify(&fixture.path).unwrap().faults.is_empty()
            && Store::repair(&fixture.path).unwrap().faults.is_empty()
    );
}

#[test]
fn repair_saves_the_sound_row_groups_of_a_segment() {
    let fixture = Fixture::holding(&[batch(0..150_000, [("value", integers(0..150_000))])]);
    fixture.close();
    flip(&segments(&fixture.path)[0], 0);
    assert_eq!(Store::repair(&fixture.path).unwrap().faults[0].rows_lost, Some(50_000));
    assert!(values(&read_only(&fixture.path)).into_iter().eq(50_000..150_000));
}

#[test]
fn a_lost_manifest_is_rebuilt_from_sled_or_from_the_segments() {
    let fixture = Fixture::for_readings(quiet());
    fixture.store.create_table("empty", &readings(0..0).schema(), by_device()).unwrap();
    let twin = |value| batch([7], [("device", text(["a"])), ("value", integers([value]))]);
    fixture.load(&batch([0, 7], [("device", text(["a", "a"])), ("value", integers([0, 1]))]));
    fixture.load(&twin(2));
    // The older rows now have the newer file.
    fixture.table.delete().to(1).run().unwrap();
    fixture.table.append(&twin(3)).unwrap();
    let crashed = fixture.crash_image();
    fixture.close();
    let (closed, bare) = (copy_of(&fixture.path), copy_of(&fixture.path));
    fs::remove_dir_all(bare.path().join("sled")).unwrap();

    for (image, faults, tables) in [(crashed, 1, 2), (closed, 1, 2), (bare, 1, 1)] {
        let manifest = image.path().join("manifest");
        flip(&manifest, 9);
        refused(Store::open(image.path()), &["manifest", "checksum"]);
        assert_eq!(Store::verify(image.path()).unwrap().faults[0].path, manifest);
        assert_eq!(Store::repair(image.path()).unwrap().faults.len(), faults);
        let store = Store::open(image.path()).unwrap();
        assert_eq!((values(&store.table("data").unwrap()), store.tables().unwrap().len()), (vec![1, 2, 3], tables));
    }
}

#[test]
fn a_segment_or_a_manifest_from_another_time_is_noticed() {
    let fixture = in_three_places();
    let (manifest, old) = (fixture.path.join("manifest"), fs::read(fixture.path.join("manifest")).unwrap());
    fixture.store.flush().unwrap();
    fixture.table.append(&readings(45..46)).unwrap();
    let image = fixture.crash_image();
    fs::write(image.path().join(manifest.file_name().unwrap()), old).unwrap();
    refused(Store::open(image.path()), &["manifest", "older"]);
    Store::repair(image.path()).unwrap();
    assert_eq!(scan(image.path()).unwrap(), readings(0..46));

    let files = segments(image.path());
    fs::copy(&files[0], &files[1]).unwrap();
    assert!(matches!(scan(image.path()), Err(Error::Damaged { path, .. }) if path == files[1]));
}

#[test]
fn a_damaged_segment_does_not_stop_appends_or_the_compaction_of_others() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..1));
    fixture.close();
    flip(&segments(&fixture.path)[0], 0);
    let store = Store::open(&fixture.path).unwrap();
    for row in 1..30 {
        store.table("data").unwrap().append(&readings(row..row + 1)).unwrap();
        store.flush().unwrap();
    }
    store.clone().close().unwrap();
    let damage = store.health().unwrap().damage;
    assert!(matches!(&damage[..], [fault] if fault.path == segments(&fixture.path)[0]), "{damage:?}");
    assert!(segments(&fixture.path).len() <= 4);
    assert_eq!(collect(read_only(&fixture.path).scan().from(1)), readings(1..30));
}

#[test]
fn leftovers_that_may_fill_the_disk_go_before_recovery_needs_any_room() {
    let image = in_three_places().crash_image();
    let leftovers = ["segments/7.part", "sled/recovery-old/db"].map(|name| image.path().join(name));
    fs::create_dir(image.path().join("sled/recovery-old")).unwrap();
    leftovers.iter().for_each(|path| fs::write(path, "large").unwrap());
    // Recovery fails, so it cannot be the one that removes them.
    fs::write(journal(image.path()), "").unwrap();
    refused(Store::open(image.path()), &[".log"]);
    assert!(!leftovers.iter().any(|path| path.exists()));
}

#[test]
fn a_rebuild_keeps_replacements_after_the_rows_that_they_replace() {
    let rows = |range: std::ops::Range<i64>, value| batch(range.clone(), [("value", integers(range.map(|_| value)))]);
    let table = habstore::TableOptions::new("time").on_duplicate(habstore::OnDuplicate::Replace);
    // A full segment has 1,024 of these rows, so compaction makes a full one and a small one.
    let fixture = Fixture::new(quiet().segment_bytes(32 << 10), &rows(0..0, 0), table);
    [0..600, 500..1034].into_iter().for_each(|range| fixture.load(&rows(range, 1)));
    fixture.table.compact().run().unwrap();
    (0..3).for_each(|_| fixture.load(&rows(5..15, 2)));
    fixture.close();
    // The small one merges with the replacements, and then the full one gets the newest file.
    let open = || habstore::StoreOptions::new().segment_bytes(32 << 10).open(&fixture.path).unwrap();
    open().close().unwrap();
    assert_eq!(open().table("data").unwrap().delete().to(1).run().unwrap(), 1);
    assert_eq!(segments(&fixture.path).len(), 2);

    let expected = scan(&fixture.path).unwrap();
    fs::remove_file(fixture.path.join("manifest")).unwrap();
    fs::remove_dir_all(fixture.path.join("sled")).unwrap();
    Store::repair(&fixture.path).unwrap();
    assert_eq!(scan(&fixture.path).unwrap(), expected);
}
