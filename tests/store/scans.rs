//! What a scan reads, what it refuses, and what it sees of later changes.

use arrow::array::Float64Array;
use habstore::{Order, Scan, TableOptions};

use crate::common::*;

/// The rows, the chunks read and the chunks skipped.
fn cost(scan: Scan) -> (usize, u64, u64) {
    let mut batches = scan.read().unwrap();
    let rows = batches.by_ref().map(|batch| batch.unwrap().num_rows()).sum();
    (rows, batches.counts().chunks_read, batches.counts().chunks_skipped)
}

#[test]
fn a_scan_reads_only_the_chunks_that_it_needs() {
    // Each device fills one row group of each segment.
    let segment = 3 << 16;
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..segment));
    fixture.load(&readings(segment..2 * segment));
    let scan = || fixture.table.scan();
    assert_eq!(cost(scan().order(Order::Any)), (2 * segment as usize, 18, 0));
    // A merge takes a tag that has one value from the statistics.
    assert_eq!(cost(scan()), (2 * segment as usize, 12, 6));
    assert_eq!(cost(scan().columns(["value"])), (2 * segment as usize, 12, 6));
    assert_eq!(cost(scan().where_tag("device", "b")), (2 << 16, 6, 12));
    assert_eq!(cost(scan().where_tag("device", "b").where_tag("device", "c").to(30)), (20, 4, 14));
    assert_eq!(cost(scan().where_tag("device", "z")), (0, 0, 18));
    assert_eq!(cost(scan().from(2 * segment)), (0, 0, 18));
    assert_eq!(cost(scan().order(Order::Any).limit(5)).1, 3);
}

#[test]
fn a_few_late_rows_do_not_make_their_batch_overlap_earlier_ones() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(256 << 10));
    fixture.load(&readings(0..3000));
    let times = || (3000..6000).chain([10, 20]);
    fixture.load(&batch(times(), [("value", integers(times()))]));

    assert_eq!(fixture.table.info().unwrap().segments, 3);
    assert_eq!(cost(fixture.table.scan().from(1000).to(2000)).1, 3);
    assert_eq!(values(&fixture.table)[9..13], [9, 10, 10, 11]);
}

/// A scan of few of a row group's rows decodes them alone, whatever techniques coded them.
#[test]
fn a_narrow_scan_gives_what_a_full_one_does() {
    const ROWS: i64 = 70_000;

    let mut rng = fastrand::Rng::with_seed(5);
    let steps = (0..ROWS).scan(0, |sum, _| Some(std::mem::replace(sum, *sum + rng.i64(-9..12))));
    let walk: Vec<i64> = steps.collect();
    let floats = |value: fn(usize, i64) -> Option<f64>| {
        array(walk.iter().enumerate().map(|(row, &at)| value(row, at)).collect::<Float64Array>())
    };
    let rows = batch(
        0..ROWS,
        [
            ("walk", integers(walk.iter().copied())),
            ("smooth", integers(walk.iter().scan(0, |sum, at| Some(std::mem::replace(sum, *sum + at % 200))))),
            ("noise", integers((0..ROWS).map(|_| rng.i64(0..1000)))),
            ("decimal", floats(|_, at| Some(at as f64 / 100.0))),
            ("inexact", floats(|_, at| Some(at as f64 * 0.1 + 0.7))),
            ("listed", floats(|_, at| Some(((at % 300) as f64).abs().sqrt()))),
            ("patched", floats(|row, at| Some(if row % 700 == 3 { f64::INFINITY } else { at as f64 / 10.0 }))),
            ("gaps", floats(|row, at| (at % 5 != 0 && row > 900).then_some(at as f64 / 10.0))),
            ("text", text(walk.iter().map(|at| (at % 40).to_string()))),
        ],
    );

    let fixture = Fixture::holding(std::slice::from_ref(&rows));
    fixture.store.flush().unwrap();
    for (start, len) in [(0, 1), (1, 800), (33_000, 4000), (69_990, 10)] {
        let narrow = collect(fixture.table.scan().from(start).to(start + len));
        assert_eq!(narrow.columns(), rows.slice(start as usize, len as usize).columns());
    }
}

#[test]
fn row_groups_are_of_even_size() {
    let fixture = Fixture::holding(&[batch(0..150_000, [])]);
    let sizes: Vec<_> = fixture.table.scan().read().unwrap().map(|batch| batch.unwrap().num_rows()).collect();
    assert_eq!(sizes, [50_000; 3]);
}

#[test]
fn wrong_requests_say_what_to_do() {
    let fixture = Fixture::for_readings(quiet());
    let scan = || fixture.table.scan();
    refused(scan().columns(["valeu"]).read(), &["\"valeu\"", "\"value\""]);
    refused(scan().where_tag("value", 1).read(), &["\"value\" is not a tag", "\"device\""]);
    refused(scan().from(2000).to(1000).read(), &["1970-01-01T00:00:01Z", "before it starts"]);
    refused(fixture.store.table("dta"), &["\"dta\"", "\"data\""]);
    let create = |name, options| fixture.store.create_table(name, &readings(0..0).schema(), options);
    refused(create("data", by_device()), &["\"data\" exists"]);
    refused(create("other", TableOptions::new("value")), &["\"value\"", "Int64", "timestamp"]);
    refused(create("other", TableOptions::new("time").tags(["site"])), &["\"site\"", "\"device\""]);
    refused(create("other", TableOptions::new("time").tags(["time"])), &["named twice"]);
    let numbered = create("numbered", TableOptions::new("time").tags(["value"])).unwrap();
    refused(numbered.scan().where_tag("value", "x").read(), &["Int64", "\"x\""]);
    assert_eq!(fixture.store.tables().unwrap(), ["data", "numbered"]);
}

/// With few files a scan holds them open, and with many it keeps the writer from removing any.
#[test]
fn a_running_scan_outlives_deletes_compaction_and_its_store() {
    for segment_bytes in [64 << 10, 2 << 10] {
        let mut fixture = Fixture::for_readings(quiet().segment_bytes(segment_bytes));
        fixture.load(&readings(0..6000));
        let own = fixture.table.scan().read().unwrap();
        let other = read_only(&fixture.path).scan().read().unwrap();
        fixture.table.append(&readings(0..10)).unwrap();
        fixture.table.compact().run().unwrap();
        fixture.table.delete().run().unwrap();
        fixture.reopen();
        fixture.load(&readings(9000..9001));
        assert_eq!(own.concat().unwrap(), readings(0..6000));
        assert_eq!(other.concat().unwrap(), readings(0..6000));
        fixture.close();
        assert_eq!(files(&fixture.path.join("segments")).len(), 1);
    }
}

#[test]
fn devices_loaded_one_after_another_come_back_by_time_within_the_budget() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(32 << 10));
    let mut load = fixture.store.load().unwrap();
    for device in (0..40).rev() {
        let (name, value) = (vec![format!("{device:02}"); 1000], integers((0..1000).map(|time| time * 40 + device)));
        load.append("data", &batch(0..1000, [("device", text(name)), ("value", value)])).unwrap();
    }
    load.commit().unwrap();
    assert!(values(&fixture.table).into_iter().eq(0..40_000));
    fixture.table.compact().run().unwrap();
    assert!(values(&fixture.table).into_iter().eq(0..40_000));
    // Compaction has cut the rows by time, so an instant is in one segment.
    assert_eq!(cost(fixture.table.scan().from(500).to(501)).1, 3);
}
