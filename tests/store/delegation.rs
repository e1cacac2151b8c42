//! Loads whose rows other processes encode.

use arrow::array::{Float64Array, RecordBatch};
use habstore::{Error, Receipt, Ticket};

use crate::common::*;

fn work(ticket: &Ticket, rows: RecordBatch) -> habstore::Result<Receipt> {
    Receipt::from_bytes(&Ticket::from_bytes(&ticket.to_bytes())?.write([Ok::<_, Error>(rows)])?.to_bytes())
}

fn leftovers(fixture: &Fixture) -> usize {
    let entries = std::fs::read_dir(fixture.path.join("segments")).unwrap();
    entries.filter(|entry| entry.as_ref().unwrap().path().extension().is_some_and(|ending| ending == "part")).count()
}

#[test]
fn only_accepted_work_counts_and_in_that_order() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(8 << 10));
    let mut load = fixture.store.load().unwrap();
    let ticket = load.delegate("data").unwrap();
    let at_once = |value| batch([1000], [("value", integers([value]))]);
    let [second, first, _again, bulk] =
        [at_once(1002), at_once(1001), at_once(1001), readings(0..1000)].map(|rows| work(&ticket, rows).unwrap());
    load.append("data", &at_once(1000)).unwrap();
    [first, second, bulk].iter().for_each(|receipt| load.accept(receipt).unwrap());
    assert_eq!(values(&fixture.table), [0; 0]);
    assert_eq!(load.commit().unwrap().rows, 1003);
    assert!(values(&fixture.table).into_iter().eq(0..1003));
    refused(work(&ticket, readings(0..1)), &["load has ended"]);
    assert_eq!(leftovers(&fixture), 0);
}

#[test]
fn workers_may_add_and_widen_columns_unless_a_value_would_change() {
    for (integer, fits) in [(1, true), ((1 << 53) + 1, false)] {
        let fixture = Fixture::for_readings(quiet());
        let mut load = fixture.store.load().unwrap();
        let ticket = load.delegate("data").unwrap();
        load.accept(&work(&ticket, batch([0], [("value", integers([integer])), ("extra", integers([5]))])).unwrap())
            .unwrap();
        load.accept(&work(&ticket, batch([1], [("value", array(Float64Array::from(vec![0.5])))])).unwrap()).unwrap();
        assert_eq!(load.commit().is_ok(), fits);
        let rows = collect(fixture.table.scan());
        assert_eq!((rows.num_rows(), rows.num_columns()), if fits { (2, 4) } else { (0, 3) });
    }
}

#[test]
fn a_receipt_is_good_once_and_for_its_own_load() {
    let fixture = Fixture::for_readings(quiet());
    let (mut load, mut other) = (fixture.store.load().unwrap(), fixture.store.load().unwrap());
    let receipt = work(&load.delegate("data").unwrap(), readings(0..10)).unwrap();
    refused(other.accept(&receipt), &["another load"]);
    load.accept(&receipt).unwrap();
    refused(load.accept(&receipt), &["once"]);
    refused(load.commit(), &["failed earlier"]);
    assert_eq!((values(&fixture.table), leftovers(&fixture)), (vec![], 0));
}

#[test]
fn the_next_writer_clears_what_the_workers_of_a_dead_one_wrote() {
    let mut fixture = Fixture::for_readings(quiet());
    let mut load = fixture.store.load().unwrap();
    work(&load.delegate("data").unwrap(), readings(0..10)).unwrap();
    std::mem::forget(load);
    assert!(habstore::Store::verify(&fixture.path).unwrap().faults.is_empty());
    assert_eq!(leftovers(&fixture), 1);
    fixture.reopen();
    assert_eq!(leftovers(&fixture), 0);
}
