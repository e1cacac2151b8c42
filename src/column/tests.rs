use std::sync::Arc;

use arrow::array::*;
use arrow::buffer::NullBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int8Type, TimeUnit, i256};
use fastrand::Rng;

use super::chunk::encode;
use super::*;
use crate::codec::chunk::Context;
use crate::codec::wire::Reader;
use crate::codec::{Effort, Options};

/// Holds the chunk and its statistics to `array`, whose equality in Arrow is that of the bits.
fn round_trip(array: &dyn Array, effort: Effort) -> Chunk {
    let stored = check_type(array.data_type()).unwrap();
    let chunk = encode(array, &Options::default().effort(effort)).unwrap();
    let back = decode(&chunk.bytes, &stored, array.len(), &[], &Context::default()).unwrap();
    back.to_data().validate_full().unwrap();
    assert_eq!(back.to_data(), cast(array, &stored).unwrap().to_data());
    assert_eq!(chunk.stats.null_count, array.logical_null_count());
    assert!(!describe(&chunk.bytes, &stored, array.len()).unwrap().is_empty());

    let mut footer = Vec::new();
    chunk.stats.write(&mut footer);
    let mut reader = Reader::new(&footer);
    assert_eq!(format!("{:?}", Stats::read(&mut reader).unwrap()), format!("{:?}", chunk.stats));
    assert!(reader.rest().is_empty());
    chunk
}

fn stats(array: impl Array) -> Stats {
    round_trip(&array, Effort::Default).stats
}

/// An array of every layout and text form, with no nulls.
fn samples(rng: &mut Rng, rows: usize) -> Vec<ArrayRef> {
    let small = Int64Array::from_iter_values((0..rows).map(|_| rng.i64(0..100)));
    let words = ["", "N", "NNW", "seven77", "eight888", "온도", "a name well over sixteen bytes long"];
    let mut text = |pick: &mut dyn FnMut(&mut Rng, usize) -> String| -> ArrayRef {
        Arc::new(StringArray::from_iter_values((0..rows).map(|row| pick(rng, row))))
    };
    let mut arrays = vec![
        text(&mut |_, _| "same".into()),
        text(&mut |_, row| words[row / 150 % 7].into()),
        text(&mut |_, row| words[5 - row / 1100].into()),
        text(&mut |rng, _| words[rng.usize(..6)].into()),
        text(&mut |rng, _| words[rng.usize(..7)].into()),
        text(&mut |rng, row| format!("event {row} took {} ms", rng.u16(..))),
    ];
    use DataType::*;
    for to in [Binary, LargeUtf8, Utf8View, LargeBinary, BinaryView, Dictionary(Int8.into(), Utf8.into())] {
        arrays.push(cast(&arrays[4], &to).unwrap());
    }
    let zoned = Timestamp(TimeUnit::Millisecond, Some("Asia/Seoul".into()));
    let numbers = [Int8, Int16, Int32, UInt8, UInt16, UInt32, UInt64, Float32, Float64, Date32, Date64];
    let others = [zoned, Duration(TimeUnit::Second), Time64(TimeUnit::Nanosecond), Boolean];
    let decimals = [Decimal32(9, 2), Decimal64(18, 3), Decimal128(20, 4), Decimal256(50, 30)];
    arrays.extend(numbers.iter().chain(&others).chain(&decimals).map(|to| cast(&small, to).unwrap()));
    arrays.push(Arc::new(Float64Array::from_iter_values((0..rows).map(|_| f64::from_bits(rng.u64(..))))));
    arrays.push(Arc::new(BooleanArray::from_iter((0..rows).map(|_| Some(rng.bool())))));
    arrays.push(Arc::new(Decimal128Array::from_iter_values((0..rows).map(|_| rng.i128(..) >> rng.u8(..128)))));
    let wide = (0..rows).map(|_| i256::from_parts(rng.u128(..), rng.i128(..)) >> rng.u8(..));
    arrays.push(Arc::new(Decimal256Array::from_iter_values(wide)));
    arrays
}

fn with_nulls(array: &dyn Array, rng: &mut Rng, share: f64) -> ArrayRef {
    let nulls: NullBuffer = (0..array.len()).map(|_| rng.f64() >= share).collect();
    make_array(array.to_data().into_builder().nulls(Some(nulls)).build().unwrap())
}

#[test]
fn every_type_round_trips_with_any_share_of_nulls() {
    let rng = &mut Rng::with_seed(1);
    for rows in [0, 1, 2, 63, 64, 65, 1500] {
        for array in samples(rng, rows) {
            for share in [0.0, 0.01, 0.5, 0.98, 1.0] {
                let array = with_nulls(&array, rng, share);
                round_trip(&array, Effort::ALL[rng.usize(..3)]);
                round_trip(&array.slice(rows / 3, rows / 2), Effort::Default);
            }
        }
    }
    assert_eq!(round_trip(&NullArray::new(5), Effort::Default).bytes.len(), 1);
}

#[test]
fn a_null_in_a_dictionary_is_a_null_row() {
    let values = Arc::new(StringArray::from(vec![Some("a"), None]));
    assert_eq!(stats(DictionaryArray::<Int8Type>::new(vec![0, 1, 0, 1].into(), values)).null_count, 2);
}

#[test]
fn nested_and_half_float_types_are_refused() {
    let list = DataType::List(Field::new_list_field(DataType::Int8, true).into());
    for refused in [DataType::Float16, DataType::Dictionary(DataType::Int8.into(), list.clone().into()), list] {
        assert_eq!(check_type(&refused), None);
    }
}

#[test]
fn ranges_are_exact_at_the_extremes() {
    let signed = stats(Int64Array::from(vec![Some(i64::MIN), None, Some(i64::MAX)]));
    assert_eq!((signed.null_count, signed.range), (1, Some(Range::Signed(i64::MIN, i64::MAX))));
    assert_eq!(stats(UInt64Array::from(vec![u64::MAX, 7])).range, Some(Range::Unsigned(7, u64::MAX)));
    assert_eq!(stats(BooleanArray::from(vec![Some(true), None])).range, Some(Range::Unsigned(1, 1)));
    let wide = stats(Decimal256Array::from(vec![i256::MAX, i256::MINUS_ONE, i256::MIN]));
    assert_eq!(wide.range, Some(Range::Wide(i256::MIN, i256::MAX)));
    let wide = stats(Decimal128Array::from(vec![i128::MAX, i128::MIN]));
    assert_eq!(wide.range, Some(Range::Wide(i256::from_i128(i128::MIN), i256::from_i128(i128::MAX))));
}

#[test]
fn float_ranges_leave_out_nan_and_tell_the_zeros_apart() {
    let pool = [0.0, -0.0, f64::NAN, -f64::NAN, 5e-324, -21.37, 0.1f32.into(), f64::INFINITY, f64::NEG_INFINITY];
    let rng = &mut Rng::with_seed(2);
    for _ in 0..2000 {
        let kinds: Vec<f64> = (0..rng.usize(1..4)).map(|_| pool[rng.usize(..pool.len())]).collect();
        let values: Vec<f64> = (0..rng.usize(1..30)).map(|_| kinds[rng.usize(..kinds.len())]).collect();
        let ordered = || values.iter().copied().filter(|value| !value.is_nan());
        let want = ordered().min_by(f64::total_cmp).zip(ordered().max_by(f64::total_cmp));
        let got = stats(Float64Array::from(values.clone()));
        assert_eq!(format!("{:?}", got.range), format!("{:?}", want.map(|(min, max)| Range::Float(min, max))));
        assert_eq!(got.has_nan, ordered().count() < values.len());
    }
}

#[test]
fn bounds_of_long_text_hold_every_value() {
    let values = ["b".repeat(100), "c".repeat(64) + "z"];
    let stats = stats(StringArray::from_iter_values(&values));
    assert!(values.iter().all(|value| stats.may_hold_text(value.as_bytes())));
    assert!(!stats.may_hold_text(b"a") && !stats.may_hold_text(b"cd"));
}

#[test]
fn a_repeated_tag_and_a_gap_cost_a_few_bytes() {
    let tag = StringArray::from_iter((0..60_000).map(|row| (!(500..900).contains(&row)).then_some("station")));
    assert!(round_trip(&tag, Effort::Default).bytes.len() < 24);
}

#[test]
fn cut_and_altered_chunks_never_panic() {
    let rng = &mut Rng::with_seed(3);
    for array in samples(rng, 200) {
        let array = with_nulls(&array, rng, 0.1);
        let stored = check_type(array.data_type()).unwrap();
        let bytes = encode(&array, &Options::default()).unwrap().bytes;
        for _ in 0..200 {
            let at = rng.usize(..bytes.len());
            assert!(decode(&bytes[..at], &stored, 200, &[], &Context::default()).is_err());
            let mut altered = bytes.clone();
            altered[at] ^= 1 << rng.u8(..8);
            if let Ok(back) = decode(&altered, &stored, 200, &[], &Context::default()) {
                assert_eq!(back.len(), 200);
                back.to_data().validate_full().unwrap();
            }
        }
    }
}

#[test]
fn picked_rows_are_those_of_the_whole_chunk_for_every_technique() {
    const ROWS: usize = 70_000;
    let rng = &mut Rng::with_seed(5);
    let walk: Vec<i64> = (0..ROWS).scan(0, |sum, _| Some(std::mem::replace(sum, *sum + rng.i64(-9..10)))).collect();
    let noise: Vec<i64> = (0..ROWS).map(|_| rng.i64(0..1 << 24)).collect();
    let integers = |value: &dyn Fn(usize) -> i64| Arc::new(Int64Array::from_iter_values((0..ROWS).map(value))) as _;
    let floats = |value: &dyn Fn(usize) -> f64| Arc::new(Float64Array::from_iter_values((0..ROWS).map(value))) as _;
    let shapes: [(&str, ArrayRef); 10] = [
        ("constant", integers(&|_| 7)),
        ("line", integers(&|row| 60 * row as i64 - 5)),
        ("line", integers(&|row| 1_000 * row as i64 / 7)),
        ("rans", integers(&|row| walk[row])),
        ("runs", integers(&|row| noise[row / 200])),
        ("split", integers(&|row| 1_000_000 * walk[row] + i64::from(noise[row] % 5 == 0))),
        ("dictionary", integers(&|row| noise[noise[row] as usize % 40] << 20)),
        ("patched decimal", floats(&|row| if row % 999 == 5 { f64::NAN } else { walk[row] as f64 / 100.0 })),
        ("f32", floats(&|row| f64::from(noise[row] as f32 / 7.0))),
        ("printed", floats(&|row| (512.0 + noise[row] as f32 / 4e4).to_string().parse().unwrap())),
    ];

    for (technique, whole) in shapes {
        let chunk = round_trip(&whole, Effort::Default);
        let techniques = describe(&chunk.bytes, whole.data_type(), ROWS).unwrap();
        assert!(techniques.contains(technique), "{techniques} lacks {technique}");

        for array in [with_nulls(&whole, rng, 0.1), whole] {
            let chunk = round_trip(&array, Effort::Default);
            for share in [0.0, 0.0001, 0.05, 1.0] {
                let rows: Vec<_> = (0..ROWS as u32).filter(|_| rng.f64() < share).collect();
                let picked = decode_rows(&chunk.bytes, array.data_type(), ROWS, &rows, &Context::default());
                assert!(picked.unwrap().unwrap() == take(&array, &rows).unwrap(), "{techniques}, {share}");
            }
        }
    }
}
