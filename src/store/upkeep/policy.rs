//! Which segments to merge.
//!
//! A merge must keep rows of one instant in the order of their arrival. Automatic merges therefore take neighbours
//! in that order, and a full compaction takes whole clusters of segments that overlap.

use std::ops::Range;
use std::sync::atomic::Ordering;

use crate::store::catalog::Entry;
use crate::store::time::{Span, clusters};
use crate::store::write::SLIGHT;
use crate::store::write::late::THIN;

/// Fewer segments than this are not worth merging by themselves.
const FAN_IN: usize = 4;
/// The most full segments that an automatic merge rewrites.
const MOST_OVERLAPPING: usize = 8;
/// Segments of different codecs stay apart, as each was asked for, until there are this many small ones in a row.
const MOST_MIXED: usize = 32;

fn is_small(entry: &Entry, full: usize) -> bool {
    entry.weight() < full / 2
}

pub(super) fn is_damaged(entry: &Entry) -> bool {
    entry.memo.is_damaged.load(Ordering::Relaxed)
}

/// Whether merging at least doubles the segment of every row, which bounds how often a row is rewritten.
fn is_balanced(entries: &[Entry], full: usize) -> bool {
    let largest = entries.iter().map(Entry::weight).max().unwrap_or(0);
    is_trifling(largest, full) || largest <= entries.iter().map(Entry::weight).sum::<usize>() / 2
}

/// Up to this weight, rewriting costs less than the syncs of a checkpoint.
fn is_trifling(weight: usize, full: usize) -> bool {
    weight <= full / 256
}

/// Whether `run` has enough segments without its thin ones, so that late rows do not bring a merge on any sooner.
fn has_fan_in(run: &[Entry], full: usize) -> bool {
    let largest = run.iter().map(Entry::weight).max().unwrap_or(0);
    is_trifling(largest, full) || run.iter().filter(|entry| entry.weight() >= largest / THIN).count() >= FAN_IN
}

/// The first run of at most `most` neighbours that `extends` lets grow and `is_worthwhile` accepts.
fn find_run(
    segments: &[Entry],
    most: usize,
    extends: impl Fn(&[Entry]) -> bool,
    is_worthwhile: impl Fn(&[Entry]) -> bool,
) -> Option<Range<usize>> {
    (0..segments.len()).find_map(|start| {
        let is_open = |&end: &usize| !is_damaged(&segments[end - 1]) && extends(&segments[start..end]);
        let end = (start + 1..=segments.len().min(start + most)).take_while(is_open).last()?;
        (end - start >= FAN_IN && is_worthwhile(&segments[start..end])).then_some(start..end)
    })
}

/// Small neighbours that are worth merging.
pub(super) fn small_run(segments: &[Entry], full: usize) -> Option<Range<usize>> {
    // The newest rows are the ones most asked for, and a scan of them decodes all of their segment.
    let segments = match segments.split_last() {
        Some((newest, older)) if newest.weight() > full / SLIGHT => older,
        _ => segments,
    };

    let weight = |run: &[Entry]| run.iter().map(Entry::weight).sum::<usize>();
    let fits = |run: &[Entry], most: usize| is_small(&run[run.len() - 1], full) && weight(run) <= most;
    let is_alike = |run: &[Entry]| run[0].overrides == run[run.len() - 1].overrides;
    let alike_within = |most: usize| {
        let is_worthwhile = |run: &[Entry]| has_fan_in(run, full) && is_balanced(run, full);
        find_run(segments, 8 * MOST_MIXED, |run| fits(run, most) && is_alike(run), is_worthwhile)
    };
    let is_long = |run: &[Entry]| run.len() >= MOST_MIXED && is_balanced(run, full);

    // Rows that make just one segment need not be put in time order on the way.
    let widest = alike_within(2 * full);
    let in_one = alike_within(full).filter(|run| widest.as_ref().is_none_or(|widest| widest.start == run.start));
    in_one.or(widest).or_else(|| find_run(segments, 8 * MOST_MIXED, |run| fits(run, 2 * full), is_long))
}

/// The last small segments, if a session wrote several after `last_id`. Merging them when it ends leaves its rows as
/// one batch would have, and rewrites each only once more. Larger segments would gain too little to wait for.
pub(super) fn session_tail(segments: &[Entry], full: usize, last_id: u64) -> Option<Range<usize>> {
    let (last, mut weight) = (segments.last()?, 0);
    let joins = |entry: &&Entry| {
        weight += entry.weight();
        entry.name.id > last_id && weight <= full / SLIGHT && entry.overrides == last.overrides && !is_damaged(entry)
    };
    let count = segments.iter().rev().take_while(joins).count();
    (count > 1).then(|| segments.len() - count..segments.len())
}

/// Neighbours that all cover some stretch of time, which a scan of it would have to merge.
pub(super) fn overlapping_run(segments: &[Entry], full: usize) -> Option<Range<usize>> {
    let extends = |run: &[Entry]| {
        // Sharing a single instant does not count, since merging could not end that.
        let shared = run.iter().fold(Span::ALL, |shared, entry| shared.intersection(entry.span));
        shared.min < shared.max && run[0].overrides == run[run.len() - 1].overrides
    };
    find_run(segments, MOST_OVERLAPPING, extends, |run| is_balanced(run, full))
}

/// The merges, each a list of indexes, after which no two segments overlap and no two neighbours in time are small.
/// A segment that `must_rewrite` is in one of them.
pub(super) fn full_compaction(
    segments: &[Entry],
    full: usize,
    must_rewrite: impl Fn(&Entry) -> bool,
) -> Vec<Vec<usize>> {
    let clusters = clusters(&segments.iter().map(|entry| entry.span).collect::<Vec<_>>());
    let is_loose = |cluster: &Vec<usize>| cluster.len() > 1 || is_small(&segments[cluster[0]], full);
    let merges = clusters.chunk_by(|earlier, later| is_loose(earlier) && is_loose(later)).map(|run| {
        let mut merge = run.concat();
        merge.sort_unstable();
        merge
    });
    merges.filter(|merge| merge.len() > 1 || must_rewrite(&segments[merge[0]])).collect()
}
