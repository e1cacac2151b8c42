//! Sums and means of floats lose nothing to the order of their values, and a mean never overflows.

use arrow::array::{AsArray, Float32Array, Float64Array};
use arrow::datatypes::Float64Type;
use fastrand::Rng;
use habstore::Aggregate::{Mean, Sum};
use habstore::{Buckets, Table};

use crate::common::*;

fn sum_and_mean(table: &Table) -> [f64; 2] {
    let found = table.scan().buckets(&Buckets::whole_range().aggregates([Sum, Mean])).unwrap().concat().unwrap();
    ["x_sum", "x_mean"].map(|name| found[name].as_primitive::<Float64Type>().value(0))
}

/// The values are in two segments, and later in one, so that partial sums are combined too.
#[track_caller]
fn gives(values: &[f64], expected: [f64; 2]) {
    let rows = batch(0..values.len() as i64, [("x", array(Float64Array::from(values.to_vec())))]);
    let half = values.len().div_ceil(2);
    let mut fixture = Fixture::holding(&[rows.slice(0, 0)]);
    fixture.load(&rows.slice(0, half));
    fixture.table.append(&rows.slice(half, values.len() - half)).unwrap();

    // As text, NaN equals itself and -0.0 is not 0.0.
    fixture.at_every_stage(|table| assert_eq!(format!("{:?}", sum_and_mean(table)), format!("{expected:?}")));
}

#[test]
fn a_mean_does_not_overflow() {
    gives(&[1e308; 3], [f64::INFINITY, 1e308]);
    gives(&[f64::MIN; 1000], [f64::NEG_INFINITY, f64::MIN]);
    gives(&[1e308, 1e308, -1e308, -1e308, 5.0], [5.0, 1.0]);
    gives(&[[f64::MAX; 50], [f64::MIN; 50]].concat(), [0.0, 0.0]);
}

#[test]
fn infinities_and_zeros_add_up_as_floats_do() {
    gives(&[1e308, 1e308, f64::NEG_INFINITY], [f64::NEG_INFINITY; 2]);
    gives(&[[1.0; 40], [f64::INFINITY; 40]].concat(), [f64::INFINITY; 2]);
    gives(&[f64::INFINITY, 1.0, f64::NEG_INFINITY], [f64::NAN; 2]);
    gives(&[-0.0; 40], [-0.0; 2]);
    gives(&[5e-324; 3], [1.5e-323, 5e-324]);
}

#[test]
fn small_values_outlast_large_ones() {
    gives(&[1.0, 1e100, 1.0, -1e100], [2.0, 0.5]);
    gives(&[0.1; 10], [1.0, 0.1]);

    let rows = batch(0..3, [("x", array(Float32Array::from(vec![1e30, 3.0, -1e30])))]);
    assert_eq!(sum_and_mean(&Fixture::holding(&[rows]).table), [3.0, 1.0]);
}

#[test]
fn a_sum_is_the_exact_one_rounded_once() {
    let mut rng = Rng::with_seed(1);
    for count in [2, 15, 16, 17, 100, 70_000] {
        // These are exact as floats, and their sum is exact as an integer.
        let exact: Vec<i128> = (0..count).map(|_| i128::from(rng.i32(..)) << rng.u32(..48)).collect();
        let values = Float64Array::from_iter_values(exact.iter().map(|&value| value as f64));
        let fixture = Fixture::holding(&[batch(0..count, [("x", array(values))])]);
        assert_eq!(sum_and_mean(&fixture.table)[0], exact.iter().sum::<i128>() as f64);
    }
}

#[test]
fn the_mean_of_equal_values_is_that_value() {
    const BUCKETS: i64 = 2000;
    let mut rng = Rng::with_seed(2);
    let mut finite = || loop {
        let value = f64::from_bits(rng.u64(..));
        if value.is_finite() {
            return value;
        }
    };
    let floats: Vec<f64> = (0..BUCKETS).map(|_| finite()).collect();
    let wholes: Vec<i64> = floats.iter().map(|value| value.to_bits() as i64 >> (value.to_bits() % 16)).collect();

    let times: Vec<i64> =
        (0..BUCKETS).flat_map(|second| (0..=second % 70).map(move |row| 1000 * second + row)).collect();
    let buckets = || times.iter().map(|time| (time / 1000) as usize);
    let x = Float64Array::from_iter_values(buckets().map(|bucket| floats[bucket]));
    let n = integers(buckets().map(|bucket| wholes[bucket]));
    let fixture = Fixture::holding(&[batch(times.clone(), [("x", array(x)), ("n", n)])]);

    let found = fixture.table.scan().buckets(&Buckets::every("1s".parse().unwrap())).unwrap().concat().unwrap();
    let means = |name| found[name].as_primitive::<Float64Type>().values().to_vec();
    assert_eq!(means("x_mean"), floats);
    assert_eq!(means("n_mean"), wholes.iter().map(|&whole| whole as f64).collect::<Vec<_>>());
}
