//! What is pushed down, and what the plug-in tells DataFusion.

use std::sync::Arc;

use arrow::array::Float64Array;
use habstore::sql::datafusion::catalog::TableProvider;
use habstore::sql::datafusion::common::stats::Precision;
use habstore::sql::{Provider, register};
use habstore::{OnDuplicate, TableOptions};

use super::Session;
use crate::common::*;

const SEGMENT: i64 = 3 << 16;

/// Two segments, in each of which each device fills one row group.
fn six_groups() -> Fixture {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..SEGMENT));
    fixture.load(&readings(SEGMENT..2 * SEGMENT));
    fixture
}

impl Session {
    fn plan(&self, query: &str) -> String {
        self.rows(&format!("EXPLAIN ANALYZE {query}")).concat()
    }

    /// The chunks read and skipped.
    fn cost(&self, query: &str) -> [u64; 2] {
        let plan = self.plan(query);
        ["chunks_read=", "chunks_skipped="].map(|name| {
            let after = plan.split_once(name).unwrap_or_else(|| panic!("{plan}")).1;
            after.split(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
        })
    }
}

#[test]
fn a_query_reads_only_the_chunks_that_it_needs() {
    let fixture = six_groups();
    let session = Session::new(&fixture.store, 2);
    assert_eq!(session.cost("SELECT * FROM data"), [18, 0]);
    assert_eq!(session.cost("SELECT sum(value) FROM data"), [6, 12]);
    assert_eq!(session.cost("SELECT value FROM data WHERE device = 'b'"), [2, 16]);
    assert_eq!(
        session.cost("SELECT value FROM data WHERE device IN ('b', 'c') AND time < '1970-01-01T00:00:01'"),
        [4, 14]
    );
    // The one row that passes gets its device from the statistics.
    assert_eq!(session.cost("SELECT * FROM data WHERE value > 393214"), [2, 16]);
    // No statistics rule this out, but the other columns are decoded only where a row passes.
    assert_eq!(session.cost("SELECT * FROM data WHERE value % 1000000 = 7"), [8, 10]);
    assert_eq!(Session::new(&fixture.store, 1).cost("SELECT * FROM data LIMIT 5")[0], 3);
    let plan = session.plan("SELECT value FROM data WHERE value % 2 = 0");
    assert!(plan.contains("partitions=2") && !plan.contains("FilterExec"), "{plan}");
}

#[test]
fn statistics_answer_what_they_can() {
    let fixture = six_groups();
    let (session, query) =
        (Session::new(&fixture.store, 2), "SELECT count(*), min(value), max(value), max(device) FROM data");
    assert_eq!(session.rows(query), ["393216 0 393215 c"]);
    assert!(!session.plan(query).contains("habstore"));
    let statistics = Provider::new(fixture.table.clone()).unwrap().statistics().unwrap();
    assert_eq!(statistics.num_rows, Precision::Exact(393_216));
}

#[test]
fn aggregates_over_tags_and_buckets_are_computed_where_the_rows_lie() {
    let fixture = six_groups();
    let session = Session::new(&fixture.store, 2);
    let by_device = "SELECT device, count(*), min(value), max(value) FROM data d GROUP BY device ORDER BY 1 LIMIT 1";
    assert_eq!((session.rows(by_device), session.cost(by_device)), (vec!["a 131072 0 393213".into()], [0, 18]));
    let newest = "SELECT DISTINCT ON (device) device, value FROM data ORDER BY device, time DESC";
    assert_eq!(
        (session.rows(newest), session.cost(newest)),
        (["a 393213", "b 393214", "c 393215"].map(String::from).into(), [9, 9])
    );
    assert_eq!(
        session.rows("SELECT last_value(value ORDER BY time) FROM data WHERE time < '1970-01-01T00:00:01'"),
        ["999"]
    );
    let candles = "SELECT first_value(value ORDER BY time), avg(value), first_value(value ORDER BY time DESC) FROM data \
                   WHERE device IN ('a', 'b') GROUP BY date_bin('200 seconds', time) ORDER BY 1";
    assert_eq!(session.rows(candles), ["0 99999.5 199999", "200001 296607.5 393214"]);
    assert!(session.plan(candles).contains("partials of table=data"));
    assert!(!session.plan("SELECT device, median(value) FROM data GROUP BY device").contains("partials"));
}

#[test]
fn time_order_needs_no_sort() {
    let fixture = six_groups();
    let session = Session::new(&fixture.store, 2);
    for query in ["SELECT * FROM data ORDER BY time", "SELECT * FROM data WHERE device = 'a' ORDER BY time LIMIT 9"] {
        assert!(!session.plan(query).contains("SortExec"), "{}", session.plan(query));
    }
    let batches = session.run("SELECT time, value FROM data ORDER BY time").unwrap();
    assert!(batches.iter().flat_map(|rows| numbers(rows, "value")).eq(0..2 * SEGMENT));
}

#[test]
fn a_nan_gives_the_same_rows_with_pruning_as_without() {
    let mut fixture = Fixture::holding(&[batch(0..3, [("x", array(Float64Array::from(vec![3.0, f64::NAN, 3.0])))])]);
    fixture.at_every_stage(|table| {
        let session = Session::empty(1);
        session.context.register_table("ours", Arc::new(Provider::new(table.clone()).unwrap())).unwrap();
        session.context.register_batch("theirs", collect(table.scan())).unwrap();
        for name in ["ours", "theirs"] {
            assert_eq!(session.rows(&format!("SELECT x FROM {name} WHERE x != 3")), ["NaN"]);
            assert_eq!(session.rows(&format!("SELECT x FROM {name} WHERE x > 100")), ["NaN"]);
            assert_eq!(session.rows(&format!("SELECT min(x), max(x) FROM {name}")), ["3.0 NaN"]);
        }
    });
}

#[test]
fn pruning_a_newer_row_does_not_bring_back_the_one_that_it_replaced() {
    let row = |value| batch([5], [("value", integers([value]))]);
    let fixture = Fixture::new(quiet(), &row(0), TableOptions::new("time").on_duplicate(OnDuplicate::Replace));
    fixture.load(&row(1));
    fixture.load(&row(2));
    let session = Session::new(&fixture.store, 2);
    assert_eq!(session.rows("SELECT value FROM data WHERE value = 1"), [""; 0]);
    assert_eq!(session.rows("SELECT count(*), min(value) FROM data"), ["1 2"]);
}

#[test]
fn tables_join_with_csv_and_parquet() {
    let (fixture, folder) = (Fixture::for_readings(quiet()), tempfile::tempdir().unwrap());
    fixture.table.append(&readings(0..9)).unwrap();
    let [csv, parquet] = ["rooms.csv", "rooms.parquet"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&csv, "device,room\na,attic\nc,cellar\n").unwrap();
    let session = Session::empty(2);
    register(&session.context, "house", &fixture.store).unwrap();
    session.rows(&format!("CREATE EXTERNAL TABLE csv STORED AS CSV LOCATION '{csv}'"));
    session.rows(&format!("COPY csv TO '{parquet}'"));
    session.rows(&format!("CREATE EXTERNAL TABLE parquet STORED AS PARQUET LOCATION '{parquet}'"));
    for rooms in ["csv", "parquet"] {
        let query =
            format!("SELECT room, sum(value) FROM house.data JOIN {rooms} USING (device) GROUP BY room ORDER BY room");
        assert_eq!(session.rows(&query), ["attic 9", "cellar 15"]);
    }
    assert!(register(&session.context, "public", &fixture.store).unwrap_err().to_string().contains("another name"));
}

#[test]
fn a_session_follows_its_store() {
    let fixture = Fixture::for_readings(quiet());
    let (session, fixed) = (Session::new(&fixture.store, 2), Session::empty(1));
    fixed.context.register_table("data", Arc::new(Provider::new(fixture.table.clone()).unwrap())).unwrap();
    assert_eq!(session.rows("SELECT count(*), max(value) FROM data"), ["0 -"]);
    fixture
        .table
        .append(&batch([1], [("value", array(Float64Array::from(vec![0.5]))), ("new", integers([7]))]))
        .unwrap();
    fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();
    assert_eq!(session.rows("SELECT value, new FROM data"), ["0.5 7"]);
    assert_eq!(session.rows("SELECT count(*) FROM other"), ["0"]);
    assert_eq!(fixed.rows("SELECT count(time) FROM data"), ["1"]);
    fixed.refuses("SELECT value FROM data", "has become Float64");
    assert!(session.run("DROP TABLE other").is_err() && fixture.store.table("other").is_ok());
}

#[test]
fn a_provider_from_before_an_alteration_reads_no_other_column() {
    let fixture = Fixture::holding(&[batch([0], [("a", integers([1])), ("b", integers([2]))])]);
    let session = Session::empty(1);
    let provider = Provider::new(fixture.table.clone()).unwrap();
    session.context.register_table("data", Arc::new(provider)).unwrap();

    fixture.table.alter().drop_column("a").run().unwrap();
    session.refuses("SELECT a FROM data", "renamed or dropped");
}
