//! What a rollup does when its table, or the store, changes in other ways than by rows.

use arrow::array::{Float64Array, NullArray, RecordBatch, TimestampMicrosecondArray};
use habstore::Aggregate::*;
use habstore::{Buckets, Fill, Store, StoreOptions};

use super::*;

fn with_rollup(options: StoreOptions, buckets: &Buckets) -> (Fixture, Table) {
    let fixture = Fixture::for_readings(options);
    fixture.load(&readings(0..3000));
    let rollup = fixture.table.rollup("rollup", buckets).run().unwrap();
    (fixture, rollup)
}

/// The buckets that a scan has to make from the source.
fn stale(rollup: &Table) -> u64 {
    rollup.info().unwrap().recent_rows
}

#[test]
fn only_the_buckets_that_changed_are_redone() {
    // Each bucket has three tag sets. A counter's late value also changes the rise into the next bucket.
    for (aggregate, redone) in [(Sum, 3), (Increase, 6)] {
        let buckets = every("10ms", [aggregate]);
        let (fixture, _) = with_rollup(quiet(), &buckets);
        let stale_after_a_crash = || stale(&read_only_table(fixture.crash_image().path(), "rollup"));
        assert_eq!(stale_after_a_crash(), 0);

        // Rows in the journal stay out of date until they are sealed, whatever the background thread does.
        let far_apart = batch([15, 2015], [("device", text(["a", "b"])), ("value", integers([-1, -2]))]);
        fixture.table.append(&far_apart).unwrap();
        assert_eq!(stale_after_a_crash(), 2 * redone);
        agrees(&fixture.store, &buckets);
    }
}

#[test]
fn the_writer_stores_buckets_by_itself() {
    let buckets = every("10ms", [Sum]);
    let (fixture, rollup) = with_rollup(quiet(), &buckets);
    fixture.load(&readings(3000..4000));
    fixture.table.replace_range(&readings(100..101)).unwrap();
    eventually(|| stale(&rollup) == 0);
    agrees(&fixture.store, &buckets);
}

#[test]
fn it_follows_new_columns_tags_and_types() {
    for buckets in [every("100ms", [Count, Sum, Max]), every("100ms", [Mean])] {
        let (mut fixture, rollup) = with_rollup(quiet(), &buckets);
        let sited = batch([3000], [("site", text(["north"])), ("value", integers([1]))]);
        fixture.store.table_or_create("data", &sited.schema(), by_device().tags(["device", "site"])).unwrap();

        let finer = RecordBatch::try_from_iter([("time", array(TimestampMicrosecondArray::from(vec![3_500_001])))]);
        let changes = [
            sited,
            batch([3100], [("level", array(Float64Array::from(vec![0.5]))), ("note", array(NullArray::new(1)))]),
            batch([3200], [("note", text(["words"]))]),
            batch([3300], [("value", array(Float64Array::from(vec![2.5])))]),
            finer.unwrap(),
        ];
        for rows in changes {
            fixture.table.append(&rows).unwrap();
            agrees(&fixture.store, &buckets);
            refresh(&rollup);
        }
        fixture.reopen();
        agrees(&fixture.store, &buckets);
    }
}

#[test]
fn it_follows_alterations() {
    let fixture = Fixture::for_readings(quiet());
    let rows = |time| batch([time], [("device", text(["a"])), ("value", integers([1])), ("other", integers([2]))]);
    fixture.table.append(&rows(0)).unwrap();
    let buckets = every("10ms", [Min, Max]);
    let rollup =
        fixture.table.rollup("first", &buckets.clone().by(["device"])).columns(["value", "other"]).run().unwrap();

    rollup.alter().rename_table("rollup").run().unwrap();
    let swapped = fixture.table.alter().rename("value", "other").rename("other", "value").rename("device", "meter");
    let table = swapped.rename_table("raw").run().unwrap().alter().rename_table("data").run().unwrap();
    agrees(&fixture.store, &buckets);

    let table = table.alter().drop_column("value").run().unwrap();
    table.append(&batch([20], [("meter", text(["b"])), ("other", integers([3]))])).unwrap();
    agrees(&fixture.store, &buckets);
}

#[test]
fn it_outlives_its_table_as_a_plain_one() {
    let (fixture, rollup) = with_rollup(quiet(), &every("1s", [Count]).by([""; 0]));
    fixture.table.append(&readings(3000..3007)).unwrap();
    fixture.store.drop_table("data").unwrap();

    assert_eq!(rollup.rollup_info().unwrap(), None);
    assert_eq!(numbers(&collect(rollup.scan()), "value_count"), [1000, 1000, 1000, 7]);
}

#[test]
fn snapshots_backups_and_repairs_keep_it() {
    let buckets = every("10ms", [Sum]);
    let (mut fixture, _) = with_rollup(quiet(), &buckets);
    fixture.table.append(&readings(5..6)).unwrap();
    fixture.store.create_snapshot("before").unwrap();
    fixture.table.delete().to(1500).run().unwrap();
    agrees(&fixture.store.at("before").unwrap(), &buckets);

    fixture.store.restore_snapshot("before").unwrap();
    fixture.table.append(&readings(7..8)).unwrap();
    agrees(&fixture.store, &buckets);
    let backup = tempfile::tempdir().unwrap();
    fixture.store.backup(backup.path()).unwrap();
    agrees(&Store::open_read_only(backup.path()).unwrap(), &buckets);

    fixture.close();
    flip(files(&fixture.path.join("segments")).last().unwrap(), 3);
    assert_eq!(Store::repair(&fixture.path).unwrap().faults.len(), 1);
    fixture.reopen();
    agrees(&fixture.store, &buckets);
}

#[cfg(feature = "remote")]
#[test]
fn a_synced_copy_has_it_with_the_rows_that_are_not_sealed() {
    let buckets = every("10ms", [Sum, Twmean]);
    let (fixture, rollup) = with_rollup(quiet(), &buckets);
    let folder = tempfile::tempdir().unwrap();
    let url = format!("file://{}", folder.path().display());
    let sync = || {
        fixture.store.sync(&url).run().unwrap();
        let copy = Store::open_read_only(&url).unwrap();
        agrees(&copy, &buckets);
        assert_eq!(collect(copy.table("rollup").unwrap().scan()), collect(rollup.scan()));
    };

    fixture.table.append(&readings(2990..3100)).unwrap();
    sync();
    fixture.table.delete().from(500).to(700).run().unwrap();
    sync();
    refresh(&rollup);
    sync();
}

#[test]
fn what_a_rollup_cannot_be_or_do_is_refused() {
    let buckets = every("10ms", [Sum]);
    let (fixture, rollup) = with_rollup(quiet(), &buckets);
    let create = |name: &str, buckets: &Buckets| fixture.table.rollup(name, buckets).run();

    refused(create("rollup", &buckets), &["rollup", "exists"]);
    refused(create("new", &Buckets::whole_range()), &["length"]);
    refused(create("new", &buckets.clone().fill(Fill::Null)), &["fill"]);
    refused(create("new", &buckets.clone().by(["value"])), &["not a tag", "device"]);
    refused(rollup.rollup("new", &buckets).run(), &["is a rollup of \"data\""]);

    let row = collect(rollup.scan().limit(1));
    refused(rollup.append(&row), &["is a rollup of \"data\""]);
    refused(fixture.store.load().unwrap().append("rollup", &row), &["is a rollup"]);
    refused(rollup.delete().run(), &["is a rollup"]);
    refused(rollup.alter().drop_column("value_sum").run(), &["is a rollup"]);
    refused(rollup.scan().follow(), &["is a rollup"]);

    fixture.store.drop_table("rollup").unwrap();
    fixture.load(&batch([0, 1], [("value", integers([i64::MAX; 2]))]));
    refused(create("new", &buckets), &["value"]);
    assert_eq!(fixture.store.tables().unwrap(), ["data"]);
}
