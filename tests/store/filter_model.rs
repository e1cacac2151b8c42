//! Random conditions on scans, buckets, last values, partitions and deletes, held to a sorted list.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray, Float32Array, Float64Array, Int32Array, RecordBatch, StringArray};
use arrow::compute::concat_batches;
use arrow::datatypes::Int32Type;
use fastrand::Rng;
use habstore::{
    Aggregate, Buckets, Condition, Durability, Literal, OnDuplicate, Order, Partition, Scan, Split, Table, TableOptions,
};

use crate::common::*;

const SITES: [Option<&str>; 5] = [None, Some(""), Some("a"), Some("ab"), Some("b")];
const UNITS: [Option<i32>; 3] = [None, Some(-1), Some(7)];
const NOTES: [Option<&str>; 4] = [None, Some("ok"), Some("off"), Some("ok, too")];

/// An `f32` holds each of these, so that the column can start as one and widen.
const ODD_LEVELS: [f64; 6] = [f64::NAN, -f64::NAN, -0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY];

const BUCKET_MS: i64 = 50;

/// `serial` counts arrivals.
#[derive(Debug, Clone)]
struct Row {
    time: i64,
    site: Option<&'static str>,
    unit: Option<i32>,
    serial: i64,
    level: Option<f64>,
    note: Option<&'static str>,
}

type TagSet = (Option<&'static str>, Option<i32>);

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Value {
    Number(f64),
    Text(&'static str),
}

#[derive(Debug, Clone)]
enum Test {
    Compare(&'static str, Value),
    Null,
    NotNull,
    Nan,
    Any(Vec<Test>),
}

/// Conditions, each with the name of its column.
#[derive(Debug)]
struct Choice(Vec<(&'static str, Test)>);

struct Model {
    rng: Rng,
    /// By time, then tags, then arrival.
    rows: Vec<Row>,
    tags: usize,
    rule: OnDuplicate,
    serial: i64,
    clock: i64,
}

impl Row {
    fn tag_set(&self) -> TagSet {
        (self.site, self.unit)
    }

    fn get(&self, column: &str) -> Option<Value> {
        match column {
            "time" => Some(Value::Number(self.time as f64)),
            "serial" => Some(Value::Number(self.serial as f64)),
            "site" => self.site.map(Value::Text),
            "unit" => self.unit.map(|unit| Value::Number(unit.into())),
            "level" => self.level.map(Value::Number),
            _ => self.note.map(Value::Text),
        }
    }
}

impl Test {
    fn holds(&self, value: Option<Value>) -> bool {
        match self {
            Self::Null => value.is_none(),
            Self::NotNull => value.is_some(),
            Self::Nan => matches!(value, Some(Value::Number(number)) if number.is_nan()),
            Self::Any(tests) => tests.iter().any(|test| test.holds(value)),
            Self::Compare(operator, literal) => value.is_some_and(|value| match value.partial_cmp(literal) {
                None => *operator == "!=",
                Some(Ordering::Less) => ["<", "<=", "!="].contains(operator),
                Some(Ordering::Equal) => ["<=", "=", ">="].contains(operator),
                Some(Ordering::Greater) => [">", ">=", "!="].contains(operator),
            }),
        }
    }

    fn condition(&self, column: &str) -> Condition {
        let (operator, value) = match self {
            Self::Null => return Condition::null(),
            Self::NotNull => return Condition::not_null(),
            Self::Nan => return Condition::nan(),
            Self::Any(tests) => return Condition::any(tests.iter().map(|test| test.condition(column))),
            Self::Compare(operator, value) => (*operator, *value),
        };

        let literal = match value {
            Value::Text(text) => text.into(),
            Value::Number(milliseconds) if column == "time" => Literal::from_nanos((milliseconds * 1e6) as i128),
            Value::Number(number) => number.into(),
        };
        match operator {
            "=" => Condition::equal(literal),
            "!=" => Condition::not_equal(literal),
            "<" => Condition::less(literal),
            "<=" => Condition::at_most(literal),
            ">" => Condition::greater(literal),
            _ => Condition::at_least(literal),
        }
    }

    fn is_equality(&self) -> bool {
        matches!(self, Self::Compare("=", _))
    }
}

impl Choice {
    fn holds(&self, row: &Row) -> bool {
        let passes = |(column, test): &(&str, Test)| test.holds(row.get(column));
        self.0.iter().all(|own @ (column, test)| {
            let mut alternatives = self.0.iter().filter(|other| other.0 == *column && other.1.is_equality());
            if test.is_equality() { alternatives.any(passes) } else { passes(own) }
        })
    }

    fn conditions(&self) -> impl Iterator<Item = (&'static str, Condition)> {
        self.0.iter().map(|(column, test)| (*column, test.condition(column)))
    }
}

impl Model {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    /// Levels drift with the clock, so that statistics rule out some row groups and vouch for others.
    fn level(&mut self, oddness: u8) -> Option<f64> {
        let usual = (self.clock / 40 + self.rng.i64(-8..8)) as f64 / 4.0;
        match self.rng.u8(..100) {
            chance if chance < oddness / 2 => None,
            chance if chance < oddness => Some(self.pick(&ODD_LEVELS)),
            _ => Some(usual),
        }
    }

    /// Makes up rows, which mostly follow a clock and are sometimes late, and takes note of them.
    ///
    /// Until `is_mature`, levels are `f32`s and there is no column of notes.
    fn invent(&mut self, count: usize, is_mature: bool) -> RecordBatch {
        let lateness = self.pick(&[0, 3, 60, 1000]);
        let oddness = self.pick(&[0, 0, 20, 200]);
        let row = |_| {
            self.clock += self.rng.i64(0..2);
            self.serial += 1;
            Row {
                time: self.clock - self.rng.i64(0..=lateness),
                site: self.pick(&SITES).filter(|_| self.tags > 0),
                unit: self.pick(&UNITS).filter(|_| self.tags > 1),
                serial: self.serial,
                level: self.level(oddness),
                note: self.pick(&NOTES).filter(|_| is_mature),
            }
        };
        let rows: Vec<_> = (0..count).map(row).collect();

        self.rows.extend(rows.iter().cloned());
        self.rows.sort_by_key(|row| (row.time, row.tag_set(), row.serial));
        if self.rule != OnDuplicate::Keep {
            let duplicates = self.rows.chunk_by(|a, b| (a.time, a.tag_set()) == (b.time, b.tag_set()));
            self.rows = duplicates.map(|rows| resolved(rows, self.rule)).collect();
        }
        to_batch(&rows, is_mature)
    }

    fn test(&mut self, column: &'static str, may_nest: bool) -> Test {
        let value = match column {
            "time" => Value::Number(self.rng.i64(-100..2 * self.clock + 2) as f64 / 2.0),
            "serial" => Value::Number(self.rng.i64(0..2 * self.serial + 2) as f64 / 2.0),
            "site" => Value::Text(self.pick(&["", "a", "aa", "ab", "b"])),
            "unit" => Value::Number(self.pick(&[-1.0, 0.5, 7.0, 1e12, f64::NAN])),
            "level" if self.rng.u8(..4) == 0 => Value::Number(self.pick(&ODD_LEVELS)),
            "level" => Value::Number(self.rng.i64(-8..self.clock / 40 + 8) as f64 / 4.0),
            _ => Value::Text(self.pick(&["ok", "off", "ok,", "z"])),
        };

        match self.rng.u8(..12) {
            0 => Test::Null,
            1 => Test::NotNull,
            2 if column == "level" => Test::Nan,
            3 | 4 if may_nest => Test::Any((0..self.pick(&[0, 2, 2, 3])).map(|_| self.test(column, false)).collect()),
            _ => Test::Compare(self.pick(&["=", "=", "!=", "<", "<=", ">", ">="]), value),
        }
    }

    fn choose(&mut self, has_notes: bool) -> Choice {
        let columns = ["level", "level", "level", "serial", "time", "site", "unit", "note"];
        let columns = &columns[..columns.len() - usize::from(!has_notes)];

        let mut column = self.pick(columns);
        let mut conditions = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            conditions.push((column, self.test(column, true)));
            column = if self.rng.bool() { column } else { self.pick(columns) };
        }
        Choice(conditions)
    }

    /// Returns how many rows passed.
    fn check(&mut self, table: &Table, has_notes: bool) -> usize {
        let choice = self.choose(has_notes);
        let from = if self.rng.bool() { i64::MIN } else { self.rng.i64(-100..=self.clock) };
        let passing: Vec<_> = self.rows.iter().filter(|row| row.time >= from && choice.holds(row)).collect();

        let scan = table.scan().from(from).columns(["serial"]);
        let scan = choice.conditions().fold(scan, |scan, (column, condition)| scan.where_column(column, condition));
        let expected: Vec<_> = passing.iter().map(|row| row.serial).collect();
        assert_eq!(numbers(&collect(scan.clone()), "serial"), expected, "{choice:?}");

        let first = numbers(&collect(scan.clone().limit(3)), "serial");
        assert_eq!(first, expected[..expected.len().min(3)], "a limit, {choice:?}");
        assert_eq!(numbers(&in_partitions(&scan), "serial"), expected, "partitions, {choice:?}");

        let mut unordered = numbers(&collect(scan.clone().order(Order::Any)), "serial");
        let mut sorted = expected;
        unordered.sort_unstable();
        sorted.sort_unstable();
        assert_eq!(unordered, sorted, "any order, {choice:?}");

        check_last(&scan, &passing, &choice);
        check_buckets(&scan, &passing, &choice);
        passing.len()
    }

    /// Returns how many rows went.
    fn delete(&mut self, table: &Table, has_notes: bool) -> usize {
        let choice = self.choose(has_notes);
        let from = self.rng.i64(-100..=self.clock);
        let range = from..from + self.pick(&[10, 100, 1000]);

        let before = self.rows.len();
        self.rows.retain(|row| !(range.contains(&row.time) && choice.holds(row)));
        let gone = before - self.rows.len();

        let delete = table.delete().from(range.start).to(range.end);
        let delete = choice.conditions().fold(delete, |delete, (column, test)| delete.where_column(column, test));
        assert_eq!(delete.run().unwrap(), gone as u64, "{choice:?}");

        let left: Vec<_> = self.rows.iter().map(|row| row.serial).collect();
        assert_eq!(numbers(&collect(table.scan()), "serial"), left, "after deleting {choice:?} in {range:?}");
        gone
    }
}

/// The one row that `rule` makes of duplicates.
fn resolved(rows: &[Row], rule: OnDuplicate) -> Row {
    let last = rows[rows.len() - 1].clone();
    match rule {
        OnDuplicate::First => rows[0].clone(),
        OnDuplicate::Merge => Row {
            level: rows.iter().rev().find_map(|row| row.level),
            note: rows.iter().rev().find_map(|row| row.note),
            ..last
        },
        _ => last,
    }
}

fn to_batch(rows: &[Row], is_mature: bool) -> RecordBatch {
    let times = rows.iter().map(|row| row.time);
    let serial = ("serial", integers(rows.iter().map(|row| row.serial)));
    let site = ("site", array(rows.iter().map(|row| row.site).collect::<StringArray>()));
    let unit = ("unit", array(rows.iter().map(|row| row.unit).collect::<Int32Array>()));

    if is_mature {
        let level = ("level", array(rows.iter().map(|row| row.level).collect::<Float64Array>()));
        let note = ("note", array(rows.iter().map(|row| row.note).collect::<StringArray>()));
        batch(times, [serial, site, unit, level, note])
    } else {
        let levels = rows.iter().map(|row| row.level.map(|level| level as f32));
        batch(times, [serial, site, unit, ("level", array(levels.collect::<Float32Array>()))])
    }
}

fn in_partitions(scan: &Scan) -> RecordBatch {
    let partitions = scan.partitions(Split::Count(3)).unwrap();
    let read = |partition: &Partition| {
        let sent = Partition::from_bytes(&partition.to_bytes().unwrap()).unwrap();
        collect(sent.scan().unwrap())
    };
    let batches: Vec<_> = partitions.iter().map(read).collect();
    concat_batches(&batches[0].schema(), &batches).unwrap()
}

fn check_last(scan: &Scan, passing: &[&Row], choice: &Choice) {
    let newest: BTreeMap<_, _> = passing.iter().map(|row| (row.tag_set(), *row)).collect();
    let mut newest: Vec<_> = newest.into_values().collect();
    newest.sort_by_key(|row| row.time);

    let expected: Vec<_> = newest.iter().map(|row| row.serial).collect();
    assert_eq!(numbers(&scan.last().unwrap().concat().unwrap(), "serial"), expected, "last values, {choice:?}");
}

fn check_buckets(scan: &Scan, passing: &[&Row], choice: &Choice) {
    let mut expected = BTreeMap::<_, Vec<i64>>::new();
    for row in passing {
        let start = row.time - row.time.rem_euclid(BUCKET_MS);
        expected.entry((start, row.tag_set())).or_default().push(row.serial);
    }

    let aggregates = [Aggregate::Count, Aggregate::Max, Aggregate::Last];
    let buckets = Buckets::every(format!("{BUCKET_MS}ms").parse().unwrap()).aggregates(aggregates);
    let found = scan.buckets(&buckets).unwrap().concat().unwrap();

    let each = |value: fn(&Vec<i64>) -> i64| expected.values().map(value).collect::<Vec<_>>();
    let starts: Vec<_> = expected.keys().map(|&(start, _)| start).collect();
    assert_eq!(numbers(&found, "time"), starts, "buckets, {choice:?}");
    assert_eq!(numbers(&found, "serial_count"), each(|serials| serials.len() as i64), "buckets, {choice:?}");
    assert_eq!(numbers(&found, "serial_max"), each(|serials| *serials.iter().max().unwrap()), "buckets, {choice:?}");
    assert_eq!(numbers(&found, "serial_last"), each(|serials| *serials.last().unwrap()), "buckets, {choice:?}");

    let units = |column: &ArrayRef| column.as_primitive::<Int32Type>().iter().collect::<Vec<_>>();
    if let Some(column) = found.column_by_name("unit").filter(|column| !column.is_empty()) {
        assert_eq!(units(column), expected.keys().map(|(_, (_, unit))| *unit).collect::<Vec<_>>(), "{choice:?}");
    }
}

fn run(seed: u64, on_duplicate: OnDuplicate) {
    const STEPS: usize = 24;
    println!("seed {seed}");

    let tags = seed as usize % 3;
    let mut model =
        Model { rng: Rng::with_seed(seed), rows: Vec::new(), tags, rule: on_duplicate, serial: 0, clock: 0 };

    // Small segments make rewrites give several.
    let options = quiet().durability(Durability::Buffered).segment_bytes(model.pick(&[16 << 10, 64 << 20]));
    let table = TableOptions::new("time").tags(["site", "unit"].into_iter().take(tags)).on_duplicate(on_duplicate);
    let fixture = Fixture::new(options, &to_batch(&[], false), table);

    let (mut passed, mut deleted) = (0, 0);
    for step in 0..STEPS {
        let is_mature = step >= STEPS / 3;
        let count = model.pick(&[1, 20, 150]);
        let rows = model.invent(count, is_mature);
        if model.rng.bool() {
            fixture.load(&rows);
        } else {
            fixture.table.append(&rows).unwrap();
        }

        match model.rng.u8(..12) {
            0 => fixture.store.flush().unwrap(),
            1 => drop(fixture.table.compact().run().unwrap()),
            2..6 => deleted += model.delete(&fixture.table, is_mature),
            _ => {}
        }
        passed += (0..3).map(|_| model.check(&fixture.table, is_mature)).sum::<usize>();
    }
    assert!(passed > 0 && model.serial > deleted as i64, "the conditions tested nothing");
}

#[test]
fn a_table_that_keeps_duplicates_agrees_with_the_list() {
    (0..6).for_each(|seed| run(seed, OnDuplicate::Keep));
}

#[test]
fn a_table_that_replaces_duplicates_agrees_with_the_list() {
    (6..18).for_each(|seed| run(seed, OnDuplicate::Replace));
}

#[test]
fn a_table_that_keeps_the_first_agrees_with_the_list() {
    (18..24).for_each(|seed| run(seed, OnDuplicate::First));
}

#[test]
fn a_table_that_merges_duplicates_agrees_with_the_list() {
    (24..33).for_each(|seed| run(seed, OnDuplicate::Merge));
}
