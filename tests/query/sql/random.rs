//! Random queries give the same rows through the plug-in as from DataFusion's own table in memory.

use super::Session;
use crate::common::collect;
use crate::history::{History, SITES};

fn pick<'a>(history: &mut History, choices: &[&'a str]) -> &'a str {
    choices[history.rng.usize(..choices.len())]
}

fn time(history: &mut History) -> String {
    let (ms, kind) = (history.time(), history.rng.u8(..4));
    let nanos = chrono::DateTime::from_timestamp_nanos(ms * 1_000_000 + 400 * i64::from(kind / 2)).naive_utc();
    match kind {
        0 => format!("'{nanos}'"),
        1 => format!("to_timestamp_millis({ms})"),
        2 => format!("TIMESTAMP '{nanos}'"),
        _ => format!("arrow_cast('{nanos}', 'Timestamp(Nanosecond, Some(\"+00:00\"))')"),
    }
}

fn site(history: &mut History) -> String {
    SITES[history.rng.usize(..5)].map_or("NULL".into(), |site| format!("'{site}'"))
}

fn condition(history: &mut History, depth: u8) -> String {
    let operator = pick(history, &["=", "!=", "<", "<=", ">", ">="]);
    let level = ["0.0", "-0.0", "'NaN'::DOUBLE", "'inf'::DOUBLE", "-60", "20.25", "100", "139.75"];
    match history.rng.u8(..if depth == 0 { 12 } else { 17 }) {
        0 => format!("time {operator} {}", time(history)),
        1 => format!("{} {operator} time", time(history)),
        2 => format!("time BETWEEN {} AND {}", time(history), time(history)),
        3 => format!("site {} {}", pick(history, &["=", operator]), site(history)),
        4 => {
            format!("site {} ({}, {}, 'x', 'y')", pick(history, &["IN", "IN", "NOT IN"]), site(history), site(history))
        }
        5 => format!(
            "unit {} {}",
            pick(history, &["=", operator]),
            pick(history, &["7", "-1", "3", "7.5", "9999999999"])
        ),
        6 | 7 => format!("level {operator} {}", pick(history, &level)),
        8 => format!("serial {operator} {}", history.rng.i64(0..1500)),
        9 => format!("{} IS {} NULL", pick(history, &["site", "level", "note"]), pick(history, &["", "NOT"])),
        10 => format!("note {}", pick(history, &["LIKE 'a note%1'", "> 'a note that'", "= 'ok'", "< 'b'", ">= 'za'"])),
        11 => pick(
            history,
            &[
                "isnan(level)",
                "level IN (0.0, 1.5, 2, 3)",
                "serial % 3 = 0",
                "level > serial",
                "level > (SELECT min(serial) FROM data)",
            ],
        )
        .into(),
        12 => format!("NOT ({})", condition(history, depth - 1)),
        13 => format!("({} OR {})", condition(history, depth - 1), condition(history, depth - 1)),
        _ => format!("{} AND {}", condition(history, depth - 1), condition(history, depth - 1)),
    }
}

/// A query, and whether it fixes the order of its rows.
fn query(history: &mut History) -> (String, bool) {
    let depth = history.rng.u8(..3);
    let filter = if history.rng.u8(..4) == 0 { String::new() } else { format!("WHERE {}", condition(history, depth)) };
    let limit = pick(history, &["", "LIMIT 1", "LIMIT 40", "LIMIT 5 OFFSET 7"]);
    let (head, tail) = match history.rng.u8(..18) {
        0 => ("SELECT *", String::new()),
        1 => ("SELECT level, serial, site", String::new()),
        2 => ("SELECT count(*)", String::new()),
        3 => ("SELECT count(level), min(level), max(level), min(time), max(serial)", String::new()),
        4 => ("SELECT min(note), max(note), max(site), count(unit)", String::new()),
        5 => ("SELECT site, unit, count(*), sum(serial), max(time)", "GROUP BY site, unit".into()),
        6 => ("SELECT date_bin('50 milliseconds', time) AS slot, site, sum(serial)", "GROUP BY slot, site".into()),
        7 => ("SELECT time", format!("ORDER BY time {} {limit}", pick(history, &["", "", "DESC"]))),
        8 => ("SELECT serial, time, note", format!("ORDER BY time, serial {limit}")),
        9 => ("SELECT site, unit, time", format!("ORDER BY site NULLS FIRST, unit NULLS FIRST, time {limit}")),
        10 => ("SELECT count(*) FROM (SELECT level", format!("{limit})")),
        11 => {
            ("SELECT site, count(level), sum(level), avg(level), avg(unit), sum(unit), min(note)", "GROUP BY 1".into())
        }
        12 => {
            ("SELECT date_trunc('second', time), min(time), max(serial), min(level), max(level)", "GROUP BY 1".into())
        }
        13 => (
            "SELECT length(site), date_trunc('month', time), count(*), max(time)",
            "GROUP BY 1, 2 HAVING count(*) > 1".into(),
        ),
        14 => ("SELECT DISTINCT site", String::new()),
        // SQL leaves open which of several rows at one time is the last, so these ask for nothing that differs.
        15 => ("SELECT site, max(time), last_value(site ORDER BY time)", "GROUP BY site".into()),
        16 => {
            ("SELECT DISTINCT ON (site) site, time", format!("ORDER BY site, time {}", pick(history, &["ASC", "DESC"])))
        }
        _ => ("SELECT serial, count(*) OVER (PARTITION BY site ORDER BY time)", String::new()),
    };
    (format!("{head} FROM data {filter} {tail}"), tail.starts_with("ORDER"))
}

#[test]
fn the_plug_in_agrees_with_a_table_in_memory() {
    let mut rows = 0;
    for seed in 200..236 {
        let mut history = History::new(seed);
        let (ours, theirs) = (Session::new(&history.fixture.store, history.rng.usize(1..4)), Session::empty(1));
        theirs.context.register_batch("data", collect(history.fixture.table.scan())).unwrap();
        for _ in 0..45 {
            let (query, is_ordered) = query(&mut history);
            let [mut found, mut expected] = [&ours, &theirs].map(|session| session.rows(&query));
            if !is_ordered {
                found.sort();
                expected.sort();
            }
            assert_eq!(found, expected, "seed {seed}: {query}");
            rows += found.len();
        }
    }
    assert!(rows > 50_000, "the queries should find rows, and found {rows}");
}
