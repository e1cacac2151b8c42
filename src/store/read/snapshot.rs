//! A store's rows at one moment, kept readable while the writer goes on.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::segment::disk::{Access, Disk, File};
use crate::store::catalog::{Definition, Entry, Manifest, TableState};
use crate::store::folder::Folder;
use crate::store::journal::{Appends, Recent};
use crate::store::lock::Lock;
use crate::store::rollup::{Redo, is_behind};
use crate::store::time::Span;

/// A manifest, and the appends since.
#[derive(Clone, Default)]
pub(in crate::store) struct View {
    pub manifest: Arc<Manifest>,
    pub recent: Arc<Recent>,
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
        match &folder.remote {
            Some(remote) => Self::Open(Arc::new(remote.segment(entry))),
            None => Self::Closed(folder.disk.clone(), folder.segment(entry.name)),
        }
    }

    /// The file, if it is in object storage.
    pub(in crate::store) fn remote(&self) -> Option<&Arc<File>> {
        match self {
            Self::Open(file) if file.is_remote() => Some(file),
            _ => None,
        }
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
    Recent(Appends),
}

impl Source {
    pub(in crate::store) fn segments(folder: &Folder, entries: &[Entry]) -> Vec<Self> {
        entries.iter().map(|entry| Self::Segment(entry.clone(), Location::of(folder, entry))).collect()
    }

    pub(in crate::store) fn span(&self) -> Span {
        match self {
            Self::Segment(entry, _) => entry.span,
            Self::Recent(appends) => appends.span(),
        }
    }
}

/// Takes a view, none of whose files the writer removes while the lock is held. A store at a URL has no lock.
pub(in crate::store) fn pin(folder: &Folder, view: impl FnOnce() -> Result<View>) -> Result<(View, Option<Lock>)> {
    let lock = folder.remote.is_none().then(|| Lock::keep_segments(folder)).transpose()?;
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
    ///
    /// It also returns the view that the snapshot is of.
    pub(in crate::store) fn take(
        folder: &Folder,
        view: impl Fn() -> Result<View>,
        known: &Definition,
        span: impl Fn(&Definition) -> Result<Span>,
        keep: Keep,
        segment_bytes: usize,
    ) -> Result<(Self, View)> {
        let select = |view: &View| {
            let span = span(&view.manifest.table(known)?.definition)?;
            Self::of(folder, view, known, span, segment_bytes)
        };

        let first = view()?;
        if !is_behind(&first, first.manifest.table(known)?)? {
            let mut snapshot = select(&first)?;
            if snapshot.open_files(keep) {
                return Ok((snapshot, first));
            }
        }

        // There are too many files, or the writer removed one just now, or a rollup has to read those of its source.
        let (view, lock) = pin(folder, view)?;
        let mut snapshot = select(&view)?;
        snapshot.lock = lock.filter(|_| !snapshot.open_files(keep)).map(Arc::new);
        Ok((snapshot, view))
    }

    /// The rows in `span` of a table of `view`. Nothing keeps their files yet.
    pub(in crate::store) fn of(
        folder: &Folder,
        view: &View,
        known: &Definition,
        span: Span,
        segment_bytes: usize,
    ) -> Result<Self> {
        let state = view.manifest.table(known)?;
        let mut snapshot = Self::as_stored(folder, view, state, span, segment_bytes)?;
        if let Some(redo) = Redo::of(folder, view, state, span, segment_bytes)? {
            snapshot.sources = redo.sources(folder, snapshot.sources)?;
        }
        Ok(snapshot)
    }

    /// The same without regard to which of a rollup's buckets are out of date.
    pub(in crate::store) fn as_stored(
        folder: &Folder,
        view: &View,
        state: &TableState,
        span: Span,
        segment_bytes: usize,
    ) -> Result<Self> {
        let entries = state.segments.overlapping(span)?;
        let mut sources = Source::segments(folder, &entries);
        sources.extend(view.recent.of(folder, &state.definition, span).map(Source::Recent));

        let all_chunks = state.segments.summary().map_or(0, |covered| covered.chunks);
        let chunks_inside = entries.iter().map(|entry| u64::from(entry.chunks)).sum();
        let chunks_outside = all_chunks.saturating_sub(chunks_inside);
        Ok(Self { span, chunks_outside, ..Self::new(folder, state.definition.clone(), sources, segment_bytes) })
    }

    /// All the rows of `sources`. Nothing keeps their files yet.
    pub(in crate::store) fn new(
        folder: &Folder,
        table: Arc<Definition>,
        sources: Vec<Source>,
        segment_bytes: usize,
    ) -> Self {
        Self { folder: folder.clone(), table, span: Span::ALL, sources, chunks_outside: 0, segment_bytes, lock: None }
    }

    /// The part of it that lies in `span`.
    pub(super) fn within(&self, span: Span) -> Self {
        let (folder, table, lock) = (self.folder.clone(), self.table.clone(), self.lock.clone());
        let mut part = Self { folder, table, lock, span: self.span.intersection(span), sources: Vec::new(), ..*self };
        for source in &self.sources {
            match source {
                Source::Segment(entry, _) if entry.span.overlaps(part.span) => part.sources.push(source.clone()),
                Source::Segment(entry, _) => part.chunks_outside += u64::from(entry.chunks),
                Source::Recent(appends) => part.sources.extend(appends.within(part.span).map(Source::Recent)),
            }
        }
        part
    }

    /// Makes sure of the files of a snapshot that was taken earlier.
    pub(super) fn kept(mut self, keep: Keep) -> Result<Self> {
        if self.lock.is_some() || self.open_files(keep) {
            return Ok(self);
        }
        self.folder.open_manifest()?;
        self.lock = Some(Arc::new(Lock::keep_segments(&self.folder)?));
        for source in &self.sources {
            let Source::Segment(entry, Location::Closed(..)) = source else { continue };
            if self.folder.disk.open_if_present(&self.folder.segment(entry.name))?.is_none() {
                return Err(Error::Expired { path: self.folder.root.clone() });
            }
        }
        Ok(self)
    }

    /// Whether every file could be opened, and that is enough to keep them.
    fn open_files(&mut self, keep: Keep) -> bool {
        let most = match keep {
            _ if self.folder.remote.is_some() => return true,
            Keep::Briefly => 64,
            Keep::ForLong => 8,
            Keep::ForOthers => return false,
        };
        // A file that cannot be opened now is opened again under the lock, and an error is reported then.
        let open = |source: &mut Source| match source {
            Source::Segment(_, location) => location.file().map(|file| *location = Location::Open(file)).is_ok(),
            Source::Recent(_) => true,
        };
        let is_closed = |source: &&Source| matches!(source, Source::Segment(_, Location::Closed(..)));
        self.sources.iter().filter(is_closed).count() <= most && self.sources.iter_mut().all(open)
    }
}
