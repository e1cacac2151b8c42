//! Reading a table that merges duplicates.
//!
//! A source has no duplicates of its own, so one that overlaps no other is read like any table's. Where sources
//! overlap, the merge hands out all rows, with duplicates side by side, and a [`Join`] makes one row of each group.
//! Only that row can be held to conditions on values, since each of its values may come from another source.

use std::sync::Arc;

use super::filter::Filter;
use super::query::Query;
use super::snapshot::Source;
use crate::column::Runs;
use crate::error::Result;
use crate::store::catalog::OnDuplicate;
use crate::store::rows::Rows;
use crate::store::sort::{self, Series};
use crate::store::time::{Span, clusters};

/// What is done to the slices of one merge.
pub(super) struct Join {
    /// The table's columns that the merge hands out.
    columns: Vec<usize>,
    /// Where the tags are among them.
    tags: Vec<usize>,
    /// How many of them are wanted in the end.
    width: usize,
    /// The conditions on values.
    filter: Filter,
}

impl Join {
    /// Takes the conditions on values from the `query` of a merge, and has it read what those and the join need.
    pub(super) fn take_from(query: &mut Query) -> Arc<Self> {
        let width = query.columns.len();
        let filter = query.filter.only_values();
        query.filter = query.filter.without_values();

        for column in query.table.tags.iter().copied().chain(filter.value_columns()) {
            if !query.columns.contains(&column) {
                query.columns.push(column);
            }
        }
        let columns = query.columns.clone();
        let tags = (0..columns.len()).filter(|&place| query.table.tags.contains(&columns[place])).collect();
        Arc::new(Self { columns, tags, width, filter })
    }

    /// `batches` are those of one slice, which has all rows of its times. None that is returned is empty.
    pub(super) fn apply(&self, mut batches: Vec<Rows>) -> Result<Vec<Rows>> {
        let mut series = (!self.tags.is_empty()).then(|| Series::of(&batches, &self.tags)).transpose()?;
        let mut keys: Vec<_> = sort::keys(&batches).collect();
        let rows = keys.len();
        sort::resolve(OnDuplicate::Merge, &mut keys, &mut batches, series.as_mut())?;
        if keys.len() < rows {
            batches = Rows::gather_batches(&batches, &keys)?;
        }

        batches.iter().filter_map(|rows| self.passing(rows).transpose()).collect()
    }

    fn passing(&self, rows: &Rows) -> Result<Option<Rows>> {
        let column = |column: usize| {
            let place = self.columns.iter().position(|&read| read == column);
            Ok(rows.0[place.expect("the columns of the conditions are read")].clone())
        };
        let runs = |tag: usize| Ok(Runs::of(&column(tag)?)?);
        let selection = self.filter.select(rows.len(), Span::ALL, false, |_| None, column, runs)?;
        if selection.is_empty() {
            return Ok(None);
        }

        let wanted = rows.0[..self.width].iter().map(|array| selection.apply(array.clone()));
        Ok(Some(Rows(wanted.collect::<Result<_>>()?)))
    }
}

/// For each of `sources`, the conditions that may rule out its row groups by their statistics.
pub(super) fn filters_of(sources: &[Source], query: &Query) -> Vec<Filter> {
    let mut filters = vec![query.filter.clone(); sources.len()];
    if query.joins() && query.filter.has_values() {
        let spans: Vec<_> = sources.iter().map(|source| source.span().intersection(query.filter.span)).collect();
        for source in clusters(&spans).into_iter().filter(|cluster| cluster.len() > 1).flatten() {
            filters[source] = query.filter.without_values();
        }
    }
    filters
}
