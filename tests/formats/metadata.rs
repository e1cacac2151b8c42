//! Units and extension types, which say what a column's values mean.

use std::collections::HashMap;
use std::sync::Arc;

use habstore::Store;
use habstore::arrow::array::{ArrayRef, Int64Array, RecordBatch, StructArray, TimestampSecondArray};
use habstore::arrow::datatypes::{DataType, Field, Schema};
use habstore::formats::{self, IngestOptions, Input, OutputFormat, ReadReport, ingest, preview};

use crate::common::{auto, batch, notes, reads, refuses_with, written};

fn add(store: &Store, content: impl Into<Vec<u8>>) -> Result<ReadReport, formats::Error> {
    ingest(store, Input::bytes("f", content), &IngestOptions::default()).map(|ingested| ingested.report)
}

#[test]
fn another_unit_than_the_tables_is_a_warning_that_names_both() {
    let file = |unit| format!("time,power\n,{unit}\n2024-03-05,1\n");
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    assert!(add(&store, file("kW")).unwrap().warnings.is_empty());
    assert!(add(&store, file("[kW]")).unwrap().warnings.is_empty());
    assert!(add(&store, "time,power\n2024-03-05,1\n").unwrap().warnings.is_empty());

    let in_watts = file("W");
    let as_parquet = written(&batch(&in_watts, &auto()), OutputFormat::Parquet);
    let dry_run = preview(Some(&store), Input::bytes("f", in_watts.clone()), &IngestOptions::default(), 1).unwrap();
    for report in [dry_run.report, add(&store, in_watts).unwrap(), add(&store, as_parquet).unwrap()] {
        assert_eq!(report.warnings.len(), 1);
        assert!(report.warnings[0].starts_with(r#"column "power" is in "W", but the table has it in "kW""#));
    }
}

fn as_period(field: Field, frequency: &str) -> Field {
    field.with_metadata(HashMap::from([
        ("ARROW:extension:name".to_owned(), "pandas.period".to_owned()),
        ("ARROW:extension:metadata".to_owned(), format!(r#"{{"freq": "{frequency}"}}"#)),
    ]))
}

fn beside_a_time(field: Field, values: ArrayRef) -> RecordBatch {
    let time: ArrayRef = Arc::new(TimestampSecondArray::from(vec![60]));
    let schema = Schema::new(vec![Field::new("time", time.data_type().clone(), true), field]);
    RecordBatch::try_new(Arc::new(schema), vec![time, values]).unwrap()
}

fn periods(frequency: &str) -> RecordBatch {
    let field = as_period(Field::new("span", DataType::Int64, true), frequency);
    beside_a_time(field, Arc::new(Int64Array::from(vec![648])))
}

#[test]
fn an_extension_type_is_kept_and_named() {
    for format in [OutputFormat::Parquet, OutputFormat::ArrowFile, OutputFormat::ArrowStream] {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path()).unwrap();
        let file = written(&periods("M"), format);
        notes(&file, r#"column "span" has the extension type "pandas.period""#);

        add(&store, file).unwrap();
        let table = store.table("data").unwrap();
        table.append(&periods("M")).unwrap();
        assert_eq!(table.schema().unwrap().field(1), periods("M").schema().field(1));

        let error = add(&store, written(&periods("D"), format)).unwrap_err().to_string();
        assert!(error.contains(r#""M""#) && error.contains(r#""D""#), "{error}");
    }
}

#[test]
fn an_extension_type_that_cannot_be_kept_is_still_named() {
    let member = Field::new("start", DataType::Int64, true);
    let values: ArrayRef =
        Arc::new(StructArray::new(vec![member].into(), vec![Arc::new(Int64Array::from(vec![1]))], None));
    let field = as_period(Field::new("span", values.data_type().clone(), true), "M");
    let file = written(&beside_a_time(field, values), OutputFormat::ArrowFile);
    notes(&file, r#"column "span.start" has the extension type"#);
    assert!(batch(&file, &auto()).schema().field(1).metadata().is_empty());

    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    add(&store, "time,span\n2024-03-05,1\n").unwrap();
    let report = add(&store, written(&periods("M"), OutputFormat::Parquet)).unwrap();
    assert!(report.notes.iter().any(|note| note.contains("pandas.period")));
}

fn only_periods(frequency: &str, count: i64) -> Vec<u8> {
    let schema = Schema::new(vec![as_period(Field::new("span", DataType::Int64, true), frequency)]);
    let rows = RecordBatch::try_new(Arc::new(schema), vec![Arc::new(Int64Array::from(vec![count]))]).unwrap();
    written(&rows, OutputFormat::Parquet)
}

#[test]
fn periods_that_are_the_only_times_stand_for_their_starts() {
    let cases =
        [("M", 649, "2024-02-01"), ("Q-MAR", 216, "2023-04-01"), ("W-SUN", 1, "1969-12-29"), ("D", -1, "1969-12-31")];
    for (frequency, count, start) in cases {
        reads(only_periods(frequency, count), &["span", &format!("{start}T00:00:00")]);
    }
    refuses_with(&auto().time(["span"]), only_periods("B", 648), &["pandas.period", "save the column as timestamps"]);
}
