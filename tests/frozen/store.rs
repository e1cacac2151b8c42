//! `store`: a closed store with every type, every codec, a table that has changed, and predicted columns.

use std::path::Path;
use std::time::Duration;

use arrow::array::*;
use arrow::compute::{cast, concat_batches, nullif};
use arrow::datatypes::{DataType, Field, Schema, TimeUnit, i256};
use habstore::codec::{Effort, Options, Trainer};
use habstore::{OnDuplicate, Store, TableOptions};

use crate::chunks::codec_names;
use crate::common::*;
use crate::{Noise, frozen};

const RETENTION: Duration = Duration::new(1000 * 365 * 86_400, 5);

fn table(times: impl IntoIterator<Item = i64>, columns: Vec<(String, ArrayRef)>) -> RecordBatch {
    let time = ("time".to_owned(), array(TimestampMillisecondArray::from_iter_values(times)), false);
    RecordBatch::try_from_iter_with_nullable(
        [time].into_iter().chain(columns.into_iter().map(|(name, values)| (name, values, true))),
    )
    .unwrap()
}

/// A column of each type. They take turns at having no nulls, a few, a long stretch of them, and many.
pub fn types(rows: usize) -> RecordBatch {
    use DataType::*;
    use TimeUnit::*;
    let noise = &mut Noise(2);
    let mut kinds = vec![Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, Float32, Float64, Date32, Date64];
    kinds.extend([Time32(Second), Time32(Millisecond), Time64(Microsecond), Time64(Nanosecond)]);
    kinds.extend(
        [Second, Millisecond, Microsecond, Nanosecond]
            .into_iter()
            .flat_map(|unit| [Duration(unit), Timestamp(unit, None)]),
    );
    kinds.extend([
        Timestamp(Second, Some("+05:30".into())),
        Decimal32(9, 2),
        Decimal64(18, -2),
        Decimal128(38, 9),
        Decimal256(76, 0),
    ]);
    let mut columns = Vec::new();
    for kind in kinds {
        // Any bits are a value of these types, and small ones are also a valid one.
        let width = kind.primitive_width().unwrap();
        let bytes =
            (0..rows).flat_map(|_| i256::from_i128(noise.below(100).into()).to_le_bytes().into_iter().take(width));
        let data = ArrayData::builder(kind.clone())
            .len(rows)
            .add_buffer(bytes.collect::<Vec<u8>>().into())
            .align_buffers(true);
        columns.push((kind.to_string(), make_array(data.build().unwrap())));
    }
    let limbs = |noise: &mut Noise| i256::from_parts(noise.word().into(), i128::from(noise.around(1 << 60)) << 50);
    let words =
        |noise: &mut Noise, limit| (0..rows).map(|_| format!("wört {}", noise.below(limit))).collect::<Vec<_>>();
    let others = [
        ("wide", array(Decimal128Array::from_iter_values((0..rows).map(|_| i128::from(noise.around(1 << 50)) << 40)))),
        ("widest", array(Decimal256Array::from_iter_values((0..rows).map(|_| limbs(noise))))),
        ("flags", array(BooleanArray::from_iter((0..rows).map(|_| Some(noise.below(2) == 0))))),
        ("seldom", array(BooleanArray::from_iter((0..rows).map(|row| Some(row % 150 < 9))))),
        ("always", array(BooleanArray::from(vec![true; rows]))),
        ("never", array(BooleanArray::from(vec![false; rows]))),
        ("constant", text(vec!["x".repeat(70); rows])),
        ("runs", text((0..rows).map(|row| ["", "on", "off"][row / 40 % 3]))),
        ("codes", text(words(noise, 5))),
        ("plain", text(words(noise, 1 << 30))),
        ("binary", array(BinaryArray::from_iter_values((0..rows).map(|row| vec![0xff; row % 3])))),
        (
            "odd",
            array(Float64Array::from_iter_values((0..rows).map(|row| [-0.0, f64::from_bits(u64::MAX), 0.5][row % 3]))),
        ),
    ];
    columns.extend(others.map(|(name, values)| (name.to_owned(), values)));
    for (turn, (_, values)) in columns.iter_mut().enumerate() {
        let is_null = |row: usize| Some([false, row % 97 == 5, (20..90).contains(&row), noise.below(2) == 0][turn % 4]);
        *values = nullif(values, &BooleanArray::from_iter((0..rows).map(is_null))).unwrap();
    }
    columns.extend([("null".into(), array(NullArray::new(rows))), ("absent".into(), new_null_array(&Int8, rows))]);
    let rows = table((0..rows as i64).map(|row| row * 250 - 1000), columns);
    let mut fields: Vec<Field> = rows.schema_ref().fields().iter().map(|field| (**field).clone()).collect();
    fields[1] =
        fields[1].clone().with_metadata(std::collections::HashMap::from([("unit".to_owned(), "°C".to_owned())]));
    RecordBatch::try_new(Schema::new(fields).into(), rows.columns().to_vec()).unwrap()
}

fn codecs() -> RecordBatch {
    let noise = &mut Noise(3);
    table(0..1100, codec_names().map(|name| (name, integers(noise.walk(1100, 4)))).collect())
}

/// Its last columns follow from its first.
fn predicted() -> RecordBatch {
    let noise = &mut Noise(4);
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..2000).map(|_| noise.around(5000))));
    let tenths =
        |values: &mut dyn Iterator<Item = i64>| array(Float64Array::from_iter_values(values.map(|n| n as f64 / 10.0)));
    let sum = tenths(&mut a.iter().zip(&b).map(|(a, b)| a + 2 * b + noise.around(2)));
    batch(
        0..2000,
        [
            ("a", tenths(&mut a.iter().copied())),
            ("b", integers(b.clone())),
            ("sum", sum),
            ("double", integers(b.iter().map(|b| 2 * b))),
        ],
    )
}

/// Three segments that overlap. The later ones widen a column, refine the time, add a column and a tag, and replace rows.
fn changes() -> [RecordBatch; 3] {
    let first = batch([0, 0, 1000, 2000], [("site", text(["b", "a", "a", "a"])), ("level", integers([1, 2, 3, 4]))]);
    let seconds = cast(&first["time"], &DataType::Timestamp(TimeUnit::Second, None)).unwrap();
    let first = RecordBatch::try_from_iter([
        ("time", seconds),
        ("site", first["site"].clone()),
        ("level", first["level"].clone()),
    ]);
    let second =
        batch([1000, 1500], [("site", text(["a", "a"])), ("level", array(Float64Array::from(vec![5.5, 6.5])))]);
    [first.unwrap(), second, batch([2000], [("site", text(["a"])), ("unit", integers([7])), ("note", text(["new"]))])]
}

fn freeze(path: &Path) {
    let store = quiet().open(path).unwrap();
    let by_time = || TableOptions::new("time");
    let named = |options: TableOptions, name: String| {
        options.column_codec(&name, Options::default().codec(name.parse().unwrap()))
    };
    let [first, second, third] = changes();
    let replacing = || by_time().on_duplicate(OnDuplicate::Replace).retention(RETENTION);
    let loads = [
        ("types", types(300), by_time(), None),
        ("codecs", codecs(), codec_names().fold(by_time(), named), None),
        ("predicted", predicted(), by_time(), Some(Effort::Best)),
        ("long", batch(0..150_000, [("value", integers(0..150_000))]), by_time(), Some(Effort::Fast)),
        ("empty", readings(0..0), by_device(), None),
        ("changed", first, replacing().tags(["site"]), None),
        ("changed", second, replacing().tags(["site"]), None),
        ("changed", third, replacing().tags(["site", "unit"]), None),
    ];
    for (name, rows, options, effort) in loads {
        let mut load = store.load().unwrap();
        effort.into_iter().for_each(|effort| _ = load.effort(effort));
        load.table_or_create(name, &rows.schema(), options).unwrap();
        load.append(name, &rows).unwrap();
        load.commit().unwrap();
    }
    // Segments of sealed appends and of compaction, and one with a dictionary of the user's.
    let table = store.create_table("upkept", &readings(0..0).schema(), by_device()).unwrap();
    for rows in [0..40, 40..100] {
        table.append(&readings(rows)).unwrap();
        store.flush().unwrap();
    }
    table.compact().run().unwrap();
    let (mut load, mut trainer) = (store.load().unwrap(), Trainer::default());
    trainer.add(&Noise(5).walk(3000, 5));
    load.column_codec(
        "value",
        Options::default().codec("hab+prehuffman".parse().unwrap()).dictionary(trainer.finish()),
    );
    load.append("upkept", &readings(100..400)).unwrap();
    load.commit().unwrap();
    store.close().unwrap();
}

fn check(store: &Store) {
    let rows = |name| collect(store.table(name).unwrap().scan());
    assert_eq!(rows("types"), types(300));
    assert_eq!(rows("codecs"), codecs());
    assert_eq!(rows("predicted"), predicted());
    assert_eq!(rows("long"), batch(0..150_000, [("value", integers(0..150_000))]));
    assert_eq!(rows("upkept"), readings(0..400));
    assert_eq!(rows("empty"), readings(0..0));

    let row = |time, site, level: Option<f64>, unit: Option<i64>, note: Option<&str>| {
        let (level, unit) = (array(Float64Array::from(vec![level])), array(Int64Array::from(vec![unit])));
        batch(
            [time],
            [("site", text([site])), ("level", level), ("unit", unit), ("note", array(StringArray::from(vec![note])))],
        )
    };
    let earlier = [(0, "a", 2.0), (0, "b", 1.0), (1000, "a", 5.5), (1500, "a", 6.5), (2000, "a", 4.0)];
    let mut changed = Vec::from(earlier.map(|(time, site, level)| row(time, site, Some(level), None, None)));
    changed.push(row(2000, "a", None, Some(7), Some("new")));
    assert_eq!(rows("changed"), concat_batches(changed[0].schema_ref(), &changed).unwrap());
    let options = store.table("changed").unwrap().options().unwrap();
    assert_eq!((options.tags.join(" "), options.retention), ("site unit".into(), Some(RETENTION)));
}

#[test]
fn a_closed_store_opens_whole_and_goes_on() {
    let path = frozen("store", freeze);
    let reader = Store::open_read_only(&path).unwrap();
    check(&reader);
    assert_eq!(reader.tables().unwrap(), ["changed", "codecs", "empty", "long", "predicted", "types", "upkept"]);
    let columns = reader.info().unwrap().tables.into_iter().flat_map(|table| table.columns);
    let techniques: String = columns.flat_map(|column| column.codecs).map(|(names, _)| format!(" {names} ")).collect();
    for name in codec_names().chain(["guided", "text runs", "text codes", "text zstd"].map(String::from)) {
        assert!(techniques.contains(&format!(" {name} ")), "no chunk has {name}");
    }

    let copy = copy_of(&path);
    assert!(Store::verify(copy.path()).unwrap().faults.is_empty());
    let segments = contents(&copy.path().join("segments"));
    let mut follower = read_only_table(copy.path(), "empty").scan().follow().unwrap();
    let writer = quiet().open(copy.path()).unwrap();
    assert_eq!(std::fs::read(copy.path().join("manifest")).unwrap()[4], 2, "a writer upgrades the store");
    assert!(contents(&copy.path().join("segments")) == segments, "the upgrade touched a segment");
    check(&Store::open_read_only(copy.path()).unwrap());

    let empty = writer.table("empty").unwrap();
    empty.append(&readings(0..3)).unwrap();
    assert_eq!(follower.next().unwrap().unwrap(), readings(0..3));
    empty.delete().run().unwrap();
    for name in writer.tables().unwrap() {
        writer.table(&name).unwrap().compact().effort(Effort::Default).run().unwrap();
    }
    check(&writer);
}

#[test]
fn its_columns_can_be_renamed_and_dropped_and_a_snapshot_undoes_that() {
    let copy = copy_of(&frozen("store", freeze));
    let store = quiet().open(copy.path()).unwrap();
    store.create_snapshot("as it was").unwrap();

    let table = store.table("predicted").unwrap().alter().drop_column("a").rename("sum", "a").run().unwrap();
    let expected = predicted().project(&[0, 2, 3, 4]).unwrap();
    assert_eq!(collect(table.scan()).columns(), expected.columns());
    let compacted = table.compact().run().unwrap();
    assert_ne!(compacted.bytes_after, compacted.bytes_before);
    assert_eq!(collect(table.scan().columns(["a"])).column(1), &predicted()["sum"]);

    store.restore_snapshot("as it was").unwrap();
    check(&store);
}
