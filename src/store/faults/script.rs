//! A fixed run of commits, and the model of what each leaves in the store.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BinaryArray, Float64Array, Int64Array, RecordBatch, TimestampSecondArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type};

use super::backend::{Flaky, Image};
use crate::error::{Error, Result};
use crate::segment::disk::Disk;
use crate::{Store, StoreOptions, TableOptions};

/// Each table's values, which are also its times.
type Model = BTreeMap<String, Vec<i64>>;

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

fn many_names() -> impl Iterator<Item = String> {
    (0..33).map(|number| format!("table {number}"))
}

impl Step {
    fn perform(&self, store: &Store) -> Result<()> {
        let (schema, table) = (rows(0..0).schema(), TableOptions::new("time"));
        match self.clone() {
            Self::Create => store.create_table("data", &schema, table).map(drop),
            Self::Append(range) => store.table("data")?.append(&rows(range)),
            Self::AppendLarge(row) => {
                let mut noise = vec![0; 270_000];
                fastrand::Rng::with_seed(1).fill(&mut noise);
                store.table("data")?.append(&with_values(row..row + 1, Arc::new(Int64Array::from(vec![row])), &noise))
            }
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
        }
    }

    fn apply(&self, model: &mut Model) {
        let data = model.entry("data".into()).or_default();
        match self.clone() {
            Self::Append(range) | Self::Load(range) => data.extend(range),
            Self::Widen(row) | Self::AppendLarge(row) => data.push(row),
            Self::Delete(range) => data.retain(|row| !range.contains(row)),
            _ => {}
        }
        data.sort_unstable();
        match self.clone() {
            Self::Load(range) => drop(model.insert("other".into(), range.collect())),
            Self::CreateMany => model.extend(many_names().map(|name| (name, Vec::new()))),
            Self::DropOther => drop(model.remove("other")),
            _ => {}
        }
    }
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

    pub(super) fn after_a_crash() -> Self {
        use Step::*;
        let before = vec![Create, Append(0..3), Flush, Append(3..5), Append(5..6)];
        let folder = tempfile::tempdir().unwrap();
        let store = options(&Arc::new(Flaky::new(folder.path()))).open(folder.path().join("store")).unwrap();
        before.iter().for_each(|step| step.perform(&store).unwrap());
        Self { start: Image::of(folder.path()), before, steps: vec![Append(6..7), Reopen] }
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
            let mut model = Model::new();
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
        Err(Error::NoStore { .. }) => Model::new(),
        reader => model_of(&reader?)?,
    };
    let store = options.open(path)?;
    let model = model_of(&store)?;
    assert_eq!(read, model, "a reader and the next writer disagree");

    let segments: usize = store.info()?.tables.iter().map(|table| table.segments).sum();
    assert_eq!(store.folder().list_segments(0)?.len(), segments, "a stray segment was left");
    assert!(store.folder().list_pages()?.len() <= 1 && store.folder().list_journal()?.len() <= 1);
    Ok(model)
}

pub(super) fn model_of(store: &Store) -> Result<Model> {
    let mut model = Model::new();
    for name in store.tables()? {
        let values = cast(&store.table(&name)?.scan().read()?.concat()?["value"], &DataType::Int64)?;
        model.insert(name, values.as_primitive::<Int64Type>().values().to_vec());
    }
    Ok(model)
}
