//! Decoding units ahead of the caller, on as many threads as there are.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::ArrayRef;

use super::part::Part;
use super::piece::{Opened, Piece, Purpose};
use super::query::Query;
use super::unit::{Place, Tally, Unit};
use crate::error::Result;
use crate::store::relay::{JOBS_PER_THREAD, Pending, Relay};

/// A job decodes at least this many values if its unit has them, so that handing it over costs little beside.
const JOB_VALUES: usize = 12 << 10;

/// A job for a whole unit counts as at most this many, so that each thread has two of them waiting.
const JOBS_IN_A_UNIT: usize = JOBS_PER_THREAD / 2;

/// A queue of units that are being read.
pub(super) struct Ahead {
    query: Arc<Query>,
    purpose: Purpose,
    queue: VecDeque<(Unit, Jobs)>,
    tally: Arc<Tally>,
}

enum Jobs {
    /// One thread does all, the filter included, and finds each step's input in its cache.
    Whole(Pending<'static, Result<Option<Piece>>>),
    /// A few columns each, so that one unit can keep all threads busy.
    Split(Arc<Opened>, Vec<Pending<'static, Result<Vec<ArrayRef>>>>),
}

impl Ahead {
    pub(super) fn new(query: Arc<Query>, purpose: Purpose, tally: Arc<Tally>) -> Self {
        Self { query, purpose, queue: VecDeque::new(), tally }
    }

    pub(super) fn units(&self) -> impl Iterator<Item = &Unit> {
        self.queue.iter().map(|(unit, _)| unit)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Whether a further unit should be pushed before the next is popped.
    pub(super) fn has_room(&self) -> bool {
        let count = |(unit, jobs): &(Unit, Jobs)| match jobs {
            Jobs::Whole(_) => self.values_in(unit).div_ceil(JOB_VALUES).min(JOBS_IN_A_UNIT),
            Jobs::Split(_, jobs) => jobs.len(),
        };
        let waiting: usize = self.queue.iter().skip(1).map(count).sum();
        let weight: usize = self.units().map(|unit| unit.weight).sum();

        // One thread gains nothing by reading ahead, and the caller would find the rows gone from its cache.
        let threads = self.query.threads();
        self.is_empty() || threads > 1 && waiting < JOBS_PER_THREAD * threads && weight < self.most_weight()
    }

    fn most_weight(&self) -> usize {
        self.query.segment_bytes / 2
    }

    fn values_in(&self, unit: &Unit) -> usize {
        unit.rows * self.query.columns.len()
    }

    /// Starts on the rows that the query takes from `unit`. At least `followers` more are to come right after it.
    pub(super) fn push(&mut self, relay: &Relay<'static>, unit: Unit, followers: usize) -> Result<()> {
        let threads = self.query.threads();
        let has_company = followers + 1 >= threads && unit.weight <= self.most_weight() / threads;
        let is_indivisible = self.query.stage.is_some() || matches!(unit.place, Place::Spilled(_));

        let jobs = if threads == 1 || has_company || is_indivisible {
            Some(self.whole(relay, unit.clone()))
        } else {
            self.split(relay, unit.clone())?
        };
        self.queue.extend(jobs.map(|jobs| (unit, jobs)));

        if threads > 1 {
            relay.call_helpers();
        }
        Ok(())
    }

    fn whole(&self, relay: &Relay<'static>, unit: Unit) -> Jobs {
        let query = self.query.clone();
        let purpose = self.purpose;
        let tally = self.tally.clone();
        Jobs::Whole(relay.push(self.values_in(&unit), move || {
            open(&unit, &query, &tally)?.map(|part| Piece::read(part, purpose, &tally)).transpose()
        }))
    }

    fn split(&self, relay: &Relay<'static>, unit: Unit) -> Result<Option<Jobs>> {
        let Some(part) = open(&unit, &self.query, &self.tally)? else { return Ok(None) };
        let opened = Arc::new(Opened::new(part, self.purpose)?);

        let columns = &self.query.columns;
        let mut jobs = Vec::new();
        let (mut start, mut values) = (0, 0);
        for end in 1..=columns.len() {
            values += opened.part.cost(columns[end - 1]);
            if values >= JOB_VALUES || end == columns.len() {
                let opened = opened.clone();
                jobs.push(relay.push(values, move || opened.columns(start..end)));
                (start, values) = (end, 0);
            }
        }
        Ok(Some(Jobs::Split(opened, jobs)))
    }

    /// Waits for the first unit. Gives `None` if there is none, or if the filter has left none of its rows.
    pub(super) fn pop(&mut self, relay: &Relay<'static>) -> Result<Option<Piece>> {
        match self.queue.pop_front() {
            None => Ok(None),
            Some((_, Jobs::Whole(job))) => relay.wait(job),
            Some((_, Jobs::Split(opened, jobs))) => {
                let mut columns = Vec::new();
                for job in jobs {
                    columns.extend(relay.wait(job)?);
                }
                Ok(Some(opened.finish(columns, &self.tally)))
            }
        }
    }
}

/// The rows that `query` takes from `unit`, unless there are none.
fn open(unit: &Unit, query: &Arc<Query>, tally: &Tally) -> Result<Option<Part>> {
    let part = Part::open(unit.clone(), query.clone())?;
    if part.len() == 0 {
        part.settle(tally);
        return Ok(None);
    }
    Ok(Some(part))
}
