//! From a part of a scan to partial rows, decoding no more than it takes.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::compute::take;

use super::Layout;
use super::measure::{Measure, State};
use super::reduce::{Cut, counts};
use crate::column::bounds;
use crate::error::Result;
use crate::query::grid::Grid;
use crate::store::read::{Part, Stage, stretches};
use crate::store::rows::{Rows, time_column, times};

pub(super) struct Digest(pub Arc<Layout>);

/// Stretches of a part's rows, each of one tag set and one bucket.
#[derive(Default)]
struct Cells {
    starts: Vec<i64>,
    sets: Vec<u32>,
    ends: Vec<usize>,
}

impl Stage for Digest {
    fn earliest(&self, time: i64) -> i64 {
        self.0.grid.map_or(time, |grid| grid.bucket(time).min)
    }

    /// Without a grid, the time of a partial row is that of the part's first row.
    fn apply(&self, part: &Part) -> Result<Rows> {
        let (sets, span) = (part.tag_sets()?, part.span());
        let cells = match self.0.grid {
            Some(grid) if grid.bucket(span.min).contains(span.max) => Cells::at(grid.bucket(span.min).min, sets.ends),
            Some(grid) => Cells::on(grid, times(&part.column(0)?), &sets.ends),
            None if part.is_whole() => Cells::at(span.min, sets.ends),
            None => Cells::at(times(&part.column(0)?).iter().copied().fold(span.max, i64::min), sets.ends),
        };
        let mut columns = vec![time_column(cells.starts, part.time_type())];
        let which = UInt32Array::from(cells.sets);
        for tag in &sets.tags {
            columns.push(take(tag, &which, None)?);
        }
        for measure in &self.0.measures {
            states(part, measure, &cells.ends, &mut columns)?;
        }
        Ok(Rows(columns))
    }
}

impl Cells {
    fn at(start: i64, ends: Vec<usize>) -> Self {
        Self { starts: vec![start; ends.len()], sets: (0..ends.len() as u32).collect(), ends }
    }

    fn on(grid: Grid, times: &[i64], set_ends: &[usize]) -> Self {
        let mut cells = Self::default();
        for (set, mut rows) in (0..).zip(stretches(set_ends)) {
            while !rows.is_empty() {
                let bucket = grid.bucket(times[rows.start]);
                rows.start += 1 + count_up_to(&times[rows.start + 1..rows.end], bucket.max);
                cells.starts.push(bucket.min);
                cells.sets.push(set);
                cells.ends.push(rows.start);
            }
        }
        cells
    }
}

/// How many of the rising `times` are at most `last`, in steps that grow with the answer and not with their number.
fn count_up_to(times: &[i64], last: i64) -> usize {
    let mut reach = 1;
    while reach < times.len() && times[reach] <= last {
        reach *= 2;
    }
    reach / 2 + times[reach / 2..reach.min(times.len())].partition_point(|&time| time <= last)
}

fn states(part: &Part, measure: &Measure, ends: &[usize], out: &mut Vec<ArrayRef>) -> Result<()> {
    let mut cut = None;
    for &state in &measure.states {
        if let Some(known) = from_statistics(part, measure, state, ends)? {
            out.push(known);
            continue;
        }
        let cut = match &cut {
            Some(cut) => cut,
            None => cut.insert(Cut::new(part.column(measure.column)?, ends)?),
        };
        let time = matches!(state, State::Edge(_)).then(|| part.column(0)).transpose()?;
        out.extend(cut.state(state, measure, time.as_ref().map_or(&[], |time| times(time)))?);
    }
    Ok(())
}

fn from_statistics(part: &Part, measure: &Measure, state: State, ends: &[usize]) -> Result<Option<ArrayRef>> {
    let Some(stats) = part.stats(measure.column) else { return Ok(None) };
    let is_one_cell = part.is_whole() && ends.len() == 1;
    Ok(match state {
        State::Count if stats.null_count == 0 => Some(counts(ends)),
        State::Count if is_one_cell => Some(counts(&[part.len() - stats.null_count])),
        State::Extreme(end) if is_one_cell => {
            let bound = bounds(&[Some(stats)], measure.data_type(), end)?;
            (bound.logical_null_count() == 0 || stats.null_count == part.len()).then_some(bound)
        }
        _ => None,
    })
}
