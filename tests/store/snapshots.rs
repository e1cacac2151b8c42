//! Named snapshots.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use habstore::{Condition, Error, Store, Table};

use crate::common::*;

fn at(path: &Path, snapshot: &str) -> Table {
    Store::open_read_only(path).unwrap().at(snapshot).unwrap().table("data").unwrap()
}

fn segments(store: &Path) -> Vec<PathBuf> {
    files(&store.join("segments"))
}

fn pages(store: &Path) -> PathBuf {
    files(store).into_iter().find(|file| file.extension().is_some_and(|ending| ending == "pages")).unwrap()
}

fn own_bytes(store: &Store) -> Vec<u64> {
    store.info().unwrap().snapshots.iter().map(|snapshot| snapshot.own_bytes).collect()
}

#[test]
fn one_copies_nothing_and_frees_what_it_alone_holds() {
    let fixture = Fixture::for_readings(quiet());
    let store = &fixture.store;
    fixture.load(&readings(0..100));
    let before = contents(&fixture.path.join("segments"));
    ["z", "a"].into_iter().for_each(|name| store.create_snapshot(name).unwrap());
    assert!(contents(&fixture.path.join("segments")) == before);
    assert!(
        store.snapshots().unwrap().iter().map(|snapshot| (&*snapshot.name, snapshot.rows)).eq([("z", 100), ("a", 100)])
    );

    store.drop_table("data").unwrap();
    assert_eq!(own_bytes(store), [0, 0]);
    store.delete_snapshot("z").unwrap();
    assert_eq!(own_bytes(store), [size(&fixture.path.join("segments"))]);
    assert_eq!(collect(at(&fixture.path, "a").scan()), readings(0..100));
    store.delete_snapshot("a").unwrap();
    assert_eq!(segments(&fixture.path), Vec::<PathBuf>::new());
}

#[test]
fn a_restore_brings_back_tables_columns_and_settings() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.table.append(&readings(0..9)).unwrap();
    fixture.store.create_snapshot("good").unwrap();
    fixture.table.set_retention(Some(Duration::from_secs(60))).unwrap();
    fixture.table.alter().drop_column("value").rename_table("spoilt").run().unwrap();
    fixture
        .store
        .create_table("data", &readings(0..0).schema(), by_device())
        .unwrap()
        .append(&readings(9..12))
        .unwrap();

    fixture.store.restore_snapshot("good").unwrap();
    assert_eq!(fixture.store.tables().unwrap(), ["data"]);
    fixture.table.append(&readings(9..10)).unwrap();
    fixture.at_every_stage(|table| assert_eq!(collect(table.scan()), readings(0..10)));
    assert_eq!(collect(at(&fixture.path, "good").scan()), readings(0..9));
}

#[test]
fn its_rows_do_not_expire() {
    let fixture = Fixture::new(quiet(), &readings(0..0), by_device().retention(Duration::from_secs(3600)));
    fixture.table.append(&batch([now() - HOUR + 1500], [("value", integers([1]))])).unwrap();
    fixture.store.create_snapshot("then").unwrap();
    let kept = values(&at(&fixture.path, "then"));

    eventually(|| values(&fixture.table).is_empty());
    fixture.table.compact().run().unwrap();
    assert_eq!((values(&at(&fixture.path, "then")), kept), (vec![1], vec![1]));
}

#[test]
fn wrong_calls_are_refused() {
    let fixture = Fixture::for_readings(quiet());
    let store = &fixture.store;
    store.create_snapshot("one").unwrap();
    let view = store.at("one").unwrap();
    let table = view.table("data").unwrap();

    assert!(matches!(store.create_snapshot("one"), Err(Error::SnapshotExists { .. })));
    refused(store.create_snapshot(""), &["cannot be empty"]);
    for outcome in [store.at("two").map(drop), store.restore_snapshot("two"), store.delete_snapshot("two")] {
        refused(outcome, &["no snapshot \"two\"", "\"one\""]);
    }
    assert!(matches!(table.append(&readings(0..1)), Err(Error::ReadOnly)));
    refused(table.scan().follow(), &["no later rows"]);

    store.delete_snapshot("one").unwrap();
    refused(table.scan().read(), &["no snapshot \"one\""]);
    store.create_snapshot("one").unwrap();
    refused(table.scan().read(), &["made anew"]);
}

#[test]
fn a_delete_knows_which_still_have_its_rows_under_any_name() {
    let fixture = Fixture::for_readings(quiet());
    for (name, rows) in [("early", 0..10), ("late", 10..20)] {
        fixture.load(&readings(rows));
        fixture.store.create_snapshot(name).unwrap();
    }
    let table = fixture.table.alter().rename("value", "level").rename_table("plant").run().unwrap();

    let holders = |least: i64| table.delete().where_column("level", Condition::at_least(least)).snapshots().unwrap();
    assert_eq!(holders(5), ["early", "late"]);
    assert_eq!(holders(15), ["late"]);
    assert_eq!(holders(25), [""; 0]);
}

#[test]
fn many_share_their_pages_through_packing() {
    let mut fixture = Fixture::for_readings(quiet().segment_bytes(1 << 10));
    fixture.load(&readings(0..3000));
    let name = |number: i64| format!("{number:0>1000}");
    let mut files_of_pages = std::collections::BTreeSet::new();
    for number in 0..70 {
        fixture.table.append(&readings(3000 + number..3001 + number)).unwrap();
        fixture.store.create_snapshot(&name(number)).unwrap();
        files_of_pages.insert(pages(&fixture.path));
    }
    assert!(files_of_pages.len() > 1, "the pages were never packed");

    fixture.table.compact().run().unwrap();
    fixture.reopen();
    for number in [0, 33, 69] {
        assert_eq!(collect(at(&fixture.path, &name(number)).scan()), readings(0..3001 + number));
    }
    assert!(Store::verify(&fixture.path).unwrap().faults.is_empty());
}

#[test]
fn a_backup_of_one_is_a_store_of_its_own() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..5));
    fixture.store.create_snapshot("five").unwrap();
    fixture.table.append(&readings(5..9)).unwrap();

    let copy = tempfile::tempdir().unwrap();
    assert_eq!(fixture.store.at("five").unwrap().backup(copy.path()).unwrap().snapshots, 0);
    assert_eq!(collect(read_only(copy.path()).scan()), readings(0..5));
}

#[test]
fn verify_names_it_and_repair_mends_it_too() {
    let rows = batch(0..150_000, [("value", integers(0..150_000)), ("debug", integers(0..150_000))]);
    let fixture = Fixture::holding(&[rows]);
    fixture.store.create_snapshot("wide").unwrap();
    fixture.table.alter().drop_column("debug").run().unwrap();
    fixture.close();
    flip(&segments(&fixture.path)[0], 0);

    let faults = Store::verify(&fixture.path).unwrap().faults;
    assert!(matches!(&faults[..], [fault] if fault.reason.contains("snapshot \"wide\" has it")), "{faults:?}");
    Store::repair(&fixture.path).unwrap();
    assert!(Store::verify(&fixture.path).unwrap().faults.is_empty());
    assert_eq!(
        collect(read_only(&fixture.path).scan()),
        batch(50_000..150_000, [("value", integers(50_000..150_000))])
    );
    assert!(numbers(&collect(at(&fixture.path, "wide").scan()), "debug").into_iter().eq(50_000..150_000));
}

/// A closed store whose snapshot has rows that the table has deleted.
fn with_deleted_rows() -> Fixture {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..10));
    fixture.store.create_snapshot("before").unwrap();
    fixture.table.delete().to(3).run().unwrap();
    fixture.table.delete().to(5).run().unwrap();
    fixture.close();
    fixture
}

#[test]
fn damage_to_what_only_a_snapshot_has_is_found_and_spares_the_table() {
    let fixture = with_deleted_rows();
    flip(&segments(&fixture.path)[0], 0);
    assert_eq!(Store::verify(&fixture.path).unwrap().faults[0].rows_lost, Some(10));
    refused(Store::open_read_only(&fixture.path).unwrap().backup(fixture.path.with_file_name("copy")), &["checksum"]);

    Store::repair(&fixture.path).unwrap();
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(5..10));
    assert_eq!(values(&at(&fixture.path, "before")), [0; 0]);
}

#[test]
fn repair_keeps_it_where_it_can_and_brings_no_deleted_row_back() {
    let fixture = with_deleted_rows();
    let repaired = |harm: &dyn Fn(&Path)| {
        let copy = copy_of(&fixture.path);
        harm(copy.path());
        let faults = Store::repair(copy.path()).unwrap().faults;
        assert_eq!(collect(read_only(copy.path()).scan()), readings(5..10));
        (copy, faults.iter().map(|fault| fault.reason.clone()).collect::<String>())
    };

    let (copy, _) = repaired(&|store| flip(&store.join("manifest"), 9));
    assert_eq!(collect(at(copy.path(), "before").scan()), readings(0..10));
    let (copy, _) = repaired(&|store| fs::remove_file(pages(store)).unwrap());
    assert_eq!(collect(at(copy.path(), "before").scan()), readings(0..10));

    let (_, reasons) = repaired(&|store| {
        fs::remove_file(pages(store)).unwrap();
        fs::remove_dir_all(store.join("sled")).unwrap();
    });
    assert!(reasons.contains("snapshots cannot be read; one is \"before\""), "{reasons}");
    assert!(repaired(&lose_the_catalog).1.contains("without empty tables, snapshots"));
}

#[test]
fn a_lost_page_of_one_table_revives_nothing_of_another() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(1 << 10));
    let other = fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();
    other.append(&readings(0..3)).unwrap();
    fixture.store.create_snapshot("before").unwrap();
    other.delete().run().unwrap();
    fixture.load(&readings(0..2000));
    fixture.close();

    fs::remove_file(pages(&fixture.path)).unwrap();
    fs::remove_dir_all(fixture.path.join("sled")).unwrap();
    Store::repair(&fixture.path).unwrap();
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..2000));
    assert_eq!(values(&read_only_table(&fixture.path, "other")), [0; 0]);
}
