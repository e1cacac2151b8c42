//! A span of time whose rows are all at hand, and its slices, each of which any thread can turn into batches.

use std::sync::Arc;

use arrow::array::{Array, ArrayData, ArrayRef, UInt64Array};
use arrow::compute::concat;

use super::ties::Held;
use super::weave::Weave;
use crate::column::{self, Picks, Stretch, count_rows, recycle};
use crate::error::Result;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::time::Span;

/// A slice of a wide table has fewer rows than a batch, so as to weigh no more than this.
const SLICE_WEIGHT: usize = 8 << 20;
/// But it has this many, which are worth the arrays that hold them.
const FEWEST_SLICE_ROWS: usize = 1024;

pub(super) struct Window {
    /// By rank.
    pieces: Vec<Arc<Held>>,
    /// Those that are handed out.
    columns: Vec<Column>,
    /// For each piece, how many tag sets those before it have, if a column is a tag.
    first_sets: Vec<u32>,
    replace: bool,
}

enum Column {
    /// An array for each piece.
    Values(Vec<ArrayData>),
    /// A value for each tag set, of one piece after another.
    Tag(ArrayRef),
}

/// A window's rows between two points in time.
pub(in crate::store::read) struct Slice {
    window: Arc<Window>,
    runs: Vec<Stretch>,
}

impl Window {
    /// There is at least one of `pieces`. It hands out up to `width` of their columns, of which `tags` are tags.
    pub(super) fn new(pieces: Vec<Arc<Held>>, width: usize, tags: &[usize], replace: bool) -> Result<Self> {
        let width = width.min(pieces[0].piece.columns.len());
        let arrays = |place: usize| pieces.iter().map(move |held| held.piece.columns[place].as_ref());
        let column = |place: usize| match tags.contains(&place) {
            true => concat(&arrays(place).collect::<Vec<_>>()).map(Column::Tag),
            false => Ok(Column::Values(arrays(place).map(Array::to_data).collect())),
        };
        let columns = (0..width).map(column).collect::<Result<_, _>>()?;

        let counts = tags.iter().find(|&&tag| tag < width).into_iter().flat_map(|&tag| arrays(tag).map(Array::len));
        let first_sets = counts.scan(0, |total, count| Some(std::mem::replace(total, *total + count as u32))).collect();
        Ok(Self { pieces, columns, first_sets, replace })
    }

    /// Adds a last column with each row's arrival.
    pub(super) fn with_arrivals(mut self) -> Self {
        let arrivals = |held: &Arc<Held>| {
            UInt64Array::from_iter_values((0..held.piece.len()).map(|row| held.piece.arrival(row))).into_data()
        };
        self.columns.push(Column::Values(self.pieces.iter().map(arrivals).collect()));
        self
    }

    /// Cuts its rows in `span` into slices, the earliest first.
    pub(super) fn slices(self, span: Span) -> Vec<Slice> {
        let mut runs = Vec::new();
        for (array, held) in self.pieces.iter().enumerate() {
            for run in held.piece.layout.runs() {
                let within = span.locate(&held.piece.times()[run.clone()]);
                let rows = run.start + within.start..run.start + within.end;
                runs.extend((!rows.is_empty()).then_some(Stretch { array, rows }));
            }
        }

        let most = (SLICE_WEIGHT / row_weight(&self.pieces)).clamp(FEWEST_SLICE_ROWS, BATCH_ROWS);
        let window = Arc::new(self);
        let slices = window.weave().cut(runs, most);
        slices.into_iter().map(|runs| Slice { window: window.clone(), runs }).collect()
    }

    fn weave(&self) -> Weave<'_> {
        Weave::new(&self.pieces, self.replace)
    }

    fn gather(&self, picks: &Picks) -> Result<Rows> {
        let mut sets = Vec::new();
        if !self.first_sets.is_empty() {
            let own_sets = self.pieces.iter().map(|held| held.piece.layout.sets.as_deref().unwrap_or_default());
            sets = picks.numbers(&own_sets.collect::<Vec<_>>(), &self.first_sets);
        }

        let gather = |column: &Column| match column {
            Column::Values(arrays) => picks.column(arrays),
            Column::Tag(values) => column::take(values, &sets),
        };
        let columns = self.columns.iter().map(gather).collect::<Result<_, _>>()?;
        recycle::give_back(sets);
        Ok(Rows(columns))
    }
}

impl Slice {
    /// About how many values its batches have.
    pub(in crate::store::read) fn values(&self) -> usize {
        count_rows(&self.runs) * self.window.columns.len()
    }

    /// Its rows in their final order.
    pub(in crate::store::read) fn batches(&self) -> Result<Vec<Rows>> {
        self.window.weave().order(&self.runs).iter().map(|picks| self.window.gather(picks)).collect()
    }
}

/// The mean weight of a row of `pieces`, of which there is at least one.
pub(super) fn row_weight(pieces: &[Arc<Held>]) -> usize {
    let weight: usize = pieces.iter().map(|held| held.weight).sum();
    weight.div_ceil(pieces.iter().map(|held| held.piece.len()).sum())
}
