//! The subcommands that maintain a store.

use std::fs;
use std::path::Path;
use std::process::Command;

use habstore::Store;

use crate::common::*;

/// Runs `habstore COMMAND STORE FLAGS…`, checks its status, and that it says each of `parts`.
#[track_caller]
fn run(store: &Path, line: &str, status: i32, parts: &[&str]) {
    let mut words = line.split(' ');
    let mut command = Command::new(env!("CARGO_BIN_EXE_habstore"));
    let output = command.args(words.next()).arg(store).args(words).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {said}");
    assert!(parts.iter().all(|part| said.contains(part)), "{line}: {said:?} lacks one of {parts:?}");
}

/// A closed store with the rows to 3,000 ms, in two segments.
fn closed() -> Fixture {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..2000));
    fixture.load(&readings(2000..3000));
    fixture.close();
    fixture
}

#[test]
fn delete_by_range_and_tag() {
    let Fixture { path, .. } = &closed();
    run(path, "delete --from 1970-01-01T00:00:01 --to 1970-01-01T00:00:02.5", 0, &["deleted 1,500 rows"]);
    run(path, "delete --where device=a --where device=c", 0, &["deleted 1,000 rows"]);
    assert!(values(&read_only(path)).into_iter().eq((0..1000).chain(2500..3000).filter(|row| row % 3 == 1)));
    run(path, "delete --where valeu=1", 1, &["no column"]);
    run(path, "delete --from 2001-01-01 --to 2000-01-01", 2, &["before it starts"]);
    run(path, "delete", 2, &["--table alone"]);
    run(path, "delete --table data", 0, &["deleted 500 rows"]);
}

#[test]
fn compact_merges_and_recodes() {
    let Fixture { path, .. } = &closed();
    run(path, "compact", 0, &["in 1 segment, from", "in 2 segments"]);
    let merged = files(&path.join("segments"));
    run(path, "compact --effort best", 0, &[]);
    assert_ne!(files(&path.join("segments")), merged);
    run(path, "compact --table data --codec hab+huffman", 0, &[]);
    run(path, "info", 0, &["hab+huffman"]);
    run(path, "compact --effort most", 2, &["fast, default, best"]);
    assert_eq!(collect(read_only(path).scan()), readings(0..3000));
}

#[test]
fn retention_and_drop() {
    let Fixture { path, .. } = &closed();
    for age in ["6m", "0d", "d", "1.5h"] {
        run(path, &format!("retention {age}"), 2, &["90d"]);
    }
    run(path, "retention 1000y", 0, &["for 1000y; 0 rows expired"]);
    run(path, "retention 90d", 0, &["3,000 rows expired"]);
    run(path, "retention forever", 0, &["keeps its rows forever"]);
    assert_eq!(read_only(path).options().unwrap().retention, None);
    run(path, "drop --table dta", 1, &["\"data\""]);
    run(path, "drop --table data", 0, &["dropped"]);
    assert!(Store::open_read_only(path).unwrap().tables().unwrap().is_empty());
}

#[test]
fn verify_and_repair() {
    let Fixture { path, .. } = &closed();
    run(path, "verify", 0, &["no damage: 3,000 rows"]);
    let last = files(&path.join("segments")).pop().unwrap();
    fs::write(&last, &fs::read(&last).unwrap()[..20]).unwrap();
    let (name, times) = (last.to_str().unwrap(), "from 1970-01-01T00:00:02Z to 1970-01-01T00:00:02.999Z");
    run(path, "verify", 1, &[name, times, "habstore repair"]);
    run(path, "scan --format csv", 1, &[name]);
    run(path, "repair", 0, &[name, times, "lost 1,000 rows", "kept as"]);
    run(path, "verify", 0, &["no damage: 2,000 rows"]);
}

#[test]
fn beside_a_writer_only_the_readers_run() {
    let mut fixture = closed();
    fixture.reopen();
    let copy = fixture.path.with_file_name("copy");
    run(&fixture.path, &format!("backup {}", copy.display()), 0, &["copied 3,000 rows in 1 table"]);
    assert_eq!(collect(read_only(&copy).scan()), readings(0..3000));
    run(&fixture.path, "verify", 0, &["no damage"]);
    run(&fixture.path, "compact", 1, &[&format!("process {}", std::process::id())]);
}

#[test]
fn none_of_them_creates_a_store() {
    let folder = tempfile::tempdir().unwrap();
    for line in [
        "delete --to now",
        "drop --table data",
        "retention 1d",
        "compact",
        "verify",
        "repair",
        "backup elsewhere",
        "alter --drop a",
        "snapshot",
        "snapshot first",
    ] {
        run(&folder.path().join("absent"), line, 1, &["no store at"]);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
