//! JSON that is no list of records.

use std::io::Read;

use habstore::formats::{Input, read_all};

use crate::common::{auto, batch, notes, reads, reads_with, refuses, report, units};

const ROWS: [&str; 3] = ["time,a,b", "2023-11-14T22:13:20Z,1.5,7", "2023-11-14T22:14:20Z,2.5,"];

/// `text` with two times for `T0` and `T1`.
fn timed(text: &str, times: [&str; 2]) -> String {
    text.replace("T0", times[0]).replace("T1", times[1])
}

#[test]
fn every_shape_gives_the_same_rows() {
    let shapes = [
        r#"{"T0": {"a": 1.5, "b": 7}, "T1": {"a": 2.5}}"#,
        r#"{"about": {"updated": "2024-01-01"}, "days": {"T0": {"a": "1.5", "b": "7"}, "T1": {"a": "2.5", "b": null}}}"#,
        r#"{"a": {"T0": 1.5, "T1": 2.5}, "b": {"T0": 7}}"#,
        r#"{"a": [["T0", 1.5], ["T1", 2.5]], "b": [["T0", 7]]}"#,
        r#"{"took_ms": 3, "hourly": {"time": ["T0", "T1"], "a": [1.5, 2.5], "b": [7, null]}}"#,
        r#"{"time": {"0": "T0", "4": "T1"}, "a": {"0": 1.5, "4": 2.5}, "b": {"0": 7, "4": null}}"#,
        r#"{"0": {"time": "T0", "a": 1.5, "b": 7}, "1": {"time": "T1", "a": 2.5}}"#,
        r#"{"columns": ["a", "b"], "index": ["T0", "T1"], "data": [[1.5, 7], [2.5, null]]}"#,
        r#"{"fields": [{"name": "time"}, {"name": "a"}, {"name": "b"}], "rows": [["T0", 1.5, 7], ["T1", 2.5, null]]}"#,
        r#"[["time", "a", "b"], ["T0", "1.5", "7"], ["T1", 2.5, null]]"#,
        r#"["time", "a", "b"] ["T0", 1.5, 7] ["T1", 2.5, null]"#,
    ];
    for shape in shapes {
        for times in [["2023-11-14T22:13:20Z", "2023-11-14T22:14:20Z"], ["1700000000000", "1700000060000"]] {
            let text = timed(shape, times).replace("] [", "]\n[");
            reads(&text, &ROWS);
            reads(format!("```json\n{text}\n```\n"), &ROWS);
            if !text.contains('\n') {
                reads(serde_json::to_string_pretty(&text.parse::<serde_json::Value>().unwrap()).unwrap(), &ROWS);
            }
        }
    }
}

#[test]
fn lists_with_no_names_get_made_up_ones() {
    reads(
        "[\n [1700000000000, 1.5, 7],\n [1700000060000, 2.5, null]\n]",
        &["time,column_2,column_3", ROWS[1], ROWS[2]],
    );
    reads("[[1700000000, 1700000060], [1.5, 2.5], [7, null]]", &["time,column_2,column_3", ROWS[1], ROWS[2]]);
    reads("[[NaN, 1700000000]]", &["time,value", "2023-11-14T22:13:20Z,NaN"]);
}

#[test]
fn an_index_with_no_name_is_the_time() {
    let table = r#"{"schema": {"fields": [{"name": "index", "type": "datetime"}], "primaryKey": ["index"]},
                    "data": [{"index": "2024-01-01T00:00:00.000", "a": 1}]}"#;
    reads(table, &["index,a", "2024-01-01T00:00:00,1"]);
}

#[test]
fn labels_become_tags() {
    let series = |host, value| {
        [
            format!(r#"{{"metric": {{"host": "{host}"}}, "values": [[1700000000, "{value}"]]}}"#),
            format!(r#"{{"metric": {{"host": "{host}"}}, "value": [1700000000, "{value}"]}}"#),
            format!(r#"{{"host": "{host}", "points": [[{value}, 1700000000]]}}"#),
            format!(r#"{{"host": "{host}", "points": [{{"time": 1700000000, "value": {value}}}]}}"#),
            format!(
                r#"{{"tags": {{"host": "{host}"}}, "columns": ["time", "value"], "values": [[1700000000, {value}]]}}"#
            ),
            format!(r#"{{"labels": {{"host": "{host}"}}, "value": [{value}], "time": [1700000000]}}"#),
        ]
    };
    for (x, y) in series("x", 1).into_iter().zip(series("y", 2)) {
        for text in [
            format!(r#"{{"status": "ok", "data": {{"result": [{x}, {y}]}}}}"#),
            format!("[{x}, {y}]"),
            format!("{x}\n{y}\n"),
        ] {
            reads(&text, &["time,value,host", "2023-11-14T22:13:20Z,1,x", "2023-11-14T22:13:20Z,2,y"]);
            assert_eq!(report(&text, &auto()).tables[0].tags, ["host"]);
        }
    }
}

#[test]
fn the_keys_beside_a_table_give_its_zone_and_units() {
    let with = |details| {
        format!(r#"{{{details}, "hourly_units": {{"a": "°C"}}, "hourly": {{"time": ["2024-07-01T10:00"], "a": [1]}}}}"#)
    };
    reads(with(r#""meta": {"6. Time Zone": "US/Eastern"}"#), &["time,a", "2024-07-01T10:00:00-04:00,1"]);
    reads(with(r#""utc_offset_seconds": 3600, "timezone": "Europe/Berlin""#), &["time,a", "2024-07-01T09:00:00Z,1"]);
    assert_eq!(units(with(r#""site": 1"#)), ["°C"]);
}

#[test]
fn a_record_that_holds_a_series_stays_a_record_among_others() {
    let record = r#"{"time": "2024-01-01", "peaks": [[1700000000, 1]]}"#;
    let row = "2024-01-01T00:00:00,\"[[1700000000, 1]]\"";
    reads(format!("{record}\n{record}\n"), &["time,peaks", row, row]);
    reads(format!("[{record}]"), &["time,peaks", row]);
    reads_with(&auto().time(["time"]), record, &["time,peaks", row]);
    let answer = r#"{"about": {"updated": "2024-01-05"}, "days": {"2024-01-01": {"a": 1}}}"#;
    assert_eq!(batch(format!("{answer}\n{answer}\n"), &auto()).schema().field(1).name(), "a");
    notes(record, "the rows are lists under the key \"peaks\"");
}

#[test]
fn nothing_is_lost_unnoticed() {
    refuses(r#"{"time": ["2024-01-01", "2024-01-02"], "a": [1]}"#, &["differ in length", "\"a\" has 1"]);
    refuses("[[1700000000, 1], [1700000060]]", &["row 2", "has 1 values"]);
    refuses(r#"{"2024-01-01": 1, "2024-01-02": 2, "total": 3}"#, &["row 3", "total"]);
    refuses("[[1700000000, 1],\n[1700000060, 2", &["line 2", "cut short"]);
    notes(r#"{"time": ["2024-01-01"], "a": [1], "bins": [[1, 2], [3, 4]]}"#, "not read: \"bins\"");
}

#[test]
fn a_document_may_be_longer_than_a_record() {
    let padding = " ".repeat(17 << 20);
    assert_eq!(batch(format!(r#"{{"time": ["2024-01-01"],{padding}"a": [1]}}"#), &auto()).num_rows(), 1);

    let lists: Vec<_> = (0..60_000).map(|at| format!("[{},{at}]", 1_700_000_000 + at)).collect();
    refuses(format!("[{},[1800000000]]", lists.join(",")), &["row 60001"]);
}

#[test]
fn a_document_past_a_limit_is_refused() {
    let endless = "[[1700000000, 1],".as_bytes().chain(std::io::repeat(b' '));
    let error = read_all(Input::feed("f", endless), &auto()).unwrap_err();
    assert!(error.to_string().contains("limit of 128 MiB"), "{error}");

    refuses(format!("[[1700000000, {}", "[".repeat(100_000)), &["64 levels"]);
    refuses(format!("[[1700000000{}]]", ",1".repeat(5000)), &["4096 columns"]);
    refuses(format!(r#"[{{"host": "{}", "points": [[1700000000, 1]]}}]"#, "x".repeat(5000)), &["4096 bytes"]);
    refuses(format!(r#"{{"time": ["2024-01-01"], "{}": [1]}}"#, "x".repeat(5000)), &["1024 bytes"]);
}
