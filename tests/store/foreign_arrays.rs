//! Arrays that break Arrow's rules, as other libraries can hand them over: each is refused, or reads back.

#![allow(unsafe_code, reason = "only unchecked constructors make such arrays")]

use arrow::array::*;
use arrow::buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int8Type, i256};
use fastrand::Rng;
use habstore::{Error, Store, TableOptions};

use crate::common::*;

/// An array, and whether it must be accepted.
type Case = (ArrayRef, bool);

const WORDS: [&[u8]; 4] = [b"", b"a", "caf\u{e9}".as_bytes(), b"a word that is too long to lie in a view"];
const BAD_WORDS: [&[u8]; 3] = [b"caf\xe9", b"\xc3", b"a long word that ends badly \xff"];

fn nulls(rng: &mut Rng, rows: usize) -> Option<NullBuffer> {
    rng.bool().then(|| BooleanBuffer::collect_bool(rows, |_| rng.u8(..4) > 0).into())
}

fn is_null(nulls: &Option<NullBuffer>, row: usize) -> bool {
    nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
}

/// Words of which one is bad, and its row.
fn words(rng: &mut Rng, rows: usize) -> (Vec<&'static [u8]>, usize) {
    let mut words: Vec<_> = (0..rows).map(|_| WORDS[rng.usize(..WORDS.len())]).collect();
    let row = rng.usize(..rows);
    words[row] = BAD_WORDS[rng.usize(..BAD_WORDS.len())];
    (words, row)
}

fn bad_text<O: OffsetSizeTrait>(rng: &mut Rng, rows: usize) -> Case {
    let (words, row) = words(rng, rows);
    let nulls = nulls(rng, rows);
    let is_hidden = is_null(&nulls, row);
    let offsets = OffsetBuffer::<O>::from_lengths(words.iter().map(|word| word.len()));
    // SAFETY: none. The store must look at the bytes before it takes them for text.
    (array(unsafe { GenericStringArray::new_unchecked(offsets, words.concat().into(), nulls) }), is_hidden)
}

/// All its bytes together are UTF-8.
fn split_character(_: &mut Rng, rows: usize) -> Case {
    let offsets = OffsetBuffer::from_lengths([4, 1].into_iter().chain(vec![0; rows - 2]));
    // SAFETY: as in `bad_text`.
    (array(unsafe { StringArray::new_unchecked(offsets, WORDS[2].into(), None) }), false)
}

fn bad_offsets<O: OffsetSizeTrait>(rng: &mut Rng, rows: usize) -> Case {
    let mut offsets: Vec<_> = (0..=rows).map(O::usize_as).collect();
    offsets[rng.usize(..=rows)] =
        [O::usize_as(0) - O::usize_as(1), O::usize_as(rows + 9), O::usize_as(1 << 30)][rng.usize(..3)];
    let (bytes, nulls) = (Buffer::from(vec![b'x'; rows]), nulls(rng, rows));
    // SAFETY: none. The store must look at the offsets before it follows them.
    let offsets = unsafe { OffsetBuffer::new_unchecked(offsets.into()) };
    // SAFETY: the same.
    let binary = unsafe { GenericBinaryArray::new_unchecked(offsets.clone(), bytes.clone(), nulls.clone()) };
    // SAFETY: the same.
    let text = unsafe { GenericStringArray::new_unchecked(offsets, bytes, nulls) };
    (if rng.bool() { array(binary) } else { array(text) }, false)
}

fn bad_view(rng: &mut Rng, rows: usize) -> Case {
    let sound_bytes = BinaryViewArray::from_iter_values(words(rng, rows).0);
    // SAFETY: as in `bad_text`.
    let text = unsafe { sound_bytes.to_string_view_unchecked() };
    if rng.bool() {
        return (array(text), false);
    }
    let mut views = text.views().to_vec();
    views[rng.usize(..rows)] =
        ByteView::new(100, b"abcd").with_buffer_index(rng.u32(..2)).with_offset(1 << 20).as_u128();
    // SAFETY: as in `bad_offsets`.
    (array(unsafe { BinaryViewArray::new_unchecked(views.into(), text.data_buffers().to_vec().into(), None) }), false)
}

fn bad_key(rng: &mut Rng, rows: usize) -> Case {
    let mut keys: Vec<_> = (0..rows).map(|_| rng.i8(0..2)).collect();
    let row = rng.usize(..rows);
    keys[row] = [-1, 2, i8::MAX][rng.usize(..3)];
    let nulls = nulls(rng, rows);
    let is_hidden = is_null(&nulls, row);
    let values = if rng.bool() { text(["a", "b"]) } else { integers([5, 6]) };
    // SAFETY: none. The store must look at the keys before it follows them.
    (
        array(unsafe { DictionaryArray::<Int8Type>::new_unchecked(Int8Array::new(keys.into(), nulls), values) }),
        is_hidden,
    )
}

fn bad_dictionary(rng: &mut Rng, rows: usize) -> Case {
    let (values, is_sound) = if rng.bool() { bad_text::<i32>(rng, 4) } else { bad_offsets::<i32>(rng, 4) };
    let keys = Int8Array::from_iter_values((0..rows).map(|_| rng.i8(0..4)));
    // SAFETY: the keys are sound, and the values are as in the functions that made them.
    (array(unsafe { DictionaryArray::new_unchecked(keys, values) }), is_sound)
}

fn bad_decimal(rng: &mut Rng, rows: usize) -> Case {
    let mut values: Vec<_> = (0..rows).map(|_| rng.i32(-999..=999)).collect();
    let row = rng.usize(..rows);
    values[row] = [1000, -1000, i32::MIN][rng.usize(..3)];
    let nulls = nulls(rng, rows);
    let values = values.into_iter();
    let decimals = match rng.u8(..4) {
        0 => array(Decimal32Array::new(values.collect(), nulls).with_data_type(DataType::Decimal32(3, 1))),
        1 => {
            array(Decimal64Array::new(values.map(i64::from).collect(), nulls).with_data_type(DataType::Decimal64(3, 1)))
        }
        2 => array(
            Decimal128Array::new(values.map(i128::from).collect(), nulls).with_data_type(DataType::Decimal128(3, 1)),
        ),
        _ => array(
            Decimal256Array::new(values.map(i256::from).collect(), nulls).with_data_type(DataType::Decimal256(3, 1)),
        ),
    };
    (decimals, true)
}

fn bad_null_count(rng: &mut Rng, rows: usize) -> Case {
    let mask = BooleanBuffer::collect_bool(rows, |row| row > 0);
    // SAFETY: none. The store must count the nulls before it relies on their number.
    let nulls = unsafe { NullBuffer::new_unchecked(mask, rng.usize(2..=rows)) };
    (array(Int64Array::new(vec![1; rows].into(), Some(nulls))), false)
}

#[test]
fn each_is_refused_or_reads_back_and_spoils_no_other_row() {
    let makers: [fn(&mut Rng, usize) -> Case; 10] = [
        bad_text::<i32>,
        bad_text::<i64>,
        split_character,
        bad_offsets::<i32>,
        bad_offsets::<i64>,
        bad_view,
        bad_key,
        bad_dictionary,
        bad_decimal,
        bad_null_count,
    ];
    let fixture = Fixture::for_readings(quiet());
    let mut accepted = Vec::new();

    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let rows = [2, 9, 200][rng.usize(..3)];
        let (column, is_sound) = makers[seed as usize % makers.len()](rng, rows);
        let given = batch(0..rows as i64, [("foreign", column.clone())]);
        let options = TableOptions::new("time").tags(rng.bool().then_some("foreign"));
        let table = fixture.store.create_table(&seed.to_string(), &given.schema(), options).unwrap();

        let mut load = fixture.store.load().unwrap();
        let outcome = match rng.bool() {
            true => table.append(&given),
            false => load.append(table.name(), &given).and_then(|()| load.commit().map(drop)),
        };
        match outcome {
            // A slice counts its nulls anew.
            Ok(()) => accepted.push((table.name().to_owned(), column.slice(0, rows))),
            Err(Error::Invalid(message)) if !is_sound && message.contains("\"foreign\" is not valid Arrow") => {
                assert_eq!(table.info().unwrap().rows, 0)
            }
            other => panic!("seed {seed}: {other:?}"),
        }
    }

    assert!(accepted.len() > 10);
    let crashed = fixture.crash_image();
    fixture.close();
    for path in [crashed.path(), &fixture.path] {
        assert!(Store::verify(path).unwrap().faults.is_empty());
        for (name, given) in &accepted {
            let found = collect(read_only_table(path, name).scan())["foreign"].clone();
            assert!(*found == *cast(given, found.data_type()).unwrap(), "seed {name}");
        }
    }
}

#[test]
fn a_decimal_beyond_its_precision_is_not_converted() {
    let decimals = |value, data_type| array(Decimal128Array::from(vec![value]).with_data_type(data_type));
    let narrow = cast(&decimals(1, DataType::Decimal128(9, 2)), &DataType::Decimal32(9, 2)).unwrap();
    let fixture = Fixture::holding(&[batch([0], [("price", narrow)])]);
    let too_large = batch([1], [("price", decimals(10i128.pow(30), DataType::Decimal128(5, 2)))]);
    assert!(matches!(fixture.table.append(&too_large), Err(Error::TypeConflict { .. })));
}
