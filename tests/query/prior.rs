//! What reaches into a range from before it, held to the same question with no start.

use std::collections::BTreeMap;

use arrow::array::RecordBatch;
use habstore::Aggregate::*;
use habstore::{Buckets, Condition, Fill, Split};

use crate::common::*;
use crate::history::{History, lines};

fn lines_from(rows: &RecordBatch, start: i64) -> Vec<String> {
    lines(rows).split_off(numbers(rows, "time").partition_point(|&time| time < start))
}

#[test]
fn prior_rows_are_the_last_of_each_tag_set_that_pass() {
    for seed in 0..24 {
        let mut history = History::new(seed);
        let mut scan = history.fixture.table.scan();
        if history.rng.bool() {
            scan = scan.where_column("level", Condition::greater(0));
        }

        let start = history.time();
        let earlier = collect(scan.clone().to(start));
        let tags = lines(&earlier.project(&(0..=history.tags).collect::<Vec<_>>()).unwrap());
        let tags = tags.iter().map(|line| line.split_once(' ').map(|(_time, tags)| tags));
        let mut last_rows: Vec<_> = tags.zip(0..).collect::<BTreeMap<_, usize>>().into_values().collect();
        last_rows.sort_unstable();

        let mut expected: Vec<_> = last_rows.into_iter().flat_map(|row| lines(&earlier.slice(row, 1))).collect();
        expected.extend(lines(&collect(scan.clone().from(start))));
        assert_eq!(lines(&collect(scan.clone().from(start).prior())), expected, "seed {seed}");
        assert_eq!(lines(&collect(scan.snapshot().unwrap().from(start).prior())), expected, "seed {seed}");
    }
}

#[test]
fn buckets_do_not_depend_on_where_the_range_starts() {
    for seed in 24..48 {
        let mut history = History::new(seed);
        let start = history.time().div_euclid(20) * 20;
        let scan = history.fixture.table.scan().columns(["level", "serial"]).to(history.times.end + 100);

        let every = || Buckets::every("20ms".parse().unwrap());
        let questions = [
            every().aggregates([Twmean, Integral, Increase, Rate]),
            every().aggregates([Last]).fill(Fill::Previous),
            every().aggregates([Last, Count]).fill(Fill::Linear),
        ];
        for buckets in questions {
            let whole = scan.buckets(&buckets).unwrap().concat().unwrap();
            let part = scan.clone().from(start).prior().buckets(&buckets).unwrap().concat().unwrap();
            let first = numbers(&whole, "time").first().map_or(start, |&first| first.max(start));
            assert_eq!(lines_from(&part, first), lines_from(&whole, first), "seed {seed}, {buckets:?}");
        }
    }
}

#[test]
fn what_has_no_place_for_prior_rows_refuses_them() {
    let fixture = Fixture::for_readings(quiet());
    let scan = fixture.table.scan().from(5).prior();
    refused(scan.last(), &["prior"]);
    refused(scan.follow(), &["prior"]);
    refused(scan.partitions(Split::Count(2)), &["prior"]);
}
