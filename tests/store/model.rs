//! Random appends, loads, deletes and upkeep, with random scans held to a sorted list.

use std::time::Duration;

use arrow::array::{Array, AsArray, Int32Array, RecordBatch, StringArray};
use arrow::datatypes::Int32Type;
use fastrand::Rng;
use habstore::{Durability, OnDuplicate, Order, Table, TableOptions};

use crate::common::*;

const SITES: [Option<&str>; 5] = [None, Some(""), Some("a"), Some("ab"), Some("b")];

/// Its fields are in the order that a scan sorts by. `serial` counts arrivals.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    time: i64,
    site: Option<String>,
    unit: Option<i32>,
    serial: i64,
}

struct Model {
    rng: Rng,
    rows: Vec<Row>,
    tags: usize,
    rule: OnDuplicate,
    serial: i64,
    clock: i64,
    /// If it is given, the rows come from it, and not from a few devices at random.
    fleet: Option<Fleet>,
}

/// Devices that report in turns, each once a tick.
#[derive(Clone, Copy)]
struct Fleet {
    /// How many units each site has, of which the first is null.
    units: i64,
    /// The most that a device's clock is off.
    jitter: i64,
}

/// A range, and perhaps a site and a unit.
#[derive(Debug)]
struct Choice(std::ops::Range<i64>, Option<&'static str>, Option<i32>);

impl Choice {
    fn holds(&self, row: &Row) -> bool {
        self.0.contains(&row.time)
            && self.1.is_none_or(|site| row.site.as_deref() == Some(site))
            && self.2.is_none_or(|unit| row.unit == Some(unit))
    }
}

impl Model {
    /// Makes up rows, which mostly follow a clock and are sometimes late, and takes note of them.
    fn invent(&mut self, count: usize) -> RecordBatch {
        let lateness = [0, 0, 3, 2000][self.rng.usize(..4)];
        let row = |_| {
            self.serial += 1;
            if let Some(fleet) = self.fleet {
                return self.report(fleet);
            }

            self.clock += self.rng.i64(0..2);
            let site = SITES[self.rng.usize(..SITES.len())].filter(|_| self.tags > 0).map(String::from);
            let unit = [None, Some(-1), Some(7)][self.rng.usize(..3)].filter(|_| self.tags > 1);
            Row { time: self.clock - self.rng.i64(0..=lateness), site, unit, serial: self.serial }
        };
        let rows: Vec<_> = (0..count).map(row).collect();
        self.rows.extend(rows.iter().cloned());
        self.rows.sort();
        if self.rule != OnDuplicate::Keep {
            // No value is null, so to merge is to keep the last.
            let kept = |rows: &[Row]| rows[if self.rule == OnDuplicate::First { 0 } else { rows.len() - 1 }].clone();
            let same = |a: &Row, b: &Row| (a.time, &a.site, a.unit) == (b.time, &b.site, b.unit);
            self.rows = self.rows.chunk_by(same).map(kept).collect();
        }
        let site = array(rows.iter().map(|row| row.site.as_deref()).collect::<StringArray>());
        let unit = array(rows.iter().map(|row| row.unit).collect::<Int32Array>());
        let serial = integers(rows.iter().map(|row| row.serial));
        batch(rows.iter().map(|row| row.time), [("serial", serial), ("site", site), ("unit", unit)])
    }

    /// The next row of `fleet`. One in 200 is late, and then has the time and the tags of an earlier row.
    fn report(&mut self, Fleet { units, jitter }: Fleet) -> Row {
        const TICK: i64 = 50;

        let devices = units * SITES.len() as i64;
        let device = self.serial % devices;
        self.clock = self.serial / devices * TICK;
        let delay = if self.rng.u8(..200) == 0 { self.rng.i64(0..=self.clock / TICK) * TICK } else { 0 };

        let site = SITES[device as usize % SITES.len()].map(String::from);
        let unit = Some(device as i32 / SITES.len() as i32).filter(|&unit| unit > 0);
        Row { time: self.clock - delay + self.rng.i64(0..=jitter), site, unit, serial: self.serial }
    }

    fn choose(&mut self, most: i64) -> Choice {
        let from = self.rng.i64(-2500..self.clock + 10);
        let site = SITES[self.rng.usize(..SITES.len())].filter(|_| self.tags > 0 && self.rng.bool());
        let unit = (self.tags > 1 && self.rng.u8(..4) == 0).then_some(7);
        Choice(from..from + self.rng.i64(0..most), site, unit)
    }

    fn check_a_scan(&mut self, table: &Table) {
        let choice = if self.rng.u8(..3) == 0 { Choice(i64::MIN..i64::MAX, None, None) } else { self.choose(5000) };
        let mut scan = table.scan().from(choice.0.start).to(choice.0.end);
        scan = choice.1.into_iter().fold(scan, |scan, site| scan.where_tag("site", site));
        scan = choice.2.into_iter().fold(scan, |scan, unit| scan.where_tag("unit", unit));
        let expected: Vec<_> = self.rows.iter().filter(|row| choice.holds(row)).cloned().collect();
        assert!(rows_of(&collect(scan.clone())) == expected, "{choice:?}");

        let mut unordered = rows_of(&collect(scan.clone().order(Order::Any)));
        unordered.sort();
        assert!(unordered == expected, "{choice:?} in any order");

        let limit = self.rng.usize(..2 * expected.len() + 2);
        let serials = numbers(&collect(scan.columns(["serial"]).limit(limit)), "serial");
        assert!(serials.into_iter().eq(expected.iter().map(|row| row.serial).take(limit)), "{choice:?} to {limit}");
    }
}

fn rows_of(batch: &RecordBatch) -> Vec<Row> {
    let (times, serials) = (numbers(batch, "time"), numbers(batch, "serial"));
    let (sites, units) = (batch["site"].as_string::<i32>(), batch["unit"].as_primitive::<Int32Type>());
    let row = |index: usize| Row {
        time: times[index],
        site: sites.is_valid(index).then(|| sites.value(index).into()),
        unit: units.is_valid(index).then(|| units.value(index)),
        serial: serials[index],
    };
    (0..batch.num_rows()).map(row).collect()
}

/// Every other seed keeps duplicates.
fn rule_of(seed: u64) -> OnDuplicate {
    let others = [OnDuplicate::Replace, OnDuplicate::First, OnDuplicate::Merge];
    if seed % 2 == 1 { others[(seed / 2 + seed / 6) as usize % others.len()] } else { OnDuplicate::Keep }
}

/// `scale` is the most rows in a load.
fn run(seed: u64, steps: usize, scale: usize, segment_bytes: usize) {
    println!("seed {seed}");
    let (tags, rule) = (seed as usize % 3, rule_of(seed));
    let mut model =
        Model { rng: Rng::with_seed(seed), rows: Vec::new(), tags, rule, serial: 0, clock: -300, fleet: None };
    let mut options = quiet().segment_bytes(segment_bytes);
    if model.rng.bool() {
        options = options.auto_compact(true).seal_interval(Duration::from_millis(3));
    }
    let options = options.durability(if model.rng.bool() { Durability::Synced } else { Durability::Buffered });
    let table = TableOptions::new("time").tags(["site", "unit"].into_iter().take(tags)).on_duplicate(rule);
    let mut fixture = Fixture::new(options, &model.invent(0), table);
    let reader = read_only(&fixture.path);

    for _ in 0..steps {
        let (few, many) = (model.rng.usize(..40), model.rng.usize(..scale));
        match model.rng.u8(..20) {
            0..8 => fixture.table.append(&model.invent(few)).unwrap(),
            8..10 => fixture.table.append(&model.invent(many)).unwrap(),
            10..14 => {
                let mut load = fixture.store.load().unwrap();
                for count in [few, many, few] {
                    load.append("data", &model.invent(count)).unwrap();
                }
                load.commit().unwrap();
            }
            14..16 => fixture.store.flush().unwrap(),
            16 => drop(fixture.table.compact().run().unwrap()),
            17 => fixture.reopen(),
            _ => {
                let choice = model.choose(600);
                let mut delete = fixture.table.delete().from(choice.0.start).to(choice.0.end);
                delete = choice.1.into_iter().fold(delete, |delete, site| delete.where_tag("site", site));
                delete = choice.2.into_iter().fold(delete, |delete, unit| delete.where_tag("unit", unit));
                let before = model.rows.len();
                model.rows.retain(|row| !choice.holds(row));
                assert_eq!(delete.run().unwrap(), (before - model.rows.len()) as u64, "{choice:?}");
            }
        }
        model.check_a_scan(if seed % 4 < 2 { &fixture.table } else { &reader });
    }
    fixture.close();
    assert!(rows_of(&collect(read_only(&fixture.path).scan())) == model.rows);
    assert!(habstore::Store::verify(&fixture.path).unwrap().faults.is_empty());
}

#[test]
fn with_segments_of_the_usual_size() {
    (0..12).for_each(|seed| run(seed, 40, 400, 64 << 20));
}

/// Loads then span several segments, and merges pass their budget and go through a temporary file.
#[test]
fn with_tiny_segments() {
    (100..118).for_each(|seed| run(seed, 30, 500, 4 << 10));
}

#[test]
fn with_several_row_groups_to_a_segment() {
    (200..203).for_each(|seed| run(seed, 6, 200_000, 6 << 20));
}

/// Appends so many rows of `fleet` at a time, a fifth of a full segment, and checks scans as the segments are merged.
fn run_fleet(seed: u64, fleet: Fleet, appends: usize, rows: usize) {
    /// About the memory that a row takes while it is sorted.
    const ROW_BYTES: usize = 41;

    println!("seed {seed}");
    let rule = rule_of(seed);
    let rng = Rng::with_seed(seed);
    let mut model = Model { rng, rows: Vec::new(), tags: 2, rule, serial: 0, clock: 0, fleet: Some(fleet) };
    let options = quiet().auto_compact(true).segment_bytes(5 * ROW_BYTES * rows);
    let table = TableOptions::new("time").tags(["site", "unit"]).on_duplicate(rule);
    let mut fixture = Fixture::new(options, &model.invent(0), table);

    for _ in 0..appends {
        fixture.load(&model.invent(rows));
        model.check_a_scan(&fixture.table);
    }
    fixture.reopen();
    assert!(rows_of(&collect(fixture.table.scan())) == model.rows);

    let mut newest = std::collections::BTreeMap::new();
    newest.extend(model.rows.iter().map(|row| ((&row.site, row.unit), row.clone())));
    let mut newest: Vec<_> = newest.into_values().collect();
    newest.sort();
    assert!(rows_of(&fixture.table.scan().last().unwrap().concat().unwrap()) == newest);

    fixture.table.compact().run().unwrap();
    assert!(rows_of(&collect(fixture.table.scan())) == model.rows);
}

#[test]
fn with_fleets_of_any_size_on_any_clock() {
    for (seed, units, jitter) in [(300, 1, 0), (302, 8, 0), (304, 8, 70), (306, 60, 0), (308, 60, 9)] {
        (seed..seed + 2).for_each(|seed| run_fleet(seed, Fleet { units, jitter }, 11, 2500));
    }
}

#[test]
fn with_the_small_row_groups_of_a_large_fleet() {
    run_fleet(400, Fleet { units: 200, jitter: 0 }, 2, 170_000);
}

#[test]
fn with_more_devices_than_a_batch_has_rows() {
    run_fleet(401, Fleet { units: 14_000, jitter: 0 }, 2, 110_000);
}
