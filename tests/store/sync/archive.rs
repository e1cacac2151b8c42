//! The copy keeps what the store only let expire.

use std::sync::Mutex;
use std::time::Duration;

use arrow::array::{RecordBatch, TimestampMicrosecondArray};
use habstore::{Store, StoreOptions, TableOptions};

use super::{Remote, counting};
use crate::common::*;

/// A row for each of these hours before `now`, with the hour as its value.
fn hours_ago(now: i64, hours: impl IntoIterator<Item = i64> + Clone) -> RecordBatch {
    batch(hours.clone().into_iter().map(|hour| now - hour * HOUR), [("value", integers(hours))])
}

/// A retention that keeps the row of `hour`, and none before.
fn keeping(hour: u64) -> Option<Duration> {
    Some(Duration::from_secs(hour * 3600 + 1800))
}

#[test]
fn a_segment_that_expires_bit_by_bit_is_kept_whole_and_never_sent_again() {
    let (now, remote) = (now(), Remote::in_a_folder());
    let fixture = Fixture::holding(&[hours_ago(now, 0..100)]);
    fixture.store.flush().unwrap();
    remote.sync(&fixture.store);

    for hours in [&[80][..], &[60, 50], &[10]] {
        hours.iter().for_each(|&hour| fixture.table.set_retention(keeping(hour)).unwrap());
        assert_eq!(remote.sync(&fixture.store).segments, 0);
        assert_eq!(values(&remote.table()), Vec::from_iter((0..100).rev()));
    }
    let info = remote.table().info().unwrap();
    assert_eq!((values(&fixture.table).len(), info.rows, info.options.retention), (11, 100, None));
}

#[test]
fn rows_that_were_sent_unsealed_outlive_a_writer_that_seals_and_frees_them_unseen() {
    let (now, remote) = (now(), Remote::in_a_folder());
    let options = TableOptions::new("time").retention(Duration::from_secs(3600));
    let fixture = Fixture::new(StoreOptions::new(), &hours_ago(now, 0..0), options);
    fixture.table.append(&batch([now - HOUR + 3000, now], [("value", integers([1, 2]))])).unwrap();
    remote.sync(&fixture.store);
    assert_eq!(values(&remote.table()), [1, 2]);

    eventually(|| values(&fixture.table) == [2]);
    fixture.table.compact().run().unwrap();
    assert_eq!(fixture.table.info().unwrap().rows, 1);
    remote.sync(&fixture.store);
    assert_eq!(values(&remote.table()), [1, 2]);
}

#[test]
fn a_capped_store_has_all_its_history_in_the_copy() {
    let remote = Remote::in_a_folder();
    let options = TableOptions::new("time").max_bytes(100_000);
    let fixture = Fixture::new(StoreOptions::new(), &incompressible(0..0), options);
    for part in 0..30 {
        fixture.load(&incompressible(part * 2000..part * 2000 + 2000));
        remote.sync(&fixture.store);
    }

    eventually(|| fixture.table.info().unwrap().bytes <= 100_000);
    remote.sync(&fixture.store);
    assert_eq!(numbers(&collect(remote.table().scan()), "time"), counting(0..60_000));
}

#[test]
fn kept_rows_follow_renames_and_a_finer_unit() {
    let (now, remote) = (now(), Remote::in_a_folder());
    let fixture = Fixture::holding(&[hours_ago(now, [9, 8, 1])]);
    remote.sync(&fixture.store);
    fixture.table.set_retention(keeping(2)).unwrap();

    let table = fixture.table.alter().rename("value", "hour").rename_table("hours").run().unwrap();
    let time = array(TimestampMicrosecondArray::from(vec![now * 1000 + 1]));
    table.append(&RecordBatch::try_from_iter([("time", time), ("hour", integers([0]))]).unwrap()).unwrap();
    remote.sync(&fixture.store);

    let copy = remote.open();
    assert_eq!(copy.tables().unwrap(), ["hours"]);
    let scan = copy.table("hours").unwrap().scan().from((now - 8 * HOUR) * 1000);
    assert_eq!(numbers(&collect(scan), "hour"), [8, 1, 0]);

    fixture.store.drop_table("hours").unwrap();
    remote.sync(&fixture.store);
    assert!(copy.tables().unwrap().is_empty());
}

#[test]
fn a_restored_snapshot_brings_no_row_twice() {
    let (now, remote) = (now(), Remote::in_a_folder());
    let fixture = Fixture::holding(&[hours_ago(now, 0..10)]);
    remote.sync(&fixture.store);
    fixture.table.set_retention(keeping(7)).unwrap();
    fixture.store.create_snapshot("before").unwrap();

    fixture.table.set_retention(keeping(3)).unwrap();
    fixture.table.delete().from(now).run().unwrap();
    remote.sync(&fixture.store);
    assert_eq!(values(&remote.table()), Vec::from_iter((1..10).rev()));
    assert_eq!(values(&remote.open().at("before").unwrap().table("data").unwrap()), Vec::from_iter((0..8).rev()));

    fixture.store.restore_snapshot("before").unwrap();
    remote.sync(&fixture.store);
    assert_eq!(values(&remote.table()), Vec::from_iter((0..10).rev()));
}

#[test]
fn the_copy_has_a_retention_of_its_own_which_later_syncs_leave() {
    let (now, remote) = (now(), Remote::in_a_folder());
    let fixture = Fixture::new(quiet(), &hours_ago(now, 0..0), TableOptions::new("time"));
    fixture.load(&hours_ago(now, 20..30));
    fixture.load(&hours_ago(now, 0..10));
    remote.sync(&fixture.store);

    fixture.store.sync(&remote.url).retention(keeping(2)).run().unwrap();
    fixture.store.sync(&remote.url).grace(Duration::ZERO).run().unwrap();
    assert_eq!((values(&remote.table()), remote.objects("segments").len()), (vec![2, 1, 0], 1));
    assert_eq!(values(&fixture.table).len(), 20);

    fixture.store.sync(&remote.url).retention(None).run().unwrap();
    assert_eq!(values(&remote.table()).len(), 20);
}

#[test]
fn a_store_that_is_restored_from_the_copy_takes_writes_and_can_take_the_url_over() {
    let (now, remote) = (now(), Remote::anywhere());
    let fixture = Fixture::holding(&[hours_ago(now, 1..10)]);
    remote.sync(&fixture.store);
    fixture.table.set_retention(keeping(4)).unwrap();
    fixture.table.append(&hours_ago(now, [0])).unwrap();
    remote.sync(&fixture.store);

    let folder = tempfile::tempdir().unwrap();
    remote.open().backup(folder.path()).unwrap();
    let restored = Store::open(folder.path()).unwrap();
    let table = restored.table("data").unwrap();
    table.append(&hours_ago(now, [-1])).unwrap();
    table.compact().run().unwrap();
    assert_eq!(values(&table), Vec::from_iter((-1..10).rev()));

    refused(restored.sync(&remote.url).run(), &["restored", "--force"]);
    restored.sync(&remote.url).force(true).run().unwrap();
    assert_eq!(values(&remote.table()), values(&table));
    refused(fixture.store.sync(&remote.url).run(), &["diverged"]);
}

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record) {
        WARNINGS.lock().unwrap().push(record.args().to_string());
    }

    fn flush(&self) {}
}

#[test]
fn expiry_warns_only_of_rows_that_were_not_sent() {
    log::set_logger(&Warnings).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let (now, remote) = (now(), Remote::in_a_folder());
    let warnings = || WARNINGS.lock().unwrap().iter().filter(|warning| warning.contains(&remote.url)).count();

    let fixture = Fixture::holding(&[hours_ago(now, 30..40)]);
    fixture.store.flush().unwrap();
    fixture.table.append(&hours_ago(now, 20..30)).unwrap();
    remote.sync(&fixture.store);
    fixture.table.append(&hours_ago(now, 10..20)).unwrap();

    fixture.table.set_retention(keeping(25)).unwrap();
    fixture.table.compact().run().unwrap();
    fixture.table.set_retention(keeping(22)).unwrap();
    assert_eq!(warnings(), 0);
    fixture.table.set_retention(keeping(15)).unwrap();
    assert_eq!(warnings(), 1);
}
