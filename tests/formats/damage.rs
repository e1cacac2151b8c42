//! Inputs past the limits, and inputs with random damage.

use std::io::Read;

use habstore::formats::{self, Input};

use crate::common::{auto, reads, reads_with, refuses, try_read};

#[test]
fn an_endless_line_is_refused_before_its_end() {
    for start in ["time,v\n2024-01-01,1\n2024-01-02,\"", "[{\"time\":\"2024-01-01\"},{\"v\":\""] {
        let endless = start.as_bytes().chain(std::io::repeat(b'x'));
        let error = formats::read_all(Input::feed("f", endless), &auto()).unwrap_err();
        assert!(error.to_string().contains("limit of 16 MiB"), "{error}");
    }
}

#[test]
fn deep_nesting_and_countless_columns_are_refused() {
    refuses(format!("{{\"time\":1,\"a\":{}", "[".repeat(100_000)), &["line 1", "64 levels"]);
    refuses("[".repeat(100_000), &["64 levels"]);
    refuses(format!("time{}\n2024-01-01{}\n", ",a".repeat(5000), ",1".repeat(5000)), &["4096 columns"]);
    let keys = |line| (0..100).map(|key| format!(",\"k{line}_{key}\":1")).collect::<String>();
    refuses(
        (0..50).map(|line| format!("{{\"ts\":1700000000{}}}\n", keys(line))).collect::<String>(),
        &["4096 columns"],
    );
    refuses((0..2000).map(|name| format!("m{name} v=1 1\n")).collect::<String>(), &["1024 measurements", "--table"]);
}

#[test]
fn damaged_text_gives_rows_with_times_or_an_error() {
    let samples = [
        "Title\nDate;Time;T (°C);id\n;;°C;\n13.01.2024;10:00:00;1.234,5;007\n14.01.24;1:00 PM;-;\"a;\nb\"\n",
        "#YY MM DD hh v\n2024 01 02 03 +1.5e3\n2024 01 02 24 MM\n",
        "{\"feeds\":[{\"ts\":1700000000.5,\"a\":{\"b\":NaN},\"é\":\"\\u00e9\"},{\"ts\":\"Jan 5, 2024 10:00 GMT+1\"}]}",
        "m\\ é,t=a f=1i,s=\"x\\\"\" 1700000000\nn b=t\n",
    ];
    let (mut random, mut read) = (fastrand::Rng::with_seed(11), 0);
    for round in 0..4000 {
        let mut bytes = samples[round % samples.len()].as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let (at, other) = (random.usize(..bytes.len()), bytes[random.usize(..bytes.len())]);
            match random.u8(..3) {
                0 => bytes[at] = other,
                1 => bytes.insert(at, other),
                _ => drop(bytes.remove(at)),
            }
        }
        if let Ok(preview) = try_read(&bytes, &auto().skip_bad_rows(random.bool())) {
            assert!(preview.first_rows.iter().all(|rows| rows.column(0).null_count() == 0));
            read += 1;
        }
    }
    assert!(read > 1000, "only {read} damaged files got as far as their rows");
}

#[test]
fn a_byte_that_cannot_separate_fields_is_refused() {
    for byte in [b'"', b'\n', 0xa9] {
        let error = try_read("time,é\n2024-01-01,1\n", &auto().delimiter(formats::Delimiter::Byte(byte))).unwrap_err();
        assert!(matches!(error, formats::Error::InvalidOption(_)), "{error}");
    }
}

#[test]
fn nul_bytes_from_a_loss_of_power_cost_no_whole_row() {
    let gap = "\0".repeat(700);
    let formats = [
        ["time,v\n", "1700000000,1.5", "1700000060,2.5"],
        ["", r#"{"time":1700000000,"v":1.5}"#, r#"{"time":1700000060,"v":2.5}"#],
        ["", "m v=1.5 1700000000", "m v=2.5 1700000060"],
    ];
    let rows = ["time,v", "2023-11-14T22:13:20Z,1.5", "2023-11-14T22:14:20Z,2.5"];

    for [header, first, second] in formats {
        reads(format!("{header}{gap}{first}\n{gap}{second}\r\n{gap}"), &rows);

        let cut = format!("{header}{first}\n{}{gap}{second}\n", &first[..first.len() - 2]);
        refuses(&cut, &["cut off by NUL bytes", "--skip-bad-rows"]);
        reads_with(&auto().skip_bad_rows(true), cut, &rows);
    }
    reads(
        "time,s,v\n2024-01-01,ab\0\0\0\0\0\0\0\0\0\0,1\n",
        &["time,s,v", "2024-01-01T00:00:00,ab\0\0\0\0\0\0\0\0\0\0,1"],
    );
}
