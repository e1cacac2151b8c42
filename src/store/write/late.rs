//! Giving a few late rows a segment of their own.
//!
//! Among the others they would stretch a whole segment over the times of earlier ones, and every scan of those times
//! would have to read and hold it. Apart, they cost by their own number. The cut is at a point in time, so rows of one
//! instant stay together, in the order of their arrival.

use crate::codec::simd::vectorised;
use crate::error::Result;
use crate::store::catalog::{Entry, TableState};
use crate::store::rows::Rows;
use crate::store::time::Span;

/// Rows are few, and a segment of them is thin, beside this many times as much.
pub(in crate::store) const THIN: usize = 16;

/// The segments that count for the frontier, of which one may be thin. A time far in the future is soon forgotten.
const LATEST: usize = 2;

/// The time that a table has reached with `earlier`, its segments so far. Rows before it are late.
pub(in crate::store) fn frontier<'a>(earlier: impl DoubleEndedIterator<Item = &'a Entry>) -> i64 {
    earlier.rev().take(LATEST).map(|entry| entry.span.max).max().unwrap_or(i64::MIN)
}

/// The same after all of a table's segments.
pub(super) fn frontier_of(table: &TableState) -> Result<i64> {
    let count = table.segments.len();
    Ok(frontier(table.segments.slice(count.saturating_sub(LATEST)..count)?.into_iter()))
}

/// Whether `parts` have only a few rows before `frontier`, which would make their span half as long again.
pub(super) fn has_stragglers(parts: &[Rows], frontier: i64) -> bool {
    let late =
        |part: &Rows| vectorised!(|_| part.times().iter().map(|&time| usize::from(time < frontier)).sum::<usize>());
    let late: usize = parts.iter().map(late).sum();
    if late == 0 || late * THIN > parts.iter().map(Rows::len).sum() {
        return false;
    }

    let span = parts.iter().fold(Span::EMPTY, |span, part| span.union(Span::of(part.times())));
    frontier.abs_diff(span.min) > span.max.abs_diff(frontier) / 2
}
