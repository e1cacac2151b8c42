//! Threads that share a handle.

use std::time::Duration;

use habstore::{Error, StoreOptions};
use rayon::prelude::*;

use crate::common::*;

#[test]
fn threads_append_together_and_each_sees_its_commit_at_once() {
    let mut fixture = Fixture::for_readings(StoreOptions::new().seal_interval(Duration::from_millis(10)));
    let table = &fixture.table;
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope.spawn(move || {
                for row in (thread..800).step_by(8) {
                    // Now and then a new column, which changes the table under the other threads.
                    let name = if row % 97 == 0 { format!("extra{row}") } else { "other".into() };
                    table.append(&batch([row], [("value", integers([row])), (&name, integers([1]))])).unwrap();
                    assert_eq!(numbers(&collect(table.scan().from(row).to(row + 1)), "value"), [row]);
                }
            });
        }
    });
    fixture.at_every_stage(|table| assert!(values(table).into_iter().eq(0..800)));
}

#[test]
fn a_pool_of_any_size_may_append_and_scan_from_its_own_jobs() {
    for threads in [1, 3] {
        let fixture = Fixture::for_readings(StoreOptions::new().segment_bytes(1 << 20).checkpoint_bytes(1 << 10));
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            (0..8).into_par_iter().for_each(|job| {
                let start = job * 40_000;
                fixture.table.append(&readings(start..start + 100)).unwrap();
                fixture.table.append(&readings(start + 100..start + 40_000)).unwrap();
                assert_eq!(collect(fixture.table.scan().from(start).to(start + 40_000)).num_rows(), 40_000);
            });
        });
        assert!(values(&fixture.table).into_iter().eq(0..320_000));
    }
}

#[test]
fn closing_beside_appends_keeps_exactly_those_that_returned() {
    let fixture = Fixture::for_readings(StoreOptions::new());
    let acknowledged = std::thread::scope(|scope| {
        let appender =
            scope.spawn(|| (0..).find_map(|row| Some((row, fixture.table.append(&readings(row..row + 1)).err()?))));
        eventually(|| fixture.table.info().unwrap().rows > 20);
        fixture.close();
        let (row, error) = appender.join().unwrap().unwrap();
        assert!(matches!(error, Error::Closed), "{error}");
        row
    });
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..acknowledged));
}
