use std::sync::Arc;

use arrow::array::{ArrayRef, Float32Array, Float64Array, Int32Array, Int64Array, StringArray};

use crate::codec::chunk::Context;
use crate::codec::{Effort, Options};
use crate::column::{Chunk, decode, encode_group, references};

const ROWS: usize = 5000;

fn round_trip(columns: &[ArrayRef], effort: Effort) -> Vec<Chunk> {
    let chunks = encode_group(columns, &vec![Options::default().effort(effort); columns.len()]).unwrap();
    let mut decoded: Vec<ArrayRef> = Vec::new();
    for (chunk, column) in chunks.iter().zip(columns) {
        let others: Vec<_> =
            references(&chunk.bytes).unwrap().into_iter().map(|other| decoded[other].clone()).collect();
        decoded.push(decode(&chunk.bytes, column.data_type(), ROWS, &others, &Context::default()).unwrap());
        assert_eq!(decoded[decoded.len() - 1].to_data(), column.to_data());
    }
    chunks
}

#[test]
fn sums_copies_and_conversions_shrink_and_come_back() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut noise = || -> Vec<i64> { (0..ROWS).map(|_| random.i64(-5000..5000)).collect() };
    let (a, b, c) = (noise(), noise(), noise());
    let odd = |row: usize, value: f64| {
        [Some(f64::NAN), None, Some(-0.0), Some(1e300)].get(row % 400).copied().unwrap_or(Some(value))
    };
    let columns: [ArrayRef; 10] = [
        Arc::new(Int64Array::from(a.clone())),
        Arc::new(StringArray::from(vec!["x"; ROWS])),
        Arc::new(Int32Array::from_iter_values(b.iter().map(|&b| b as i32))),
        Arc::new(Float64Array::from_iter((0..ROWS).map(|row| odd(row, c[row] as f64 / 100.0)))),
        Arc::new(Float64Array::from_iter_values((0..ROWS).map(|_| random.f64()))),
        Arc::new(Float64Array::from(vec![None; ROWS])),
        Arc::new(Int64Array::from_iter_values((0..ROWS).map(|row| 10 * (a[row] + b[row])))),
        Arc::new(Float64Array::from_iter(
            (0..ROWS).map(|row| odd(row + 7, (c[row] as f64 * 1.8 + 3200.0).round() / 100.0)),
        )),
        Arc::new(Float32Array::from_iter_values(a.iter().map(|&a| a as f32 / 10.0))),
        Arc::new(Int64Array::from_iter_values((0..ROWS).map(|_| random.i64(..)))),
    ];
    let columns = [&columns[..], &columns[4..5]].concat();
    let (plain, predicted) = (round_trip(&columns, Effort::Default), round_trip(&columns, Effort::Best));
    assert!(plain.iter().all(|chunk| references(&chunk.bytes).unwrap().is_empty()));
    for (column, (plain, predicted)) in plain.iter().zip(&predicted).enumerate() {
        let follows = [6, 7, 8, 10].contains(&column);
        assert_eq!(references(&predicted.bytes).unwrap().is_empty(), !follows, "column {column}");
        assert!(!follows || predicted.bytes.len() * 10 < plain.bytes.len(), "column {column}");
    }
    let alone = decode(&predicted[6].bytes, columns[6].data_type(), ROWS, &[], &Context::default());
    assert!(alone.is_err());
}
