//! Decoding units ahead of the caller, on as many threads as there are.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::ArrayRef;

use super::part::Part;
use super::query::Query;
use super::unit::{Place, Tally, Unit};
use crate::error::Result;
use crate::store::relay::Relay;
use crate::store::rows::Rows;
use crate::store::threads;

/// A job decodes at least this many values if its unit has them, so that handing it over costs little beside.
const JOB_VALUES: usize = 12 << 10;

/// Jobs that each thread should find waiting while the caller has a batch.
const JOBS_PER_THREAD: usize = 8;

/// A queue of units. Each is read in jobs of a few columns, so that one unit can keep all threads busy.
pub(super) struct Ahead {
    /// Each part has this many of the relay's jobs.
    parts: VecDeque<(Arc<Part>, usize)>,
    relay: Relay<Result<Vec<ArrayRef>>>,
    tally: Arc<Tally>,
}

impl Ahead {
    pub(super) fn new(tally: Arc<Tally>) -> Self {
        Self { parts: VecDeque::new(), relay: Relay::new(), tally }
    }

    /// Whether a further unit should be pushed before the next is popped.
    pub(super) fn has_room(&self) -> bool {
        let Some((first, jobs)) = self.parts.front() else { return true };
        let weight: usize = self.parts.iter().map(|(part, _)| part.unit.weight).sum();
        // One thread gains nothing by reading ahead, and the caller would find the rows gone from its cache.
        let threads = if first.query.is_parallel { threads::count() } else { 1 };
        threads > 1 && self.relay.len() - jobs < JOBS_PER_THREAD * threads && weight < first.query.segment_bytes / 2
    }

    /// Starts on the rows that `query` takes from `unit`, unless there are none.
    pub(super) fn push(&mut self, unit: Unit, query: &Arc<Query>) -> Result<()> {
        let part = Arc::new(Part::open(unit, query.clone())?);
        if part.len() == 0 {
            part.settle(&self.tally);
            return Ok(());
        }
        let (before, columns) = (self.relay.len(), &query.columns);
        if let Place::Spilled(spilled) = part.unit.place.clone() {
            self.relay.push(part.len() * columns.len(), move || Ok(spilled.read()?.0));
        } else if let Some(stage) = query.stage.clone() {
            let part = part.clone();
            self.relay.push(part.len() * columns.len(), move || Ok(stage.apply(&part)?.0));
        } else {
            let (mut start, mut values) = (0, 0);
            for end in 1..=columns.len() {
                values += part.cost(columns[end - 1]);
                if values >= JOB_VALUES || end == columns.len() {
                    let part = part.clone();
                    let job = move || part.query.columns[start..end].iter().map(|&index| part.column(index)).collect();
                    self.relay.push(values, job);
                    (start, values) = (end, 0);
                }
            }
        }
        self.parts.push_back((part, self.relay.len() - before));
        if query.is_parallel {
            self.relay.call_helpers();
        }
        Ok(())
    }

    /// The first unit, and the rows that came of it.
    pub(super) fn pop(&mut self) -> Result<Option<(Unit, Rows)>> {
        let Some((part, jobs)) = self.parts.pop_front() else { return Ok(None) };
        let mut columns = Vec::new();
        for result in std::iter::from_fn(|| self.relay.pop()).take(jobs) {
            columns.extend(result?);
        }
        part.settle(&self.tally);
        Ok(Some((part.unit.clone(), Rows(columns))))
    }
}
