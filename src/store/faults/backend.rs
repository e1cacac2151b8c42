//! A file system that fails on a countdown, and knows what a power cut would leave of it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use rustix::io::Errno;
use tempfile::TempDir;

use crate::segment::disk::{Access, Backend, System};

#[derive(Clone, Copy)]
pub(super) enum Failure {
    /// The operation with this number fails.
    Once(usize),
    /// The operation with this number among those that take space fails, and all after it.
    FullFrom(usize),
    /// The operation that follows this many renames fails.
    AfterRenames(usize),
    /// No file can be made whose path holds this text.
    NoRoomFor(&'static str),
    /// Opening a file whose path holds this text panics.
    PanicAt(&'static str),
    /// The files may take this many bytes together. If the flag is set, the disk also tells how many are left.
    Capacity(u64, bool),
    /// Every read of the file with this inode fails with this error.
    Unreadable(u64, Errno),
}

/// The end of the paths whose syncs do nothing.
pub(super) type Omission = &'static str;

/// Files by path, and folders as `None`.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Image(BTreeMap<PathBuf, Option<Vec<u8>>>);

/// A folder's entries. Holding them open keeps their bytes, and keeps their inode numbers from being reused.
type Entries = BTreeMap<PathBuf, Arc<File>>;

#[derive(Default)]
struct State {
    failure: Option<Failure>,
    operations: usize,
    has_failed: bool,
    paths: HashMap<u64, (PathBuf, File)>,
    /// By inode, what was there at the last sync.
    synced_bytes: HashMap<u64, Vec<u8>>,
    synced_entries: HashMap<u64, Entries>,
    images: Option<BTreeSet<(usize, Image)>>,
}

#[derive(Default)]
pub(super) struct Flaky {
    root: PathBuf,
    state: Mutex<State>,
    omission: Option<Omission>,
    sync_time: Duration,
    /// Called while a file is being synced.
    pub during_sync: OnceLock<Box<dyn Fn() + Send + Sync>>,
    pub syncs: AtomicUsize,
    pub steps_done: AtomicUsize,
}

fn inode(file: &File) -> u64 {
    file.metadata().unwrap().ino()
}

fn bytes_of(file: &File) -> Vec<u8> {
    System.read(file, 0, file.metadata().unwrap().len() as usize).unwrap()
}

fn entries_of(folder: &Path) -> Entries {
    let open = |name: String| Some((name.clone().into(), Arc::new(File::open(folder.join(name)).ok()?)));
    System.list(folder).unwrap_or_default().into_iter().filter_map(open).collect()
}

pub(super) fn size_of_folder(folder: &Path) -> u64 {
    let size = |(name, file): (PathBuf, Arc<File>)| match file.metadata().unwrap() {
        metadata if metadata.is_dir() => size_of_folder(&folder.join(name)),
        metadata => metadata.len(),
    };
    entries_of(folder).into_iter().map(size).sum()
}

impl Image {
    pub(super) fn of(root: &Path) -> Self {
        State::default().image(root, |_| true, true)
    }

    pub(super) fn unpack(&self) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (path, bytes) in &self.0 {
            let path = folder.path().join(path);
            bytes.as_ref().map_or_else(|| fs::create_dir(&path), |bytes| fs::write(&path, bytes)).unwrap();
        }
        folder
    }
}

impl State {
    /// What is left if only the folders that `keeps_names` have their unsynced entries, and with `keeps_bytes` the
    /// files their unsynced bytes.
    fn image(&self, root: &Path, keeps_names: impl Fn(&Path) -> bool, keeps_bytes: bool) -> Image {
        let (mut image, mut folders) = (Image::default(), vec![(PathBuf::new(), inode(&File::open(root).unwrap()))]);
        while let Some((folder, number)) = folders.pop() {
            let is_current = fs::metadata(root.join(&folder)).is_ok_and(|now| now.ino() == number);
            let synced = || self.synced_entries.get(&number).cloned().unwrap_or_default();
            for (name, file) in
                if is_current && keeps_names(&folder) { entries_of(&root.join(&folder)) } else { synced() }
            {
                let bytes = if file.metadata().unwrap().is_dir() {
                    folders.push((folder.join(&name), inode(&file)));
                    None
                } else if keeps_bytes {
                    Some(bytes_of(&file))
                } else {
                    Some(self.synced_bytes.get(&inode(&file)).cloned().unwrap_or_default())
                };
                image.0.insert(folder.join(name), bytes);
            }
        }
        image
    }

    /// Takes all that is in `folder` to be durable.
    fn settle(&mut self, folder: &Path) {
        let entries = entries_of(folder);
        for (name, file) in &entries {
            match folder.join(name) {
                path if path.is_dir() => self.settle(&path),
                path => {
                    self.synced_bytes.insert(inode(file), bytes_of(file));
                    self.paths.insert(inode(file), (path, file.try_clone().unwrap()));
                }
            }
        }
        self.sync_entries(folder);
    }

    fn sync_entries(&mut self, folder: &Path) {
        let file = File::open(folder).unwrap();
        self.synced_entries.insert(inode(&file), entries_of(folder));
        self.paths.insert(inode(&file), (folder.into(), file));
    }
}

impl Flaky {
    /// It never really syncs, which only the simulation needs.
    pub(super) fn new(root: &Path) -> Self {
        Self { root: root.into(), ..Self::default() }
    }

    pub(super) fn failing(self, failure: Failure) -> Self {
        self.state.lock().unwrap().failure = Some(failure);
        self
    }

    /// Replaces the failure, and counts operations from here.
    pub(super) fn fail_from_now(&self, failure: Option<Failure>) {
        let mut state = self.state.lock().unwrap();
        state.failure = failure;
        state.operations = 0;
        state.has_failed = false;
    }

    pub(super) fn operations(&self) -> usize {
        self.state.lock().unwrap().operations
    }

    /// The bytes that are left, if the disk has a capacity, and whether it tells.
    fn room(&self) -> Option<(u64, bool)> {
        let Some(Failure::Capacity(bytes, tells)) = self.state.lock().unwrap().failure else { return None };
        Some((bytes.saturating_sub(size_of_folder(&self.root)), tells))
    }

    pub(super) fn slowed(self, sync_time: Duration) -> Self {
        Self { sync_time, ..self }
    }

    /// Records, at each operation, the states that a power cut there could leave.
    pub(super) fn recording(self, omission: Option<Omission>) -> Self {
        let mut state = self.state.lock().unwrap();
        state.settle(&self.root);
        state.images = Some(BTreeSet::new());
        drop(state);
        Self { omission, ..self }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.state.lock().unwrap().has_failed
    }

    /// The states recorded since the last call.
    pub(super) fn take_images(&self) -> BTreeSet<(usize, Image)> {
        self.state.lock().unwrap().images.replace(BTreeSet::new()).unwrap()
    }

    /// Notes that `steps` steps have returned, and so must survive from now on.
    pub(super) fn acknowledge(&self, steps: usize) {
        self.steps_done.store(steps, Ordering::Relaxed);
        self.record(&mut self.state.lock().unwrap());
    }

    fn record(&self, state: &mut State) {
        let Some(mut images) = state.images.take() else { return };
        let is_top = |folder: &Path| folder.components().count() <= 1;
        let outcomes = [
            state.image(&self.root, |_| false, false),
            state.image(&self.root, |_| true, false),
            state.image(&self.root, is_top, false),
            state.image(&self.root, |folder| !is_top(folder), false),
            state.image(&self.root, |_| false, true),
            state.image(&self.root, |_| true, true),
        ];
        for mut image in outcomes {
            // Neither is ever read after a crash, and they would only multiply the states.
            image.0.retain(|path, _| !path.ends_with("lock") && !path.to_string_lossy().contains("recovery-"));
            images.insert((self.steps_done.load(Ordering::Relaxed), image));
        }
        state.images = Some(images);
    }

    fn begin(&self, takes_space: bool) -> io::Result<()> {
        let mut state = self.state.lock().unwrap();
        self.record(&mut state);
        let number = state.operations;
        let kind = match state.failure {
            Some(Failure::FullFrom(_)) if !takes_space => return Ok(()),
            Some(Failure::FullFrom(first)) if number >= first => Some(ErrorKind::StorageFull),
            Some(Failure::Once(only)) if number == only => Some(ErrorKind::Other),
            _ => None,
        };
        state.operations += 1;
        state.has_failed |= kind.is_some();
        kind.map_or(Ok(()), |kind| Err(kind.into()))
    }

    fn omits(&self, path: &Path) -> bool {
        self.omission.is_some_and(|end| path.to_string_lossy().ends_with(end))
    }
}

impl Backend for Flaky {
    fn open(&self, path: &Path, access: Access) -> io::Result<File> {
        self.begin(access != Access::Read)?;
        let mut state = self.state.lock().unwrap();
        if matches!(state.failure, Some(Failure::NoRoomFor(text)) if path.to_string_lossy().contains(text)) {
            state.has_failed = true;
            return Err(ErrorKind::StorageFull.into());
        }
        if matches!(state.failure, Some(Failure::PanicAt(text)) if path.to_string_lossy().contains(text)) {
            drop(state);
            panic!("the disk has a bug");
        }
        let file = System.open(path, access)?;
        if state.images.is_some() && access != Access::Read {
            // Opened anew, as a copy of the descriptor would share its lock.
            state.paths.insert(inode(&file), (path.into(), File::open(path)?));
        }
        Ok(file)
    }

    fn read(&self, file: &File, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let failure = self.state.lock().unwrap().failure;
        match failure {
            Some(Failure::Unreadable(number, error)) if number == inode(file) => Err(error.into()),
            _ => self.begin(false).and_then(|()| System.read(file, offset, len)),
        }
    }

    fn write(&self, file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let growth = (offset + bytes.len() as u64).saturating_sub(file.metadata()?.len());
        if self.room().is_some_and(|(room, _)| growth > room) {
            return Err(ErrorKind::StorageFull.into());
        }
        // A write that fails has done half of its work.
        System.write(file, offset, &bytes[..bytes.len() / 2])?;
        self.begin(true).and_then(|()| System.write(file, offset, bytes))
    }

    fn truncate(&self, file: &File, len: u64) -> io::Result<()> {
        self.begin(false).and_then(|()| System.truncate(file, len))
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        self.begin(true)?;
        self.during_sync.get().inspect(|hook| hook());
        self.syncs.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(self.sync_time);
        let mut state = self.state.lock().unwrap();
        if state.paths.get(&inode(file)).is_some_and(|(path, _)| !self.omits(path)) {
            state.synced_bytes.insert(inode(file), bytes_of(file));
        }
        Ok(())
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        self.begin(false)?;
        fs::metadata(path)?;
        let mut state = self.state.lock().unwrap();
        if state.images.is_some() && !self.omits(path) {
            state.sync_entries(path);
        }
        Ok(())
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.begin(true).and_then(|()| System.create_folder(path))
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        self.begin(false).and_then(|()| System.list(path))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.begin(false)?;
        let mut state = self.state.lock().unwrap();
        state.failure = match state.failure {
            Some(Failure::AfterRenames(1)) => Some(Failure::Once(state.operations)),
            Some(Failure::AfterRenames(count)) => Some(Failure::AfterRenames(count - 1)),
            other => other,
        };
        System.rename(from, to)
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.begin(true).and_then(|()| System.link(from, to))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.begin(false).and_then(|()| System.remove(path))
    }

    fn free_space(&self, _: &Path) -> Option<u64> {
        self.room().filter(|&(_, tells)| tells).map(|(room, _)| room)
    }
}
