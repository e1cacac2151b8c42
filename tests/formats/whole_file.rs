//! Files of many blocks, whose last rows differ from their first.

use std::fmt::Write;

use habstore::arrow::array::AsArray;
use habstore::arrow::datatypes::{DataType, Float64Type, Int64Type};
use habstore::formats::{IngestOptions, Input, ingest};
use habstore::{Store, StoreOptions};

use crate::common::{auto, batch, csv, refuses};

/// Rows enough to pass the blocks that a first plan is made from.
const MANY: usize = 120_000;

fn file(header: &str, rows: usize, row: impl Fn(usize) -> String, last: &str) -> String {
    (0..rows).fold(format!("{header}\n"), |mut file, at| {
        writeln!(file, "{}", row(at)).unwrap();
        file
    }) + last
}

fn counting(rows: usize, last: &str) -> String {
    file("time,v", rows, |at| format!("{},{at}", 1_700_000_000 + at), last)
}

#[test]
fn a_fraction_first_seen_on_row_500_000_makes_one_float_column() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    ingest(&store, Input::bytes("f", counting(499_999, "1800000000,24.6")), &IngestOptions::default()).unwrap();
    let rows = store.table("data").unwrap().scan().read().unwrap().concat().unwrap();
    let expected = (0..499_999).map(f64::from).chain([24.6]);
    assert!(rows.column(1).as_primitive::<Float64Type>().values().iter().copied().eq(expected));
}

#[test]
fn a_bad_last_row_leaves_the_store_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let store = StoreOptions::new().segment_bytes(1 << 18).open(folder.path()).unwrap();
    ingest(&store, Input::bytes("first", "time,v\n1600000000,1\n"), &IngestOptions::default()).unwrap();
    let error = ingest(&store, Input::bytes("second", counting(MANY, "1800000000,oops")), &IngestOptions::default())
        .unwrap_err();
    assert!(error.to_string().starts_with("second line 120002, column \"v\": \"oops\""), "{error}");
    let rows = store.table("data").unwrap().scan().read().unwrap().concat().unwrap();
    assert_eq!(csv(&rows), "time,v\n2020-09-13T12:26:40Z,1\n");
    for name in ["segments", "segments/00000"] {
        assert_eq!(folder.path().join(name).read_dir().unwrap().count(), 1);
    }
}

#[test]
fn late_rows_settle_types() {
    let rows = batch(
        file("time,empty,id,day", MANY, |at| format!("1700000000,,{at},01/02/2024"), "1700000000,2.5,007,13/02/2024"),
        &auto(),
    );
    let types: Vec<_> = rows.schema().fields().iter().skip(1).map(|field| field.data_type().clone()).collect();
    assert_eq!(types, [DataType::Float64, DataType::Utf8, DataType::Date32]);
    assert_eq!(rows.num_rows(), MANY + 1);
}

#[test]
fn the_last_date_settles_the_order_of_all() {
    let rows = batch(file("date,v", MANY, |_| "01/02/2024,1".to_owned(), "01/13/2024,1"), &auto());
    assert_eq!(csv(&rows.slice(0, 1)), "date,v\n2024-01-02T00:00:00,1\n");
}

#[test]
fn a_key_first_seen_in_the_last_record_is_a_column() {
    let records =
        file("[", MANY / 2, |at| format!("{{\"ts\":\n{}}},", 1_700_000_000 + at), "{\"ts\":1800000000,\"late\":1}]");
    let rows = batch(records, &auto());
    assert_eq!((rows.num_rows(), rows.column(1).null_count()), (MANY / 2 + 1, MANY / 2));
}

#[test]
fn quoted_line_breaks_cross_blocks_and_lines_are_still_counted() {
    let row = |at| format!("1700000000,{at},\"one\r\n\"\"two\"\",\r\"\r");
    let rows = batch(file("time,n,note", MANY, row, ""), &auto());
    assert!(rows.column(1).as_primitive::<Int64Type>().values().iter().copied().eq(0..MANY as i64));
    assert!(rows.column(2).as_string::<i32>().iter().all(|note| note == Some("one\r\n\"two\",\r")));
    refuses(file("time,n,note", MANY, row, "1700000000,x,y"), &[&format!("line {}", 3 * MANY + 2)]);
}

#[test]
fn a_later_file_follows_the_table() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let add = |text: &str| ingest(&store, Input::bytes("f", text), &IngestOptions::new(auto()));
    add("time,unit,v\n2024-01-01,A7,25\n").unwrap();
    add("Timestamp,unit,v,extra\n2024-01-01T00:00:00.000000001,12,24.6,true\n").unwrap();
    let rows = store.table("data").unwrap().scan().read().unwrap().concat().unwrap();
    assert_eq!(
        csv(&rows),
        "time,unit,v,extra\n2024-01-01T00:00:00,A7,25.0,\n2024-01-01T00:00:00.000000001,\"12\",24.6,true\n"
    );
    assert!(add("time,v\n2024-01-02,warm\n").unwrap_err().to_string().contains("line 2, column \"v\""));
    assert!(add("time,v\n2024-01-02T00:00:00Z,1\n").unwrap_err().to_string().contains("--timezone none"));
}
