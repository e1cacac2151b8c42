//! Reading a copy in place.

use arrow::array::RecordBatch;
use habstore::{Buckets, Condition, Error, OnDuplicate, Order, Partition, Scan, Split, Store, Table};

use super::{Remote, counting};
use crate::common::*;

/// A few hundred segments, some of which overlap, and recent rows.
fn fleet(on_duplicate: OnDuplicate) -> Fixture {
    let fixture = Fixture::new(quiet().segment_bytes(4 << 10), &readings(0..0), by_device().on_duplicate(on_duplicate));
    fixture.load(&readings(0..20_000));
    fixture.load(&batch(9000..9600, [("device", text(["b"; 600])), ("value", integers(-600..0))]));
    fixture.table.append(&readings(19_990..20_020)).unwrap();
    fixture
}

#[test]
fn every_kind_of_read_gives_what_the_store_does() {
    let narrow = |table: &Table| table.scan().from(8000).to(11_000).where_tag("device", "b");
    let by_value = |table: &Table| table.scan().where_column("value", Condition::less(9300));
    let last = |scan: Scan| scan.last().unwrap().concat().unwrap();
    let reads: [&dyn Fn(&Table) -> RecordBatch; 9] = [
        &|table| collect(table.scan()),
        &|table| collect(table.scan().order(Order::Any).to(5000).columns(["value"])),
        &|table| collect(table.scan().from(700).limit(3000)),
        &|table| collect(narrow(table)),
        &|table| collect(by_value(table)),
        &|table| last(table.scan()),
        &|table| last(by_value(table)),
        &|table| last(narrow(table)),
        &|table| table.scan().buckets(&Buckets::every("1s".parse().unwrap())).unwrap().concat().unwrap(),
    ];

    for on_duplicate in [OnDuplicate::Keep, OnDuplicate::Replace, OnDuplicate::First, OnDuplicate::Merge] {
        let fixture = fleet(on_duplicate);
        let remote = if on_duplicate == OnDuplicate::Keep { Remote::anywhere() } else { Remote::in_a_folder() };
        remote.sync(&fixture.store);
        for (index, read) in reads.iter().enumerate() {
            assert_eq!(read(&remote.table()), read(&fixture.table), "read {index} under {on_duplicate:?}");
        }

        let partitions = remote.table().scan().partitions(Split::Count(40)).unwrap();
        let elsewhere = |part: &Partition| Partition::from_bytes(&part.to_bytes().unwrap()).unwrap().scan().unwrap();
        let found: Vec<_> = partitions.iter().flat_map(|part| numbers(&collect(elsewhere(part)), "value")).collect();
        assert_eq!(found, values(&fixture.table));

        let sizes = |table: &Table| table.info().map(|info| (info.bytes, info.columns[2].codecs.clone())).unwrap();
        assert_eq!(sizes(&remote.table()), sizes(&fixture.table));
    }
}

#[test]
fn calls_block_inside_a_runtime_too() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::anywhere());
    fixture.load(&readings(0..100));
    let runtimes = [tokio::runtime::Builder::new_current_thread(), tokio::runtime::Builder::new_multi_thread()];
    for mut runtime in runtimes {
        runtime.build().unwrap().block_on(async {
            remote.sync(&fixture.store);
            assert_eq!(values(&remote.table()), counting(0..100));
        });
    }
}

#[test]
fn a_damaged_object_is_an_error_that_names_it() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();
    fixture.load(&readings(0..100));
    for part in [100..103, 103..106] {
        fixture.table.append(&readings(part)).unwrap();
        remote.sync(&fixture.store);
    }

    let objects = remote.objects("");
    assert_eq!(objects.len(), 5, "a segment, two roots, a head and pages: {objects:?}");
    let newest_root = remote.objects("roots").pop().unwrap();
    for path in objects {
        let name = path.file_name().unwrap().to_str().unwrap();
        let sound = std::fs::read(&path).unwrap();
        let check = || {
            let read =
                Store::open_read_only(&remote.url).and_then(|store| store.table("data")?.scan().read()?.concat());
            assert!(matches!(refused(read, &[name, "habstore verify"]), Error::Damaged { .. }));
            let faults = Store::verify(&remote.url).unwrap().faults;
            assert!(faults.len() == 1 && faults[0].to_string().contains(name), "{faults:?}");
            std::fs::write(&path, &sound).unwrap();
        };

        for at in [0, sound.len() / 2, sound.len() - 1] {
            flip(&path, at);
            check();
        }
        for len in [0, sound.len() - 1] {
            std::fs::write(&path, &sound[..len]).unwrap();
            check();
        }
        if path != newest_root {
            std::fs::remove_file(&path).unwrap();
            check();
        }
    }

    std::fs::remove_file(&remote.objects("segments")[0]).unwrap();
    assert_eq!(fixture.store.sync(&remote.url).force(true).run().unwrap().segments, 1);
    assert_eq!(values(&remote.table()), counting(0..106));
}

#[test]
fn a_copy_is_only_read() {
    let (fixture, remote) = (Fixture::for_readings(quiet()), Remote::in_a_folder());
    refused(Store::open_read_only(&remote.url), &["there is no store at file://", "sync a store"]);
    fixture.load(&readings(0..100));
    remote.sync(&fixture.store);
    let before = contents(remote.folder.path());

    refused(Store::open(&remote.url), &["can only be read"]);
    refused(Store::repair(&remote.url), &["can only be read"]);
    refused(fixture.store.backup(&remote.url), &["habstore sync"]);
    refused(remote.table().append(&readings(0..1)), &["read-only"]);
    refused(remote.table().scan().follow(), &["cannot be followed"]);
    refused(remote.open().sync(&remote.url).run(), &["in a folder"]);
    assert_eq!(values(&remote.table()), counting(0..100));
    assert_eq!(contents(remote.folder.path()), before);
}
