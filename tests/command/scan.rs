//! `scan`.

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use habstore::arrow::ipc::reader::{FileReader, StreamReader};

use crate::common::Scratch;

fn stations() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "a.csv",
        "time;at;t, C;note\n2024-01-02 00:00;B;3.5;=1+1\n2024-01-01 00:00;A;1.5;\n2024-01-01 23:00;B;2.5;x\n",
    );
    scratch.run("ingest s a.csv --tags at --timezone Europe/Vienna");
    scratch
}

#[test]
fn rows_are_picked_by_range_tag_and_limit() {
    let scratch = stations();
    let times = |flags: &str| {
        let rows = scratch.run(&format!("scan s --format csv {flags}"));
        rows.lines().skip(1).map(|line| line[8..13].to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(times("--from 2024-01-01 --to 2024-01-02"), ["01T00", "01T23"]);
    assert_eq!(times("--from 2024-01-01T23:00:00Z"), ["02T00"]);
    assert_eq!(times("--where at=B --limit 1"), ["01T23"]);
    assert_eq!(times("--from -24h"), [""; 0]);
    assert_eq!(times("--from -100y --to now --order any").len(), 3);
}

#[test]
fn a_column_name_may_hold_a_comma() {
    let scratch = stations();
    let output = scratch.command("scan s --format jsonl --limit 1 --columns").arg("t, C,at").output().unwrap();
    assert_eq!(output.stdout, b"{\"time\":\"2024-01-01T00:00:00+01:00\",\"t, C\":1.5,\"at\":\"A\"}\n");
}

#[test]
fn every_export_ingests_to_the_same_rows() {
    let scratch = stations();
    for name in ["out.csv", "out.jsonl", "out.parquet", "out.arrow"] {
        scratch.run(&format!("scan s -o {name}"));
        scratch.run(&format!("ingest {name}.store {name} --timezone Europe/Vienna"));
        assert_eq!(scratch.run(&format!("scan {name}.store")), scratch.run("scan s"), "{name}");
    }
    assert_eq!(
        FileReader::try_new(File::open(scratch.path("out.arrow")).unwrap(), None).unwrap().schema().fields().len(),
        4
    );
    assert!(scratch.command("scan s --format feather").output().unwrap().stdout.starts_with(b"ARROW1"));
    let stream = scratch.command("scan s --format arrow").output().unwrap().stdout;
    assert_eq!(
        StreamReader::try_new(&stream[..], None).unwrap().map(|batch| batch.unwrap().num_rows()).sum::<usize>(),
        3
    );
    assert!(scratch.run("scan s --format csv --guard-formulas").ends_with(",'=1+1\n"));
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let scratch = Scratch::new();
    scratch.run("ingest s FIXTURE");
    for format in ["table", "csv", "jsonl", "arrow", "parquet"] {
        let mut child = scratch
            .command(&format!("scan s --format {format}"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), String::from_utf8(output.stderr).unwrap()),
            (Some(0), String::new()),
            "{format}"
        );
    }
}
