//! The store that the segment and manifest targets take their seeds from, and what they do with a store.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use habstore::arrow::array::{ArrayRef, Int64Array, RecordBatch, TimestampMillisecondArray};
use habstore::arrow::compute::cast;
use habstore::codec::{Effort, Options};
use habstore::{OnDuplicate, Order, Store, StoreOptions, TableOptions};
use tempfile::TempDir;

const TYPES: [&str; 8] =
    ["Utf8", "Int16", "UInt64", "Float32", "Float64", "Boolean", "Decimal128(20, 2)", "Duration(s)"];

/// Tables of several shapes and codecs, whose segments overlap.
pub static SAMPLE: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let store = StoreOptions::new().auto_compact(false).open(folder.path()).unwrap();
    let named = |codec: &str| Options::default().codec(codec.parse().unwrap());
    let tables = [
        TableOptions::new("time").tags(["Utf8"]).codec(Options::default().effort(Effort::Best)),
        TableOptions::new("time").tags(["Int16", "Utf8"]).on_duplicate(OnDuplicate::Replace),
        TableOptions::new("time").codec(named("hab+prehuffman")).column_codec("time", named("sprintz")),
        TableOptions::new("time").retention(Duration::from_secs(1 << 40)),
    ];
    for (index, options) in tables.into_iter().enumerate() {
        let table = store.create_table(&index.to_string(), &rows(0).schema(), options).unwrap();
        for count in [3, if index % 2 == 0 { 1100 } else { 90 }] {
            table.append(&rows(count)).unwrap();
            store.flush().unwrap();
        }
    }
    store.close().unwrap();
    folder
});

fn rows(count: i64) -> RecordBatch {
    let time: ArrayRef =
        Arc::new(TimestampMillisecondArray::from_iter_values((0..count).map(|row| row * 10 + row % 3)));
    let numbers: Int64Array = (0..count).map(|row| (row % 17 != 5).then_some(row * row % 7)).collect();
    let columns = TYPES.map(|name| (name, cast(&numbers, &name.parse().unwrap()).unwrap()));
    RecordBatch::try_from_iter([("time", time)].into_iter().chain(columns)).unwrap()
}

/// Copies `files` to the corpus that `cargo fuzz run` gives `target`.
pub fn sow(target: &str, files: impl IntoIterator<Item = PathBuf>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&corpus).unwrap();
    for file in files {
        fs::copy(&file, corpus.join(file.file_name().unwrap())).unwrap();
    }
}

/// Reads a store in every way. Errors are expected; only a panic, a hang or a huge allocation is a finding.
pub fn read_everything(path: &Path) {
    let _ = Store::verify(path);
    let Ok(store) = Store::open_read_only(path) else { return };
    let _ = store.info();
    for table in store.tables().unwrap().iter().take(4).filter_map(|name| store.table(name).ok()) {
        let tags = table.options().map_or(Vec::new(), |options| options.tags);
        let narrow = tags.into_iter().fold(table.scan().from(15).to(500), |scan, tag| scan.where_tag(tag, 1));
        for scan in [table.scan(), narrow.order(Order::Any)] {
            let _ = scan.read().map(Iterator::count);
        }
    }
}
