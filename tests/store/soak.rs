//! Kills a real writer at random moments, and checks after each that no acknowledged row is lost or doubled, in the
//! store or for a follower that runs all along.
//!
//! `HABSTORE_KILLS` and `HABSTORE_SEED` make it longer or different.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use habstore::{Durability, Follow, Store, StoreOptions, Table};

use crate::common::*;

/// Each has a thread, whose commits are numbered. Commit `n` has its rows at time `n`.
const TABLES: [&str; 2] = ["data", "other"];
/// Deletes keep this many of the latest commits.
const KEPT: i64 = 150;

fn commit(number: i64) -> RecordBatch {
    let mut rng = fastrand::Rng::with_seed(number as u64);
    let rows = [1, 1, 1, 3, 20, 1200][rng.usize(..6)];
    let devices = text((0..rows).map(|row| ["a", "b"][2 * row / rows]));
    batch(vec![number; rows], [("device", devices), ("value", integers((0..rows).map(|_| rng.i64(..))))])
}

fn commits(table: &Table) -> std::ops::Range<i64> {
    table.info().unwrap().time_range.map_or(0..0, |(first, last)| first..last + 1)
}

/// Says what it is about to do, and what has returned, on standard output.
#[test]
#[ignore = "a process that other tests start"]
fn writer() {
    let Some(path) = child_store() else { return };
    let options = StoreOptions::new().seal_interval(Duration::from_millis(15)).segment_bytes(64 << 10);
    loop {
        println!("data begins open");
        // A kill takes no buffered append either.
        let durability = if fastrand::u8(..4) == 0 { Durability::Buffered } else { Durability::Synced };
        let store = options.clone().durability(durability).open(&path).unwrap();
        std::thread::scope(|scope| TABLES.into_iter().for_each(|name| drop(scope.spawn(|| write(&store, name)))));
        println!("data begins close");
        store.close().unwrap();
    }
}

fn write(store: &Store, name: &str) {
    let table = store.table(name).unwrap();
    let next = commits(&table).end;
    for number in next..next + 60 {
        if number % 11 == 0 {
            println!("{name} begins load");
            let mut load = store.load().unwrap();
            load.append(name, &commit(number)).unwrap();
            load.commit().unwrap();
        } else {
            println!("{name} begins append");
            table.append(&commit(number)).unwrap();
        }
        println!("{name} committed {number}");
        if number % 13 == 0 {
            println!("{name} begins checkpoint");
            store.flush().unwrap();
        }
        if number % 37 == 0 {
            println!("{name} begins compaction");
            table.compact().run().unwrap();
        }
        if number % 50 == 0 && number > KEPT {
            println!("{name} deletes {}\n{name} begins delete", number - KEPT);
            table.delete().to(number - KEPT).run().unwrap();
            println!("{name} deleted {}", number - KEPT);
        }
    }
}

/// Checks that each commit comes whole, once and in its turn, until it has had `end` of them.
fn follow(mut follow: Follow, end: &AtomicI64) -> i64 {
    let (mut next, mut rows_seen) = (0, 0);
    while next < end.load(Ordering::Relaxed) {
        let Some(rows) = follow.next_within(Duration::from_millis(50)).unwrap() else { continue };
        let expected = commit(next);
        assert!(rows == expected.slice(rows_seen, rows.num_rows()), "the follower did not get commit {next}");
        rows_seen += rows.num_rows();
        if rows_seen == expected.num_rows() {
            (next, rows_seen) = (next + 1, 0);
        }
    }
    assert!(follow.next_within(Duration::ZERO).unwrap().is_none(), "the follower got more than the store holds");
    next
}

#[test]
fn killing_the_writer_loses_and_doubles_nothing() {
    let setting = |name, default| std::env::var(name).map_or(default, |text: String| text.parse().unwrap());
    let (kills, mut rng) = (setting("HABSTORE_KILLS", 25), fastrand::Rng::with_seed(setting("HABSTORE_SEED", 1)));
    let fixture = Fixture::for_readings(quiet());
    fixture.store.create_table(TABLES[1], &commit(0).schema(), by_device()).unwrap();
    fixture.close();
    let (mut held, mut phases) = ([0..0, 0..0], BTreeMap::<String, u32>::new());
    let followers = TABLES.map(|name| {
        let follower = read_only_table(&fixture.path, name).scan().follow().unwrap();
        let end = Arc::new(AtomicI64::new(i64::MAX));
        (end.clone(), std::thread::spawn(move || follow(follower, &end)))
    });

    for kill in 0..kills {
        assert!(followers.iter().all(|(_, thread)| !thread.is_finished()), "a follower failed");
        let mut writer = child("soak::writer", &fixture.path).spawn().unwrap();
        let (mut output, mut log) = (BufReader::new(writer.stdout.take().unwrap()), String::new());
        // A number of steps and then a pause, so that kills spread over all phases on any machine.
        let steps = if rng.u8(..6) == 0 { 1 } else { rng.usize(1..280) };
        while log.matches(" begins ").count() < steps && output.read_line(&mut log).unwrap() > 0 {}
        std::thread::sleep(Duration::from_micros(rng.u64(..if steps == 1 { 60_000 } else { 3000 })));
        writer.kill().unwrap();
        assert_eq!(writer.wait().unwrap().signal(), Some(9), "the writer ended by itself");
        output.read_to_string(&mut log).unwrap();
        assert!(!log.contains("FAILED"));

        // A reader leaves the recovery to the next writer, which can then be killed in it.
        let store = Store::open_read_only(&fixture.path).unwrap();
        for (name, held) in TABLES.into_iter().zip(&mut held) {
            let said = |what: &str| log.lines().rev().find_map(|line| line.strip_prefix(&format!("{name} {what} ")));
            let number = |what: &str| said(what).map(|text| text.parse::<i64>().unwrap());
            let (start, end) =
                (number("deleted").unwrap_or(held.start), number("committed").map_or(held.end, |last| last + 1));
            let table = store.table(name).unwrap();
            *held = commits(&table);
            assert!(held.end == end || held.end == end + 1, "kill {kill}: {name} holds {held:?}, acknowledged {end}");
            assert!(held.start == start || Some(held.start) == number("deletes"), "kill {kill}: {name} holds {held:?}");
            let expected = concat_batches(&commit(0).schema(), &held.clone().map(commit).collect::<Vec<_>>()).unwrap();
            assert!(collect(table.scan()) == expected, "kill {kill}: {name} has other rows");
            if name == TABLES[0] {
                *phases.entry(said("begins").unwrap().into()).or_default() += 1;
            }
        }
    }
    for ((end, thread), held) in followers.into_iter().zip(&held) {
        end.store(held.end, Ordering::Relaxed);
        eventually(|| thread.is_finished());
        assert_eq!(thread.join().unwrap(), held.end);
    }
    println!("{kills} kills, in {phases:?}; {} commits", held[0].end + held[1].end);
    assert!(held[0].end > kills as i64, "the writer made no progress");
    assert!(Store::verify(&fixture.path).unwrap().faults.is_empty());
}
