//! A table with a random past: appends, loads, late and repeated rows, deletes and compaction.

use std::ops::Range;

use arrow::array::{Float64Array, Int32Array, Int64Array, RecordBatch, StringArray};
use fastrand::Rng;
use habstore::{Durability, OnDuplicate, Scan, TableOptions};

use crate::common::*;

pub const SITES: [Option<&str>; 5] = [None, Some(""), Some("a"), Some("ab"), Some("b")];
const LONG: &str = "a note that is too long for the statistics of its chunk to hold the whole of it";

/// Its columns are `time`, `site`, `unit`, `serial`, `level`, `note`, and perhaps `late`. The first `tags` of `site`
/// and `unit` are tags. Sums of `level` are exact in any order.
pub struct History {
    pub fixture: Fixture,
    pub rng: Rng,
    pub tags: usize,
    /// In milliseconds. It starts before 1970.
    pub times: Range<i64>,
    serial: i64,
}

impl History {
    pub fn new(seed: u64) -> Self {
        Self::with_segment_bytes(seed, [2 << 10, 16 << 10, 1 << 20])
    }

    /// Its segments have one of these sizes.
    pub fn with_segment_bytes(seed: u64, sizes: [usize; 3]) -> Self {
        let (mut rng, tags) = (Rng::with_seed(seed), seed as usize % 3);
        let rules = [OnDuplicate::Keep, OnDuplicate::Replace, OnDuplicate::First, OnDuplicate::Merge];
        let rule = rules[seed as usize / 3 % rules.len()];
        let options = quiet().durability(Durability::Buffered).segment_bytes(sizes[rng.usize(..3)]);
        let table = TableOptions::new("time").tags(["site", "unit"].into_iter().take(tags)).on_duplicate(rule);
        let fixture = Fixture::new(options, &invent(&mut rng, &[], 0), table);
        let mut history = Self { fixture, rng, tags, times: -300..-300, serial: 0 };
        let is_punctual = history.rng.u8(..4) == 0;
        (0..history.rng.usize(1..14)).for_each(|_| history.step(is_punctual));
        history
    }

    pub fn step(&mut self, is_punctual: bool) {
        let (table, lateness) =
            (self.fixture.table.clone(), if is_punctual { 0 } else { [0, 3, 900][self.rng.usize(..3)] });
        self.times.end += [1, 1, 150][self.rng.usize(..3)];
        let count = [1, 30, 500][self.rng.usize(..3)];
        let time = |_| {
            self.times.end += self.rng.i64(0..2);
            (self.times.end - self.rng.i64(0..=lateness)).max(self.times.start)
        };
        let times: Vec<_> = (0..count).map(time).collect();
        let mut rows = invent(&mut self.rng, &times, self.serial);
        self.serial += count;
        if self.rng.u8(..10) == 0 {
            let late = [("late", rows["serial"].clone())];
            let columns =
                rows.schema_ref().fields().iter().map(|field| field.name().as_str()).zip(rows.columns().to_vec());
            rows = RecordBatch::try_from_iter(columns.chain(late)).unwrap();
        }
        if self.rng.bool() {
            self.fixture.load(&rows)
        } else {
            table.append(&rows).unwrap()
        }
        match self.rng.u8(..12) {
            0 => drop(table.compact().run().unwrap()),
            1 | 2 => {
                let (start, delete) = (self.time(), table.delete());
                let delete = if self.tags > 0 && self.rng.bool() { delete.where_tag("site", "a") } else { delete };
                delete.from(start).to(start + self.rng.i64(0..100)).run().unwrap();
            }
            _ => {}
        }
    }

    /// A time in or near the table's.
    pub fn time(&mut self) -> i64 {
        self.rng.i64(self.times.start - 20..self.times.end + 20)
    }

    /// A random scan, and the ends of its range.
    pub fn scan(&mut self) -> (Scan, Option<i64>, Option<i64>) {
        let (a, b) = (self.time(), self.time());
        let (from, to) = (self.rng.bool().then_some(a.min(b)), self.rng.bool().then_some(a.max(b)));
        let scan = from.into_iter().fold(self.fixture.table.scan(), Scan::from);
        let mut scan = to.into_iter().fold(scan, Scan::to);
        for _ in 0..if self.tags > 0 { self.rng.usize(..3) } else { 0 } {
            scan = scan.where_tag("site", SITES[self.rng.usize(1..5)].unwrap());
        }
        (scan, from, to)
    }
}

fn invent(rng: &mut Rng, times: &[i64], serial: i64) -> RecordBatch {
    // Batches differ in their devices, their values and their oddities, so that statistics have something to rule out.
    let sites = &SITES[rng.usize(..5)..];
    let (sites, base) = (&sites[..rng.usize(1..=sites.len())], f64::from(rng.i32(-2..3) * 50));
    let oddities = [None, Some(f64::NAN), Some(-f64::NAN), Some(-0.0), Some(0.0), Some(f64::INFINITY)];
    let (oddity, odd_share) = (oddities[rng.usize(..6)], [0, 0, 2, 50, 100][rng.usize(..5)]);
    let level = |_| if rng.u8(..100) < odd_share { oddity } else { Some(base + f64::from(rng.i32(0..160)) / 4.0) };
    let level = array(times.iter().map(level).collect::<Float64Array>());
    let site = array(times.iter().map(|_| sites[rng.usize(..sites.len())]).collect::<StringArray>());
    let unit = array(times.iter().map(|_| [None, Some(-1), Some(7)][rng.usize(..3)]).collect::<Int32Array>());
    let notes = [None, Some("ok".to_owned()), Some(format!("{LONG} {}", rng.u8(..3))), Some(format!("z{LONG}"))];
    let notes = &notes[..rng.usize(1..=4)];
    let note = array(times.iter().map(|_| notes[rng.usize(..notes.len())].clone()).collect::<StringArray>());
    let serial = array(Int64Array::from_iter_values(serial..serial + times.len() as i64));
    batch(times.iter().copied(), [("site", site), ("unit", unit), ("serial", serial), ("level", level), ("note", note)])
}

/// Each row as text, with null as `-`.
pub fn lines(rows: &RecordBatch) -> Vec<String> {
    let cell = |column: &arrow::array::ArrayRef, row| match column.logical_nulls() {
        Some(nulls) if nulls.is_null(row) => "-".to_owned(),
        _ => arrow::util::display::array_value_to_string(column, row).unwrap(),
    };
    let line = |row| rows.columns().iter().map(|column| cell(column, row)).collect::<Vec<_>>().join(" ");
    (0..rows.num_rows()).map(line).collect()
}

/// The same without the first column.
pub fn timeless(rows: &RecordBatch) -> Vec<String> {
    lines(&rows.project(&(1..rows.num_columns()).collect::<Vec<_>>()).unwrap())
}
