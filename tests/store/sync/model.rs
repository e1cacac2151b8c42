//! Random histories of a store, with the rows that its copy must have after each sync.

use std::collections::BTreeMap;
use std::time::Duration;

use habstore::{OnDuplicate, Order};

use super::Remote;
use crate::common::*;

/// Rows lie on whole hours from this many before now, and retention cuts between them.
const HOURS: i64 = 2000;

/// By value, which is unique and rises with arrival: the hour and the device.
type Rows = BTreeMap<i64, (i64, usize)>;

#[derive(Default)]
struct Model {
    local: Rows,
    /// The store's rows at the last sync, less those that have since become the copy's own.
    mirrored: Rows,
    own: Rows,
}

impl Model {
    fn expire(&mut self, first_kept: i64) {
        // The store knows only of the rows that it has.
        let Some(last) = self.local.values().map(|row| row.0).filter(|&hour| hour < first_kept).max() else { return };
        self.local.retain(|_, row| row.0 > last);
        self.own.extend(self.mirrored.iter().filter(|(_, row)| row.0 <= last));
        self.mirrored.retain(|_, row| row.0 > last);
    }

    fn copy(&self, on_duplicate: OnDuplicate) -> Vec<i64> {
        let mut rows: Vec<_> = self.own.iter().chain(&self.mirrored).map(|(&value, &key)| (key, value)).collect();
        rows.sort_unstable();
        if on_duplicate == OnDuplicate::Replace {
            rows = rows.chunk_by(|a, b| a.0 == b.0).map(|same| same[same.len() - 1]).collect();
        }
        rows.into_iter().map(|(_, value)| value).collect()
    }
}

fn run(seed: u64, remote: &Remote) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let on_duplicate = [OnDuplicate::Keep, OnDuplicate::Replace][seed as usize % 2];
    let mut fixture =
        Fixture::new(quiet().segment_bytes(2 << 10), &readings(0..0), by_device().on_duplicate(on_duplicate));
    let start = now() - HOURS * HOUR;
    let mut model = Model::default();
    let (mut hour, mut value, mut expired) = (0, 0, 0);
    let mut has_unsynced_delete = false;

    for step in 0..120 {
        match rng.u32(..12) {
            0..5 => {
                // Some rows are late. Where duplicates are kept, they may be older than rows that have expired.
                let earliest = if on_duplicate == OnDuplicate::Keep { 0 } else { expired };
                hour += rng.i64(1..12);
                let mut row = |_| (if rng.u32(..8) == 0 { rng.i64(earliest..=hour) } else { hour }, rng.usize(..3));
                let rows: Vec<_> = (0..1 + step % 40).map(&mut row).collect();
                let values = value..value + rows.len() as i64;
                value = values.end;

                let devices = text(rows.iter().map(|row| ["a", "b", "c"][row.1]));
                let batch = batch(
                    rows.iter().map(|row| start + row.0 * HOUR),
                    [("device", devices), ("value", integers(values.clone()))],
                );
                if rng.u32(..4) == 0 {
                    fixture.load(&batch)
                } else {
                    fixture.table.append(&batch).unwrap()
                }
                model.local.extend(values.zip(rows));
            }
            5 => {
                let first = rng.i64(0..=hour);
                fixture.table.delete().from(start + first * HOUR).to(start + (first + 20) * HOUR).run().unwrap();
                model.local.retain(|_, row| !(first..first + 20).contains(&row.0));
                has_unsynced_delete = true;
            }
            // Whether the copy keeps a row that is deleted and would have expired before the next sync is left open.
            6 | 7 if !has_unsynced_delete => {
                let first_kept = rng.i64(0..=hour);
                let age = Duration::from_secs(((HOURS - first_kept) * 3600 + 1800) as u64);
                fixture.table.set_retention(Some(age)).and_then(|()| fixture.table.set_retention(None)).unwrap();
                model.expire(first_kept);
                expired = expired.max(first_kept);
            }
            8 => match rng.u32(..3) {
                0 => fixture.reopen(),
                1 => fixture.store.flush().unwrap(),
                _ => drop(fixture.table.compact().run().unwrap()),
            },
            _ => {
                fixture.store.sync(&remote.url).grace(Duration::ZERO).run().unwrap();
                model.mirrored = model.local.clone();
                has_unsynced_delete = false;

                let mut expected = model.copy(on_duplicate);
                let copy = remote.table();
                assert_eq!(values(&copy), expected, "seed {seed}, step {step}");
                let mut in_any_order = numbers(&collect(copy.scan().order(Order::Any)), "value");
                in_any_order.sort_unstable();
                expected.sort_unstable();
                assert_eq!(in_any_order, expected, "seed {seed}, step {step}");
            }
        }
    }

    let restored = tempfile::tempdir().unwrap();
    remote.open().backup(restored.path()).unwrap();
    let store = quiet().open(restored.path()).unwrap();
    store.table("data").unwrap().compact().run().unwrap();
    assert_eq!(values(&store.table("data").unwrap()), values(&remote.table()), "seed {seed}");
    assert!(habstore::Store::verify(&remote.url).unwrap().faults.is_empty());
}

#[test]
fn the_copy_has_the_stores_rows_and_those_that_expired_after_they_were_sent() {
    (0..10).for_each(|seed| run(seed, &Remote::in_a_folder()));
    (10..12).for_each(|seed| run(seed, &Remote::anywhere()));
}
