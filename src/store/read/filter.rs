//! Which rows a scan or a delete is about.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, BooleanBufferBuilder};
use arrow::buffer::BooleanBuffer;
use arrow::compute::filter;

use super::condition::{Clause, ValueSet};
use crate::column::{Runs, Stats};
use crate::error::Result;
use crate::store::catalog::Definition;
use crate::store::rows::times;
use crate::store::time::Span;

/// Columns of the table, each with the values that it may have.
type Sets = Arc<[(usize, ValueSet)]>;

/// A span of time, and for some columns the values that they may have.
#[derive(Clone)]
pub(in crate::store) struct Filter {
    pub span: Span,
    tags: Sets,
    /// The other columns. The time is among them if it must lie in several spans.
    values: Sets,
}

/// The rows of a unit that pass a filter.
pub(in crate::store) enum Selection {
    Range(Range<usize>),
    Mask(BooleanArray),
}

impl Filter {
    pub(in crate::store) fn within(span: Span) -> Self {
        Self { span, tags: Sets::default(), values: Sets::default() }
    }

    /// A row must pass all of `clauses`, except that of the plain equalities on one column, any one is enough.
    pub(in crate::store) fn new(table: &Definition, mut span: Span, clauses: &[Clause]) -> Result<Self> {
        let mut choices = BTreeMap::<usize, Vec<ValueSet>>::new();
        let mut demands = Vec::new();
        for clause in clauses {
            let (column, set) = clause.resolve(table)?;
            if clause.is_choice() {
                choices.entry(column).or_default().push(set);
            } else {
                demands.push((column, set));
            }
        }
        demands.extend(choices.into_iter().map(|(column, sets)| (column, ValueSet::union(sets))));

        let mut sets = BTreeMap::<usize, ValueSet>::new();
        for (column, set) in demands {
            sets.entry(column).and_modify(|known| *known = known.intersection(&set)).or_insert(set);
        }

        if let Some((hull, is_one_span)) = sets.get(&0).map(ValueSet::span) {
            span = span.intersection(hull);
            if is_one_span {
                sets.remove(&0);
            }
        }

        let (tags, values): (Vec<_>, Vec<_>) = sets.into_iter().partition(|(column, _)| table.tags.contains(column));
        Ok(Self { span, tags: tags.into(), values: values.into() })
    }

    /// The same filter for only the times in `window`.
    pub(in crate::store) fn narrowed(&self, window: Span) -> Self {
        Self { span: self.span.intersection(window), ..self.clone() }
    }

    /// Its span and its conditions on tags, which treat all duplicates of a row alike.
    pub(super) fn without_values(&self) -> Self {
        Self { values: Sets::default(), ..self.clone() }
    }

    /// All that [`without_values`](Self::without_values) leaves out.
    pub(super) fn only_values(&self) -> Self {
        Self { values: self.values.clone(), ..Self::within(Span::ALL) }
    }

    /// Whether it passes every row in its span.
    pub(in crate::store) fn is_only_a_span(&self) -> bool {
        self.tags.is_empty() && self.values.is_empty()
    }

    pub(in crate::store) fn has_values(&self) -> bool {
        !self.values.is_empty()
    }

    /// The columns other than tags that it has conditions on.
    pub(super) fn value_columns(&self) -> impl Iterator<Item = usize> {
        self.values.iter().map(|&(column, _)| column)
    }

    /// Whether all rows that pass have one value of the column `tag`.
    pub(super) fn pins(&self, tag: usize) -> bool {
        self.tags.iter().any(|(column, set)| *column == tag && set.has_at_most_one())
    }

    /// False only if no row passes the conditions. `stats` has no answer for a column whose chunk is of an earlier type.
    pub(super) fn may_match<'a>(&self, stats: impl Fn(usize) -> Option<&'a Stats>) -> bool {
        let mut sets = self.tags.iter().chain(self.values.iter());
        sets.all(|(column, set)| stats(*column).is_none_or(|stats| set.may_meet(stats)))
    }

    /// Finds the rows that pass among `rows` whose times lie in `span`, asking only for the columns that decide it.
    ///
    /// Tags come first, as their runs cost next to nothing. It stops as soon as no row is left.
    pub(in crate::store) fn select<'a>(
        &self,
        rows: usize,
        span: Span,
        in_time_order: bool,
        stats: impl Fn(usize) -> Option<&'a Stats>,
        column: impl Fn(usize) -> Result<ArrayRef>,
        runs: impl Fn(usize) -> Result<Runs>,
    ) -> Result<Selection> {
        let is_open = |(column, set): &&(usize, ValueSet)| !stats(*column).is_some_and(|stats| set.covers(stats));
        let mut selection = Selection::Range(0..rows);

        for (tag, set) in self.tags.iter().filter(is_open) {
            let Runs { values, ends } = runs(*tag)?;
            let start_of = |run: usize| run.checked_sub(1).map_or(0, |before| ends[before]);
            let mut mask = BooleanBufferBuilder::new(rows);
            for (first, after) in set.mask(&values).set_slices() {
                mask.append_n(start_of(first) - mask.len(), false);
                mask.append_n(start_of(after) - mask.len(), true);
            }
            mask.append_n(rows - mask.len(), false);

            selection = selection.and(mask.finish());
            if selection.is_empty() {
                return Ok(selection);
            }
        }

        for (index, set) in self.values.iter().filter(is_open) {
            selection = selection.and(set.mask(&column(*index)?));
            if selection.is_empty() {
                return Ok(selection);
            }
        }

        if self.span.covers(span) {
            return Ok(selection);
        }
        let time = column(0)?;
        let times = times(&time);
        Ok(match selection {
            Selection::Range(range) if in_time_order => {
                let found = self.span.locate(&times[range.clone()]);
                Selection::Range(range.start + found.start..range.start + found.end)
            }
            _ => selection.and(BooleanBuffer::collect_bool(rows, |row| self.span.contains(times[row]))),
        })
    }
}

impl Selection {
    /// The rows that `mask` marks, as a range if they are one.
    fn of(mask: BooleanBuffer) -> Self {
        let mut slices = mask.set_slices();
        match (slices.next(), slices.next()) {
            (None, _) => Self::Range(0..0),
            (Some((start, end)), None) => Self::Range(start..end),
            _ => Self::Mask(BooleanArray::new(mask.clone(), None)),
        }
    }

    /// Those of its rows that `mask` marks. That has a bit for each row of the unit.
    fn and(&self, mask: BooleanBuffer) -> Self {
        match self {
            Self::Range(range) if range.len() == mask.len() => Self::of(mask),
            _ => Self::of(&self.mask(mask.len()) & &mask),
        }
    }

    /// Those of its rows, among the unit's `rows`, that `kept` marks. That has a bit for each selected row.
    pub(super) fn thinned(&self, rows: usize, kept: &BooleanBuffer) -> Self {
        let mut mask = BooleanBufferBuilder::new(rows);
        mask.append_n(rows, false);
        self.mask(rows).set_indices().zip(kept).for_each(|(row, is_kept)| mask.set_bit(row, is_kept));
        Self::of(mask.finish())
    }

    /// Marks its rows among `rows`.
    fn mask(&self, rows: usize) -> BooleanBuffer {
        match self {
            Self::Range(range) => {
                let mut mask = BooleanBufferBuilder::new(rows);
                mask.append_n(range.start, false);
                mask.append_n(range.len(), true);
                mask.append_n(rows - range.end, false);
                mask.finish()
            }
            Self::Mask(mask) => mask.values().clone(),
        }
    }

    /// A mask always has rows.
    pub(in crate::store) fn is_empty(&self) -> bool {
        matches!(self, Self::Range(range) if range.is_empty())
    }

    pub(in crate::store) fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::Mask(mask) => mask.true_count(),
        }
    }

    pub(super) fn rows(&self) -> Vec<u32> {
        match self {
            Self::Range(range) => (range.start as u32..range.end as u32).collect(),
            Self::Mask(mask) => mask.values().set_indices_u32().collect(),
        }
    }

    /// How many of its rows come before each of `ends`, which ascend.
    pub(super) fn counts_before(&self, ends: &[usize]) -> Vec<usize> {
        match self {
            Self::Range(range) => ends.iter().map(|end| range.len().min(end.saturating_sub(range.start))).collect(),
            Self::Mask(mask) => marked_before(mask.values(), ends),
        }
    }

    pub(super) fn apply(&self, array: ArrayRef) -> Result<ArrayRef> {
        Ok(match self {
            Self::Range(range) if range.len() == array.len() => array,
            Self::Range(range) => array.slice(range.start, range.len()),
            Self::Mask(mask) => filter(&array, mask)?,
        })
    }

    /// Marks the others among `rows`.
    pub(in crate::store) fn complement(&self, rows: usize) -> BooleanArray {
        (!&self.mask(rows)).into()
    }
}

/// How many of the rows that `mask` marks come before each of `ends`, which ascend.
pub(crate) fn marked_before(mask: &BooleanBuffer, ends: &[usize]) -> Vec<usize> {
    let words: Vec<u64> = mask.bit_chunks().iter_padded().collect();
    let mut counted = 0;
    let mut count = 0;
    let count_before = |&end: &usize| {
        let (whole, bits) = (end / u64::BITS as usize, end % u64::BITS as usize);
        count += words[counted..whole].iter().map(|word| word.count_ones()).sum::<u32>();
        counted = whole;
        (count + words.get(whole).map_or(0, |word| (word & ((1 << bits) - 1)).count_ones())) as usize
    };
    ends.iter().map(count_before).collect()
}
