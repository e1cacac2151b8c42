//! Some units of a plan that are looked at together.

use super::Plan;
use crate::error::Result;
use crate::store::read::fetch;
use crate::store::read::part::Part;
use crate::store::read::unit::{self, Unit};

pub(crate) struct Wave<'a> {
    plan: &'a Plan,
    units: Vec<Unit>,
}

impl Plan {
    /// Of each of `units`, the columns `sure` will be read, with the tags and what the filter needs.
    ///
    /// From object storage these come in one round trip, and the query's other columns in a second, if any is read.
    pub(crate) fn wave(&self, units: &[usize], sure: &[usize]) -> Wave<'_> {
        let query = &self.query;
        let mut units: Vec<_> = units.iter().map(|&unit| self.units[unit].clone()).collect();

        if query.is_remote {
            let mut first = vec![false; query.table.columns.len()];
            let mut rest = unit::needed(query);
            for column in sure.iter().chain(&query.table.tags).copied().chain(query.filter.value_columns()) {
                first[column] = true;
                rest[column] = false;
            }
            fetch::chunks(&mut units, &first, false);
            fetch::chunks(&mut units, &rest, false);
        }
        Wave { plan: self, units }
    }
}

impl Wave<'_> {
    /// Runs `work` on the wanted rows of the wave's unit number `index`, if it has any.
    pub(crate) fn with_part<T>(&self, index: usize, work: impl FnOnce(&Part) -> Result<T>) -> Result<Option<T>> {
        let part = Part::open(self.units[index].clone(), self.plan.query.clone())?;
        let result = (part.len() > 0).then(|| work(&part)).transpose();
        part.settle(&self.plan.tally);
        result
    }
}
