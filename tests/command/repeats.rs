//! Files and points that come twice.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::Once;

use habstore::Store;
use habstore::formats::{IngestOptions, Input, ingest};

use crate::common::{Scratch, has};

const POINTS: &str = "air,room=a temp=20 1700000000000000000\nair,room=a humid=40 1700000000000000000\n\
                      air,room=b temp=21 1700000000000000000\nair,room=a temp=22 1700000000000000000\n";

fn rows(scratch: &Scratch, arguments: &str) -> usize {
    scratch.run(&format!("scan {arguments} --format jsonl")).lines().count()
}

#[test]
fn a_repeat_is_warned_of_or_skipped_under_any_name() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "time,v\n2024-01-01,1\n");
    assert!(!scratch.exits(0, "ingest s in").1.contains("warning"));
    scratch.write("in/copy.csv", "time,v\n2024-01-01,1\n");
    scratch.write("in/2.csv", "time,v\n2024-01-02,2\n");

    has(&scratch.exits(0, "ingest s in --once").1, &["1.csv: skipped", "copy.csv: skipped", "2.csv: CSV"]);
    scratch.run("compact s");
    scratch.run("alter s --rename-table plant");
    scratch.run("ingest s in --once");
    has(&scratch.run("ingest s in/2.csv --once --dry-run"), &["--once skips it"]);
    assert_eq!(rows(&scratch, "s"), 2);

    has(&scratch.exits(0, "ingest s in/copy.csv").1, &["warning: table \"plant\" has taken", "--once"]);
    scratch.run("ingest s in/copy.csv --once --table other");
    assert_eq!((rows(&scratch, "s --table plant"), rows(&scratch, "s --table other")), (3, 1));
}

#[test]
fn a_file_counts_only_while_its_commit_does() {
    let scratch = Scratch::new();
    scratch.write("first.csv", "time,v\n2024-01-01,1\n");
    scratch.write("flawed.csv", "time,v\n2024-01-02,2\nsoon,3\n");
    scratch.run("ingest s first.csv");
    scratch.run("snapshot s before");
    scratch.exits(1, "ingest s flawed.csv --once");

    for _ in 0..2 {
        scratch.run("ingest s first.csv flawed.csv --once --skip-bad-rows");
        assert_eq!(rows(&scratch, "s"), 2);
        scratch.run("snapshot s before --restore");
    }
}

#[test]
fn the_same_bytes_in_another_partition_are_another_file() {
    let scratch = Scratch::new();
    ["a", "b"].iter().for_each(|site| scratch.write(&format!("in/site={site}/part.csv"), "time,v\n2024-01-01,1\n"));
    (0..2).for_each(|_| drop(scratch.run("ingest s in --once --tags site")));
    assert_eq!(rows(&scratch, "s"), 2);
}

#[test]
fn a_table_remembers_more_files_than_its_manifest_holds() {
    let scratch = Scratch::new();
    (0..80).for_each(|number| scratch.write(&format!("in/{number}.csv"), &format!("time,v\n2024-01-01,{number}\n")));
    scratch.run("ingest s in");
    scratch.run("backup s copy");
    assert_eq!(scratch.exits(0, "ingest copy in --once").1.matches("skipped").count(), 80);
}

#[test]
fn of_two_ingests_of_one_file_at_the_same_time_only_one_is_stored() {
    let scratch = Scratch::new();
    let store = Store::open(scratch.path("s")).unwrap();
    let input = || Input::bytes("rows.csv", "time,v\n2024-01-01,1\n");
    let options = || IngestOptions::default().once(true);

    let (rival, start) = (store.clone(), Once::new());
    let overtaken =
        input().on_progress(move |_, _| start.call_once(|| drop(ingest(&rival, input(), &options()).unwrap())));
    has(&ingest(&store, overtaken, &options()).unwrap_err().to_string(), &["same bytes meanwhile"]);
    assert_eq!(rows(&scratch, "s"), 1);
}

#[test]
fn with_once_a_pipe_is_a_file() {
    let scratch = Scratch::new();
    for _ in 0..2 {
        let mut child =
            scratch.command("ingest s - --once").stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(b"time,v\n2024-01-01,1\n").unwrap();
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(rows(&scratch, "s"), 1);
}

#[test]
fn each_table_of_line_protocol_remembers_for_itself() {
    let scratch = Scratch::new();
    scratch.write("points.lp", "a v=1 1700000000000000000\nb v=2 1700000000000000000\nc v=3 1700000000000000000\n");
    scratch.run("ingest s points.lp");
    scratch.run("drop s --table b");
    has(&scratch.exits(0, "ingest s points.lp --once").1, &["for table \"b\"", "table \"a\" has taken"]);
    assert_eq!(["a", "b", "c"].map(|table| rows(&scratch, &format!("s --table {table}"))), [1; 3]);
}

#[test]
fn points_that_repeat_are_told_of_unless_the_table_has_a_rule_for_them() {
    let scratch = Scratch::new();
    scratch.write("points.lp", POINTS);
    let told = ["2 points repeat", "--on-duplicate merge"];
    has(&scratch.run("ingest keep points.lp --dry-run"), &told);
    has(&scratch.exits(0, "ingest keep points.lp").1, &told);
    assert_eq!(rows(&scratch, "keep"), 4);

    for (rule, values) in [("first", "20.0,"), ("merge", "22.0,40.0")] {
        assert!(!scratch.exits(0, &format!("ingest {rule} points.lp --on-duplicate {rule}")).1.contains("repeat"));
        let found = scratch.run(&format!("scan {rule} --where room=a --columns temp,humid --format csv"));
        assert_eq!(found, format!("time,temp,humid\n2023-11-14T22:13:20Z,{values}\n"));
        has(&scratch.run(&format!("info {rule} --json")), &[&format!("\"on_duplicate\": \"{rule}\"")]);
    }
    scratch.fails(1, "ingest keep points.lp --on-duplicate merge", &["keeps duplicates"]);
}

#[test]
fn a_live_feed_tells_of_a_point_that_repeats_before_it_ends() {
    let scratch = Scratch::new();
    let mut child = scratch.command("ingest s -").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(POINTS.as_bytes()).unwrap();

    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    has(&said.find(|line| line.starts_with("warning")).unwrap(), &["--on-duplicate merge"]);
    assert!(child.wait().unwrap().success());
}
