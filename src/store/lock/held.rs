//! The locks that this process holds, and what becomes of them at a `fork`.
//!
//! A lock belongs to an open file, which a child of `fork` shares with its parent. Left so, the child would keep a dead
//! writer's lock alive, and would lose the lock of its scan when the parent lets go. So the child closes every file
//! here, and gets shared locks of its own in the place of those that it inherits.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use super::{Mode, try_lock};
use crate::error::Result;
use crate::segment::disk::{Access, Disk, File, failed};
use crate::store::threads::lock;

/// Names a lock in a process and in its children.
pub(super) type Key = u64;

struct Held {
    disk: Disk,
    file: File,
    mode: Mode,
}

struct Locks {
    held: BTreeMap<Key, Held>,
    last_key: Key,
    watches_forks: bool,
}

/// Files are opened and closed only under this mutex, and a `fork` waits for it, so a child inherits no others.
static LOCKS: Mutex<Locks> = Mutex::new(Locks { held: BTreeMap::new(), last_key: 0, watches_forks: false });

/// What the forking thread carries across the `fork`.
struct Fork {
    locks: MutexGuard<'static, Locks>,
    for_the_child: BTreeMap<Key, Held>,
}

thread_local! {
    static FORK: RefCell<Option<Fork>> = const { RefCell::new(None) };
}

pub(super) fn acquire(disk: &Disk, path: &Path, mode: Mode) -> Result<Option<Key>> {
    let mut locks = lock(&LOCKS);
    if !locks.watches_forks {
        watch_forks().map_err(failed("lock", path))?;
        locks.watches_forks = true;
    }

    let Some(held) = Held::new(disk, path, mode)? else { return Ok(None) };
    locks.last_key += 1;
    let key = locks.last_key;
    locks.held.insert(key, held);
    Ok(Some(key))
}

pub(super) fn release(key: Key) {
    let mut locks = lock(&LOCKS);
    if let Some(held) = locks.held.remove(&key) {
        // Closing releases it too, but later if another thread is starting a program, which briefly shares the file.
        // So a failure here costs no more than that delay.
        let _ = held.file.handle().unlock();
    }
}

impl Held {
    fn new(disk: &Disk, path: &Path, mode: Mode) -> Result<Option<Self>> {
        // NFS grants an exclusive lock only on a file that is open for writing.
        let access = if mode == Mode::Exclusive && path.is_file() { Access::Update } else { Access::Read };
        let file = disk.open(path, access)?;
        Ok(try_lock(&file, mode)?.then(|| Self { disk: disk.clone(), file, mode }))
    }
}

#[expect(unsafe_code, reason = "no safe call runs code at a fork")]
fn watch_forks() -> io::Result<()> {
    // SAFETY: the handlers are plain functions that do not unwind. The one that runs in the child only closes files,
    // frees memory, and unlocks a mutex that its own thread locked.
    let status = unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) };
    if status == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(status)) }
}

/// The child's locks are taken before it exists, so that its files are never unguarded.
extern "C" fn before_fork() {
    let locks = lock(&LOCKS);
    let shared = locks.held.iter().filter(|(_, held)| held.mode == Mode::Shared);
    // A fork cannot be refused. A child that gets no lock learns of it by an error, if a file that it needs is gone.
    let again = |(&key, held): (&Key, &Held)| Some((key, Held::new(&held.disk, held.file.path(), held.mode).ok()??));
    let for_the_child = shared.filter_map(again).collect();
    FORK.set(Some(Fork { locks, for_the_child }));
}

/// Closes the parent's copies of the child's files, which leaves them locked.
extern "C" fn in_parent() {
    FORK.set(None);
}

extern "C" fn in_child() {
    if let Some(Fork { mut locks, for_the_child }) = FORK.take() {
        locks.held = for_the_child;
    }
}
