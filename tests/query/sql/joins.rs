//! Queries that read several tables.

use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use habstore::OnDuplicate;

use super::Session;
use crate::common::*;

#[test]
fn as_of_joins_agree_with_a_loop() {
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let fixture = Fixture::for_readings(quiet().segment_bytes(4 << 10));
        let one_at_a_time = by_device().on_duplicate(OnDuplicate::Replace);
        let quotes = fixture.store.create_table("quotes", &readings(0..0).schema(), one_at_a_time).unwrap();

        // Each row is a time, a device and a value. They come in any order, and the last are not sealed.
        let mut written = [Vec::new(), Vec::new()];
        for (table, all) in [&fixture.table, &quotes].into_iter().zip(&mut written) {
            for _ in 0..3 {
                let row = |value| (rng.i64(0..300), ["a", "b", "c"][rng.usize(..3)], value as i64);
                let rows: Vec<_> = (all.len()..all.len() + 100).map(row).collect();
                let columns =
                    [("device", text(rows.iter().map(|row| row.1))), ("value", integers(rows.iter().map(|row| row.2)))];
                fixture.store.flush().unwrap();
                table.append(&batch(rows.iter().map(|row| row.0), columns)).unwrap();
                all.extend(rows);
            }
        }

        let [trades, quotes] = &written;
        let with_quote = |&(time, device, value): &(i64, &str, i64)| {
            let quote = quotes.iter().filter(|quote| quote.1 == device && quote.0 <= time).max_by_key(|quote| quote.0);
            format!("{value} {}", quote.map_or("-".to_owned(), |quote| quote.2.to_string()))
        };
        let query = "SELECT t.value, q.value FROM data t ASOF JOIN quotes q MATCH_CONDITION (t.time >= q.time) \
                     ON t.device = q.device ORDER BY 1";
        let found = Session::new(&fixture.store, 1 + seed as usize % 3).rows(query);
        assert_eq!(found, trades.iter().map(with_quote).collect::<Vec<_>>(), "seed {seed}");
    }
}

#[test]
fn all_tables_of_a_query_come_from_one_snapshot() {
    let fixture = Fixture::for_readings(quiet());
    fixture.store.create_table("other", &readings(0..0).schema(), by_device()).unwrap();
    let add_to_both = |time| {
        let mut load = fixture.store.load().unwrap();
        ["data", "other"].into_iter().for_each(|table| load.append(table, &readings(time..time + 1)).unwrap());
        load.commit().unwrap();
    };
    add_to_both(0);

    let session = Session::new(&fixture.store, 1);
    let count = |table| format!("(SELECT sum(n) FROM (SELECT count(value) AS n FROM {table} GROUP BY device))");
    let query = format!("SELECT {} - {}, {}", count("data"), count("other"), count("data"));
    session.run(&format!("PREPARE both AS {query}")).unwrap();

    let is_done = AtomicBool::new(false);
    let answers = std::thread::scope(|scope| {
        scope.spawn(|| {
            (1..60).for_each(add_to_both);
            is_done.store(true, Ordering::Relaxed);
        });
        let mut answers = Vec::new();
        while !is_done.load(Ordering::Relaxed) {
            answers.extend([session.rows(&query), session.rows("EXECUTE both")].concat());
        }
        answers
    });
    assert!(answers.iter().all(|answer| answer.starts_with("0 ")), "{answers:?}");
    assert_eq!(session.rows("EXECUTE both"), ["0 60"]);
}
