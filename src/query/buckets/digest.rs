//! From a part of a scan to partial rows, decoding no more than it takes.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef};

use super::layout::Layout;
use super::measure::State;
use super::reduce::{Cut, counts};
use crate::column::bounds;
use crate::error::Result;
use crate::query::cells::Cells;
use crate::store::read::{Part, Stage};
use crate::store::rows::{Rows, times};

pub(super) struct Digest(pub Arc<Layout>);

impl Stage for Digest {
    fn earliest(&self, time: i64) -> i64 {
        self.0.grid.map_or(time, |grid| grid.bucket(time).min)
    }

    fn is_serial(&self) -> bool {
        self.0.looks_back()
    }

    fn apply(&self, part: &Part) -> Result<Rows> {
        let Cells { keys: mut columns, ends } = Cells::of(part, self.0.grid)?;
        for measure in &self.0.measures {
            let mut states = States::new(part, measure.column, &ends);
            for &state in &measure.states {
                columns.extend(states.get(state)?.ok_or_else(|| measure.overflow())?);
            }
        }
        Ok(Rows(columns))
    }
}

/// The states of one column in each cell of a part. The column is decoded when statistics first fall short.
pub(crate) struct States<'a> {
    part: &'a Part,
    column: usize,
    ends: &'a [usize],
    cut: Option<Cut<'a>>,
}

impl<'a> States<'a> {
    pub(crate) fn new(part: &'a Part, column: usize, ends: &'a [usize]) -> Self {
        Self { part, column, ends, cut: None }
    }

    /// The columns of `state`, or `None` for a sum that overflows.
    pub(crate) fn get(&mut self, state: State) -> Result<Option<Vec<ArrayRef>>> {
        if let Some(known) = self.by_statistics(state)? {
            return Ok(Some(vec![known]));
        }
        let cut = match &self.cut {
            Some(cut) => cut,
            None => self.cut.insert(Cut::new(self.part.column(self.column)?, self.ends)?),
        };
        let time = matches!(state, State::Edge(_) | State::Area { .. }).then(|| self.part.column(0)).transpose()?;
        cut.state(state, time.as_ref().map_or(&[], |time| times(time)))
    }

    fn by_statistics(&self, state: State) -> Result<Option<ArrayRef>> {
        let Self { part, column, ends, .. } = *self;
        let Some(stats) = part.stats(column) else { return Ok(None) };
        let is_one_cell = part.is_whole() && ends.len() == 1;
        Ok(match state {
            State::Count if stats.null_count == 0 => Some(counts(ends)),
            State::Count if is_one_cell => Some(counts(&[part.len() - stats.null_count])),
            State::Extreme(end) if is_one_cell => {
                let bound = bounds(&[Some(stats)], part.data_type(column), end)?;
                (bound.logical_null_count() == 0 || stats.null_count == part.len()).then_some(bound)
            }
            _ => None,
        })
    }
}
