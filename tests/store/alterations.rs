//! Renaming and dropping.

use arrow::array::{Array, RecordBatch};
use habstore::codec::Effort;
use habstore::{Store, TableOptions};

use crate::common::*;

fn names(rows: &RecordBatch) -> Vec<&str> {
    rows.schema_ref().fields().iter().map(|field| field.name().as_str()).collect()
}

#[test]
fn no_segment_is_rewritten_and_a_name_that_comes_back_starts_empty() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.load(&batch([1], [("device", text(["a"])), ("value", integers([10])), ("debug", integers([11]))]));
    let segments = contents(&fixture.path.join("segments"));

    fixture.table.alter().rename("value", "level").rename("device", "unit").drop_column("debug").run().unwrap();
    assert!(contents(&fixture.path.join("segments")) == segments);

    fixture.table.append(&batch([2], [("value", integers([20])), ("debug", text(["now text"]))])).unwrap();
    fixture.at_every_stage(|table| {
        let old = collect(table.scan().where_tag("unit", "a"));
        assert_eq!(names(&old), ["time", "unit", "level", "value", "debug"]);
        assert_eq!((numbers(&old, "level"), old["value"].null_count(), old["debug"].null_count()), (vec![10], 1, 1));
        assert_eq!(numbers(&collect(table.scan().from(2)), "value"), [20]);
    });
}

#[test]
fn what_cannot_be_done_is_refused_whole() {
    let fixture = Fixture::for_readings(quiet());
    fixture.table.append(&readings(0..3)).unwrap();
    fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();

    let alter = || fixture.table.alter().rename("value", "level");
    refused(fixture.table.alter().run(), &["nothing to alter"]);
    refused(alter().rename("valeu", "x").run(), &["no column \"valeu\""]);
    refused(alter().rename("device", "level").run(), &["\"level\" already"]);
    refused(alter().rename("device", "").run(), &["cannot be empty"]);
    refused(alter().drop_column("value").run(), &["named twice"]);
    refused(alter().drop_column("device").run(), &["a tag"]);
    refused(alter().drop_column("time").run(), &["the time"]);
    refused(alter().rename_table("other").run(), &["\"other\" exists"]);
    refused(read_only(&fixture.path).alter().drop_column("value").run(), &["read-only"]);
    assert_eq!(collect(fixture.table.scan()), readings(0..3));
}

#[test]
fn compaction_frees_a_dropped_column_also_where_it_guided_another() {
    let source = numbers(&incompressible(0..4000), "value").into_iter().map(|value| value >> 40);
    let doubled = integers(source.clone().map(|value| 2 * value));
    let noise = incompressible(1..4001)["value"].clone();
    let rows = batch(0..4000, [("source", integers(source)), ("doubled", doubled), ("noise", noise)]);
    let options = habstore::codec::Options::default().effort(Effort::Best);
    let fixture = Fixture::new(quiet(), &rows, TableOptions::new("time").codec(options));
    fixture.load(&rows);
    let before = fixture.table.info().unwrap();
    assert!(before.columns[2].codecs[0].0.contains("guided"), "{:?}", before.columns[2]);

    fixture.table.alter().drop_column("source").drop_column("noise").run().unwrap();
    let left = rows.project(&[0, 2]).unwrap();
    assert_eq!(collect(fixture.table.scan()), left);

    // Three bytes for each value that is left.
    assert!(fixture.table.compact().run().unwrap().bytes_after < 13_000 && before.bytes > 44_000);
    assert_eq!(collect(fixture.table.scan()), left);
    let compacted = files(&fixture.path.join("segments"));
    fixture.table.compact().run().unwrap();
    assert_eq!(files(&fixture.path.join("segments")), compacted);
}

#[test]
fn a_load_that_began_before_is_refused_and_a_scan_goes_on() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..3));
    let scan = fixture.table.scan().snapshot().unwrap();
    let mut load = fixture.store.load().unwrap();
    load.append("data", &readings(3..6)).unwrap();

    fixture.table.alter().rename("value", "level").run().unwrap();
    refused(load.commit(), &["altered meanwhile"]);
    assert_eq!(collect(scan), readings(0..3));
    assert_eq!(numbers(&collect(fixture.table.scan()), "level"), [0, 1, 2]);
}

#[test]
fn a_follower_goes_on_under_the_new_names_and_an_old_handle_finds_no_table() {
    let fixture = Fixture::for_readings(quiet());
    let mut follower = read_only(&fixture.path).scan().follow().unwrap();
    fixture.table.append(&readings(0..1)).unwrap();
    let renamed = fixture.table.alter().rename("value", "level").rename_table("plant").run().unwrap();
    renamed.append(&batch([1], [("level", integers([7]))])).unwrap();

    assert_eq!(follower.next().unwrap().unwrap(), readings(0..1));
    assert_eq!(numbers(&follower.next().unwrap().unwrap(), "level"), [7]);
    refused(fixture.table.append(&readings(2..3)), &["no table \"data\"", "\"plant\""]);
}

#[test]
fn repair_finds_the_alterations_in_a_later_segment() {
    let fixture = Fixture::holding(&[batch([1], [("a", integers([1])), ("b", integers([2])), ("c", integers([3]))])]);
    let table = fixture.table.alter().rename("a", "b").drop_column("b").rename_table("plant").run().unwrap();
    let table = table.alter().rename("c", "a").run().unwrap();
    table.append(&batch([2], [("c", integers([4]))])).unwrap();
    fixture.store.create_table("data", &readings(0..0).schema(), by_device()).unwrap().append(&readings(0..3)).unwrap();
    let expected = collect(table.scan());
    fixture.close();

    lose_the_catalog(&fixture.path);
    Store::repair(&fixture.path).unwrap();
    assert_eq!(collect(read_only_table(&fixture.path, "plant").scan()), expected);
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..3));
}
