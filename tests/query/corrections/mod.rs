//! Every kind of correction at random, among appends, compactions and reopenings, held to a sorted list.

mod model;
mod reads;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::ipc::writer::StreamWriter;
use fastrand::Rng;
use habstore::formats::{IngestOptions, IngestSummary, Input, ingest};
use habstore::{Durability, OnDuplicate, Store, StoreOptions, Table, TableOptions, limits};

use self::model::{Model, Row};
use self::reads::{Choice, check};
use crate::common::*;

const TAG_VALUES: [Option<&str>; 3] = [None, Some("a"), Some("b")];
/// There are few names, so that those which were given up soon come back.
const COLUMN_NAMES: usize = 9;
const SNAPSHOT_NAMES: usize = 3;

/// Returns whether it found anything to do.
type Step = fn(&mut Run) -> bool;

/// Each with how often it is drawn.
const STEPS: [(&str, usize, Step); 15] = [
    ("append", 7, Run::append),
    ("load", 7, Run::load),
    ("replace a range", 3, Run::replace_range),
    ("ingest", 2, Run::ingest),
    ("ingest again", 2, Run::ingest_again),
    ("delete", 2, Run::delete),
    ("rename", 3, Run::rename),
    ("drop", 2, Run::drop_column),
    ("rename the table", 1, Run::rename_table),
    ("snapshot", 3, Run::snapshot),
    ("restore", 2, Run::restore),
    ("cap", 2, Run::cap),
    ("compact", 2, Run::compact),
    ("flush", 1, Run::flush),
    ("reopen", 2, Run::reopen),
];

struct Run {
    rng: Rng,
    path: PathBuf,
    options: StoreOptions,
    has_background_upkeep: bool,
    store: Store,
    model: Model,
    /// Oldest first.
    snapshots: Vec<(String, Model)>,
    clock: i64,
}

impl Run {
    fn new(seed: u64, rule: OnDuplicate, path: PathBuf) -> Self {
        let mut rng = Rng::with_seed(seed);
        let tags = seed as usize % 3;
        let columns = (0..tags + 3).map(|number| format!("c{number}")).collect();
        let model = Model { name: "t0".into(), rule, columns, tags, rows: Vec::new(), files: Vec::new() };

        // Tiny segments make loads span several, and merges go through a temporary file.
        let mut options = quiet().durability(Durability::Buffered).segment_bytes([4 << 10, 1 << 20][seed as usize % 2]);
        let has_background_upkeep = rng.u8(..3) == 0;
        if has_background_upkeep {
            options = options.auto_compact(true).seal_interval(Duration::from_millis(3));
        }

        let store = options.open(&path).unwrap();
        let table = TableOptions::new("c0").tags(model.tag_names()).on_duplicate(rule);
        store.create_table(&model.name, &model.batch(&[], &[0, 1]).schema(), table).unwrap();
        Self { rng, path, options, has_background_upkeep, store, model, snapshots: Vec::new(), clock: 0 }
    }

    fn table(&self) -> Table {
        self.store.table(&self.model.name).unwrap()
    }

    fn free_name(&mut self) -> Option<String> {
        let name = format!("c{}", self.rng.usize(..COLUMN_NAMES));
        (!self.model.columns.contains(&name)).then_some(name)
    }

    /// Makes up rows with some of the columns, and perhaps a new one. Many have the tags and time of earlier rows.
    fn invent(&mut self) -> (Vec<Row>, RecordBatch) {
        let new_column = self.free_name().filter(|_| self.rng.u8(..3) == 0);
        let known = self.model.value_names().len();
        new_column.into_iter().for_each(|name| self.model.add_column(name));

        let (rng, width) = (&mut self.rng, self.model.value_names().len());
        let present: Vec<_> = (0..width).filter(|&column| column >= known || rng.u8(..3) > 0).collect();
        // Batches differ in their devices and their values, so that statistics have something to rule out.
        let devices = &TAG_VALUES[rng.usize(..3)..];
        let (base, null_share) = (100 * rng.i64(0..3), [0, 40, 95][rng.usize(..3)]);

        let start = if rng.bool() { self.clock } else { rng.i64(0..=self.clock) };
        let times = start..start + [1, 20, 120][rng.usize(..3)];
        self.clock = self.clock.max(times.end);

        let count = [1, 25, 300][rng.usize(..3)];
        let row = |_| Row {
            time: rng.i64(times.clone()),
            tags: (0..self.model.tags).map(|_| devices[rng.usize(..devices.len())]).collect(),
            values: (0..width)
                .map(|column| (present.contains(&column) && rng.u8(..100) >= null_share).then(|| base + rng.i64(0..30)))
                .collect(),
        };
        let rows: Vec<_> = (0..count).map(row).collect();
        let batch = self.model.batch(&rows, &present);
        (rows, batch)
    }

    fn append(&mut self) -> bool {
        let (rows, batch) = self.invent();
        self.table().append(&batch).unwrap();
        self.model.append(&rows);
        true
    }

    fn load(&mut self) -> bool {
        let mut load = self.store.load().unwrap();
        for _ in 0..2 {
            let (rows, batch) = self.invent();
            load.append(&self.model.name, &batch).unwrap();
            self.model.append(&rows);
        }
        load.commit().unwrap();
        true
    }

    fn replace_range(&mut self) -> bool {
        let (rows, batch) = self.invent();
        let replaced = self.table().replace_range(&batch).unwrap().replaced_rows;
        assert_eq!(replaced, self.model.make_way_for(&rows));
        self.model.append(&rows);
        replaced > 0
    }

    fn ingest_once(&self, file: Vec<u8>, replace_range: bool) -> IngestSummary {
        let options = IngestOptions::default().once(true).replace_range(replace_range);
        ingest(&self.store, Input::bytes("rows.arrows", file), &options).unwrap()
    }

    fn ingest(&mut self) -> bool {
        let (rows, batch) = self.invent();
        let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
        writer.write(&batch).unwrap();
        let file = writer.into_inner().unwrap();

        let replaces = self.rng.bool();
        let summary = self.ingest_once(file.clone(), replaces);
        let replaced = if replaces { self.model.make_way_for(&rows) } else { 0 };
        assert_eq!((summary.is_repeat, summary.replaced_rows), (false, replaced));
        self.model.append(&rows);
        self.model.files.push(file);
        true
    }

    fn ingest_again(&mut self) -> bool {
        let Some(file) = self.rng.choice(&self.model.files).cloned() else { return false };
        let replaces = self.rng.bool();
        assert!(self.ingest_once(file, replaces).is_repeat);
        true
    }

    fn delete(&mut self) -> bool {
        let start = self.rng.i64(0..=self.clock);
        let choice = Choice::new(&mut self.rng, &self.model, start..start + 60);
        let delete = self.table().delete().from(choice.range.start).to(choice.range.end);
        let delete =
            choice.conditions(&self.model).fold(delete, |delete, (name, test)| delete.where_column(name, test));

        if choice.tests.is_empty() {
            let holders = self.snapshots.iter().filter(|(_, model)| model.rows.iter().any(|row| choice.holds(row)));
            assert!(delete.snapshots().unwrap().iter().eq(holders.map(|(name, _)| name)), "{choice:?}");
        }
        let deleted = delete.run().unwrap();
        assert_eq!(deleted, self.model.remove(|row| choice.holds(row)), "{choice:?}");
        deleted > 0
    }

    /// Any column takes any name. One that had that name gets the other's.
    fn rename(&mut self) -> bool {
        let column = self.rng.usize(..self.model.columns.len());
        let (old, new) = (self.model.columns[column].clone(), format!("c{}", self.rng.usize(..COLUMN_NAMES)));
        let mut alter = self.table().alter().rename(&old, &new);

        if let Some(other) = self.model.columns.iter_mut().find(|name| **name == new && new != old) {
            alter = alter.rename(&new, &old);
            *other = old;
        }
        alter.run().unwrap();
        self.model.columns[column] = new;
        true
    }

    fn drop_column(&mut self) -> bool {
        let names = self.model.value_names();
        if names.len() < 2 {
            return false;
        }
        let column = self.rng.usize(..names.len());
        self.table().alter().drop_column(&names[column]).run().unwrap();
        self.model.drop_column(column);
        true
    }

    fn rename_table(&mut self) -> bool {
        let name = format!("t{}", self.rng.u8(..3));
        self.table().alter().rename_table(&name).run().unwrap();
        self.model.name = name;
        true
    }

    /// Makes a snapshot, or deletes the one that has the name.
    fn snapshot(&mut self) -> bool {
        let name = format!("s{}", self.rng.usize(..SNAPSHOT_NAMES));
        if self.snapshots.extract_if(.., |(taken, _)| *taken == name).count() > 0 {
            self.store.delete_snapshot(&name).unwrap();
        } else {
            self.store.create_snapshot(&name).unwrap();
            self.snapshots.push((name, self.model.clone()));
        }
        true
    }

    fn restore(&mut self) -> bool {
        let Some((name, model)) = self.rng.choice(&self.snapshots) else { return false };
        self.store.restore_snapshot(name).unwrap();
        self.model = model.clone();
        true
    }

    /// Caps the table for a moment. Where that cuts is for the store to say, but it must cut at one time.
    fn cap(&mut self) -> bool {
        let table = self.table();
        let cap = (table.info().unwrap().bytes * 4 / 5).max(limits::SMALLEST_CAP);
        table.set_max_bytes(Some(cap)).unwrap();
        assert!(self.has_background_upkeep || table.info().unwrap().bytes <= cap);
        table.set_max_bytes(None).unwrap();

        let first = numbers(&collect(table.scan().limit(1)), &self.model.columns[0]).pop();
        self.model.remove(|row| first.is_none_or(|first| row.time < first)) > 0 && first.is_some()
    }

    fn compact(&mut self) -> bool {
        self.table().compact().run().unwrap().segments_before > 1
    }

    fn flush(&mut self) -> bool {
        self.store.flush().unwrap();
        true
    }

    fn reopen(&mut self) -> bool {
        self.store.clone().close().unwrap();
        self.store = self.options.open(&self.path).unwrap();
        true
    }

    /// Reads the table through `store`, or now and then a snapshot too. Returns how many rows it chose.
    fn check(&mut self, store: &Store) -> usize {
        if let Some((name, model)) = self.rng.choice(&self.snapshots).filter(|_| self.rng.u8(..4) == 0) {
            check(&mut self.rng, &store.at(name).unwrap(), model);
        }
        check(&mut self.rng, store, &self.model)
    }

    /// A backup has it all, and the folder has nothing else once the snapshots are gone.
    fn finish(mut self) {
        let backup = tempfile::tempdir().unwrap();
        self.store.backup(backup.path()).unwrap();
        let copy = Store::open_read_only(backup.path()).unwrap();
        check(&mut self.rng, &copy, &self.model);
        assert!(Store::verify(&self.path).unwrap().faults.is_empty());

        for (name, model) in &self.snapshots {
            check(&mut self.rng, &copy.at(name).unwrap(), model);
            self.store.delete_snapshot(name).unwrap();
        }
        self.store.close().unwrap();
        let segments = read_only_table(&self.path, &self.model.name).info().unwrap().segments;
        assert_eq!(files(&self.path.join("segments")).len(), segments);
    }
}

fn run_seeds(rule: OnDuplicate, seeds: std::ops::Range<u64>) {
    const STEPS_IN_A_RUN: usize = 45;
    let deck: Vec<_> = STEPS.iter().flat_map(|step| std::iter::repeat_n(step, step.1)).collect();
    let mut done = BTreeSet::<&str>::new();
    let mut rows = 0;

    for seed in seeds {
        let folder = tempfile::tempdir().unwrap();
        let mut run = Run::new(seed, rule, folder.path().into());
        let reader = Store::open_read_only(folder.path()).unwrap();

        for _ in 0..STEPS_IN_A_RUN {
            let (name, _, step) = deck[run.rng.usize(..deck.len())];
            println!("seed {seed}: {name}");
            done.extend(step(&mut run).then_some(*name));

            let store = if run.rng.bool() { reader.clone() } else { run.store.clone() };
            rows += run.check(&store);
        }
        run.finish();
    }
    assert!(done.len() == STEPS.len() && rows > 2000, "only {done:?} did anything, and {rows} rows were chosen");
}

#[test]
fn in_a_table_that_keeps_duplicates() {
    run_seeds(OnDuplicate::Keep, 0..6);
}

#[test]
fn in_a_table_that_replaces_duplicates() {
    run_seeds(OnDuplicate::Replace, 100..106);
}

#[test]
fn in_a_table_that_keeps_the_first() {
    run_seeds(OnDuplicate::First, 200..206);
}

#[test]
fn in_a_table_that_merges_duplicates() {
    run_seeds(OnDuplicate::Merge, 300..312);
}
