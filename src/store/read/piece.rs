//! The rows that were read from a unit, and how the decoding thread makes them ready for a merge.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::UInt64Type;

use super::part::Part;
use super::query::Query;
use super::tag_sets::stretches;
use super::unit::{Place, Tally};
use crate::column::{Picks, recycle};
use crate::error::Result;
use crate::store::rows::{Rows, times};
use crate::store::sort::{run_ends, time_order};

/// A piece with more runs than this is sorted by time while it is still in the cache. A merge then has few places to
/// read from, however many devices there are.
const FEW_RUNS: usize = 8;

/// What becomes of the pieces of a scan.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// They go out as they are.
    Direct,
    Merge,
}

pub(super) struct Piece {
    /// The query's, or its stage's. In a piece for a merge, a tag has a value for each tag set, and not for each row.
    pub columns: Vec<ArrayRef>,
    pub layout: Layout,
    /// As in its unit.
    pub source: usize,
    pub rank: u32,
}

/// What a merge must know of a piece's rows. Those of one time lie in the order of their tags, then their arrival.
#[derive(Clone, Default)]
pub(super) struct Layout {
    /// The row after each run, in which times never fall.
    pub ends: Vec<usize>,
    /// Each row's tag set, if any column is a tag.
    pub sets: Option<ScalarBuffer<u32>>,
    /// Each row's [`Piece::arrival`], for rows that have been through a temporary file.
    pub arrivals: Option<ScalarBuffer<u64>>,
}

/// A part whose columns are yet to be read, by any number of threads.
pub(super) struct Opened {
    pub part: Part,
    layout: Layout,
    /// The order to give the rows, if not their own.
    order: Option<Picks>,
    /// For each of the table's tags, its value in each tag set, if the layout has sets.
    tags: Vec<ArrayRef>,
}

impl Piece {
    /// Reads all that the query takes from `part`, which has rows.
    pub(super) fn read(part: Part, purpose: Purpose, tally: &Tally) -> Result<Self> {
        let (columns, layout) = if let Place::Spilled(spilled) = &part.unit.place {
            of_spilled(spilled.read()?, &part.query)
        } else if let Some(stage) = &part.query.stage {
            of_staged(stage.apply(&part)?, purpose)?
        } else {
            let opened = Opened::new(part, purpose)?;
            let columns = opened.columns(0..opened.part.query.columns.len())?;
            return Ok(opened.finish(columns, tally));
        };
        Ok(Self::new(&part, columns, layout, tally))
    }

    fn new(part: &Part, columns: Vec<ArrayRef>, layout: Layout, tally: &Tally) -> Self {
        part.settle(tally);
        Self { columns, layout, source: part.unit.source, rank: part.unit.rank }
    }

    pub(super) fn len(&self) -> usize {
        self.columns[0].len()
    }

    pub(super) fn times(&self) -> &[i64] {
        times(&self.columns[0])
    }

    /// Orders rows of one time by source, and within one source as it has them.
    pub(super) fn arrival(&self, row: usize) -> u64 {
        self.layout.arrivals.as_ref().map_or(u64::from(self.rank) << 32 | row as u64, |arrivals| arrivals[row])
    }

    /// Whether the order of arrival among the rows of both is known to be that of their tags too.
    pub(super) fn shares_source(&self, other: &Self) -> bool {
        self.source == other.source && self.layout.arrivals.is_none() && other.layout.arrivals.is_none()
    }
}

impl Opened {
    /// `part` has rows, and its query has no stage.
    pub(super) fn new(part: Part, purpose: Purpose) -> Result<Self> {
        if purpose == Purpose::Direct {
            return Ok(Self { part, layout: Layout::default(), order: None, tags: Vec::new() });
        }

        let (mut layout, order) = arrange(times(&part.column(0)?));
        let mut tags = Vec::new();
        if !part.query.tag_places().is_empty() {
            let tag_sets = part.tag_sets()?;
            let mut sets = recycle::vector(part.len());
            (0..).zip(&tag_sets.ends).for_each(|(set, &end)| sets.resize(end, set));

            let mut sets: ScalarBuffer<u32> = recycle::buffer(sets).into();
            if let Some(order) = &order {
                sets = recycle::buffer(order.numbers(&[&sets], &[0])).into();
            }
            layout.sets = Some(sets);
            tags = tag_sets.tags;
        }
        Ok(Self { part, layout, order, tags })
    }

    /// Reads some of the query's columns, by their places among those.
    pub(super) fn columns(&self, places: Range<usize>) -> Result<Vec<ArrayRef>> {
        let query = &self.part.query;
        let read = |&column: &usize| match query.table.tags.iter().zip(&self.tags).find(|(tag, _)| **tag == column) {
            Some((_, values)) => Ok(values.clone()),
            None => reorder(self.part.column(column)?, self.order.as_ref()),
        };
        query.columns[places].iter().map(read).collect()
    }

    /// `columns` are all of the query's.
    pub(super) fn finish(&self, columns: Vec<ArrayRef>, tally: &Tally) -> Piece {
        Piece::new(&self.part, columns, self.layout.clone(), tally)
    }
}

impl Layout {
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        stretches(&self.ends)
    }
}

/// The layout that rows of these `times` get, and the order that gives it to them if they do not have it.
fn arrange(times: &[i64]) -> (Layout, Option<Picks>) {
    let ends = run_ends(times);
    if ends.len() <= FEW_RUNS {
        return (Layout { ends, ..Layout::default() }, None);
    }

    let order = Picks::of_one(times.len(), time_order(times, &ends));
    (Layout { ends: vec![times.len()], ..Layout::default() }, Some(order))
}

fn reorder(column: ArrayRef, order: Option<&Picks>) -> Result<ArrayRef> {
    let Some(order) = order else { return Ok(column) };
    Ok(order.column(&[column.to_data()])?)
}

fn of_staged(rows: Rows, purpose: Purpose) -> Result<(Vec<ArrayRef>, Layout)> {
    if purpose == Purpose::Direct || rows.len() == 0 {
        return Ok((rows.0, Layout::default()));
    }

    let (layout, order) = arrange(rows.times());
    let columns = rows.0.into_iter().map(|column| reorder(column, order.as_ref()));
    Ok((columns.collect::<Result<_>>()?, layout))
}

/// The rows are in their final order, and each counts as a tag set of its own.
fn of_spilled(mut rows: Rows, query: &Query) -> (Vec<ArrayRef>, Layout) {
    let arrivals = rows.0.pop().map(|column| column.as_primitive::<UInt64Type>().values().clone());
    let sets = (!query.tag_places().is_empty()).then(|| (0..rows.len() as u32).collect());
    let ends = vec![rows.len()];
    (rows.0, Layout { ends, sets, arrivals })
}
