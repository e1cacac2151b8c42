//! What is taken for a store, and what is refused and left untouched.

use std::fs;

use habstore::{Error, Store, StoreOptions};

use crate::common::*;

#[test]
fn a_folder_of_other_files_is_refused_and_untouched() {
    for name in ["notes.txt", "manifest", "segments/mine.csv", "sled/db"] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, "precious").unwrap();
        let before = contents(folder.path());
        for path in [folder.path(), &file] {
            let opened = [Store::open(path), Store::open_read_only(path)].map(|store| store.map(drop));
            let examined = [Store::verify(path), Store::repair(path)].map(|report| report.map(drop));
            for outcome in opened.into_iter().chain(examined) {
                assert!(matches!(outcome, Err(Error::NotAStore { .. })), "{path:?} beside {name}: {outcome:?}");
            }
        }
        assert_eq!(contents(folder.path()), before);
    }
}

#[test]
fn only_a_writer_that_may_create_makes_a_store() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("absent");
    refused(Store::open_read_only(&path), &["no store at", "absent"]);
    refused(StoreOptions::new().create(false).open(&path), &["no store at"]);
    refused(Store::repair(&path), &["no store at"]);
    assert!(!path.exists());
}

#[test]
fn a_newer_format_is_refused_by_name_and_untouched() {
    let fixture = Fixture::holding(&[readings(0..3)]);
    fixture.close();
    let manifest = fixture.path.join("manifest");
    let mut bytes = fs::read(&manifest).unwrap();
    bytes.truncate(bytes.len() - 4);
    bytes[4] = 3;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    fs::write(&manifest, bytes).unwrap();
    let before = contents(&fixture.path);
    refused(Store::open(&fixture.path), &["version 3", "upgrade"]);
    refused(Store::open_read_only(&fixture.path), &["version 3"]);
    refused(Store::repair(&fixture.path), &["version 3"]);
    assert_eq!(contents(&fixture.path), before);
}

#[test]
fn abandoning_removes_only_a_store_that_is_new_and_empty() {
    let folder = tempfile::tempdir().unwrap();
    Store::open(folder.path().join("a/b")).unwrap().abandon().unwrap();
    Store::open(folder.path()).unwrap().abandon().unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);

    Store::open(folder.path()).unwrap().close().unwrap();
    Store::open(folder.path()).unwrap().abandon().unwrap();
    assert!(Store::open_read_only(folder.path()).is_ok());
    let fixture = Fixture::holding(&[readings(0..3)]);
    fixture.store.clone().abandon().unwrap();
    assert_eq!(values(&read_only(&fixture.path)), [0, 1, 2]);
}

#[test]
fn what_a_crash_leaves_behind_is_cleared_and_other_files_are_not() {
    let mut fixture = Fixture::holding(&[readings(0..3)]);
    fixture.close();
    let segments = fixture.path.join("segments");
    fs::write(segments.join("notes.txt"), "mine").unwrap();
    let before = files(&segments);
    // The newest files are empty, as a full disk leaves them.
    for name in ["segments/00000/00000099.seg", "segments/7.part", "manifest.next", "00000007.pages"] {
        fs::write(fixture.path.join(name), "").unwrap();
    }
    fixture.reopen();
    assert_eq!((values(&fixture.table), files(&segments)), (vec![0, 1, 2], before));
    assert!(!fixture.path.join("00000007.pages").exists());
}

#[test]
fn a_handle_whose_folder_was_replaced_fails_and_writes_nothing() {
    let old = Fixture::for_readings(StoreOptions::new());
    [0..1, 1..2].into_iter().for_each(|range| old.table.append(&readings(range)).unwrap());
    let mut unfinished = old.store.load().unwrap();
    unfinished.append("data", &readings(2..3)).unwrap();

    fs::remove_dir_all(&old.path).unwrap();
    refused(old.table.append(&readings(2..3)), &["was removed"]);
    let new = Store::open(&old.path).unwrap();
    new.create_table("data", &readings(0..0).schema(), by_device()).unwrap().append(&readings(7..9)).unwrap();
    new.close().unwrap();

    let before = contents(&old.path);
    let calls = [
        old.table.append(&readings(2..3)),
        unfinished.commit().map(drop),
        old.table.scan().read().map(drop),
        old.store.flush(),
        old.store.drop_table("data"),
        old.store.clone().close(),
    ];
    assert!(calls.iter().all(|outcome| matches!(outcome, Err(Error::Removed { .. }))), "{calls:?}");
    assert_eq!(contents(&old.path), before);
    assert_eq!(values(&read_only(&old.path)), [7, 8]);
}

#[test]
fn no_name_becomes_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path().join("store")).unwrap();
    for name in ["../escape", "a/b", "nul\0", "manifest", "온도"] {
        let rows = batch([1], [(name, integers([1]))]);
        let table = store.create_table(name, &rows.schema(), habstore::TableOptions::new("time").tags([name])).unwrap();
        table.append(&rows).unwrap();
        store.flush().unwrap();
        assert_eq!(collect(store.table(name).unwrap().scan()), rows);
    }
    let is_ours = |name: &str| {
        ["store/manifest", "store/lock"].contains(&name)
            || name.starts_with("store/sled/")
            || name.starts_with("store/journal/")
            || name.ends_with(".seg")
    };
    assert!(contents(folder.path()).iter().all(|(name, _)| is_ours(name.to_str().unwrap())));
}
