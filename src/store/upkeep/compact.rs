//! Compaction on request.

use std::sync::Arc;

use foldhash::HashSet;

use super::policy;
use super::rewrite::commonest_overrides;
use crate::codec;
use crate::error::{Error, Result};
use crate::store::catalog::{Coding, Contents, Definition, Entry, Overrides, SegmentName};
use crate::store::folder::Folder;
use crate::store::read::Location;
use crate::store::table::Table;

/// A compaction that is yet to run. [`Table::compact`] makes one.
#[derive(Debug, Clone)]
#[must_use = "a compaction does nothing until `run` is called"]
pub struct Compaction {
    table: Table,
    codec: Option<Coding>,
    effort: Option<codec::Effort>,
}

/// What a compaction changed.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct CompactionSummary {
    /// The table's segments before.
    pub segments_before: usize,
    /// Its segments after.
    pub segments_after: usize,
    /// Their size before.
    pub bytes_before: u64,
    /// Their size after.
    pub bytes_after: u64,
}

impl Table {
    /// Prepares to merge all small and overlapping segments, and to free the rows that are replaced or expired, and
    /// the columns that were dropped.
    ///
    /// The writer does enough of this by itself to keep scans fast. Appends and scans go on while it runs.
    pub fn compact(&self) -> Compaction {
        Compaction { table: self.clone(), codec: None, effort: None }
    }
}

impl Compaction {
    /// Also recodes, with `options`, every segment that was written with others. Later rows are not affected.
    pub fn codec(self, options: codec::Options) -> Self {
        Self { codec: Some(Coding(options)), ..self }
    }

    /// Also recodes, with `effort`, every segment that was written with another. Codecs that were named stay.
    pub fn effort(self, effort: codec::Effort) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// What to write rows with that were written with `earlier`.
    fn overrides(&self, earlier: Option<Arc<Overrides>>) -> Option<Arc<Overrides>> {
        let mut overrides = match &self.codec {
            Some(codec) => Overrides { all: Some(codec.clone()), ..Overrides::default() },
            None => Arc::unwrap_or_clone(earlier.unwrap_or_default()),
        };
        overrides.effort = self.effort.or(overrides.effort);
        Some(Arc::new(overrides))
    }

    /// Runs the compaction. Each merge is a commit of its own, so one that is interrupted keeps its progress.
    pub fn run(self) -> Result<CompactionSummary> {
        let (writer, known) = (self.table.store.writer()?, &self.table.known);
        let _turn = writer.begin_upkeep()?;
        writer.checkpoint()?;
        writer.refresh(&known.name)?;
        let state = || Ok::<_, Error>(writer.manifest()?.table(known)?.clone());
        let before = state()?.segments.to_vec()?;
        writer.free_expired(known)?;

        let current = state()?;
        let (table, segments) = (&current.definition, current.segments.to_vec()?);
        let differs = |entry: &Entry| {
            table.chosen(self.overrides(entry.overrides.clone()).as_deref()) != table.chosen(entry.overrides.as_deref())
        };
        let with_dropped_columns = with_dropped_columns(&writer.folder, table, &segments)?;

        let must_rewrite = |entry: &Entry| differs(entry) || with_dropped_columns.contains(&entry.name);
        for merge in policy::full_compaction(&segments, writer.options.segment_bytes, must_rewrite) {
            let inputs: Vec<_> = merge.into_iter().map(|index| segments[index].clone()).collect();
            writer.merge(table, &inputs, self.overrides(commonest_overrides(&inputs)), None)?;
        }
        if table.max_bytes.is_some() {
            // Another codec may take more bytes.
            writer.free_expired(known)?;
        }

        let after = state()?.segments.to_vec()?;
        let bytes = |segments: &[Entry]| segments.iter().map(|entry| entry.seal.file_len).sum();
        Ok(CompactionSummary {
            segments_before: before.len(),
            segments_after: after.len(),
            bytes_before: bytes(&before),
            bytes_after: bytes(&after),
        })
    }
}

/// Those of `segments` that have chunks which are no column of `table` any more.
fn with_dropped_columns(folder: &Folder, table: &Definition, segments: &[Entry]) -> Result<HashSet<SegmentName>> {
    let mut names = HashSet::default();
    for entry in segments.iter().filter(|_| table.has_dropped_columns()) {
        let written = &Contents::of(entry, &*Location::of(folder, entry).file()?)?.label.definition;
        if table.places_in(written, &entry.columns).iter().flatten().count() < written.columns.len() {
            names.insert(entry.name);
        }
    }
    Ok(names)
}
