//! Last values under conditions, where segments of a table that merges duplicates overlap.
//!
//! Whether a row passes shows only once it is joined, so those units go through a scan's merge.

use std::sync::Arc;

use super::Search;
use super::newest::News;
use crate::error::Result;
use crate::store::read::{Part, Plan, Stage};
use crate::store::rows::Rows;

/// Gives the last row of each tag set in a part: these columns, and then the tags.
struct LastRows(Vec<usize>);

impl Stage for LastRows {
    fn apply(&self, part: &Part) -> Result<Rows> {
        let tag_sets = part.tag_sets()?;
        let rows: Vec<_> = tag_sets.ends.iter().map(|&end| end as u32 - 1).collect();
        let columns = self.0.iter().map(|&column| part.take(column, &rows));
        columns.chain(tag_sets.tags.into_iter().map(Ok)).collect::<Result<_>>().map(Rows)
    }
}

impl Search {
    /// The joined rows have no duplicates, so they may all count for any one `unit`.
    pub(super) fn visit_joined(&mut self, plan: &Plan, unit: usize) -> Result<()> {
        for rows in plan.stream_joined(Arc::new(LastRows(self.columns.clone()))) {
            let mut rows = rows?;
            let count = rows.len();
            let tags = self.keys.of(&rows.0.split_off(self.columns.len()), count)?;

            let sets = (0..).zip(self.newest.places(&tags)).collect();
            self.newest.take_in(News { rows, tags, sets }, unit);
            self.newest.settle(count);
        }
        Ok(())
    }
}
