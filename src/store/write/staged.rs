//! Turning rows into a segment file that no manifest lists yet.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::{Writer, late};
use crate::error::{Error, Result};
use crate::segment::disk::Disk;
use crate::segment::{EncodedGroup, Footer};
use crate::store::catalog::{Definition, Entry, Label, Roster, SegmentName};
use crate::store::folder::Folder;
use crate::store::read::{Location, Source};
use crate::store::rows::{Rows, text_bytes};
use crate::store::sort::{Arranged, Sorted};
use crate::store::time::Span;
use crate::store::{sort, threads};

/// The rows of a typical row group.
const GROUP_ROWS: usize = 1 << 16;
/// A group may have this many more, if that saves a further group and its tables.
const GROUP_SLACK: usize = GROUP_ROWS / 8;

/// The least rows of a row group in a fleet's segment. A scan of one device decodes a whole group for its few rows, so
/// these are as small as still gets the codec's widest decoder. They take about 2% more bytes.
const FLEET_GROUP_ROWS: usize = 20 << 10;
/// From this many tag sets, and this many such groups, a segment counts as a fleet's.
const FLEET_TAG_SETS: usize = 128;
const FLEET_GROUPS: usize = 8;

/// A segment's bytes.
pub(in crate::store) struct Encoded {
    pub bytes: Vec<u8>,
    pub entry: Entry,
    pub definition: Arc<Definition>,
}

/// Where a builder's segments go.
pub(in crate::store) trait Depot {
    /// The weight of a full segment.
    fn segment_bytes(&self) -> usize;

    /// Writes a file and syncs it.
    fn stage(&self, bytes: &[u8]) -> Result<StagedFile>;
}

/// A file or a folder that is removed if this is dropped.
pub(in crate::store) struct StagedFile {
    disk: Disk,
    /// Empty once it is to stay.
    path: PathBuf,
    /// A child of `fork` leaves it to its parent.
    owner: u32,
}

/// A synced segment file with no id.
pub(in crate::store) struct Staged {
    pub file: StagedFile,
    pub entry: Entry,
    /// The table as the segment has it.
    pub definition: Arc<Definition>,
}

impl Encoded {
    /// Encodes the rows of `parts`, none of which is empty, as they were `sorted`.
    ///
    /// If a few rows lie far before the `frontier`, they make a first segment, and the others a second.
    pub(in crate::store) fn all(
        label: Label,
        parts: &[Rows],
        sorted: Sorted,
        frontier: Option<i64>,
    ) -> Result<Vec<Self>> {
        let Sorted { keys, series } = sorted;
        let tags = label.definition.tags.clone();
        let arrange = |keys| Arranged::new(parts, keys, series.as_ref(), &tags);
        let Some(frontier) = frontier.filter(|&frontier| late::has_stragglers(parts, frontier)) else {
            return Ok(vec![Self::new(label, &arrange(keys)?)?]);
        };

        let mut keys = keys.unwrap_or_else(|| sort::keys(parts).collect());
        let late_keys = keys.extract_if(.., |key| key.time < frontier).collect();
        let on_time = Self::new(label.clone(), &arrange(Some(keys))?)?;

        // Encoding may have trained the table's dictionary, which both must share.
        let label = Label { definition: on_time.definition.clone(), ..label };
        Ok(vec![Self::new(label, &arrange(Some(late_keys))?)?, on_time])
    }

    fn new(mut label: Label, arranged: &Arranged) -> Result<Self> {
        let tag_sets = arranged.tag_sets();
        let roster = (!tag_sets.is_empty()).then(|| Roster::of(&tag_sets)).transpose()?;

        let rows = arranged.len();
        let width = label.definition.columns.len();
        let count = count_groups(rows, tag_sets.first().map_or(1, |tag| tag.len()));
        let group = |index: usize| arranged.rows(rows * index / count..rows * (index + 1) / count);
        let options = label.definition.codings(label.overrides.as_deref(), || group(0))?;
        let groups = threads::map(count, rows * width, |index| {
            let rows = group(index)?;
            let times = rows.times();
            let in_order = sort::ascends(times, false);
            let span = if in_order { Span { min: times[0], max: times[times.len() - 1] } } else { Span::of(times) };
            let text: Vec<_> = rows.0.iter().filter_map(|column| text_bytes(column)).collect();
            Ok((EncodedGroup::new(&rows.0, &options, in_order)?, span, text))
        })?;

        let span = groups.iter().fold(Span::EMPTY, |all, (_, span, _)| all.union(*span));
        let text_total = |column: usize| groups.iter().map(|(_, _, text)| text[column] as u64).sum();
        label.text_bytes = (0..groups[0].2.len()).map(text_total).collect();
        let (bytes, seal) = Footer::assemble(&label.encode(), groups.into_iter().map(|(group, ..)| group).collect());
        let entry = Entry { roster, ..label.entry(rows as u64, count, span, seal) };
        Ok(Self { bytes, entry, definition: label.definition })
    }

    pub(super) fn write(self, depot: &impl Depot) -> Result<Staged> {
        Ok(Staged { file: depot.stage(&self.bytes)?, entry: self.entry, definition: self.definition })
    }
}

impl Writer {
    /// A path that is free, and that the next writer clears if this one dies.
    pub(super) fn next_staged(&self) -> PathBuf {
        self.folder.staged(self.staged_files.fetch_add(1, Ordering::Relaxed))
    }

    fn stage_if(&self, bytes: &[u8], has_room: impl Fn() -> Result<()>) -> Result<StagedFile> {
        // A closed writer no longer owns the folder.
        self.check()?;
        if has_room().is_err() {
            self.shed_copies();
            has_room()?;
        }

        let file = StagedFile::new(&self.folder.disk, self.next_staged());
        self.folder.disk.write_synced(file.path(), bytes).map(|()| file)
    }
}

impl Depot for Writer {
    fn segment_bytes(&self) -> usize {
        self.options.segment_bytes
    }

    fn stage(&self, bytes: &[u8]) -> Result<StagedFile> {
        self.stage_if(bytes, || self.folder.check_room(bytes.len() as u64))
    }
}

/// For the segments of a checkpoint. They may take from the disk's reserve, since the journal's room comes back.
pub(super) struct Sealing<'a>(pub &'a Writer);

impl Depot for Sealing<'_> {
    fn segment_bytes(&self) -> usize {
        self.0.segment_bytes()
    }

    fn stage(&self, bytes: &[u8]) -> Result<StagedFile> {
        let folder = &self.0.folder;
        self.0.stage_if(bytes, || folder.disk.check_room(&folder.root, bytes.len() as u64))
    }
}

fn count_groups(rows: usize, tag_sets: usize) -> usize {
    if tag_sets >= FLEET_TAG_SETS && rows >= FLEET_GROUPS * FLEET_GROUP_ROWS {
        return rows / FLEET_GROUP_ROWS;
    }
    rows.saturating_sub(GROUP_SLACK).div_ceil(GROUP_ROWS).max(1)
}

impl Staged {
    pub(in crate::store) fn source(&self) -> Source {
        Source::Segment(self.entry.clone(), Location::Closed(self.file.disk.clone(), self.file.path.clone()))
    }

    /// Gives the file its name, and returns its entry.
    pub(super) fn commit(self, folder: &Folder, name: SegmentName) -> Result<Entry> {
        self.file.disk.rename(self.file.path(), &folder.segment(name))?;
        self.file.leave();
        Ok(Entry { name, ..self.entry })
    }
}

impl StagedFile {
    pub(super) fn new(disk: &Disk, path: PathBuf) -> Self {
        Self { disk: disk.clone(), path, owner: std::process::id() }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Lets it stay.
    pub(super) fn leave(mut self) -> PathBuf {
        std::mem::take(&mut self.path)
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        /// A worker may add a file to a folder while that is being emptied.
        const TRIES: usize = 8;

        if self.path.as_os_str().is_empty() || self.owner != std::process::id() {
            return;
        }
        for tries_left in (0..TRIES).rev() {
            match self.disk.remove(&self.path) {
                Ok(()) => return,
                Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::DirectoryNotEmpty && tries_left > 0 => {}
                Err(error) => return log::warn!("{error}; the next writer removes it"),
            }
        }
    }
}
