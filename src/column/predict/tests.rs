use std::sync::Arc;

use arrow::array::{ArrayRef, Float32Array, Float64Array, Int32Array, Int64Array, StringArray};

use crate::codec::chunk::Context;
use crate::codec::{Effort, Options};
use crate::column::{Error, decode, describe, encode_group, references};

const ROWS: usize = 5000;

fn encode(columns: &[ArrayRef], effort: Effort) -> Vec<Vec<u8>> {
    let chunks = encode_group(columns, &vec![Options::default().effort(effort); columns.len()]).unwrap();
    chunks.into_iter().map(|chunk| chunk.bytes).collect()
}

/// Decodes the chunk of one of `columns`, given the others.
fn decode_one(chunk: &[u8], column: usize, columns: &[ArrayRef]) -> Result<ArrayRef, Error> {
    let others: Vec<_> = references(chunk)?.into_iter().filter_map(|other| columns.get(other).cloned()).collect();
    decode(chunk, columns[column].data_type(), ROWS, &others, &Context::default())
}

fn check(chunks: &[Vec<u8>], columns: &[ArrayRef]) {
    assert_eq!(chunks.len(), columns.len());
    for (column, chunk) in chunks.iter().enumerate() {
        assert_eq!(decode_one(chunk, column, columns).unwrap().to_data(), columns[column].to_data());
    }
}

fn round_trip(columns: &[ArrayRef], effort: Effort) -> Vec<Vec<u8>> {
    let chunks = encode(columns, effort);
    check(&chunks, columns);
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
    let plain = round_trip(&columns, Effort::Fast);
    assert!(plain.iter().all(|chunk| references(chunk).unwrap().is_empty()));

    for effort in [Effort::Default, Effort::Best] {
        let predicted = round_trip(&columns, effort);
        for (column, (plain, predicted)) in plain.iter().zip(&predicted).enumerate() {
            let follows = [6, 7, 8, 10].contains(&column);
            assert_eq!(references(predicted).unwrap().is_empty(), !follows, "column {column}, {effort}");
            assert!(!follows || predicted.len() * 10 < plain.len(), "column {column}, {effort}: {}", predicted.len());
        }
        assert!(decode(&predicted[6], columns[6].data_type(), ROWS, &[], &Context::default()).is_err());
    }
}

/// Noise of our own, as a library's might change under the frozen file.
fn noise(seed: u64, limit: i64) -> Vec<i64> {
    let mut state = seed;
    let next = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as i64 % limit
    };
    (0..ROWS).map(next).collect()
}

/// Volts, amperes, watts; an exchange, and its quote; a count, and a curve of it; two readings on an uneven grid.
fn related_columns() -> Vec<ArrayRef> {
    let (volts, amperes, exchanges) = (noise(1, 1000), noise(2, 3000), noise(3, 6));
    let (counts, levels, jitter) = (noise(4, 500), noise(5, 1200), noise(6, 3));
    let mut quotes = [0, 900, 1700, 2900, 3300, 4100];
    let quote = |row: usize| {
        quotes[exchanges[row] as usize] += jitter[row] - 1;
        quotes[exchanges[row] as usize]
    };
    let on_grid = |level: i64| (level as f64 * 0.067 + 9000.0).sqrt();

    vec![
        Arc::new(Int64Array::from(volts.clone())),
        Arc::new(Int64Array::from(amperes.clone())),
        Arc::new(Int64Array::from_iter_values((0..ROWS).map(|row| (volts[row] + 2000) * amperes[row] / 1000))),
        Arc::new(StringArray::from_iter((0..ROWS).map(|row| (row != 9).then(|| format!("x{}", exchanges[row]))))),
        Arc::new(Int64Array::from_iter_values((0..ROWS).map(quote))),
        Arc::new(Int64Array::from(counts.clone())),
        Arc::new(Int64Array::from_iter_values(counts.iter().map(|count| (count * 1_000_000).isqrt()))),
        Arc::new(Float64Array::from_iter_values(levels.iter().map(|&level| on_grid(level)))),
        Arc::new(Float64Array::from_iter_values(
            levels.iter().zip(noise(7, 16)).map(|(level, more)| on_grid(level + more)),
        )),
    ]
}

#[test]
fn products_keys_and_ranks_are_followed_at_the_default_effort() {
    let columns = related_columns();
    let chunks = round_trip(&columns, Effort::Default);
    let expected: [(_, &[usize], _, _); 4] = [
        (2, &[0, 1], "guided", 1.8),
        (4, &[3], "keyed", 2.2),
        (6, &[5], "keyed", 1.5),
        (8, &[7], "dictionary guided", 8.0),
    ];
    for (column, sources, technique, most_bits) in expected {
        let names = describe(&chunks[column], columns[column].data_type(), ROWS).unwrap();
        let bits = 8.0 * chunks[column].len() as f64 / ROWS as f64;
        assert_eq!(references(&chunks[column]).unwrap(), sources, "{names}");
        assert!(names.contains(technique) && bits < most_bits, "column {column}: {names} takes {bits} bits");
    }
}

#[test]
fn the_default_effort_makes_no_chain_and_takes_no_small_saving() {
    let (first, second, small) = (noise(1, 4000), noise(2, 40), noise(3, 4000));
    let sum = |factors: [i64; 3]| -> ArrayRef {
        let value = |row: usize| factors[0] * first[row] + factors[1] * second[row] + factors[2] * small[row];
        Arc::new(Int64Array::from_iter_values((0..ROWS).map(value)))
    };
    let columns = [sum([1, 0, 0]), sum([1, 1, 0]), sum([1, 1, 0]), sum([1, 0, 1])];
    let sources =
        |effort| round_trip(&columns, effort).iter().map(|chunk| references(chunk).unwrap()).collect::<Vec<_>>();

    assert_eq!(sources(Effort::Default), [vec![], vec![0], vec![0], vec![]]);
    let best = sources(Effort::Best);
    assert!(best[2] == [1] && !best[3].is_empty(), "{best:?}");
}

#[test]
fn damaged_predictions_never_panic() {
    let columns = related_columns();
    for (column, chunk) in encode(&columns, Effort::Default).iter().enumerate() {
        for at in 0..chunk.len().min(48) * usize::from(!references(chunk).unwrap().is_empty()) {
            assert!(decode_one(&chunk[..at], column, &columns).is_err());
            for flip in [0x01, 0x20, 0x80, 0xff] {
                let mut altered = chunk.clone();
                altered[at] ^= flip;
                assert!(decode_one(&altered, column, &columns).map_or(true, |array| array.len() == ROWS));
            }
        }
    }
}

/// The file has the chunks of [`related_columns`], each after its length in four bytes. It never changes.
#[test]
fn frozen_predictions_give_their_values() {
    let columns = related_columns();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-2/predicted.bin");
    if std::env::var_os("HABSTORE_FREEZE").is_some() && !std::fs::exists(path).unwrap() {
        let framed = encode(&columns, Effort::Default)
            .into_iter()
            .flat_map(|chunk| [(chunk.len() as u32).to_le_bytes().into(), chunk]);
        std::fs::write(path, framed.collect::<Vec<Vec<u8>>>().concat()).unwrap();
    }

    let file = std::fs::read(path).unwrap();
    let (mut rest, mut chunks) = (&file[..], Vec::new());
    while let Some((length, after)) = rest.split_first_chunk() {
        let chunk;
        (chunk, rest) = after.split_at(u32::from_le_bytes(*length) as usize);
        chunks.push(chunk.to_vec());
    }
    check(&chunks, &columns);
    assert_eq!(chunks.iter().filter(|chunk| !references(chunk).unwrap().is_empty()).count(), 4);
}
