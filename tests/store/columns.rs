//! Columns that appear, widen and conflict.

use arrow::array::*;
use arrow::datatypes::{DataType, Float64Type, Int32Type, TimeUnit};
use habstore::{Error, OnDuplicate, TableOptions};

use crate::common::*;

fn floats<const N: usize>(values: [f64; N]) -> ArrayRef {
    array(Float64Array::from_iter_values(values))
}

fn one_each(columns: &[ArrayRef]) -> Vec<RecordBatch> {
    (0..).zip(columns).map(|(time, column)| batch(vec![time; column.len()], [("value", column.clone())])).collect()
}

fn assert_becomes(columns: &[ArrayRef], expected: ArrayRef) {
    Fixture::holding(&one_each(columns)).at_every_stage(|table| assert_eq!(&collect(table.scan())["value"], &expected));
}

#[test]
fn whole_numbers_and_decimals_make_one_float_column_in_either_order() {
    assert_becomes(&[integers([25]), floats([24.6])], floats([25.0, 24.6]));
    assert_becomes(&[floats([24.6]), integers([25])], floats([24.6, 25.0]));
}

#[test]
fn a_decimal_first_seen_on_row_500_000_widens_the_whole_load() {
    let whole = batch(0..499_999, [("value", integers(0..499_999))]);
    let fixture = Fixture::new(quiet().segment_bytes(4 << 20), &whole, TableOptions::new("time"));
    let mut load = fixture.store.load().unwrap();
    load.append("data", &whole).unwrap();
    load.append("data", &batch([499_999], [("value", floats([24.6]))])).unwrap();
    load.commit().unwrap();
    let expected = Float64Array::from_iter_values((0..499_999).map(f64::from).chain([24.6]));
    assert_eq!(collect(fixture.table.scan())["value"].as_primitive::<Float64Type>(), &expected);
}

#[test]
fn types_widen_as_far_as_they_must() {
    assert_becomes(
        &[array(UInt8Array::from(vec![255])), array(Int8Array::from(vec![-1]))],
        array(Int16Array::from(vec![255, -1])),
    );
    assert_becomes(
        &[integers([1]), array(UInt64Array::from(vec![u64::MAX]))],
        array(UInt64Array::from(vec![1, u64::MAX])),
    );
    assert_becomes(&[integers([1 << 60]), floats([0.5])], floats([(1u64 << 60) as f64, 0.5]));
    let signalling = array(Float32Array::from(vec![f32::from_bits(0x7f80_0001)]));
    assert_becomes(&[signalling, floats([0.1])], floats([f64::from_bits(0x7ff0_0000_2000_0000), 0.1]));
    let decimals = |values: Vec<i128>, precision, scale| {
        array(Decimal128Array::from(values).with_precision_and_scale(precision, scale).unwrap())
    };
    assert_becomes(&[integers([1000]), decimals(vec![15], 3, 1)], decimals(vec![10_000, 15], 21, 1));
    assert_becomes(&[decimals(vec![15], 3, 1), integers([1000])], decimals(vec![15, 10_000], 21, 1));
    assert_becomes(&[decimals(vec![125], 5, 1), decimals(vec![1255], 5, 2)], decimals(vec![1250, 1255], 6, 2));
}

#[test]
fn a_widening_that_would_change_a_value_is_refused_wherever_that_value_is() {
    let odd = (1 << 53) + 1;
    let batches = one_each(&[integers([odd]), floats([0.5])]);
    let conflict = ["\"value\"", "Int64", "Float64"];
    let mut fixture = Fixture::holding(&batches[..1]);
    refused(fixture.table.append(&batches[1]), &conflict);
    fixture.store.flush().unwrap();
    refused(fixture.table.append(&batches[1]), &conflict);
    fixture.at_every_stage(|table| assert_eq!(&collect(table.scan())["value"], &integers([odd])));

    refused(Fixture::holding(&batches[1..]).table.append(&batches[0]), &conflict);

    // In a segment that the same load has written already.
    let fixture = Fixture::new(quiet().segment_bytes(1 << 10), &batches[0], TableOptions::new("time"));
    let mut load = fixture.store.load().unwrap();
    load.append("data", &batch(0..200, [("value", integers([odd].into_iter().chain(1..200)))])).unwrap();
    load.append("data", &batches[1]).unwrap();
    refused(load.commit(), &conflict);
    assert_eq!((values(&fixture.table), files(&fixture.path.join("segments"))), (vec![], vec![]));
}

#[test]
fn other_conflicts_name_the_column_and_both_types_and_store_nothing() {
    let fixture = Fixture::holding(&one_each(&[integers([1])]));
    let error = refused(
        fixture.table.append(&batch([1], [("new", integers([1])), ("value", text(["x"]))])),
        &["\"value\"", "Int64", "Utf8"],
    );
    assert!(matches!(error, Error::TypeConflict { .. }));
    let list = array(ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1)])]));
    refused(fixture.table.append(&batch([1], [("samples", list)])), &["\"samples\"", "List"]);
    refused(
        fixture.table.append(&batch([1], [("value", integers([1])), ("value", integers([2]))])),
        &["two columns", "\"value\""],
    );
    refused(fixture.table.append(&batch([1], [("value", integers([1]))]).project(&[1]).unwrap()), &["lack the time"]);
    let gap = RecordBatch::try_from_iter([("time", array(TimestampMillisecondArray::from(vec![Some(1), None])))]);
    refused(fixture.table.append(&gap.unwrap()), &["\"time\"", "null at index 1"]);
    assert_eq!(collect(fixture.table.scan()), one_each(&[integers([1])])[0]);
}

fn only_time(time: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([("time", array(time), false)]).unwrap()
}

#[test]
fn zoned_and_unzoned_times_do_not_mix_but_zones_do() {
    let zoned = |zone: &str| only_time(TimestampMillisecondArray::from(vec![5]).with_timezone(zone));
    refused(
        Fixture::holding(&[batch([1], [])]).table.append(&zoned("UTC")),
        &["\"time\"", "no zone", "pass local times"],
    );
    let fixture = Fixture::holding(&[zoned("Asia/Seoul"), zoned("UTC")]);
    refused(fixture.table.append(&batch([1], [])), &["--timezone"]);
    let expected = only_time(TimestampMillisecondArray::from(vec![5, 5]).with_timezone("Asia/Seoul"));
    assert_eq!(collect(fixture.table.scan()), expected);
}

#[test]
fn the_time_unit_gets_finer_only_when_a_value_needs_it() {
    let seconds = only_time(TimestampSecondArray::from(vec![1, 3]));
    let mut fixture = Fixture::holding(&[seconds, batch([4000], [])]);
    assert_eq!(*fixture.table.schema().unwrap().field(0).data_type(), DataType::Timestamp(TimeUnit::Second, None));
    fixture.table.append(&batch([2500], [])).unwrap();
    fixture.at_every_stage(|table| assert_eq!(collect(table.scan().from(2000).to(4000)), batch([2500, 3000], [])));

    let distant = Fixture::holding(&[only_time(TimestampSecondArray::from(vec![i64::MAX]))]);
    refused(distant.table.append(&batch([1], [])), &["\"time\"", "would change earlier values"]);
}

#[test]
fn null_typed_and_empty_batches_are_accepted() {
    let columns = [text(["a"]), array(NullArray::new(1)), text::<&str>([])];
    assert_becomes(&columns, array(StringArray::from(vec![Some("a"), None])));
    assert_becomes(&[array(NullArray::new(1)), integers([4])], array(Int64Array::from(vec![None, Some(4)])));
}

#[test]
fn a_new_column_is_null_in_older_rows_and_in_rows_that_lack_it() {
    let nulls = array(Float64Array::from(vec![None]));
    let batches = [batch([0], []), batch([1], [("empty", nulls), ("value", integers([5]))]), batch([2], [])];
    let value = array(Int64Array::from(vec![None, Some(5), None]));
    let expected = batch(0..3, [("empty", new_null_array(&DataType::Float64, 3)), ("value", value)]);
    Fixture::holding(&batches).at_every_stage(|table| assert_eq!(collect(table.scan()), expected));
}

#[test]
fn a_new_tag_is_null_in_older_rows() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.table.append(&readings(0..1)).unwrap();
    let rows = batch([0, 0], [("room", text(["y", "x"])), ("device", text(["a", "a"])), ("value", integers([2, 1]))]);
    let ask = |options| fixture.store.table_or_create("data", &rows.schema(), options);
    refused(ask(TableOptions::new("time").tags(["value"])), &["\"value\"", "not a tag"]);
    refused(ask(TableOptions::new("room")), &["time column", "\"time\"", "\"room\""]);
    refused(ask(by_device().on_duplicate(OnDuplicate::Replace)), &["keeps duplicates"]);
    ask(TableOptions::new("time").tags(["room"])).unwrap().append(&rows).unwrap();
    fixture.at_every_stage(|table| {
        assert_eq!(values(table), [0, 1, 2]);
        assert_eq!(numbers(&collect(table.scan().where_tag("room", "y")), "value"), [2]);
    });
}

#[test]
fn floats_become_text_only_while_they_are_all_null() {
    let nulls = array(Float64Array::from(vec![None]));
    assert_becomes(&[nulls, text(["a"])], array(StringArray::from(vec![None, Some("a")])));

    for value in [1.5, f64::NAN] {
        let batches = one_each(&[floats([value]), text(["1.5"])]);
        refused(Fixture::holding(&batches[..1]).table.append(&batches[1]), &["\"value\"", "Float64", "Utf8"]);
        refused(Fixture::holding(&batches[1..]).table.append(&batches[0]), &["\"value\"", "Float64", "Utf8"]);
    }
}
