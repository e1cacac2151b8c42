//! The rows before a scan's range, from which a value may reach into it.
//!
//! Most scans never ask for them, and must not pay for a table's whole history. So they are chosen, and their files
//! are kept, only from the first time that they are needed.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::reader::Reader;
use super::snapshot::{Keep, Snapshot, Source, View};
use crate::error::{Error, Result};
use crate::store::time::Span;

/// What a scan's snapshot would be if its range had no start.
pub(super) struct Past {
    /// The scan's own snapshot, and the view that it was taken from.
    range: Snapshot,
    view: View,
    span: Span,
    keep: Keep,
    taken: OnceLock<Snapshot>,
}

impl Past {
    pub(super) fn new(range: Snapshot, view: View, span: Span, keep: Keep) -> Arc<Self> {
        Arc::new(Self { range, view, span, keep, taken: OnceLock::new() })
    }

    /// For a snapshot that is all there is.
    pub(super) fn of_only(range: Snapshot) -> Arc<Self> {
        let taken = OnceLock::from(range.clone());
        Arc::new(Self { span: range.span, range, view: View::default(), keep: Keep::Briefly, taken })
    }

    pub(super) fn snapshot(&self) -> Result<&Snapshot> {
        if let Some(taken) = self.taken.get() {
            return Ok(taken);
        }
        let snapshot = match self.as_it_was() {
            Err(Error::Expired { .. }) => self.as_it_is()?,
            snapshot => snapshot?,
        };
        Ok(self.taken.get_or_init(|| snapshot))
    }

    fn as_it_was(&self) -> Result<Snapshot> {
        let Snapshot { folder, table, sources, segment_bytes, .. } = &self.range;
        let mut snapshot = Snapshot::of(folder, &self.view, table, self.span, *segment_bytes)?;

        // The files that the scan holds open can be read also if they are gone.
        let mut known = HashMap::default();
        for source in sources {
            if let Source::Segment(entry, location) = source {
                known.insert(entry.name, location);
            }
        }
        for source in &mut snapshot.sources {
            if let Source::Segment(entry, location) = source
                && let Some(&known) = known.get(&entry.name)
            {
                location.clone_from(known);
            }
        }
        snapshot.kept(self.keep)
    }

    /// The writer has removed a file since. Mostly it has only merged that with others, and the rows are the same.
    fn as_it_is(&self) -> Result<Snapshot> {
        let Snapshot { folder, table, segment_bytes, .. } = &self.range;
        let reader = Reader::new(folder.clone());
        let (now, _) = Snapshot::take(folder, || reader.view(), table, |_| Ok(self.span), self.keep, *segment_bytes)?;

        if now.table.has_shape_of(table) { Ok(now) } else { Err(Error::Expired { path: folder.root.clone() }) }
    }
}
