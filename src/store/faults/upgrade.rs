//! Upgrading the frozen stores of format 1, with a failure or a power cut at every operation.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use arrow::array::RecordBatch;

use super::backend::{Failure, Flaky, Image};
use super::script::options;
use crate::error::Result;
use crate::{Store, StoreOptions};

/// A fixture, with any files that are compressed unpacked.
fn frozen(name: &str) -> Image {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap() {
            let path = entry.unwrap().path();
            let target = to.join(path.file_name().unwrap());
            match path.extension() {
                _ if path.is_dir() => copy(&path, &target),
                Some(extension) if extension == "zst" => {
                    fs::write(target.with_extension(""), zstd::decode_all(fs::File::open(&path).unwrap()).unwrap())
                        .unwrap()
                }
                _ => fs::write(target, fs::read(&path).unwrap()).unwrap(),
            }
        }
    }

    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1").join(name), folder.path());
    fs::create_dir_all(folder.path().join("segments")).unwrap();
    Image::of(folder.path())
}

fn tables(store: &Store) -> Vec<RecordBatch> {
    let rows = |name: String| store.table(&name).unwrap().scan().read().unwrap().concat().unwrap();
    store.tables().unwrap().into_iter().map(rows).collect()
}

/// With segments of the usual size, as the tiny ones of the other tests would make thousands of operations.
fn writer(disk: &Arc<Flaky>) -> StoreOptions {
    options(disk).segment_bytes(64 << 20)
}

fn upgrade(path: &Path, disk: &Arc<Flaky>) -> Result<()> {
    writer(disk).open(path)?.close()
}

fn format_of(path: &Path) -> u8 {
    fs::read(path.join("manifest")).unwrap()[4]
}

fn survives_every_fault(name: &str) {
    let start = frozen(name);
    let expected = tables(&Store::open_read_only(start.unpack().path()).unwrap());
    let mut formats = BTreeSet::new();
    let mut check = |path: &Path, what: &str| {
        formats.insert(format_of(path));
        assert!(tables(&writer(&Arc::new(Flaky::new(path))).open(path).unwrap()) == expected, "{what}");
        assert_eq!(format_of(path), 2);
    };

    for failure in [Failure::Once, Failure::FullFrom] {
        for nth in 0.. {
            let folder = start.unpack();
            let disk = Arc::new(Flaky::new(folder.path()).failing(failure(nth)));
            let outcome = upgrade(folder.path(), &disk);
            if !disk.has_failed() {
                assert!(outcome.is_ok() && nth > 5);
                break;
            }
            check(folder.path(), &format!("failing operation {nth}"));
        }
    }

    let folder = start.unpack();
    let disk = Arc::new(Flaky::new(folder.path()).recording(None));
    upgrade(folder.path(), &disk).unwrap();
    disk.take_images().iter().for_each(|(_, image)| check(image.unpack().path(), "a power cut"));
    assert_eq!(formats, BTreeSet::from([1, 2]));
}

#[test]
fn a_closed_store_of_format_1_is_upgraded_whole_or_not_at_all() {
    survives_every_fault("store");
}

#[test]
fn a_crashed_store_of_format_1_is_upgraded_whole_or_not_at_all() {
    survives_every_fault("crashed");
}

#[test]
fn recovery_copies_the_log_of_sled_elsewhere_if_the_store_has_no_room_for_it() {
    let folder = frozen("crashed").unpack();
    let expected = tables(&Store::open_read_only(folder.path()).unwrap());
    let disk = Arc::new(Flaky::new(folder.path()).failing(Failure::NoRoomFor("sled/recovery-")));
    upgrade(folder.path(), &disk).unwrap();
    assert!(disk.has_failed() && tables(&Store::open_read_only(folder.path()).unwrap()) == expected);
}
