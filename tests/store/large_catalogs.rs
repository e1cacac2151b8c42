//! Stores whose catalog and index lie in pages.

use std::fs;
use std::path::{Path, PathBuf};

use habstore::{Error, Store};

use crate::common::*;

fn pages(store: &Path) -> PathBuf {
    let is_pages = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "pages");
    let [only] = &files(store).into_iter().filter(is_pages).collect::<Vec<_>>()[..] else {
        panic!("one file of pages")
    };
    only.clone()
}

fn create_tables(store: &Store, count: usize) {
    let mut load = store.load().unwrap();
    (0..count)
        .for_each(|number| load.create_table(&format!("t{number}"), &readings(0..0).schema(), by_device()).unwrap());
    load.commit().unwrap();
}

/// A closed store with 40 empty tables beside `data`, which has 3,000 rows in about 110 segments.
fn paged() -> Fixture {
    let fixture = Fixture::for_readings(quiet().segment_bytes(1 << 10));
    create_tables(&fixture.store, 40);
    fixture.load(&readings(0..3000));
    fixture.close();
    fixture
}

#[test]
fn a_commit_writes_as_little_among_five_thousand_tables_as_among_five_hundred() {
    let written_among = |tables| {
        let fixture = Fixture::for_readings(quiet());
        create_tables(&fixture.store, tables);
        let before = pages(&fixture.path).metadata().unwrap().len();
        fixture.load(&readings(0..10));
        let size = |path: PathBuf| path.metadata().unwrap().len();
        size(pages(&fixture.path)) - before + size(fixture.path.join("manifest"))
    };
    assert!(written_among(5000) < 2 * written_among(500));
}

#[test]
fn the_file_of_pages_is_packed_under_a_reader_that_goes_on() {
    let mut fixture = paged();
    fixture.reopen();
    let reader = read_only(&fixture.path);
    let first = pages(&fixture.path);

    let mut end = 3000;
    while pages(&fixture.path) == first {
        assert!(first.metadata().unwrap().len() < 1 << 20);
        fixture.load(&readings(end..end + 1));
        end += 1;
        assert_eq!(collect(reader.scan().from(end - 2)), readings(end - 2..end));
    }
    assert!(pages(&fixture.path).metadata().unwrap().len() < 20_000);
    assert_eq!(collect(reader.scan()), readings(0..end));
    fixture.at_every_stage(|table| assert_eq!(collect(table.scan()), readings(0..end)));
}

#[test]
fn segments_spread_over_subfolders_which_go_when_they_are_empty() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(1 << 10));
    fixture.load(&readings(0..40_000));
    let subfolders = || fs::read_dir(fixture.path.join("segments")).unwrap().map(|entry| entry.unwrap().path());
    assert!(subfolders().count() == 2 && subfolders().all(|subfolder| files(&subfolder).len() <= 1000));

    assert_eq!(fixture.table.delete().to(39_000).run().unwrap(), 39_000);
    assert_eq!((subfolders().count(), collect(fixture.table.scan())), (1, readings(39_000..40_000)));
}

#[test]
fn damage_in_the_pages_gives_the_right_rows_or_an_error_that_names_them() {
    let fixture = paged();
    let file = pages(&fixture.path);
    let scan = || Store::open_read_only(&fixture.path)?.table("data")?.scan().from(2900).read()?.concat();
    let (mut errors, mut unharmed) = (0, 0);
    for at in (0..file.metadata().unwrap().len() as usize).step_by(3) {
        flip(&file, at);
        match scan() {
            Ok(rows) if rows == readings(2900..3000) => unharmed += 1,
            Err(Error::Damaged { path, .. }) if path == file => errors += 1,
            other => panic!("a flip at {at}: {other:?}"),
        }
        flip(&file, at);
    }
    // A narrow scan reads only the pages on its way.
    assert!(0 < errors && errors < unharmed, "{errors} and {unharmed}");
}

#[test]
fn repair_rebuilds_lost_pages_from_sled_or_from_the_segments() {
    let fixture = paged();
    let harms: [fn(&Path); 3] = [
        |file| fs::remove_file(file).unwrap(),
        |file| fs::write(file, b"").unwrap(),
        |file| flip(file, fs::read(file).unwrap().len() - 2500),
    ];
    for (turn, harm) in harms.into_iter().enumerate() {
        for has_sled in [true, false] {
            let copy = copy_of(&fixture.path);
            let file = pages(copy.path());
            harm(&file);
            if !has_sled {
                fs::remove_dir_all(copy.path().join("sled")).unwrap();
            }

            assert_eq!(Store::verify(copy.path()).unwrap().faults[0].path, file);
            let report = Store::repair(copy.path()).unwrap();
            assert_eq!((report.rows, report.faults.len()), (3000, 1));
            assert_eq!(collect(read_only(copy.path()).scan()), readings(0..3000));
            // Only the segments know nothing of empty tables.
            let tables = Store::open(copy.path()).unwrap().tables().unwrap().len();
            assert_eq!(tables, if has_sled || turn == 2 { 41 } else { 1 });
            assert!(Store::verify(copy.path()).unwrap().faults.is_empty());
        }
    }
}

#[test]
fn repair_keeps_the_journal_of_tables_whose_pages_are_lost() {
    let fixture = Fixture::for_readings(quiet());
    let names = || (0..40).map(|number| format!("t{number}"));
    for name in names() {
        let mut load = fixture.store.load().unwrap();
        load.create_table(&name, &readings(0..0).schema(), by_device()).unwrap();
        load.append(&name, &readings(0..2)).unwrap();
        load.commit().unwrap();
    }
    names().for_each(|name| fixture.store.table(&name).unwrap().append(&readings(2..5)).unwrap());

    let crashed = fixture.crash_image();
    fs::remove_file(pages(crashed.path())).unwrap();
    assert_eq!(Store::repair(crashed.path()).unwrap().rows, 40 * 5);
    names().for_each(|name| assert_eq!(collect(read_only_table(crashed.path(), &name).scan()), readings(0..5)));
}
