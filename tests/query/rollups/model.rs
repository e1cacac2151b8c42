//! Rollups through random histories.

use std::time::Duration;

use habstore::Aggregate::*;
use habstore::{Buckets, Store};

use super::*;
use crate::history::History;

fn random_buckets(history: &mut History) -> Buckets {
    let rng = &mut history.rng;
    // A deviation's last digits depend on how its rows are stored, so it is left out.
    let aggregates = match rng.u8(..4) {
        0 => vec![Count, Sum, Mean, Min, Max, First, Last],
        1 => vec![Increase, Rate, Max],
        _ => vec![Twmean, Integral, Increase],
    };
    let mut buckets = every(["20ms", "70ms", "200ms"][rng.usize(..3)], aggregates).origin(rng.i64(0..50));

    if rng.u8(..4) == 0 {
        buckets = buckets.max_hold(Duration::from_millis(rng.u64(1..200)));
    }
    if history.tags > 0 && rng.u8(..4) == 0 {
        buckets = buckets.by(["site"].into_iter().take(rng.usize(..2)));
    }
    buckets
}

#[test]
fn a_rollup_reads_as_its_query_whatever_happens() {
    for seed in 0..12 {
        let mut history = History::with_segment_bytes(seed, [64 << 10, 1 << 20, 1 << 20]);
        let buckets = random_buckets(&mut history);
        let rollup = history.fixture.table.rollup("rollup", &buckets).run().unwrap();

        for _ in 0..5 {
            history.step(false);
            agrees(&history.fixture.store, &buckets);

            match history.rng.u8(..6) {
                0 | 1 => refresh(&rollup),
                2 => agrees(&Store::open_read_only(history.fixture.crash_image().path()).unwrap(), &buckets),
                3 => {
                    let (from, to) = (history.time(), history.time());
                    let part = collect(rollup.scan().from(from.min(to)).to(from.max(to)));
                    let whole = collect(rollup.scan());
                    let before = |end| numbers(&whole, "time").partition_point(|&time| time < end);
                    assert_eq!(lines(&part), lines(&whole)[before(from.min(to))..before(from.max(to))], "seed {seed}");
                }
                _ => {}
            }
        }

        // The next writer after a crash stores what this one had not.
        let image = history.fixture.crash_image();
        quiet().open(image.path()).unwrap().close().unwrap();
        let reopened = Store::open_read_only(image.path()).unwrap();
        assert_eq!(reopened.table("rollup").unwrap().info().unwrap().recent_rows, 0);
        agrees(&reopened, &buckets);
    }
}

#[test]
fn a_value_holds_through_the_buckets_up_to_the_next_for_as_long_as_that_is_there() {
    let reading = |time, device| batch([time], [("device", text([device])), ("value", integers([time]))]);
    let fixture = Fixture::for_readings(quiet());
    let buckets = every("10ms", [Twmean, Increase]);
    let rollup = fixture.table.rollup("rollup", &buckets).run().unwrap();
    let rows_after = |change: &dyn Fn()| {
        change();
        agrees(&fixture.store, &buckets);
        refresh(&rollup);
        agrees(&fixture.store, &buckets);
        collect(rollup.scan()).num_rows()
    };

    assert_eq!(rows_after(&|| fixture.load(&reading(5, "a"))), 1);
    assert_eq!(rows_after(&|| fixture.load(&reading(500, "b"))), 2);
    assert_eq!(rows_after(&|| fixture.load(&reading(995, "a"))), 101);
    assert_eq!(rows_after(&|| fixture.load(&reading(300, "a"))), 101);
    assert_eq!(rows_after(&|| assert_eq!(fixture.table.delete().from(900).run().unwrap(), 1)), 32);
}
