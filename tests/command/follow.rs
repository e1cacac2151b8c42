//! `scan --follow`.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Stdio};

use crate::common::Scratch;

struct Follower {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Follower {
    fn start(scratch: &Scratch, flags: &str) -> Self {
        let mut command = scratch.command(&format!("scan s --follow {flags}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    #[track_caller]
    fn prints(&mut self, lines: &[&str]) {
        assert_eq!(self.lines.by_ref().take(lines.len()).map(Result::unwrap).collect::<Vec<_>>(), lines);
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

fn ingest(scratch: &Scratch, rows: &str) {
    scratch.write("rows.csv", rows);
    scratch.run("ingest s rows.csv");
}

#[test]
fn it_prints_the_stored_rows_and_then_those_of_files_and_of_a_feed() {
    let scratch = Scratch::new();
    ingest(&scratch, "time,v\n2024-01-02,1\n");
    let mut follower = Follower::start(&scratch, "--format csv");
    follower.prints(&["time,v", "2024-01-02T00:00:00,1"]);

    ingest(&scratch, "time,v\n2024-01-01,2.5\n");
    follower.prints(&["2024-01-01T00:00:00,2.5"]);

    let mut command = scratch.command("ingest s - --sync-interval 1h");
    let mut feed = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut pipe = feed.stdin.take().unwrap();
    pipe.write_all(b"time,v\n").unwrap();
    for day in 3..6 {
        writeln!(pipe, "2024-01-0{day},{day}.5").unwrap();
        follower.prints(&[&format!("2024-01-0{day}T00:00:00,{day}.5")]);
    }
    drop(pipe);
    assert!(feed.wait().unwrap().success());

    ingest(&scratch, "time,v,note\n2024-01-06,6.5,new\n");
    follower.prints(&["time,v,note", "2024-01-06T00:00:00,6.5,new"]);
}

#[test]
fn a_table_is_printed_as_it_comes_and_a_limit_ends_it() {
    let scratch = Scratch::new();
    ingest(&scratch, "time,v\n2024-01-01,1\n");
    let mut follower = Follower::start(&scratch, "--limit 2");
    follower.prints(&["time                 v", "-------------------  -", "2024-01-01T00:00:00  1"]);

    ingest(&scratch, "time,v\n2024-01-02,2\n2024-01-03,3\n");
    follower.prints(&["2024-01-02T00:00:00  2"]);
    assert!(follower.lines.next().is_none() && follower.child.wait().unwrap().success());
}

#[test]
fn what_cannot_be_followed_is_refused() {
    let scratch = Scratch::new();
    ingest(&scratch, "time,v\n2024-01-01,1\n");
    scratch.fails(2, "scan s --follow --every 1h", &["--every"]);
    scratch.fails(2, "scan s --follow -o rows.csv", &["--output"]);
    scratch.fails(2, "scan s --follow --format parquet", &["once it has ended"]);
    scratch.fails(2, "ingest s - --sync-interval 30", &["such as"]);
}
