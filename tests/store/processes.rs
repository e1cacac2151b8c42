//! Readers and writers in other processes.

use std::time::Duration;

use habstore::{Durability, Error, Store, StoreOptions};

use crate::common::*;

/// Keeps a window of the latest rows: appends ten, deletes old ones, compacts.
#[test]
#[ignore = "a process that other tests start"]
fn busy_writer() {
    let Some(path) = child_store() else { return };
    let options = StoreOptions::new().seal_interval(Duration::from_millis(2)).segment_bytes(8 << 10);
    let table = options.open(path).unwrap().table("data").unwrap();
    for start in (0..8000).step_by(10) {
        table.append(&readings(start..start + 10)).unwrap();
        match start % 400 {
            100 => drop(table.delete().to(start - 2000).run().unwrap()),
            300 => drop(table.compact().run().unwrap()),
            _ => {}
        }
    }
}

#[test]
fn every_scan_beside_another_process_is_a_consistent_snapshot() {
    let fixture = Fixture::for_readings(quiet());
    fixture.close();
    let table = read_only(&fixture.path);
    let mut writer = child("processes::busy_writer", &fixture.path).spawn().unwrap();
    let mut ends = vec![0];
    while writer.try_wait().unwrap().is_none() {
        let rows = values(&table);
        let (start, end) = (rows.first().copied().unwrap_or(0), rows.last().map_or(0, |last| last + 1));
        assert!(rows.into_iter().eq(start..end) && start % 10 == 0 && end % 10 == 0 && end >= ends[ends.len() - 1]);
        ends.push(end);
    }
    assert!(writer.wait().unwrap().success());
    ends.dedup();
    assert!(ends.len() > 3, "the scans saw only {ends:?}");
}

#[test]
#[ignore = "a process that other tests start"]
fn hasty_writer() {
    let Some(path) = child_store() else { return };
    let store = Store::open(path).unwrap();
    store.table("data").unwrap().append(&readings(0..7)).unwrap();
    std::process::exit(0);
}

#[test]
fn rows_are_there_after_a_process_exits_without_closing() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.close();
    let opened_before = read_only(&fixture.path);
    assert!(child("processes::hasty_writer", &fixture.path).output().unwrap().status.success());
    // What a kill in the middle of sled's own opening leaves.
    std::fs::write(fixture.path.join("sled/snap.0000000000000060.generating"), b"torn").unwrap();

    let before = contents(&fixture.path);
    assert_eq!(collect(opened_before.scan()), readings(0..7));
    assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..7));
    assert_eq!(contents(&fixture.path), before, "a reader must write nothing");
    fixture.reopen();
    assert_eq!(collect(fixture.table.scan()), readings(0..7));
}

#[test]
fn a_second_writer_is_told_who_holds_the_store() {
    let fixture = Fixture::for_readings(quiet());
    let holder = format!("process {}", std::process::id());
    assert!(matches!(refused(Store::open(&fixture.path), &[&holder, "read-only"]), Error::Locked { .. }));
    refused(Store::repair(&fixture.path), &[&holder]);
    fixture.table.append(&readings(0..1)).unwrap();
}

#[test]
fn a_reader_sees_each_append_at_once_and_changes_nothing() {
    for durability in [Durability::Synced, Durability::Buffered] {
        let fixture = Fixture::for_readings(quiet().durability(durability));
        let reader = read_only(&fixture.path);
        for end in 1..1500 {
            fixture.table.append(&readings(end - 1..end)).unwrap();
            assert_eq!(collect(reader.scan().from(end - 1)), readings(end - 1..end));
        }

        let before = contents(&fixture.path);
        assert_eq!(collect(read_only(&fixture.path).scan()), readings(0..1499));
        assert!(matches!(reader.append(&readings(0..1)), Err(Error::ReadOnly)));
        assert!(matches!(reader.delete().run(), Err(Error::ReadOnly)));
        assert!(contents(&fixture.path) == before && reader.info().unwrap().segments == 0);
    }
}

/// Writes under a limit on the size of files, which is the nearest to a full disk that reaches sled's own files.
#[test]
#[ignore = "a process that other tests start"]
fn cramped_writer() {
    let Some(path) = child_store() else { return };
    let store = quiet().open(path).unwrap();
    let table = store.table("data").unwrap();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut append =
        |turn: i64| table.append(&batch(vec![turn; 2000], [("value", integers((0..2000).map(|_| rng.i64(..))))]));
    let turns = (0..1000).find(|&turn| append(turn).is_err()).unwrap();
    assert!(matches!(append(turns), Err(Error::Io { .. })));
    store.close().unwrap();
    println!("acknowledged {turns}");
}

#[test]
fn a_disk_that_fills_under_sled_gives_an_error_and_loses_nothing() {
    for blocks in [8, 60, 400, 1500] {
        let mut fixture = Fixture::for_readings(quiet());
        fixture.close();
        let plain = child("processes::cramped_writer", &fixture.path);
        let mut limited = std::process::Command::new("sh");
        limited.args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\""), "sh"]);
        limited.arg(plain.get_program()).args(plain.get_args());
        let output = limited.envs(plain.get_envs().filter_map(|(key, value)| Some((key, value?)))).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let stdout = String::from_utf8(output.stdout).unwrap();
        let turns: usize = stdout.lines().find_map(|line| line.strip_prefix("acknowledged ")).unwrap().parse().unwrap();
        fixture.reopen();
        assert_eq!(values(&fixture.table).len(), 2000 * turns);
    }
}
