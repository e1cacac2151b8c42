//! Rows that are about to go, as segments that are ready to take the place of theirs.

use std::sync::Arc;

use crate::error::Result;
use crate::store::catalog::{Definition, Entry};
use crate::store::time::Span;
use crate::store::write::{Draft, Staged};

pub(in crate::store) struct Removal {
    table: Arc<Definition>,
    /// How many rows go.
    pub rows: u64,
    /// Spans that hold their times, for the table's rollups.
    pub(super) times: Vec<Span>,
    changes: Vec<(Vec<Entry>, Vec<Staged>)>,
}

impl Removal {
    pub(super) fn new(table: &Arc<Definition>, rows: u64) -> Self {
        Self { table: table.clone(), rows, times: Vec::new(), changes: Vec::new() }
    }

    /// Has `staged`, which may be none, take the place of the segments `old`.
    pub(super) fn add(&mut self, old: Vec<Entry>, staged: Vec<Staged>) {
        self.changes.push((old, staged));
    }

    pub(in crate::store) fn apply(self, draft: &mut Draft) -> Result<()> {
        draft.note_removed(&self.table, &self.times)?;
        self.changes.into_iter().try_for_each(|(old, staged)| draft.replace(&self.table, &old, staged))
    }
}
