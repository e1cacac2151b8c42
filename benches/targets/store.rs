//! A whole set in a store and in a Parquet file, on disk.

use std::path::Path;

use habstore::codec::{Effort, Options};
use rayon::ThreadPool;

use crate::common::corpus::Set;
use crate::common::race::{race, seconds};
use crate::common::{Result, ours, parquet};

/// Sizes are in bytes and times in seconds. Of three times, the first is ours, the second Parquet's with its
/// defaults, and the third Parquet's when tuned.
pub struct Figures {
    pub bytes: f64,
    pub best_bytes: f64,
    pub append: [f64; 3],
    pub scan_on_one: [f64; 3],
    pub scan_on_two: [f64; 3],
}

/// Every file of a store but those of sled, which hold no rows after a close.
fn size(path: &Path) -> Result<u64> {
    if path.is_file() {
        return Ok(path.metadata()?.len());
    }
    let entries = path.read_dir()?.map(|entry| Ok(entry?.path()));
    entries
        .map(|entry: Result<_>| entry.and_then(|entry| if entry.ends_with("sled") { Ok(0) } else { size(&entry) }))
        .sum()
}

pub fn measure(set: &Set, [one, two]: &[ThreadPool; 2], scratch: &Path) -> Result<Figures> {
    let [store, best, plain, tuned] = ["store", "best", "plain", "tuned"].map(|name| scratch.join(name));
    let tuning = || parquet::tuned(set.rows.schema_ref());
    ours::write(&store, set, &Options::default())?;
    ours::write(&best, set, &Options::default().with_effort(Effort::Best))?;
    parquet::write(&plain, &set.rows, parquet::defaults())?;
    parquet::write(&tuned, &set.rows, tuning())?;

    let write = |properties| {
        let folder = tempfile::tempdir_in(scratch)?;
        seconds(|| parquet::write(&folder.path().join("file"), &set.rows, properties))
    };
    let mut append = || {
        let folder = tempfile::tempdir_in(scratch)?;
        let (_store, table) = ours::create(folder.path(), set, &Options::default())?;
        seconds(|| Ok(table.append(&set.rows)?))
    };
    let append = race([&mut append, &mut || write(parquet::defaults()), &mut || write(tuning())])?;

    let whole = |rows: usize| if rows == set.rows.num_rows() { Ok(()) } else { Err("a scan lost rows".into()) };
    let scan = |pool: &ThreadPool| pool.install(|| seconds(|| whole(ours::scan(&store)?)));
    let read = |pool: &ThreadPool, file: &Path| pool.install(|| seconds(|| whole(parquet::scan(file)?)));
    let [a, b, c, scan_on_two @ ..] = race([
        &mut || scan(one),
        &mut || read(one, &plain),
        &mut || read(one, &tuned),
        &mut || scan(two),
        &mut || read(two, &plain),
        &mut || read(two, &tuned),
    ])?;
    let (bytes, best_bytes) = (size(&store)? as f64, size(&best)? as f64);
    Ok(Figures { bytes, best_bytes, append, scan_on_one: [a, b, c], scan_on_two })
}
