//! The units that a scan reads: row groups that may hold wanted rows, and their like.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow::array::{ArrayRef, NullArray};
use arrow::datatypes::DataType;

use super::batches::ScanCounts;
use super::query::Query;
use super::snapshot::{Location, Source};
use super::spill::Spilled;
use super::{fetch, join};
use crate::column::Stats;
use crate::error::Result;
use crate::segment::disk::File;
use crate::store::catalog::{Contents, SegmentName};
use crate::store::rows::{BATCH_ROWS, Rows, fixed_bytes, weight};
use crate::store::sort;
use crate::store::time::Span;

/// Counts of chunks in segments, which the threads of a scan add to.
#[derive(Default)]
pub(crate) struct Tally {
    pub(super) read: AtomicU64,
    pub(super) skipped: AtomicU64,
}

/// A segment as the table's present columns see it.
pub(super) struct Segment {
    pub name: SegmentName,
    pub location: Location,
    pub contents: Arc<Contents>,
    /// Where the segment has each of the table's columns.
    pub places: Vec<Option<usize>>,
    /// Whether it has the column in an earlier type, so that its statistics do not apply.
    is_retyped: Vec<bool>,
}

#[derive(Clone)]
pub(super) enum Place {
    Group(Arc<Segment>, usize),
    /// With all of the table's columns.
    Memory(Rows),
    Spilled(Arc<Spilled>),
}

/// Rows that are sorted by tags and time, and are read at once.
#[derive(Clone)]
pub(crate) struct Unit {
    pub(super) place: Place,
    /// The times of all its rows.
    pub span: Span,
    /// The times in which its rows count. It has others if its segment was clipped.
    pub window: Span,
    pub rows: usize,
    pub in_time_order: bool,
    /// About the memory that the wanted columns will take.
    pub weight: usize,
    /// Which of the cluster's sources it is from.
    pub source: usize,
    /// Its place among the cluster's units, which is the order of arrival.
    pub(super) rank: u32,
    /// Its segment's file, if its reads of that were [planned](super::fetch).
    pub(super) file: Option<Arc<File>>,
}

impl Tally {
    pub(crate) fn counts(&self) -> ScanCounts {
        ScanCounts {
            chunks_read: self.read.load(Ordering::Relaxed),
            chunks_skipped: self.skipped.load(Ordering::Relaxed),
        }
    }

    pub(super) fn skip(&self, chunks: u64) {
        self.skipped.fetch_add(chunks, Ordering::Relaxed);
    }
}

impl Unit {
    fn in_memory(rows: Rows, source: usize, rank: usize) -> Self {
        let (span, in_time_order) = (Span::of(rows.times()), sort::ascends(rows.times(), false));
        let (len, weight) = (rows.len(), rows.weight());
        Self {
            place: Place::Memory(rows),
            span,
            window: Span::ALL,
            rows: len,
            in_time_order,
            weight,
            source,
            rank: rank as u32,
            file: None,
        }
    }

    /// The statistics of a column of the table, if the unit has a chunk of it in its present type.
    pub(crate) fn stats(&self, column: usize) -> Option<&Stats> {
        let Place::Group(segment, index) = &self.place else { return None };
        let place = segment.places[column].filter(|_| !segment.is_retyped[column])?;
        Some(&segment.contents.groups[*index].chunks[place].stats)
    }

    /// The times of the rows that `query` may take from it.
    pub(super) fn wanted(&self, query: &Query) -> Span {
        query.filter.span.intersection(self.window)
    }

    /// About the size of the wanted columns in Arrow.
    pub(crate) fn bytes(&self) -> usize {
        self.weight.saturating_sub(weight(0, self.rows))
    }

    pub(super) fn chunks(&self) -> usize {
        if let Place::Group(segment, _) = &self.place { segment.contents.types.len() } else { 0 }
    }
}

/// Lists the units of `sources` that may hold rows of the query.
pub(super) fn plan(sources: Vec<Source>, query: &Query, tally: &Tally) -> Result<Vec<Unit>> {
    let table = &query.table;
    let filters = join::filters_of(&sources, query);
    fetch::footers(&sources)?;
    let mut units = Vec::new();
    for (source, origin) in sources.into_iter().enumerate() {
        let (entry, location) = match origin {
            Source::Segment(entry, location) => (entry, location),
            Source::Recent(appends) => {
                let is_needed = needed(query);
                let parts = appends.decode(|column| is_needed[column])?;
                // A check of a change to the table has columns that these rows lack.
                let join = |column| (column < parts[0].0.len()).then(|| Rows::join_column(&parts, column));
                for rows in sorted(parts.iter().map(Rows::len).sum(), query, join)? {
                    units.push(Unit::in_memory(rows, source, units.len()));
                }
                continue;
            }
        };
        let contents = Contents::of(&entry, &*location.file()?)?;
        let written = &contents.label.definition;
        let places = table.places_in(written, &entry.columns);
        let differs =
            |(place, now): (&Option<usize>, &DataType)| place.is_some_and(|place| contents.types[place] != *now);
        let is_retyped = places.iter().zip(table.types()).map(differs).collect();
        let segment = Arc::new(Segment { name: entry.name, location, places, is_retyped, contents: contents.clone() });
        let text = contents.label.text_bytes.iter().fold(0u64, |sum, &bytes| sum.saturating_add(bytes));
        let fixed: usize = query.columns.iter().map(|&column| fixed_bytes(&table.columns[column].data_type, 1)).sum();
        let row_bytes = fixed.saturating_add((text / entry.rows.max(1)) as usize);
        for (index, group) in contents.groups.iter().enumerate() {
            let unit = Unit {
                place: Place::Group(segment.clone(), index),
                span: contents.spans[index].refine(written.unit(), table.unit()),
                window: entry.window(),
                rows: group.rows,
                in_time_order: group.in_time_order,
                weight: weight(row_bytes.saturating_mul(group.rows), group.rows),
                source,
                rank: units.len() as u32,
                file: None,
            };
            let absent = Stats { null_count: group.rows, ..Stats::default() };
            let stats = |column: usize| segment.places[column].map_or(Some(&absent), |_| unit.stats(column));
            if unit.span.overlaps(unit.wanted(query)) && filters[source].may_match(stats) {
                units.push(unit);
            } else {
                tally.skip(unit.chunks() as u64);
            }
        }
    }
    Ok(units)
}

/// Makes units again of rows that have the query's columns, the tags among them.
pub(super) fn of_merged(rows: &Rows, query: &Query) -> Result<Vec<Unit>> {
    let column = |column| query.columns.iter().position(|&own| own == column).map(|place| Ok(rows.0[place].clone()));
    Ok(sorted(rows.len(), query, column)?.into_iter().map(|rows| Unit::in_memory(rows, 0, 0)).collect())
}

/// For each of the table's columns, whether anything will ask for it.
pub(super) fn needed(query: &Query) -> Vec<bool> {
    let mut is_needed = vec![false; query.table.columns.len()];
    query.columns.iter().chain(&query.table.tags).for_each(|&column| is_needed[column] = true);
    query.filter.value_columns().for_each(|column| is_needed[column] = true);
    is_needed
}

/// Sorts rows as a segment would have them. Columns that nothing will ask for are left out, as nulls.
fn sorted(rows: usize, query: &Query, column: impl Fn(usize) -> Option<Result<ArrayRef>>) -> Result<Vec<Rows>> {
    let table = &query.table;
    let is_needed = needed(query);
    let left_out = || Ok(Arc::new(NullArray::new(rows)) as ArrayRef);
    let column = |index: usize| is_needed[index].then(|| column(index)).flatten().unwrap_or_else(left_out);
    let mut joined = vec![Rows((0..is_needed.len()).map(column).collect::<Result<_>>()?)];
    match if query.keeps_replaced { None } else { sort::by_tags(&mut joined, table)?.keys } {
        Some(keys) => Rows::gather_batches(&joined, &keys),
        None => Ok((0..rows).step_by(BATCH_ROWS).map(|at| joined[0].slice(at..rows.min(at + BATCH_ROWS))).collect()),
    }
}
