//! Rollups, held to the query that each stands for.

mod changes;
mod expiry;
mod model;

use habstore::{Aggregate, Buckets, Store, Table};

use crate::common::*;
use crate::history::lines;

fn every(length: &str, aggregates: impl IntoIterator<Item = Aggregate>) -> Buckets {
    Buckets::every(length.parse().unwrap()).aggregates(aggregates)
}

/// Checks that the table `rollup` reads as `buckets` of the table `data`.
#[track_caller]
fn agrees(store: &Store, buckets: &Buckets) {
    let expected = store.table("data").unwrap().scan().buckets(buckets).unwrap().concat().unwrap();
    let found = collect(store.table("rollup").unwrap().scan());
    assert_eq!(found.schema(), expected.schema());
    assert_eq!(lines(&found), lines(&expected), "{buckets:?}");
}

/// Stores the buckets that are out of date.
fn refresh(rollup: &Table) {
    rollup.compact().run().unwrap();
}
