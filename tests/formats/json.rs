//! JSON Lines and arrays of records.

use crate::common::{auto, notes, reads, reads_with, refuses, utf16};

const RECORDS: [&str; 2] = [r#"{"time": "2024-01-01 10:00", "v": 1}"#, r#"{"v": 2.5, "time": "2024-01-01 10:01"}"#];
const ROWS: [&str; 3] = ["time,v", "2024-01-01T10:00:00,1.0", "2024-01-01T10:01:00,2.5"];

#[test]
fn any_framing() {
    let [first, second] = RECORDS;
    for text in [
        format!("{first}\n{second}\n"),
        format!("{first}\r\r{second}"),
        format!("{first}{second}"),
        format!("// readings\n{first},\n{second},\n"),
        format!("Readings of January\n{first}\n{second}\n"),
        format!("[{first},{second}]"),
        format!("[[{first}],\n[{second}]]"),
        format!("{first}\n{second}").replace(", ", ",\n  "),
        format!(
            r#"{{"station": {{"id": 9, "time": "2020-01-01"}}, "feeds": [{first}, {second}], "links": [{{"next": 1}}]}}"#
        ),
    ] {
        reads(&text, &ROWS);
        reads(utf16(&text, u16::to_le_bytes), &ROWS);
    }
}

#[test]
fn keys_vary_and_nest_as_from_rtl_433() {
    let file = r#"{"time" : "2022-05-01 06:00:00.125", "model" : "Rain-7", "channel" : 1, "rain_mm" : 0.500}
{"time" : "2022-05-01 06:00:01", "model" : "Door \"B\"", "channel" : "A", "open" : true}
{"time" : "2022-05-01 06:00:02", "channel" : 2, "frames" : {"count" : 4, "by" : {"fsk" : null}}, "stats" : [1, 2]}"#;
    let rows = [
        "time,model,channel,rain_mm,open,frames.count,frames.by.fsk,stats",
        r#"2022-05-01T06:00:00.125,Rain-7,"1",0.5,,,,"#,
        r#"2022-05-01T06:00:01,"Door ""B""",A,,true,,,"#,
        r#"2022-05-01T06:00:02,,"2",,,4,,"[1, 2]""#,
    ];
    reads(file, &rows);
}

#[test]
fn numbers_keep_their_digits_and_may_be_nan() {
    let file =
        "{\"ts\":1700000000,\"n\":9007199254740993,\"x\":NaN,\"s\":\":NaN\"}\n{\"ts\":1700000001,\"x\":-Infinity}";
    reads(file, &["ts,n,x,s", "2023-11-14T22:13:20Z,9007199254740993,NaN,:NaN", "2023-11-14T22:13:21Z,,-inf,"]);
}

#[test]
fn quoted_numbers() {
    reads(r#"{"time":"2024-01-01","v":"1.5","n":"3","ok":true}"#, &["time,v,n,ok", "2024-01-01T00:00:00,1.5,3,true"]);
    reads(
        r#"[{"time":"2024-01-01","n":3,"v":"1.5","version":"1.10"}]"#,
        &["time,n,v,version", "2024-01-01T00:00:00,3,1.5,\"1.10\""],
    );
    let text_beside_numbers = r#"{"time":"2024-01-01","n":3,"v":"1.50"}"#;
    reads(text_beside_numbers, &["time,n,v", "2024-01-01T00:00:00,3,\"1.50\""]);
    notes(text_beside_numbers, "--type v=f64");
}

#[test]
fn a_bad_record_is_named_by_its_line() {
    let [first, second] = RECORDS;
    for (bad, fault) in [
        (r#"{"time": "2024-01-01 10:00", "w": 1"#, "cut short"),
        (r#"{"time": "2024-01-01 10:00", "w": }"#, "not valid JSON"),
        (r#"{"time": "2024-01-01 10:00", "w": 1, "w": 2}"#, "twice"),
        (r#"{"v": 7}"#, "time is missing"),
        (r#"{"time": "2024-01-01 10:00", "v": "broken"}"#, "not a number"),
        ("17", "not a JSON object"),
    ] {
        let file = format!("{first}\n{bad}\n{second}\n");
        refuses(&file, &["line 2", fault]);
        reads_with(&auto().skip_bad_rows(true), &file, &ROWS);
    }
    refuses(format!("[\n{first},\n{{\n\"time\": \"soon\"}}, {second}]"), &["line 3", "soon"]);
}

#[test]
fn no_records_are_lost_unnoticed() {
    let [first, second] = RECORDS;
    refuses(format!("[{first},{second},"), &["never closed"]);
    refuses(format!(r#"{{"inside": [{first}], "outside": [{second}]}}"#), &["\"outside\"", "second array"]);
    refuses(format!("[{first},\n[1700000060, 2]]"), &["line 2", "not a JSON object"]);
}

#[test]
fn one_record_with_its_own_time_is_no_wrapper() {
    let record = r#"{"time":"2024-03-05","v":1,"faults":[{"at":7}]}"#;
    reads(record, &["time,v,faults", r#"2024-03-05T00:00:00,1,"[{""at"":7}]""#]);
    notes(record, "\"faults\"");
}

#[test]
fn keys_that_hardly_ever_repeat_are_refused() {
    let lines: String = (0..5000).map(|at| format!("{{\"ts\":1700000000,\"k{}\":1}}\n", at % 3000)).collect();
    refuses(lines, &["line ", "keys vary", "tag column"]);
}
