//! Joining the few rows that a narrow filter leaves of each row group.

use crate::error::Result;
use crate::store::rows::Rows;

/// A consumer spends as long on each batch as on copying a few thousand rows.
const CRUMB_ROWS: usize = 2048;
/// Rows that were found wait for at most this many further batches.
const MOST_CRUMBS: usize = 64;

/// Gives the same rows in the same order, with small batches that follow one another made into one.
pub(super) struct Crumbs<I> {
    batches: I,
    /// What came after the last crumbs.
    waiting: Option<Result<Rows>>,
}

impl<I> Crumbs<I> {
    /// `batches` goes on giving `None` once it has ended.
    pub(super) fn join(batches: I) -> Self {
        Self { batches, waiting: None }
    }
}

impl<I: Iterator<Item = Result<Rows>>> Iterator for Crumbs<I> {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Result<Rows>> {
        let mut crumbs = Vec::new();
        while crumbs.len() < MOST_CRUMBS {
            match self.waiting.take().or_else(|| self.batches.next()) {
                Some(Ok(rows)) if is_crumb(&rows) => crumbs.push(rows),
                other if crumbs.is_empty() => return other,
                other => {
                    self.waiting = other;
                    break;
                }
            }
        }
        Some(Rows::join(&crumbs))
    }
}

/// The bound on bytes keeps long texts from adding up to more than an array holds.
fn is_crumb(rows: &Rows) -> bool {
    rows.len() < CRUMB_ROWS && rows.raw_bytes() < 64 * CRUMB_ROWS
}
