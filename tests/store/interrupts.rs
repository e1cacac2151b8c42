//! Work that is interrupted changes nothing, and the store goes on.

use std::sync::atomic::{AtomicUsize, Ordering};

use habstore::{Error, Store, interruptible};

use crate::common::*;

/// Interrupts `work` at each of its checks in turn, until it gets through. Returns how often it did not.
fn at_each_check<T>(work: impl Fn() -> habstore::Result<T>, after_each: impl Fn()) -> usize {
    let is_interrupted = |&patience: &usize| {
        let calls = AtomicUsize::new(0);
        match interruptible(move || calls.fetch_add(1, Ordering::Relaxed) >= patience, &work) {
            Ok(_) => false,
            Err(error) => matches!(error, Error::Interrupted) || panic!("{error}"),
        }
    };
    (0..).take_while(is_interrupted).inspect(|_| after_each()).count()
}

#[test]
fn long_work_stops_at_any_point_and_leaves_the_rows() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(8 << 10));
    fixture.load(&readings(0..600));
    fixture.load(&readings(300..900));
    let (table, before) = (&fixture.table, values(&fixture.table));
    let is_unchanged = || assert_eq!(values(table), before);
    assert!(at_each_check(|| table.scan().read()?.concat(), is_unchanged) > 3);
    assert!(at_each_check(|| Store::verify(&fixture.path), is_unchanged) > 3);
    assert!(at_each_check(|| table.compact().run(), is_unchanged) > 3);
    assert!(at_each_check(|| table.delete().where_tag("device", "a").run(), is_unchanged) > 3);
    let before = values(table);
    assert!(at_each_check(|| table.append(&readings(0..50_000)), || assert_eq!(values(table), before)) > 1);
    assert_eq!(values(table).len(), before.len() + 50_000);
}
