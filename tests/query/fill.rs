//! Empty buckets, for each type.

use arrow::array::{
    ArrayRef, AsArray, Decimal128Array, DurationSecondArray, Float64Array, Int64Array, NullArray, StringArray,
};
use arrow::datatypes::Int64Type;
use habstore::Aggregate::*;
use habstore::{Buckets, Fill};

use crate::common::*;
use crate::history::timeless;

#[test]
fn each_way_to_fill() {
    let rows = batch(
        [10, 40, 20],
        [("device", text(["a", "a", "b"])), ("n", integers([1, 9, 5])), ("word", text(["x", "y", "z"]))],
    );
    let fixture = Fixture::new(quiet(), &rows, by_device());
    fixture.table.append(&rows).unwrap();
    let of_a = |fill| {
        let buckets = Buckets::every("10ms".parse().unwrap()).aggregates([Count, Max]).fill(fill);
        let found = fixture.table.scan().from(5).to(60).buckets(&buckets).unwrap().concat().unwrap();
        assert_eq!(numbers(&found, "time"), [0, 0, 10, 10, 20, 20, 30, 30, 40, 40, 50, 50]);
        timeless(&found).into_iter().step_by(2).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(of_a(Fill::Null), "a 0 - 0 -, a 1 1 1 x, a 0 - 0 -, a 0 - 0 -, a 1 9 1 y, a 0 - 0 -");
    assert_eq!(of_a(Fill::Previous), "a 0 - 0 -, a 1 1 1 x, a 0 1 0 x, a 0 1 0 x, a 1 9 1 y, a 0 9 0 y");
    assert_eq!(of_a(Fill::Linear), "a 0 - 0 -, a 1 1 1 x, a 0 4 0 -, a 0 6 0 -, a 1 9 1 y, a 0 - 0 -");
}

#[test]
fn each_column_is_filled_from_its_own_values() {
    const HOUR: i64 = 3_600_000;
    let columns = [
        ("x", array(Float64Array::from(vec![Some(0.0), None, Some(40.0), None]))),
        ("n", array(Int64Array::from(vec![None, Some(10), None, Some(50)]))),
        ("word", array(StringArray::from(vec![Some("a"), None, Some("b"), None]))),
        ("nothing", array(NullArray::new(4))),
    ];
    let mut fixture = Fixture::holding(&[batch([0, HOUR, 4 * HOUR, 5 * HOUR], columns)]);

    fixture.at_every_stage(|table| {
        let filled = |columns: &[&str], aggregate, fill| {
            let buckets = Buckets::every("1h".parse().unwrap()).aggregates([aggregate]).fill(fill);
            let scan = table.scan().columns(columns.iter().copied());
            timeless(&scan.buckets(&buckets).unwrap().concat().unwrap()).join(", ")
        };
        let all = ["x", "n", "word", "nothing"];

        assert_eq!(filled(&["x"], Mean, Fill::Linear), "0.0, 10.0, 20.0, 30.0, 40.0, -");
        assert_eq!(filled(&["x"], Count, Fill::Linear), "1, 0, 0, 0, 1, 0");
        assert_eq!(filled(&["x"], Sum, Fill::Null), "0.0, -, -, -, 40.0, -");
        assert_eq!(
            filled(&all, Last, Fill::Linear),
            "0.0 - a -, 10.0 10 - -, 20.0 20 - -, 30.0 30 - -, 40.0 40 b -, - 50 - -"
        );
        assert_eq!(
            filled(&all, Last, Fill::Previous),
            "0.0 - a -, 0.0 10 a -, 0.0 10 a -, 0.0 10 a -, 40.0 10 b -, 40.0 50 b -"
        );
    });
}

#[test]
fn a_line_reaches_over_more_nulls_than_a_batch_holds() {
    const LAST: i64 = 200_000;
    let ends: Int64Array = (0..=LAST).map(|time| (time % LAST == 0).then_some(time)).collect();
    let start: Int64Array = (0..=LAST).map(|time| (time == 0).then_some(7)).collect();
    let fixture = Fixture::holding(&[batch(0..=LAST, [("ends", array(ends)), ("start", array(start))])]);

    let line = Buckets::every("1ms".parse().unwrap()).aggregates([Max]).fill(Fill::Linear);
    let found = fixture.table.scan().buckets(&line).unwrap().concat().unwrap();
    assert!(numbers(&found, "ends_max").into_iter().eq(0..=LAST));
    assert_eq!(found["start_max"].null_count(), LAST as usize);
}

/// More buckets than may wait lie in each gap, and the gaps overlap.
#[test]
fn lines_of_several_tag_sets_reach_far_ahead() {
    const LAST: i64 = 150_000;
    let ends = [("a", [0, 100_000, LAST]), ("b", [10, 20, LAST - 10]), ("c", [0, 5, 60_000])];
    let fixture = Fixture::for_readings(quiet());
    for (device, times) in ends {
        let value: Int64Array = (0..=LAST).map(|time| times.contains(&time).then_some(2 * time)).collect();
        fixture.load(&batch(0..=LAST, [("device", text(vec![device; value.len()])), ("value", array(value))]));
    }

    let line = Buckets::every("1ms".parse().unwrap()).aggregates([Max]).fill(Fill::Linear);
    let found = fixture.table.scan().buckets(&line).unwrap().concat().unwrap();
    let on_the_line = |time| ends.map(|(_, times)| (times[0]..=times[2]).contains(&time).then_some(2 * time));
    assert!(found["value_max"].as_primitive::<Int64Type>().iter().eq((0..=LAST).flat_map(on_the_line)));
}

#[test]
fn a_long_gap_is_a_stream() {
    let fixture = Fixture::holding(&[batch([0, 1 << 50], [("x", integers([0, 1 << 50]))])]);
    let line = Buckets::every("1ms".parse().unwrap()).aggregates([Last]).fill(Fill::Linear);
    let found = fixture.table.scan().limit(50_000).buckets(&line).unwrap().concat().unwrap();
    assert!(numbers(&found, "x_last").into_iter().eq(0..50_000));
}

#[test]
fn a_line_is_exact_where_floats_are_not() {
    let middle = |ends: ArrayRef| {
        let fixture = Fixture::holding(&[batch([0, 2], [("x", ends)])]);
        let line = Buckets::every("1ms".parse().unwrap()).aggregates([Max]).fill(Fill::Linear);
        timeless(&fixture.table.scan().buckets(&line).unwrap().concat().unwrap()).remove(1)
    };
    assert_eq!(middle(integers([i64::MAX, i64::MAX - 2])), "9223372036854775806");
    assert_eq!(middle(integers([i64::MIN, i64::MAX - 1])), "-1");
    assert_eq!(middle(array(Float64Array::from(vec![-1e308, 1e308]))), "0.0");
    assert_eq!(middle(array(DurationSecondArray::from(vec![2, 4]))), "PT3S");
    let prices = Decimal128Array::from(vec![1_234_567_890_123_456_789; 2]).with_precision_and_scale(20, 2).unwrap();
    assert_eq!(middle(array(prices)), "12345678901234567.89");
}
