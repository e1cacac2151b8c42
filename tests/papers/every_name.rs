//! Every codec and forecast, by its name, through `ingest` and `scan`.

use std::sync::Arc;

use fastrand::Rng;
use habstore::arrow::array::*;
use habstore::arrow::compute::concat_batches;
use habstore::codec::{self, Codec, Forecast, Options};

use crate::command::Folder;

/// Calm readings, with the values that other engines have lost among them.
pub fn awkward_rows(first: i64, count: usize) -> RecordBatch {
    fn column<T: Copy>(count: usize, awkward: &[T], mut calm: impl FnMut(i32) -> T) -> Vec<Option<T>> {
        let (mut rng, mut level) = (Rng::with_seed(1), 500);
        let value = |row: usize| {
            level += rng.i32(-3..=3);
            (row % 97 != 50).then(|| awkward.get(row % 700).copied().unwrap_or_else(|| calm(level)))
        };
        (0..count).map(value).collect()
    }
    let doubles = [0x7ff8_0000_dead_beef, 0xfff0_0000_0000_0001, 1 << 63, 0, 1].map(f64::from_bits);
    let singles = [0x7fc0_1234, 0xff80_0001, 1 << 31, 0, 1].map(f32::from_bits);
    let columns: [(&str, ArrayRef); 8] = [
        ("time", Arc::new(TimestampMillisecondArray::from_iter_values((first..).take(count).map(|row| 100 * row)))),
        ("f64", Arc::new(Float64Array::from(column(count, &doubles, |level| f64::from(level) / 10.0)))),
        ("f32", Arc::new(Float32Array::from(column(count, &singles, |level| level as f32 / 4.0)))),
        ("i64", Arc::new(Int64Array::from(column(count, &[i64::MIN, i64::MAX, i64::MIN, -1], i64::from)))),
        ("u64", Arc::new(UInt64Array::from(column(count, &[u64::MAX, 0, u64::MAX], |level| level as u64)))),
        ("i8", Arc::new(Int8Array::from(column(count, &[i8::MIN, i8::MAX], |level| level as i8)))),
        ("calm", Arc::new(Int32Array::from(column(count, &[], |level| level)))),
        ("text", Arc::new(StringArray::from(column(count, &[""], |level| ["low", "high"][level as usize % 2])))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

#[test]
fn all_17_codecs_keep_every_bit_and_are_the_ones_used() {
    let (folder, rows) = (Folder::new(), awkward_rows(0, 3000));
    folder.write_arrow("rows.arrow", &rows);
    assert_eq!(Codec::all().count(), 17);
    for codec in Codec::all() {
        folder.says(0, &format!("ingest {codec} rows.arrow --codec {codec}"));
        assert!(folder.scan(&codec.to_string()).columns() == rows.columns(), "{codec}");
        for column in ["time", "f64", "i64", "calm"].into_iter().filter(|_| codec != Codec::Auto) {
            let info = folder.info(&codec.to_string(), column);
            assert!([' ', '"'].iter().any(|start| info.contains(&format!("{start}{codec}\""))), "{codec}: {info}");
        }
    }
}

#[test]
fn every_forecast_goes_with_every_codec() {
    let rows = awkward_rows(0, 900);
    let (signed, doubles) = (rows.column(3).as_any(), rows.column(1).as_any());
    let signed = signed.downcast_ref::<Int64Array>().unwrap().values();
    let doubles = doubles.downcast_ref::<Float64Array>().unwrap().values();
    for (codec, &forecast) in Codec::all().flat_map(|codec| Forecast::ALL.iter().map(move |name| (codec, name))) {
        let options = Options::default().codec(codec).forecast(forecast);
        let (mut integers, mut floats) = (Vec::<i64>::new(), Vec::<f64>::new());
        codec::decode_into(&codec::encode(signed, &options), &mut integers).unwrap();
        codec::decode_into(&codec::encode(doubles, &options), &mut floats).unwrap();
        assert!(integers == **signed, "{forecast} {codec}");
        assert!(floats.iter().map(|float| float.to_bits()).eq(doubles.iter().map(|float| float.to_bits())));
        let used = codec::describe(&codec::encode(&signed[4..40], &options)).unwrap();
        assert!([Forecast::Auto, Forecast::None].contains(&forecast) || used.contains(&forecast.to_string()), "{used}");
    }
}

#[test]
fn one_table_holds_chunks_of_different_codecs_and_a_column_may_have_its_own() {
    let folder = Folder::new();
    let parts = [0, 2000, 4000].map(|first| awkward_rows(first, 2000));
    let flags = [
        "--codec hab+huffman --codec calm=sprintz --forecast calm=fire",
        "--codec bl-beta",
        "--codec banded+prehuffman",
    ];
    for (part, flags) in parts.iter().zip(flags) {
        folder.write_arrow("part.arrow", part);
        folder.says(0, &format!("ingest store part.arrow {flags}"));
        if flags.contains("calm") {
            assert!(folder.info("store", "calm").contains("fire sprintz\""));
            assert!(folder.info("store", "i8").contains("hab+huffman"));
        }
    }
    assert!(folder.scan("store").columns() == concat_batches(parts[0].schema_ref(), &parts).unwrap().columns());
}

#[test]
fn codecs_compares_all_17_on_each_column_and_marks_the_smallest() {
    let folder = Folder::new();
    folder.write_arrow("rows.arrow", &awkward_rows(0, 1000));
    let report: serde_json::Value = serde_json::from_str(&folder.prints("codecs rows.arrow --json")).unwrap();
    assert_eq!(report["columns"].as_array().unwrap().len(), 8);
    for column in report["columns"].as_array().unwrap() {
        let trials = column["codecs"].as_array().unwrap();
        assert_eq!(trials.len(), 17);
        assert_eq!(trials.iter().min_by_key(|trial| trial["bytes"].as_u64()).unwrap()["codec"], column["winner"]);
        for figure in ["ratio", "encode_mb_per_s", "decode_mb_per_s"] {
            assert!(trials.iter().all(|trial| trial[figure].as_f64().unwrap() > 0.0));
        }
    }
    let table = folder.prints("codecs rows.arrow --columns calm");
    assert!(table.starts_with("calm: i32, 1,000 rows"));
    assert_eq!(table.lines().skip(2).take(17).filter(|line| line.starts_with('*')).count(), 1);
    assert!(folder.says(1, "codecs rows.arrow --columns clam").contains("\"calm\""));
}
