//! Random buckets and last values, held to what a loop over the scan's rows gives.

use std::collections::BTreeMap;
use std::time::Duration;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int32Type};
use habstore::{Aggregate, Buckets, Fill};

use crate::common::*;
use crate::history::{History, lines};

const ALL: [Aggregate; 7] = [
    Aggregate::Count,
    Aggregate::Sum,
    Aggregate::Mean,
    Aggregate::Min,
    Aggregate::Max,
    Aggregate::First,
    Aggregate::Last,
];

type Tags = (Option<String>, Option<i32>);
type Values = Vec<Option<f64>>;

fn tags(rows: &RecordBatch, count: usize) -> Vec<Tags> {
    let mut tags = vec![(None, None); rows.num_rows()];
    if count > 0 {
        tags.iter_mut().zip(rows["site"].as_string::<i32>()).for_each(|(tags, site)| tags.0 = site.map(String::from));
    }
    if count > 1 {
        tags.iter_mut().zip(rows["unit"].as_primitive::<Int32Type>()).for_each(|(tags, unit)| tags.1 = unit);
    }
    tags
}

fn floats(rows: &RecordBatch, column: &str) -> Values {
    let column = arrow::compute::cast(&rows[column], &arrow::datatypes::DataType::Float64).unwrap();
    column.as_primitive::<Float64Type>().iter().collect()
}

fn aggregate(aggregate: Aggregate, values: &Values) -> Option<f64> {
    let all = || values.iter().flatten().copied();
    let numbers = || all().filter(|value| !value.is_nan());
    let sum = all().reduce(|sum, value| sum + value);
    match aggregate {
        Aggregate::Count => Some(all().count() as f64),
        Aggregate::Sum => sum,
        Aggregate::Mean => sum.map(|sum| sum / all().count() as f64),
        Aggregate::Min => numbers().min_by(f64::total_cmp).or(all().next()),
        Aggregate::Max => numbers().max_by(f64::total_cmp).or(all().next()),
        Aggregate::First => all().next(),
        _ => all().next_back(),
    }
}

/// What a bucket with no value has at `time`, given the tag set's other buckets.
fn filling(fill: Fill, kind: Aggregate, time: i64, known: &BTreeMap<i64, Option<f64>>) -> Option<f64> {
    let with_value = |(&time, &value): (&i64, &Option<f64>)| Some((time, value?));
    let before = known.range(..time).rev().find_map(with_value);
    let after = known.range(time..).find_map(with_value);

    match fill {
        _ if kind == Aggregate::Count => Some(0.0),
        Fill::Previous => Some(before?.1),
        Fill::Linear => {
            let ((start, from), (end, to)) = (before?, after?);
            let share = (time - start) as f64 / (end - start) as f64;
            Some(if from == to { from } else { from * (1.0 - share) + to * share })
        }
        _ => None,
    }
}

#[test]
fn buckets_agree_with_a_loop() {
    for seed in 0..90 {
        let mut history = History::new(seed);
        for turn in 0..12 {
            let (scan, from, to) = history.scan();
            let rng = &mut history.rng;
            let length = [None, Some(1), Some(7), Some(100), Some(5000)][rng.usize(..5)];
            let fill = [None, None, Some(Fill::Null), Some(Fill::Previous), Some(Fill::Linear)][rng.usize(..5)]
                .filter(|_| length > Some(1));
            let kinds: Vec<_> = ALL.into_iter().filter(|&kind| rng.bool() || kind == ALL[turn % 7]).collect();
            let buckets = length
                .map_or(Buckets::whole_range(), |ms: i64| Buckets::every(Duration::from_millis(ms as u64).into()));
            let buckets = fill.into_iter().fold(buckets.aggregates(kinds.clone()), Buckets::fill);

            let rows = collect(scan.clone());
            let times = numbers(&rows, "time");
            let floor =
                |time: i64| length.map_or_else(|| from.unwrap_or(times[0]), |length| time - time.rem_euclid(length));
            let mut groups = BTreeMap::<Tags, BTreeMap<i64, Values>>::new();
            for ((time, tags), level) in times.iter().zip(tags(&rows, history.tags)).zip(floats(&rows, "level")) {
                groups.entry(tags).or_default().entry(floor(*time)).or_default().push(level);
            }

            let found = scan.columns(["level"]).buckets(&buckets).unwrap().concat().unwrap();
            for &kind in &kinds {
                let mut expected = Vec::new();
                for (tags, own) in &groups {
                    let known: BTreeMap<_, _> =
                        own.iter().map(|(&time, values)| (time, aggregate(kind, values))).collect();
                    let mut all = known.clone();
                    if let (Some(fill), Some(length)) = (fill, length) {
                        for time in (floor(from.unwrap_or(times[0]))..to.unwrap_or(times[times.len() - 1] + 1))
                            .step_by(length as usize)
                        {
                            let value = all.entry(time).or_default();
                            *value = value.or_else(|| filling(fill, kind, time, &known));
                        }
                    }
                    expected.extend(all.into_iter().map(|(time, value)| ((time, tags.clone()), format!("{value:?}"))));
                }
                expected.sort();
                let keys = numbers(&found, "time").into_iter().zip(tags(&found, history.tags));
                let values = floats(&found, &format!("level_{kind}")).into_iter().map(|value| format!("{value:?}"));
                assert_eq!(
                    keys.zip(values).collect::<Vec<_>>(),
                    expected,
                    "seed {seed}, {kind} of {buckets:?} in {from:?}..{to:?}"
                );
            }
        }
    }
}

#[test]
fn last_values_agree_with_a_loop() {
    for seed in 100..190 {
        let mut history = History::new(seed);
        for _ in 0..8 {
            let (scan, ..) = history.scan();
            let rows = collect(scan.clone());
            let newest: BTreeMap<Tags, usize> = tags(&rows, history.tags).into_iter().zip(0..).collect();
            let mut places: Vec<_> = newest.into_values().collect();
            places.sort_unstable();
            let expected: Vec<_> = places.into_iter().flat_map(|row| lines(&rows.slice(row, 1))).collect();
            assert_eq!(lines(&scan.last().unwrap().concat().unwrap()), expected, "seed {seed}");
        }
    }
}

/// There are more partial rows than one step combines, and more than the merge may hold in memory.
#[test]
fn many_devices_loaded_one_after_another() {
    let fixture = Fixture::for_readings(quiet().segment_bytes(64 << 10));
    let mut load = fixture.store.load().unwrap();
    for device in (0..30).rev() {
        let (name, value) = (vec![format!("{device:02}"); 3000], integers((0..3000).map(|time| time * 100 + device)));
        load.append("data", &batch(0..3000, [("device", text(name)), ("value", value)])).unwrap();
    }
    load.commit().unwrap();
    let pairs = Buckets::every(Duration::from_millis(2).into()).aggregates([Aggregate::Sum, Aggregate::Last]);
    let batches: Vec<_> = fixture.table.scan().buckets(&pairs).unwrap().map(Result::unwrap).collect();
    assert!(batches.len() > 3, "the buckets should come as a stream");
    let column = |name| batches.iter().flat_map(move |rows| numbers(rows, name));
    let cells =
        || (0..1500).flat_map(|pair| (0..30).map(move |device| (200 * pair + device, 200 * pair + 100 + device)));
    assert!(column("value_sum").eq(cells().map(|(first, last)| first + last)));
    assert!(column("value_last").eq(cells().map(|(_, last)| last)));
}
