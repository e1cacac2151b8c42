//! A table's index: the entries of its segments.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::coding::Overrides;
use super::column_ids::Columns;
use super::definition::Definition;
use super::label::Contents;
use super::roster::Roster;
use super::tree::{Item, Tree};
use crate::error::Result;
use crate::segment::Seal;
use crate::store::rows::weight;
use crate::store::time::Span;

/// No segment comes near this size, so sums of sizes that are below it do not overflow.
pub(super) const MOST_BYTES: u64 = 1 << 40;

/// Of two segments that share an instant, the one whose rows arrived first comes first.
pub(in crate::store) type Index = Tree<Entry>;

/// Names a segment's file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(in crate::store) struct SegmentName {
    pub id: u64,
    /// Whether it lies directly in the folder of segments, where format 1 put it.
    pub is_flat: bool,
}

/// A segment in the index.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) struct Entry {
    pub name: SegmentName,
    /// All that the file holds, clipped or not.
    pub rows: u64,
    pub chunks: u32,
    pub raw_bytes: u64,
    /// In the table's present unit, which may be finer than the segment's.
    pub span: Span,
    /// Whether the file has rows outside `span`. Those are no longer part of the table.
    pub is_clipped: bool,
    pub columns: Columns,
    pub seal: Seal,
    /// What the load or the compaction that wrote it asked for.
    pub overrides: Option<Arc<Overrides>>,
    /// `None` without tags, and for a segment of format 1 or one that a repair has found.
    pub roster: Option<Roster>,
    /// The id of an earlier segment, if this one has just those rows of it that lie in `span`.
    pub trimmed_from: Option<u64>,
    #[serde(skip)]
    pub memo: Arc<Memo>,
}

/// What is known of a stretch of entries without reading them.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Coverage {
    pub span: Span,
    pub chunks: u64,
    /// The size of their files.
    pub bytes: u64,
    pub has_clipped: bool,
}

/// What this process has learnt of a segment.
#[derive(Default)]
pub(in crate::store) struct Memo {
    pub contents: OnceLock<Arc<Contents>>,
    /// Keeps automatic compaction from failing on the same file for ever.
    pub is_damaged: AtomicBool,
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

impl Entry {
    pub(in crate::store) fn weight(&self) -> usize {
        let size = |count| usize::try_from(count).unwrap_or(usize::MAX);
        weight(size(self.raw_bytes), size(self.rows))
    }

    /// The entry in `table` of a new segment that was `written` so.
    pub(in crate::store) fn placed_in(self, table: &Definition, written: &Definition) -> Self {
        Self { span: self.span.refine(written.unit(), table.unit()), columns: table.columns_of(written), ..self }
    }

    /// The id of the first segment that had its rows as it has them.
    pub(in crate::store) fn origin(&self) -> u64 {
        self.trimmed_from.unwrap_or(self.name.id)
    }

    /// The times in which the file's rows count.
    pub(in crate::store) fn window(&self) -> Span {
        if self.is_clipped { self.span } else { Span::ALL }
    }

    /// The entry with only its rows in `window`, unless it has none there.
    pub(in crate::store) fn clipped_to(&self, window: Span) -> Option<Self> {
        let span = self.span.intersection(window);
        (!span.is_empty()).then(|| Self { span, is_clipped: self.is_clipped || span != self.span, ..self.clone() })
    }
}

impl Item for Entry {
    type Summary = Coverage;

    fn summary(&self) -> Coverage {
        Coverage {
            span: self.span,
            chunks: self.chunks.into(),
            bytes: self.seal.file_len,
            has_clipped: self.is_clipped,
        }
    }

    fn join(earlier: Coverage, later: Coverage) -> Coverage {
        Coverage {
            span: earlier.span.union(later.span),
            chunks: earlier.chunks.saturating_add(later.chunks),
            bytes: earlier.bytes.saturating_add(later.bytes),
            has_clipped: earlier.has_clipped || later.has_clipped,
        }
    }

    fn is_sound(&self) -> bool {
        self.rows.max(self.raw_bytes).max(self.seal.file_len) < MOST_BYTES
    }
}

impl Index {
    /// The entries that `is_wanted` accepts, under the rule of [`Tree::select`].
    pub(in crate::store) fn entries(&self, is_wanted: impl Fn(&Coverage) -> bool) -> Result<Vec<Entry>> {
        Ok(self.select(is_wanted)?.into_iter().map(|(_, entry)| entry.clone()).collect())
    }

    /// The entries that reach into `span`.
    pub(in crate::store) fn overlapping(&self, span: Span) -> Result<Vec<Entry>> {
        self.entries(|covered| covered.span.overlaps(span))
    }

    pub(in crate::store) fn to_vec(&self) -> Result<Vec<Entry>> {
        self.entries(|_| true)
    }
}
