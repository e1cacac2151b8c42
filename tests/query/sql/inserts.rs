//! `INSERT INTO` adds all of its rows or none.

use habstore::Store;

use super::Session;
use crate::common::*;

fn series(value: &str) -> String {
    format!("INSERT INTO data SELECT to_timestamp_millis(n), 'a', {value} FROM generate_series(1, 50000) AS series(n)")
}

#[test]
fn inserted_rows_are_stored() {
    let mut fixture = Fixture::for_readings(quiet());
    let session = Session::new(&fixture.store, 2);
    assert_eq!(session.rows("INSERT INTO data (value, time) VALUES (0, '1970-01-01')"), ["1"]);
    assert_eq!(session.rows(&series("n")), ["50000"]);
    assert_eq!(session.rows("INSERT INTO data SELECT * FROM data WHERE value < 0"), ["0"]);
    assert_eq!(
        session.rows("INSERT INTO data SELECT time + INTERVAL '1 day', device, value + 50001 FROM data"),
        ["50001"]
    );
    fixture.reopen();
    assert!(values(&fixture.table).into_iter().eq(0..100_002));
}

#[test]
fn an_insert_that_fails_late_leaves_nothing() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(16 << 10));
    let session = Session::new(&fixture.store, 1);
    session.refuses(&series("1 / (49000 - n)"), "Divide by zero");
    session.refuses("INSERT INTO data (value) VALUES (1)", "time");
    session.refuses("INSERT OVERWRITE data VALUES ('1970-01-01', 'a', 1)", "delete the rows first");
    Session::new(&Store::open_read_only(&fixture.path).unwrap(), 1).refuses(&series("n"), "read-only");
    assert_eq!(session.rows("SELECT count(*) FROM data"), ["0"]);
    assert_eq!(files(&fixture.path.join("segments")), [""; 0].map(std::path::PathBuf::from));
}

#[test]
fn an_insert_never_rounds() {
    let fixture = Fixture::for_readings(quiet());
    let session = Session::new(&fixture.store, 1);
    session.refuses("INSERT INTO data VALUES ('1970-01-01', 'a', 25), ('1970-01-02', 'a', 24.6)", "cannot hold 24.6");
    session.refuses("INSERT INTO data VALUES ('1970-01-01T00:00:00.0005', 'a', 1)", "00.000500");
    session.refuses(&series("n / 2.0"), "cannot hold 0.5");
    session.refuses("INSERT INTO data SELECT to_timestamp_nanos(1), 'a', 1", "00.000000001");
    session.rows("INSERT INTO data VALUES ('1970-01-01T00:00:00.001', 'a', 1.0), ('3000-01-01', 'a', round(2.6))");
    session.rows("INSERT INTO data SELECT to_timestamp_nanos(2000000), 'a', CAST(2.5 AS INT)");
    assert_eq!(values(&fixture.table), [1, 2, 3]);
}
