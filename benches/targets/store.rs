//! A whole set in a store and in a Parquet file, on disk.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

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
    /// On two threads, the second of which is running when the clock starts.
    pub scan_awake: [f64; 3],
    /// What waking that thread took.
    pub wake: f64,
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
    ours::write(&best, set, &Options::default().effort(Effort::Best))?;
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
    let scan = |side: usize| {
        seconds(|| whole(if side == 0 { ours::scan(&store) } else { parquet::scan([&plain, &tuned][side - 1]) }?))
    };
    let on = |pool: &ThreadPool, side| pool.install(|| scan(side));
    let [a, b, c, d, e, f, wake, scan_awake @ ..] = race([
        &mut || on(one, 0),
        &mut || on(one, 1),
        &mut || on(one, 2),
        &mut || on(two, 0),
        &mut || on(two, 1),
        &mut || on(two, 2),
        &mut || on(one, 1).map(|_| awake(two, || ()).0),
        &mut || awake(two, || scan(0)).1,
        &mut || awake(two, || scan(1)).1,
        &mut || awake(two, || scan(2)).1,
    ])?;
    let (bytes, best_bytes) = (size(&store)? as f64, size(&best)? as f64);
    Ok(Figures { bytes, best_bytes, append, scan_on_one: [a, b, c], scan_on_two: [d, e, f], scan_awake, wake })
}

/// Runs `work` on one thread of `pool` once the other is looking for jobs. Also gives the seconds until it was.
fn awake<T: Send>(pool: &ThreadPool, work: impl FnOnce() -> T + Send) -> (f64, T) {
    let (has_started, has_ended) = (AtomicBool::new(false), AtomicBool::new(false));
    pool.scope(|scope| {
        let asked = Instant::now();
        scope.spawn(|_| {
            has_started.store(true, Ordering::Relaxed);
            while !has_ended.load(Ordering::Relaxed) {
                rayon::yield_now();
            }
        });
        while !has_started.load(Ordering::Relaxed) {
            std::hint::spin_loop();
        }
        let result = (asked.elapsed().as_secs_f64(), work());
        has_ended.store(true, Ordering::Relaxed);
        result
    })
}
