//! A store's rows at one moment, kept readable while the writer goes on.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::segment::disk::{Access, Disk, File};
use crate::store::catalog::{Definition, Entry, Manifest, TableState};
use crate::store::folder::Folder;
use crate::store::lock::Lock;
use crate::store::rows::Rows;
use crate::store::time::Span;

/// About what an array takes beside its values.
const ARRAY_OVERHEAD: usize = 224;

/// The rows of one small append.
#[derive(Clone)]
pub(in crate::store) struct Recent {
    pub table: u64,
    pub span: Span,
    pub rows: Arc<Rows>,
}

impl Recent {
    pub(in crate::store) fn new(table: u64, rows: Rows) -> Self {
        Self { table, span: Span::of(rows.times()), rows: Arc::new(rows) }
    }

    pub(in crate::store) fn memory(&self) -> usize {
        self.rows.weight() + ARRAY_OVERHEAD * self.rows.0.len()
    }
}

/// A manifest, and the appends since.
#[derive(Clone, Default)]
pub(in crate::store) struct View {
    pub manifest: Arc<Manifest>,
    pub recent: Vec<Recent>,
}

/// How to reach a segment's file.
#[derive(Clone)]
pub(in crate::store) enum Location {
    /// An open file stays readable after it is removed.
    Open(Arc<File>),
    /// Something else keeps the file from being removed.
    Closed(Disk, PathBuf),
}

impl Location {
    pub(in crate::store) fn of(folder: &Folder, entry: &Entry) -> Self {
        Self::Closed(folder.disk.clone(), folder.segment(entry.id))
    }

    pub(in crate::store) fn file(&self) -> Result<Arc<File>> {
        match self {
            Self::Open(file) => Ok(file.clone()),
            Self::Closed(disk, path) => disk.open(path, Access::Read).map(Arc::new).map_err(Error::required),
        }
    }
}

/// Rows that are sorted together.
#[derive(Clone)]
pub(in crate::store) enum Source {
    Segment(Entry, Location),
    /// Appends in the order of their arrival, which are sorted when they are read.
    Recent(Vec<Recent>),
}

impl Source {
    pub(in crate::store) fn segments(folder: &Folder, entries: &[Entry]) -> Vec<Self> {
        entries.iter().map(|entry| Self::Segment(entry.clone(), Location::of(folder, entry))).collect()
    }

    pub(in crate::store) fn span(&self) -> Span {
        match self {
            Self::Segment(entry, _) => entry.span,
            Self::Recent(appends) => appends.iter().fold(Span::EMPTY, |span, recent| span.union(recent.span)),
        }
    }
}

/// Takes a view, none of whose files the writer removes while the lock is held.
pub(in crate::store) fn pin(folder: &Folder, view: impl FnOnce() -> Result<View>) -> Result<(View, Lock)> {
    let lock = Lock::keep_segments(folder)?;
    Ok((view()?, lock))
}

/// For how long a snapshot must stay readable.
///
/// An open file stays readable, and costs the writer nothing. A snapshot with more files than it may hold open takes a
/// lock instead, which keeps the writer from removing any.
#[derive(Clone, Copy)]
pub(in crate::store) enum Keep {
    /// For one read.
    Briefly,
    /// For as long as a user keeps it, perhaps beside many others.
    ForLong,
    /// For other processes, which have no use for our open files.
    ForOthers,
}

/// The sources that hold one table's rows in a span, in the order of their arrival.
#[derive(Clone)]
pub(in crate::store) struct Snapshot {
    pub folder: Folder,
    pub table: Arc<Definition>,
    pub span: Span,
    pub sources: Vec<Source>,
    /// The chunks of the segments that lie outside the span.
    pub chunks_outside: u64,
    pub segment_bytes: usize,
    pub lock: Option<Arc<Lock>>,
}

impl Snapshot {
    /// `span` gives the times that are wanted, in the unit that the table turns out to have.
    pub(in crate::store) fn take(
        folder: &Folder,
        view: impl Fn() -> Result<View>,
        known: &Definition,
        span: impl Fn(&Definition) -> Result<Span>,
        keep: Keep,
        segment_bytes: usize,
    ) -> Result<Self> {
        let select = |View { manifest, recent }| -> Result<Self> {
            let state = manifest.table(known)?;
            Ok(Self::new(folder, state, recent, span(&state.definition)?, segment_bytes))
        };
        let mut snapshot = select(view()?)?;
        if snapshot.open_files(keep) {
            return Ok(snapshot);
        }
        // There are too many files, or the writer removed one just now.
        let (view, lock) = pin(folder, view)?;
        let mut snapshot = select(view)?;
        snapshot.lock = (!snapshot.open_files(keep)).then(|| Arc::new(lock));
        Ok(snapshot)
    }

    /// Nothing keeps its files yet.
    pub(super) fn new(
        folder: &Folder,
        state: &TableState,
        recent: Vec<Recent>,
        span: Span,
        segment_bytes: usize,
    ) -> Self {
        let (folder, table) = (folder.clone(), state.definition.clone());
        let mut snapshot =
            Self { folder, table, span, sources: Vec::new(), chunks_outside: 0, segment_bytes, lock: None };
        state.segments.iter().for_each(|entry| snapshot.add_segment(entry, None));
        snapshot.add_recent(recent);
        snapshot
    }

    /// The part of it that lies in `span`.
    pub(super) fn within(&self, span: Span) -> Self {
        let (folder, table, lock) = (self.folder.clone(), self.table.clone(), self.lock.clone());
        let mut part = Self { folder, table, lock, span: self.span.intersection(span), sources: Vec::new(), ..*self };
        for source in &self.sources {
            match source {
                Source::Segment(entry, location) => part.add_segment(entry, Some(location)),
                Source::Recent(appends) => part.add_recent(appends.clone()),
            }
        }
        part
    }

    fn add_segment(&mut self, entry: &Entry, location: Option<&Location>) {
        if entry.span.overlaps(self.span) {
            let location = location.cloned().unwrap_or_else(|| Location::of(&self.folder, entry));
            self.sources.push(Source::Segment(entry.clone(), location));
        } else {
            self.chunks_outside += u64::from(entry.chunks);
        }
    }

    fn add_recent(&mut self, mut appends: Vec<Recent>) {
        appends.retain(|recent| recent.table == self.table.id && recent.span.overlaps(self.span));
        self.sources.extend((!appends.is_empty()).then_some(Source::Recent(appends)));
    }

    /// Makes sure of the files of a snapshot that was taken earlier.
    pub(super) fn kept(mut self, keep: Keep) -> Result<Self> {
        if self.lock.is_some() || self.open_files(keep) {
            return Ok(self);
        }
        self.folder.read_manifest()?;
        self.lock = Some(Arc::new(Lock::keep_segments(&self.folder)?));
        for source in &self.sources {
            let Source::Segment(entry, _) = source else { continue };
            match self.folder.disk.open(&self.folder.segment(entry.id), Access::Read) {
                Err(error) if error.is_not_found() => return Err(Error::Expired { path: self.folder.root.clone() }),
                opened => drop(opened?),
            }
        }
        Ok(self)
    }

    /// Whether every file could be opened, and that is enough to keep them.
    fn open_files(&mut self, keep: Keep) -> bool {
        let most = match keep {
            Keep::Briefly => 64,
            Keep::ForLong => 8,
            Keep::ForOthers => return false,
        };
        let open = |source: &mut Source| match source {
            Source::Segment(_, location) => location.file().map(|file| *location = Location::Open(file)).is_ok(),
            Source::Recent(_) => true,
        };
        let is_closed = |source: &&Source| matches!(source, Source::Segment(_, Location::Closed(..)));
        self.sources.iter().filter(is_closed).count() <= most && self.sources.iter_mut().all(open)
    }
}
