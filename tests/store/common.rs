//! What the scenarios share.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type};
use habstore::{Scan, Store, StoreOptions, Table, TableOptions};
use tempfile::TempDir;

pub fn array(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

/// A batch with the column `time`, in milliseconds, and then `columns`.
pub fn batch<const N: usize>(times: impl IntoIterator<Item = i64>, columns: [(&str, ArrayRef); N]) -> RecordBatch {
    let time = ("time", array(TimestampMillisecondArray::from_iter_values(times)));
    let nullable = columns.into_iter().map(|(name, column)| (name, column, true));
    RecordBatch::try_from_iter_with_nullable([(time.0, time.1, false)].into_iter().chain(nullable)).unwrap()
}

pub const HOUR: i64 = 3_600_000;

/// The system's time, in milliseconds.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as i64
}

pub fn integers(values: impl IntoIterator<Item = i64>) -> ArrayRef {
    array(Int64Array::from_iter_values(values))
}

pub fn text<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> ArrayRef {
    array(values.into_iter().map(Some).collect::<StringArray>())
}

/// Rows whose `time` and `value` count through `range`, from three devices in turn.
pub fn readings(range: Range<i64>) -> RecordBatch {
    let devices = text(range.clone().map(|row| ["a", "b", "c"][row.rem_euclid(3) as usize]));
    batch(range.clone(), [("device", devices), ("value", integers(range))])
}

/// Rows whose `value` takes eight bytes, however it is coded.
pub fn incompressible(times: Range<i64>) -> RecordBatch {
    let mut rng = fastrand::Rng::with_seed(times.start as u64);
    batch(times.clone(), [("value", integers(times.map(|_| rng.i64(..))))])
}

pub fn by_device() -> TableOptions {
    TableOptions::new("time").tags(["device"])
}

/// Options under which nothing happens unless a test asks for it.
pub fn quiet() -> StoreOptions {
    StoreOptions::new().auto_compact(false)
}

/// A store in a temporary folder, with the table `data`.
pub struct Fixture {
    pub store: Store,
    pub table: Table,
    pub path: PathBuf,
    options: StoreOptions,
    _folder: TempDir,
}

impl Fixture {
    /// The table has the columns of `first`, and no rows.
    pub fn new(options: StoreOptions, first: &RecordBatch, table: TableOptions) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        let store = options.open(&path).unwrap();
        let table = store.create_table("data", &first.schema(), table).unwrap();
        Self { store, table, path, options, _folder: folder }
    }

    /// A quiet store whose table is keyed by time alone, and holds `batches`.
    pub fn holding(batches: &[RecordBatch]) -> Self {
        let fixture = Self::new(quiet(), &batches[0], TableOptions::new("time"));
        batches.iter().for_each(|batch| fixture.table.append(batch).unwrap());
        fixture
    }

    /// A store for [`readings`].
    pub fn for_readings(options: StoreOptions) -> Self {
        Self::new(options, &readings(0..0), by_device())
    }

    pub fn close(&self) {
        self.store.clone().close().unwrap();
    }

    pub fn reopen(&mut self) {
        self.close();
        self.store = self.options.open(&self.path).unwrap();
        self.table = self.store.table("data").unwrap();
    }

    /// Writes `batch` as a segment of its own.
    pub fn load(&self, batch: &RecordBatch) {
        let mut load = self.store.load().unwrap();
        load.append("data", batch).unwrap();
        load.commit().unwrap();
    }

    /// Runs `check` now, after a checkpoint, after compaction, after reopening, and on a backup.
    pub fn at_every_stage(&mut self, check: impl Fn(&Table)) {
        check(&self.table);
        self.store.flush().unwrap();
        check(&self.table);
        self.table.compact().effort(habstore::codec::Effort::Best).run().unwrap();
        check(&self.table);
        self.reopen();
        check(&self.table);
        let backup = tempfile::tempdir().unwrap();
        self.store.backup(backup.path()).unwrap();
        check(&read_only(backup.path()));
    }

    /// A copy of the folder as a kill would leave it now.
    pub fn crash_image(&self) -> TempDir {
        copy_of(&self.path)
    }
}

pub fn read_only(path: &Path) -> Table {
    read_only_table(path, "data")
}

pub fn read_only_table(path: &Path, name: &str) -> Table {
    Store::open_read_only(path).unwrap().table(name).unwrap()
}

pub fn collect(scan: Scan) -> RecordBatch {
    scan.read().unwrap().concat().unwrap()
}

/// A column of integers or times, with no nulls.
pub fn numbers(batch: &RecordBatch, column: &str) -> Vec<i64> {
    let column = cast(&batch[column], &DataType::Int64).unwrap();
    assert_eq!(column.null_count(), 0);
    column.as_primitive::<Int64Type>().values().to_vec()
}

/// The column `value` of a whole table.
pub fn values(table: &Table) -> Vec<i64> {
    numbers(&collect(table.scan()), "value")
}

/// Every file under `folder`, sorted.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect();
    files.sort();
    files
}

/// The names and bytes of every file under `folder`.
pub fn contents(folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    files(folder)
        .into_iter()
        .map(|path| (path.strip_prefix(folder).unwrap().into(), fs::read(&path).unwrap()))
        .collect()
}

pub fn size(folder: &Path) -> u64 {
    files(folder).iter().map(|path| path.metadata().unwrap().len()).sum()
}

pub fn copy_of(store: &Path) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    fs::create_dir(copy.path().join("segments")).unwrap();
    for (name, bytes) in contents(store) {
        let path = copy.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    copy
}

/// Removes the manifest and its copy, so that only the segments tell what a closed store held.
pub fn lose_the_catalog(store: &Path) {
    fs::remove_file(store.join("manifest")).unwrap();
    fs::remove_dir_all(store.join("sled")).unwrap();
}

/// Flips one bit of the byte `at` of a file.
pub fn flip(path: &Path, at: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[at] ^= 1 << (at % 8);
    fs::write(path, bytes).unwrap();
}

/// The message of an error that must occur, which must hold each of `parts`.
#[track_caller]
pub fn refused<T>(result: habstore::Result<T>, parts: &[&str]) -> habstore::Error {
    let error = result.err().expect("the call should fail");
    let message = error.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
    error
}

/// Waits for background work. The deadline only turns a hang into a failure.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

const CHILD_STORE: &str = "HABSTORE_TEST_STORE";

/// Runs the ignored test `name` as another process, on the store at `path`.
pub fn child(name: &str, path: &Path) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", name, "--ignored", "--nocapture", "--quiet"]).env(CHILD_STORE, path);
    command.stdin(Stdio::null()).stdout(Stdio::piped());
    command
}

/// The store that [`child`] passed, or `None` if the test was run some other way.
pub fn child_store() -> Option<PathBuf> {
    std::env::var_os(CHILD_STORE).map(PathBuf::from)
}
