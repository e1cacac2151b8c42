//! Following a table: the stored rows, and then each commit's.

use std::fs;
use std::time::Duration;

use arrow::array::Float64Array;
use fastrand::Rng;
use habstore::{Durability, Error, Follow, Store, StoreOptions};

use crate::common::*;

/// The values of all the batches that are there now.
fn drain(follow: &mut Follow) -> Vec<i64> {
    let batches = std::iter::from_fn(|| follow.next_within(Duration::ZERO).unwrap());
    batches.flat_map(|batch| numbers(&batch, "value")).collect()
}

#[test]
fn every_row_comes_once_whatever_the_writer_does_and_however_late_the_follower_looks() {
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let durability = if seed % 2 == 0 { Durability::Synced } else { Durability::Buffered };
        let seal_interval = Duration::from_millis(if seed % 4 < 2 { 1 } else { 1_000_000 });
        let options = StoreOptions::new().durability(durability).seal_interval(seal_interval).segment_bytes(8 << 10);
        let mut fixture = Fixture::for_readings(options);
        fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();
        let mut followers: Vec<(Follow, i64)> = Vec::new();
        let (mut start, mut end) = (0, 0);

        for _ in 0..150 {
            let rows = end..end + [1, 1, 5, 400][rng.usize(..4)];
            match rng.u8(..16) {
                0..6 => fixture.table.append(&readings(rows.clone())).map(|()| end = rows.end).unwrap(),
                6..8 => {
                    fixture.load(&readings(rows.clone()));
                    end = rows.end;
                }
                8 => fixture.store.table("other").unwrap().append(&readings(rows)).unwrap(),
                9 => fixture.store.flush().unwrap(),
                10 => drop(fixture.table.compact().run().unwrap()),
                11 => fixture.reopen(),
                12 => {
                    start = rng.i64(start..=end);
                    fixture.table.delete().to(start).run().unwrap();
                }
                13 if followers.len() < 3 => followers.push((read_only(&fixture.path).scan().follow().unwrap(), start)),
                _ => {
                    for (follow, next) in followers.iter_mut().filter(|_| rng.bool()) {
                        assert!(drain(follow).into_iter().eq(*next..end), "seed {seed}");
                        *next = end;
                    }
                }
            }
        }

        fixture.close();
        assert!(!followers.is_empty());
        followers
            .iter_mut()
            .for_each(|(follow, next)| assert!(drain(follow).into_iter().eq(*next..end), "seed {seed}"));
    }
}

#[test]
fn commits_come_in_their_order_and_pass_the_range_the_tags_and_the_columns_of_the_scan() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..20));
    let mut follow =
        fixture.table.scan().from(10).where_tag("device", "a").columns(["value"]).limit(9).follow().unwrap();
    assert_eq!(drain(&mut follow), [12, 15, 18]);

    fixture.table.append(&readings(60..66)).unwrap();
    fixture.load(&readings(0..13));
    fixture.table.append(&readings(1..3)).unwrap();
    assert_eq!(drain(&mut follow), [60, 63, 12]);
    assert_eq!(follow.schema().fields().len(), 2);

    fixture.table.append(&readings(30..60)).unwrap();
    assert_eq!(follow.by_ref().map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 3);
    assert!(follow.has_ended());
    refused(fixture.table.scan().snapshot().unwrap().follow(), &["snapshot"]);
}

#[test]
fn a_batch_has_the_columns_of_its_commit() {
    let fixture = Fixture::holding(&[batch([], [("value", integers([]))])]);
    let follow = read_only(&fixture.path).scan().follow().unwrap();
    let wider = |time| batch([time], [("value", array(Float64Array::from(vec![0.5]))), ("note", text(["new"]))]);
    let commits = [batch([0], [("value", integers([1]))]), wider(1), wider(2)];
    commits.iter().for_each(|rows| fixture.table.append(rows).unwrap());
    assert_eq!(follow.take(3).collect::<Result<Vec<_>, _>>().unwrap(), commits);
}

#[test]
fn a_follower_that_is_too_far_behind_is_told_so_after_the_rows_that_it_can_still_have() {
    let fixture = Fixture::for_readings(quiet().follow_bytes(256 << 10));
    let [mut late, mut keen] = [(); 2].map(|()| read_only(&fixture.path).scan().follow().unwrap());
    for row in 0..20 {
        fixture.table.append(&readings(row..row + 1)).unwrap();
        fixture.store.flush().unwrap();
        assert_eq!(drain(&mut keen), [row]);
    }

    assert!(files(&fixture.path.join("journal")).len() <= 6);
    assert!(matches!(refused(late.next().unwrap(), &["too far behind"]), Error::Behind { .. }));
    assert!(late.next().is_none());
}

#[test]
fn the_writer_keeps_nothing_for_a_follower_that_is_up_to_date_or_gone() {
    let mut fixture = Fixture::for_readings(quiet());
    let mut follow = read_only(&fixture.path).scan().follow().unwrap();
    let segments = |fixture: &Fixture| files(&fixture.path.join("segments")).len();
    [0..5, 5..10].into_iter().for_each(|range| fixture.load(&readings(range)));
    fixture.table.compact().run().unwrap();
    fixture.reopen();
    assert_eq!(segments(&fixture), 3);

    assert!(drain(&mut follow).into_iter().eq(0..10));
    fixture.reopen();
    assert_eq!((segments(&fixture), files(&fixture.path.join("journal")).len()), (1, 1));
    drop(follow);
    fixture.reopen();
    assert!(!fixture.path.join("journal").exists());
}

#[test]
fn a_follower_ends_with_an_error_when_its_table_or_its_store_is_gone() {
    let fixture = Fixture::for_readings(quiet());
    let [mut first, mut second] = [(); 2].map(|()| read_only(&fixture.path).scan().follow().unwrap());
    fixture.table.append(&readings(0..1)).unwrap();
    fixture.store.drop_table("data").unwrap();
    fixture.store.create_table("data", &readings(0..0).schema(), by_device()).unwrap();
    assert_eq!(first.next().unwrap().unwrap(), readings(0..1));
    assert!(matches!(first.next(), Some(Err(Error::NoSuchTable { .. }))));

    fixture.close();
    fs::remove_dir_all(&fixture.path).unwrap();
    Store::open(&fixture.path).unwrap();
    assert!(matches!(second.next(), Some(Err(Error::Removed { .. }))));
}

#[test]
fn an_interruption_ends_the_wait_and_not_the_follower() {
    let fixture = Fixture::for_readings(quiet());
    let mut follow = fixture.table.scan().follow().unwrap();
    assert!(matches!(habstore::interruptible(|| true, || follow.next()), Some(Err(Error::Interrupted))));
    fixture.table.append(&readings(0..1)).unwrap();
    assert_eq!(drain(&mut follow), [0]);
}
