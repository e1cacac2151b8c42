//! Sorted rows that still lie where they came, and are copied a row group at a time.

use std::ops::Range;

use arrow::array::ArrayRef;

use super::{Key, Series};
use crate::column::Runs;
use crate::error::Result;
use crate::store::rows::{Rows, time_column};

pub(in crate::store) struct Arranged<'a> {
    parts: &'a [Rows],
    /// `None` if all rows count, as they lie.
    keys: Option<Vec<Key>>,
    /// The place of each tag among the columns, and its values, with a run for each tag set.
    tags: Vec<(usize, Runs)>,
}

impl<'a> Arranged<'a> {
    /// `keys` and `series` are what [`by_tags`](super::by_tags) gave for `tags`, though some keys may be left out.
    pub(in crate::store) fn new(
        parts: &'a [Rows],
        keys: Option<Vec<Key>>,
        series: Option<&Series>,
        tags: &[usize],
    ) -> Result<Self> {
        let Some(series) = series else { return Ok(Self { parts, keys, tags: Vec::new() }) };

        let (lasts, ends) = series.last_rows(parts, keys.as_deref());
        let values = Rows::gather_columns(parts, &lasts, tags)?;
        let runs = values.into_iter().map(|values| Runs { values, ends: ends.clone() });
        Ok(Self { parts, keys, tags: tags.iter().copied().zip(runs).collect() })
    }

    pub(in crate::store) fn len(&self) -> usize {
        self.keys.as_ref().map_or_else(|| self.parts.iter().map(Rows::len).sum(), Vec::len)
    }

    /// For each tag, its value in each tag set.
    pub(in crate::store) fn tag_sets(&self) -> Vec<ArrayRef> {
        self.tags.iter().map(|(_, runs)| runs.values.clone()).collect()
    }

    /// `range` is not empty.
    pub(in crate::store) fn rows(&self, range: Range<usize>) -> Result<Rows> {
        let Some(keys) = &self.keys else { return Rows::join(&self.excerpt(range)) };
        let keys = &keys[range.clone()];
        let first = &self.parts[0].0;

        // Only the values must be fetched from all over the parts.
        let is_value = |column: &usize| self.tags.iter().all(|(tag, _)| tag != column);
        let values: Vec<_> = (1..first.len()).filter(is_value).collect();
        let mut columns =
            vec![time_column(keys.iter().map(|key| key.time).collect(), first[0].data_type()); first.len()];
        for (column, array) in values.iter().zip(Rows::gather_columns(self.parts, keys, &values)?) {
            columns[*column] = array;
        }
        for (tag, runs) in &self.tags {
            columns[*tag] = runs.expand(range.clone())?;
        }
        Ok(Rows(columns))
    }

    /// The slices of the parts that hold the rows `range`, counted through all of them.
    fn excerpt(&self, range: Range<usize>) -> Vec<Rows> {
        let mut start = 0;
        let slice = |part: &Rows| {
            let within = range.start.saturating_sub(start)..range.end.saturating_sub(start).min(part.len());
            start += part.len();
            (!within.is_empty()).then(|| part.slice(within))
        };
        self.parts.iter().filter_map(slice).collect()
    }
}
