//! Which rows a scan or a delete is about.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, BooleanBufferBuilder, Scalar, StringArray};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::not_distinct;
use arrow::compute::{CastOptions, cast, filter};
use arrow::datatypes::{DataType, Int64Type, UInt64Type};

use super::tag_sets::stretches;
use crate::column::{self, Runs, Stats};
use crate::error::{Error, Result, choices};
use crate::store::catalog::Definition;
use crate::store::rows::times;
use crate::store::time::Span;
use crate::zone::cast_with_options;

/// A span of time, and for some tags the values that they may have.
#[derive(Clone)]
pub(in crate::store) struct Filter {
    pub span: Span,
    /// Arrays of one value each, by column.
    tags: BTreeMap<usize, Vec<ArrayRef>>,
}

/// The rows of a unit that pass a filter.
pub(in crate::store) enum Selection {
    Range(Range<usize>),
    Mask(BooleanArray),
}

impl Filter {
    pub(in crate::store) fn within(span: Span) -> Self {
        Self { span, tags: BTreeMap::new() }
    }

    /// `tags` are pairs of a tag's name and a value as text.
    pub(in crate::store) fn new(table: &Definition, span: Span, tags: &[(String, String)]) -> Result<Self> {
        let mut filter = Self::within(span);
        for (name, text) in tags {
            let Some(column) = table.tags.iter().copied().find(|&tag| table.columns[tag].name == *name) else {
                let known = choices("it has", "tags", &table.tag_names());
                return Err(Error::Invalid(format!("{name:?} is not a tag of table {:?}; {known}", table.name)));
            };
            let data_type = &table.columns[column].data_type;
            let values = filter.tags.entry(column).or_default();
            if *data_type != DataType::Null {
                let text_array: ArrayRef = Arc::new(StringArray::from(vec![text.as_str()]));
                let value =
                    cast_with_options(&text_array, data_type, &CastOptions { safe: false, ..Default::default() });
                let misfit = |_| Error::Invalid(format!("tag {name:?} holds {data_type}, and {text:?} is not one"));
                values.push(value.map_err(misfit)?);
            }
        }
        Ok(filter)
    }

    /// The same filter for only the times in `window`.
    pub(in crate::store) fn narrowed(&self, window: Span) -> Self {
        Self { span: self.span.intersection(window), tags: self.tags.clone() }
    }

    pub(in crate::store) fn has_tags(&self) -> bool {
        !self.tags.is_empty()
    }

    /// Whether all rows that pass have one value of the column `tag`.
    pub(super) fn pins(&self, tag: usize) -> bool {
        self.tags.get(&tag).is_some_and(|values| values.len() <= 1)
    }

    /// False only if no row passes the tags. `stats` has no answer for a column whose chunk is of an earlier type.
    pub(super) fn may_match<'a>(&self, stats: impl Fn(usize) -> Option<&'a Stats>) -> bool {
        let may_hold = |stats, values: &[ArrayRef]| values.iter().any(|value| may_hold(stats, value));
        self.tags.iter().all(|(&column, values)| stats(column).is_none_or(|stats| may_hold(stats, values)))
    }

    /// Finds the rows that pass among `rows` whose times lie in `span`, asking only for the columns that decide it.
    pub(in crate::store) fn select(
        &self,
        rows: usize,
        span: Span,
        in_time_order: bool,
        time: impl FnOnce() -> Result<ArrayRef>,
        runs: impl Fn(usize) -> Result<Runs>,
    ) -> Result<Selection> {
        let mut mask: Option<BooleanBuffer> = None;
        for (&tag, values) in &self.tags {
            let runs = runs(tag)?;
            let mut matches = BooleanBuffer::new_unset(runs.ends.len());
            for value in values {
                matches = &matches | not_distinct(&runs.values, &Scalar::new(value))?.values();
            }
            if !matches.has_true() {
                return Ok(Selection::Range(0..0));
            }
            let mut any = BooleanBufferBuilder::new(rows);
            stretches(&runs.ends).zip(&matches).for_each(|(run, passes)| any.append_n(run.len(), passes));
            let any = any.finish();
            mask = Some(mask.map_or(any.clone(), |mask| &mask & &any));
        }
        if !self.span.covers(span) {
            let time = time()?;
            let times = times(&time);
            if in_time_order && mask.is_none() {
                return Ok(Selection::Range(self.span.locate(times)));
            }
            let within = BooleanBuffer::collect_bool(rows, |row| self.span.contains(times[row]));
            mask = Some(mask.map_or(within.clone(), |mask| &mask & &within));
        }
        let Some(mask) = mask else { return Ok(Selection::Range(0..rows)) };
        let mut slices = mask.set_slices();
        Ok(match (slices.next(), slices.next()) {
            (None, _) => Selection::Range(0..0),
            (Some((start, end)), None) => Selection::Range(start..end),
            _ => Selection::Mask(BooleanArray::new(mask.clone(), None)),
        })
    }
}

impl Selection {
    pub(in crate::store) fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::Mask(mask) => mask.true_count(),
        }
    }

    /// How many of `rows` are selected.
    pub(super) fn count(&self, rows: Range<usize>) -> usize {
        match self {
            Self::Range(range) => (range.start.max(rows.start)..range.end.min(rows.end)).len(),
            Self::Mask(mask) => mask.values().slice(rows.start, rows.len()).count_set_bits(),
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
        match self {
            Self::Range(range) => BooleanBuffer::collect_bool(rows, |row| !range.contains(&row)).into(),
            Self::Mask(mask) => (!mask.values()).into(),
        }
    }
}

fn may_hold(stats: &Stats, value: &ArrayRef) -> bool {
    match (value.data_type(), &stats.range) {
        (_, None) => stats.has_nan,
        (DataType::Utf8, _) => stats.may_hold_text(value.as_string::<i32>().value(0).as_bytes()),
        (DataType::Binary, _) => stats.may_hold_text(value.as_binary::<i32>().value(0)),
        (integer, &Some(column::Range::Signed(min, max))) if integer.is_integer() => cast(value, &DataType::Int64)
            .map_or(true, |value| (min..=max).contains(&value.as_primitive::<Int64Type>().value(0))),
        (integer, &Some(column::Range::Unsigned(min, max))) if integer.is_integer() => cast(value, &DataType::UInt64)
            .map_or(true, |value| (min..=max).contains(&value.as_primitive::<UInt64Type>().value(0))),
        _ => true,
    }
}
