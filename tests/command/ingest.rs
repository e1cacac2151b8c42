//! `ingest` and `info`.

use std::collections::HashMap;
use std::sync::Arc;

use habstore::arrow::array::{Int64Array, RecordBatch, TimestampSecondArray};
use habstore::arrow::datatypes::{DataType, Field, Schema, TimeUnit};
use habstore::{Store, TableOptions};
use serde_json::Value;

use crate::common::{Scratch, has};

fn info(scratch: &Scratch) -> Value {
    serde_json::from_str(&scratch.run("info s --json")).unwrap()
}

#[test]
fn the_fixture_goes_in_and_a_day_comes_out() {
    let scratch = Scratch::new();
    let (out, summary) = scratch.exits(0, "ingest s FIXTURE --time time_hour --tags origin");
    assert_eq!(out, "");
    has(&summary, &["26,115 rows", "2013-01-01T06:00:00Z to 2013-12-30T23:00:00Z", "compression ratio"]);
    let day = scratch.run("scan s --from 2013-07-04T00:00:00Z --to 2013-07-05T00:00:00Z --format csv");
    assert_eq!(day.lines().count(), 1 + 72);
    has(&scratch.run("info s"), &["26,115 rows", "time_hour", "timestamp(ns, UTC)", "wind_gust", "20778"]);

    let table = &info(&scratch)["tables"][0];
    assert_eq!((&table["rows"], &table["tags"][0]), (&26_115.into(), &"origin".into()));
    assert!(table["ratio"].as_f64().unwrap() > 5.0);
}

#[test]
fn a_dry_run_shows_what_is_detected_and_stores_nothing() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "Datum;Pegel [cm]\n01.02.2024;1,5\n");
    let shown = scratch.run("ingest s a.csv --dry-run");
    has(&shown, &["semicolons", "day first", "decimal", "f64", "cm", "2024-02-01T00:00:00", "1.5"]);
    assert!(!scratch.path("s").exists());
}

#[test]
fn a_folder_is_read_file_by_file_and_a_bad_file_spoils_only_itself() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "time,v\n2024-01-01,1\n");
    scratch.write("in/2.csv", "time,v\n2024-01-02,2\n2024-01-03,x\n");
    scratch.write("in/more/3.dat", "{\"time\":\"2024-01-04\",\"v\":4}\n");
    scratch.write("in/.hidden", "junk");
    scratch.fails(1, "ingest s in", &["2.csv line 3", "1 of 3 files failed"]);
    assert_eq!(scratch.run("scan s --format csv"), "time,v\n2024-01-01T00:00:00,1\n2024-01-04T00:00:00,4\n");
    has(&scratch.exits(0, "ingest s in/2.csv --skip-bad-rows").1, &["skipped line 3", "\"x\"", "1 bad row skipped"]);
}

#[test]
fn tables_are_chosen_by_flag_or_by_measurement() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time,v\n2024-01-01,1\n");
    scratch.write("b.lp", "cpu,host=a load=1 1700000000\nmem used=2i 1700000000\n");
    scratch.run("ingest s a.csv --table own --on-duplicate replace");
    scratch.run("ingest s a.csv");
    assert_eq!(scratch.run("scan s --format csv").lines().count(), 2);
    scratch.run("ingest s b.lp");
    assert_eq!(
        scratch.run("scan s --table cpu --where host=a --format csv"),
        "time,host,load\n2023-11-14T22:13:20Z,a,1.0\n"
    );
    scratch.fails(2, "ingest s a.csv", &["--table", "\"cpu\", \"mem\", \"own\""]);
    scratch.fails(2, "scan s", &["--table", "\"own\""]);
}

#[test]
fn a_named_codec_and_forecast_are_used_in_a_table_that_exists_too() {
    let scratch = Scratch::new();
    let rows: String =
        (0..500).map(|row| format!("{},{},{}\n", 1_700_000_000 + row, row * row % 97, row * 7 % 89)).collect();
    scratch.write("a.csv", &format!("time,a,b\n{rows}"));
    scratch.run("ingest s a.csv --codec hab --forecast delta --forecast b=fire");
    scratch.run("ingest s a.csv --codec sprintz --forecast a=double-delta");
    let columns = &info(&scratch)["tables"][0]["columns"];
    has(&columns[1]["codecs"].to_string(), &["hab", "sprintz", "double-delta"]);
    has(&columns[2]["codecs"].to_string(), &["fire", "sprintz"]);
    scratch.fails(2, "ingest s a.csv --forecast c=fire", &["\"c\"", "\"a\", \"b\""]);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let scratch = Scratch::new();
    for command in ["--help", "ingest --help", "scan --help", "info --help"] {
        has(&scratch.run(command), &["Examples:\n  habstore "]);
    }
    for shell in ["bash", "zsh", "fish"] {
        has(&scratch.run(&format!("completions {shell}")), &["skip-bad-rows"]);
    }
}

#[test]
fn the_note_on_missing_values_names_the_flag_that_keeps_them() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time,country\n2024-01-01,NA\n2024-01-02,\n");
    has(&scratch.run("ingest s a.csv --dry-run"), &["\"NA\" (--no-default-nulls)"]);

    scratch.run("ingest s a.csv --tags country --no-default-nulls");
    assert_eq!(scratch.run("scan s --where country=NA --format csv"), "time,country\n2024-01-01T00:00:00,\"NA\"\n");
}

#[test]
fn a_column_in_another_unit_is_stored_with_a_warning() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "time,power\n,kW\n2024-01-01,1\n");
    scratch.write("in/2.csv", "time,power\n,W\n2024-01-02,1000\n");
    has(&scratch.exits(0, "ingest s in").1, &["warning: column \"power\" is in \"W\", but the table has it in \"kW\""]);
    assert_eq!(info(&scratch)["tables"][0]["rows"], 2);
}

#[test]
fn what_a_job_left_in_its_folder_is_skipped_and_named() {
    const ROWS: &str = "time,v\n2024-01-01,1\n";
    let scratch = Scratch::new();
    let left_out = ["_temporary/0/part-0.csv", "site=a/_temporary/part-0.csv", "_metadata", "_SUCCESS", ".part-0.crc"];
    for name in left_out.into_iter().chain(["site=a/part_0.csv"]) {
        scratch.write(&format!("_job/{name}"), ROWS);
    }

    let (_, summary) = scratch.exits(0, "ingest s _job");
    has(&summary, &["left out", "\"_temporary\", \"site=a/_temporary\"", "\"_metadata\"", "\".part-0.crc\""]);
    assert_eq!(scratch.run("scan s --format csv"), "time,v,site\n2024-01-01T00:00:00,1,a\n");

    scratch.run("ingest s _job/_temporary");
    assert_eq!(info(&scratch)["tables"][0]["rows"], 2);
}

#[test]
fn an_appended_extension_type_is_named_in_text_and_comes_back_from_parquet() {
    let extension = HashMap::from([("ARROW:extension:name".to_owned(), "months".to_owned())]);
    let schema = Arc::new(Schema::new(vec![
        Field::new("time", DataType::Timestamp(TimeUnit::Second, None), false),
        Field::new("span", DataType::Int64, true).with_metadata(extension),
    ]));
    let (times, spans) = (TimestampSecondArray::from(vec![60]), Int64Array::from(vec![648]));
    let rows = RecordBatch::try_new(schema.clone(), vec![Arc::new(times), Arc::new(spans)]).unwrap();

    let scratch = Scratch::new();
    let store = Store::open(scratch.path("s")).unwrap();
    store.create_table("data", &schema, TableOptions::new("time")).unwrap().append(&rows).unwrap();
    store.close().unwrap();

    assert!(!scratch.exits(0, "scan s -o out.parquet").1.contains("extension"));
    scratch.run("ingest copy out.parquet");
    for store in ["s", "copy"] {
        has(
            &scratch.exits(0, &format!("scan {store} --format csv")).1,
            &["\"span\" has the extension type \"months\""],
        );
    }
}
