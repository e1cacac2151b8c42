//! A fixed run of commits, and the model of what each leaves in the store.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BinaryArray, Float64Array, Int64Array, RecordBatch, TimestampSecondArray};
use arrow::compute::{cast, concat_batches};
use arrow::datatypes::{DataType, Int64Type};

use super::backend::{Flaky, Image};
use crate::error::{Error, Result};
use crate::segment::disk::Disk;
use crate::store::catalog::FileHash;
use crate::{Aggregate, Buckets, OnDuplicate, Store, StoreOptions, Table, TableOptions};

const ROLLUP: &str = "rollup";
const FILE: FileHash = FileHash([7; 16]);
/// Half of what `Step::AppendNoise` adds.
const CAP: u64 = 8000;

#[derive(Debug, Clone, Default, PartialEq)]
struct Model {
    tables: Tables,
    snapshots: BTreeMap<String, Tables>,
}

type Tables = BTreeMap<String, TableModel>;

#[derive(Debug, Clone, PartialEq)]
struct TableModel {
    columns: Vec<String>,
    /// They are also its times.
    values: Vec<i64>,
    rule: OnDuplicate,
    max_bytes: Option<u64>,
    has_taken_file: bool,
}

#[derive(Clone)]
pub(super) enum Step {
    Create,
    Append(Range<i64>),
    /// One row that is so large that the journal grows, and sled gets its copy.
    AppendLarge(i64),
    /// An append that changes the type of a column.
    Widen(i64),
    /// One load that adds rows to the table, and creates another with them.
    Load(Range<i64>),
    /// One load that creates more tables than the manifest holds itself.
    CreateMany,
    Flush,
    Delete(Range<i64>),
    Compact,
    DropOther,
    Reopen,
    CreateWith(OnDuplicate),
    /// A load that the table remembers as a file.
    TakeFile(Range<i64>),
    /// Puts the rows with even times in the place of all.
    ReplaceRange(Range<i64>),
    /// One row that takes twice the cap.
    AppendNoise(i64),
    /// Sets the cap, which takes the rows up to the noise at this time.
    Cap(i64),
    RenameColumn(&'static str, &'static str),
    DropColumn(&'static str),
    RenameOther,
    Snapshot(&'static str),
    Restore(&'static str),
    DeleteSnapshot(&'static str),
    /// A rollup of the table, with the greatest value of every ten seconds.
    Rollup,
}

/// How far a script came.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub done: usize,
    /// Whether the next step may be in the store too. It must not be if its call failed and did not say so.
    pub is_in_doubt: bool,
}

pub(super) struct Script {
    pub start: Image,
    /// The steps that made `start`.
    pub before: Vec<Step>,
    pub steps: Vec<Step>,
}

pub(super) fn options(disk: &Arc<Flaky>) -> StoreOptions {
    let options = StoreOptions { disk: Disk(disk.clone()), ..StoreOptions::new() };
    options.auto_compact(false).segment_bytes(2 << 10)
}

fn with_values(range: Range<i64>, values: ArrayRef, blob: &[u8]) -> RecordBatch {
    let blobs = BinaryArray::from_iter_values(range.clone().map(|_| blob));
    let times: ArrayRef = Arc::new(TimestampSecondArray::from_iter_values(range));
    RecordBatch::try_from_iter([("time", times), ("value", values), ("blob", Arc::new(blobs))]).unwrap()
}

pub(super) fn rows(range: Range<i64>) -> RecordBatch {
    with_values(range.clone(), Arc::new(Int64Array::from_iter_values(range)), &[])
}

fn noise(row: i64, bytes: usize) -> RecordBatch {
    let mut noise = vec![0; bytes];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    with_values(row..row + 1, Arc::new(Int64Array::from(vec![row])), &noise)
}

fn even(range: Range<i64>) -> Vec<i64> {
    range.filter(|time| time % 2 == 0).collect()
}

fn many_names() -> impl Iterator<Item = String> {
    (0..33).map(|number| format!("table {number}"))
}

impl Step {
    fn perform(&self, store: &Store) -> Result<()> {
        let (schema, table) = (rows(0..0).schema(), TableOptions::new("time"));
        match self.clone() {
            Self::Create => store.create_table("data", &schema, table).map(drop),
            Self::Append(range) => store.table("data")?.append(&rows(range)),
            Self::AppendLarge(row) => store.table("data")?.append(&noise(row, 270_000)),
            Self::Widen(row) => store.table("data")?.append(&with_values(
                row..row + 1,
                Arc::new(Float64Array::from(vec![row as f64])),
                &[],
            )),
            Self::Load(range) => {
                let mut load = store.load()?;
                load.create_table("other", &schema, table)?;
                ["data", "other"].into_iter().try_for_each(|name| load.append(name, &rows(range.clone())))?;
                load.commit().map(drop)
            }
            Self::CreateMany => {
                let mut load = store.load()?;
                many_names().try_for_each(|name| load.create_table(&name, &schema, table.clone()))?;
                load.commit().map(drop)
            }
            Self::Flush => store.flush(),
            Self::Delete(range) => store.table("data")?.delete().from(range.start).to(range.end).run().map(drop),
            Self::Compact => store.table("data")?.compact().run().map(drop),
            Self::DropOther => store.drop_table("other"),
            Self::Reopen => store.clone().close(),
            Self::CreateWith(rule) => store.create_table("data", &schema, table.on_duplicate(rule)).map(drop),
            Self::TakeFile(range) => {
                let mut load = store.load()?;
                load.remember(FILE, true);
                load.append("data", &rows(range))?;
                load.commit().map(drop)
            }
            Self::ReplaceRange(range) => {
                let batches: Vec<_> = even(range).into_iter().map(|time| rows(time..time + 1)).collect();
                store.table("data")?.replace_range(&concat_batches(&schema, &batches)?).map(drop)
            }
            Self::AppendNoise(row) => store.table("data")?.append(&noise(row, 2 * CAP as usize)),
            Self::Cap(_) => store.table("data")?.set_max_bytes(Some(CAP)),
            Self::RenameColumn(old, new) => store.table("data")?.alter().rename(old, new).run().map(drop),
            Self::DropColumn(name) => store.table("data")?.alter().drop_column(name).run().map(drop),
            Self::RenameOther => store.table("other")?.alter().rename_table("renamed").run().map(drop),
            Self::Snapshot(name) => store.create_snapshot(name),
            Self::Restore(name) => store.restore_snapshot(name),
            Self::DeleteSnapshot(name) => store.delete_snapshot(name),
            Self::Rollup => {
                let buckets = Buckets::every("10s".parse()?).aggregates([Aggregate::Max]);
                store.table("data")?.rollup(ROLLUP, &buckets).columns(["value"]).run().map(drop)
            }
        }
    }

    fn apply(&self, Model { tables, snapshots }: &mut Model) {
        let empty = || TableModel::new(OnDuplicate::Keep);
        let data = tables.entry("data".into()).or_insert_with(empty);
        match self.clone() {
            Self::Create | Self::Flush | Self::Compact | Self::Reopen | Self::Rollup => {}
            Self::CreateWith(rule) => data.rule = rule,
            Self::Append(range) => data.add(range),
            Self::Widen(row) | Self::AppendLarge(row) | Self::AppendNoise(row) => data.add([row]),
            Self::Load(range) => {
                data.add(range.clone());
                tables.entry("other".into()).or_insert_with(empty).add(range);
            }
            Self::TakeFile(range) => {
                data.add(range);
                data.has_taken_file = true;
            }
            Self::ReplaceRange(range) => {
                let new = even(range);
                data.values.retain(|row| !(new[0]..=new[new.len() - 1]).contains(row));
                data.add(new);
            }
            Self::Delete(range) => data.values.retain(|row| !range.contains(row)),
            Self::Cap(noise) => {
                data.values.retain(|&row| row > noise);
                data.max_bytes = Some(CAP);
            }
            Self::RenameColumn(old, new) => {
                data.columns.iter_mut().filter(|name| *name == old).for_each(|name| *name = new.into());
            }
            Self::DropColumn(dropped) => data.columns.retain(|name| name != dropped),
            Self::CreateMany => tables.extend(many_names().map(|name| (name, empty()))),
            Self::DropOther => drop(tables.remove("other")),
            Self::RenameOther => {
                let other = tables.remove("other").unwrap();
                tables.insert("renamed".into(), other);
            }
            Self::Snapshot(name) => drop(snapshots.insert(name.into(), tables.clone())),
            Self::Restore(name) => tables.clone_from(&snapshots[name]),
            Self::DeleteSnapshot(name) => drop(snapshots.remove(name)),
        }
    }
}

impl TableModel {
    fn new(rule: OnDuplicate) -> Self {
        let columns = ["time", "value", "blob"].map(String::from).into();
        Self { columns, values: Vec::new(), rule, max_bytes: None, has_taken_file: false }
    }

    fn of(table: &Table) -> Result<Self> {
        let options = table.options()?;
        Ok(Self {
            columns: table.schema()?.fields().iter().map(|field| field.name().clone()).collect(),
            values: values_of(table)?,
            rule: options.on_duplicate.unwrap_or_default(),
            max_bytes: options.max_bytes,
            has_taken_file: table.has_taken(FILE)?,
        })
    }

    fn add(&mut self, values: impl IntoIterator<Item = i64>) {
        if self.columns.iter().all(|name| name != "blob") {
            self.columns.push("blob".into());
        }
        self.values.extend(values);
        self.values.sort_unstable();
        if self.rule != OnDuplicate::Keep {
            self.values.dedup();
        }
    }
}

impl Model {
    fn of(store: &Store) -> Result<Self> {
        let tables_of = |store: &Store| -> Result<Tables> {
            check_rollup(store)?;
            let names = store.tables()?.into_iter().filter(|name| name != ROLLUP);
            names.map(|name| Ok((name.clone(), TableModel::of(&store.table(&name)?)?))).collect()
        };
        let snapshot = |name: String| Ok((name.clone(), tables_of(&store.at(&name)?)?));
        let snapshots = store.snapshots()?.into_iter().map(|info| snapshot(info.name)).collect::<Result<_>>()?;
        Ok(Self { tables: tables_of(store)?, snapshots })
    }
}

/// A rollup must agree with whichever rows the store has.
fn check_rollup(store: &Store) -> Result<()> {
    let Some(rollup) = store.find_table(ROLLUP)? else { return Ok(()) };
    let values = values_of(&store.table("data")?)?;
    let greatest: Vec<_> = values.chunk_by(|a, b| a / 10 == b / 10).map(|bucket| bucket[bucket.len() - 1]).collect();

    let found = cast(&rollup.scan().read()?.concat()?["value_max"], &DataType::Int64)?;
    assert_eq!(found.as_primitive::<Int64Type>().values(), &greatest[..]);
    Ok(())
}

impl Script {
    pub(super) fn life_of_a_store() -> Self {
        use Step::*;
        let mut steps = vec![Create, Append(0..3), Append(3..4), Flush];
        steps.extend([
            Append(4..5),
            AppendLarge(60),
            Append(1..2),
            Append(5..6),
            Load(6..100),
            Append(100..102),
            Widen(102),
        ]);
        steps.extend([Append(103..104), Delete(50..80), Compact, DropOther, Reopen, Append(104..105), Reopen]);
        Self { start: Image::default(), before: Vec::new(), steps }
    }

    pub(super) fn with_pages() -> Self {
        use Step::*;
        let steps = vec![Create, CreateMany, Append(0..2), Load(2..5), Delete(1..3), Reopen, DropOther, Reopen];
        Self { start: Image::default(), before: Vec::new(), steps }
    }

    /// Each step that corrects data has recent rows to seal.
    pub(super) fn corrections(rule: OnDuplicate) -> Self {
        use Step::*;
        let mut steps = vec![CreateWith(rule), Load(0..6), TakeFile(4..9), Append(5..10), ReplaceRange(2..9)];
        steps.extend([Append(1..2), RenameColumn("blob", "note"), Append(9..11), DropColumn("note"), RenameOther]);
        steps.extend([Compact, Reopen]);
        Self { start: Image::default(), before: Vec::new(), steps }
    }

    pub(super) fn snapshots_and_a_cap() -> Self {
        use Step::*;
        let mut steps = vec![Create, Load(0..9), AppendNoise(4), Snapshot("first"), Append(2..11), Cap(4), DropOther];
        steps.extend([Snapshot("second"), Append(11..12), Restore("first"), DeleteSnapshot("second")]);
        steps.extend([Delete(0..5), DeleteSnapshot("first"), Reopen]);
        Self { start: Image::default(), before: Vec::new(), steps }
    }

    pub(super) fn with_a_rollup() -> Self {
        use Step::*;
        let before = vec![Create, Append(0..25), Flush, Rollup];
        let steps = vec![Append(25..32), Load(40..45), Delete(5..22), Reopen, Append(7..8), Widen(50), Reopen];
        Self::after(before, steps)
    }

    pub(super) fn after_a_crash() -> Self {
        use Step::*;
        let before = vec![Create, Append(0..3), Flush, Append(3..5), Append(5..6)];
        Self::after(before, vec![Append(6..7), Reopen])
    }

    /// It starts from what a kill leaves after the steps `before`.
    fn after(before: Vec<Step>, steps: Vec<Step>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let store = options(&Arc::new(Flaky::new(folder.path()))).open(folder.path().join("store")).unwrap();
        before.iter().for_each(|step| step.perform(&store).unwrap());
        Self { start: Image::of(folder.path()), before, steps }
    }

    /// Runs the steps until one fails twice, or stops the writer. A failure that stored nothing must allow a retry.
    pub(super) fn run(&self, folder: &Path, disk: &Arc<Flaky>) -> Progress {
        let mut open = None;
        for (done, step) in self.steps.iter().enumerate() {
            let stop = |is_in_doubt| Progress { done, is_in_doubt };
            let Ok(store) = open.take().map_or_else(|| options(disk).open(folder.join("store")), Ok) else {
                return stop(false);
            };

            let outcome = match step.perform(&store) {
                Err(Error::Io { .. }) => step.perform(&store),
                outcome => outcome,
            };
            match outcome {
                Ok(()) => open = (!matches!(step, Step::Reopen)).then_some(store),
                Err(Error::Unconfirmed { .. }) => {
                    assert!(matches!(store.flush(), Err(Error::Failed { .. })), "a write after one that is in doubt");
                    return stop(true);
                }
                Err(Error::Io { .. } | Error::Failed { .. }) => return stop(false),
                Err(other) => panic!("step {done} blames the wrong thing: {other}"),
            }
            disk.acknowledge(done + 1);
        }
        Progress { done: self.steps.len(), is_in_doubt: false }
    }

    /// Whether the store in `folder` holds the steps that are done, and if the next is in doubt, all or nothing of it.
    pub(super) fn check(&self, folder: &Path, Progress { done, is_in_doubt }: Progress) -> Result<(), String> {
        let model = |count: usize| {
            let mut model = Model::default();
            self.before.iter().chain(self.steps.iter().take(count)).for_each(|step| step.apply(&mut model));
            model
        };
        let found = reopen(&folder.join("store")).map_err(|error| format!("after {done} steps: {error}"))?;
        let is_right = found == model(done) || (is_in_doubt && found == model(done + 1));
        is_right.then_some(()).ok_or_else(|| format!("after {done} steps the store holds {found:?}"))
    }
}

/// What a writer finds, which must be what a reader found before it.
fn reopen(path: &Path) -> Result<Model> {
    let options = options(&Arc::new(Flaky::new(path)));
    let read = match options.clone().read_only(true).open(path) {
        Err(Error::NoStore { .. }) => Model::default(),
        reader => Model::of(&reader?)?,
    };
    let store = options.open(path)?;
    let model = Model::of(&store)?;
    assert_eq!(read, model, "a reader and the next writer disagree");

    let segments = store.manifest()?.all_segments()?.len();
    assert_eq!(store.folder().list_segments(0)?.len(), segments, "a stray segment was left");
    assert!(store.folder().list_pages()?.len() <= 1 && store.folder().list_journal()?.len() <= 1);
    Ok(model)
}

fn values_of(table: &Table) -> Result<Vec<i64>> {
    let values = cast(&table.scan().read()?.concat()?["value"], &DataType::Int64)?;
    Ok(values.as_primitive::<Int64Type>().values().to_vec())
}

/// Each table's values.
pub(super) fn model_of(store: &Store) -> Result<BTreeMap<String, Vec<i64>>> {
    store.tables()?.into_iter().map(|name| Ok((name.clone(), values_of(&store.table(&name)?)?))).collect()
}
