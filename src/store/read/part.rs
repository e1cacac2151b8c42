//! A unit that is being read: which of its rows are wanted, and its columns as they are asked for.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::DataType;

use super::filter::Selection;
use super::query::Query;
use super::tag_sets::TagSets;
use super::unit::{Place, Tally, Unit};
use crate::column::{Runs, Stats, take};
use crate::error::Result;
use crate::segment::disk::File;
use crate::segment::{Decoded, GroupReader};
use crate::store::catalog::convert;
use crate::store::time::Span;

/// Picking a value costs about as much as making this many in bulk.
const FEW: usize = 8;

/// The rows of a unit that pass a query's filter. They are sorted by tags, then time, then arrival.
pub(crate) struct Part {
    pub(super) unit: Unit,
    pub(super) query: Arc<Query>,
    file: Option<Arc<File>>,
    decoded: Decoded,
    selection: Selection,
    few_rows: OnceLock<Option<Vec<u32>>>,
}

impl Part {
    /// Reads as much as it takes to apply the filter.
    pub(super) fn open(unit: Unit, query: Arc<Query>) -> Result<Self> {
        let (file, chunks) = match &unit.place {
            Place::Group(segment, _) => {
                let file = unit.file.clone().map_or_else(|| segment.location.file(), Ok)?;
                (Some(file), segment.contents.types.len())
            }
            Place::Memory(_) | Place::Spilled(_) => (None, 0),
        };
        let selection = Selection::Range(0..unit.rows);
        let part = Self { unit, query, file, decoded: Decoded::new(chunks), selection, few_rows: OnceLock::new() };
        if matches!(part.unit.place, Place::Spilled(_)) {
            return Ok(part);
        }

        let Unit { rows, span, in_time_order, window, .. } = part.unit;
        let filter = part.query.filter.narrowed(window);
        let stats = |column| part.stats(column);
        let whole = |column| part.whole(column);
        let selection = filter.select(rows, span, in_time_order, stats, whole, |tag| part.runs(tag))?;
        part.with_selection(selection).without_replaced_rows()
    }

    fn without_replaced_rows(self) -> Result<Self> {
        let Some(successors) = self.query.successors.as_ref().filter(|_| self.len() > 0) else { return Ok(self) };
        let Some(survivors) = successors.survivors(&self)? else { return Ok(self) };
        let selection = self.selection.thinned(self.unit.rows, &survivors);
        Ok(self.with_selection(selection))
    }

    /// Keeps the decoded chunks, and nothing that follows from the earlier selection.
    fn with_selection(self, selection: Selection) -> Self {
        let Self { unit, query, file, decoded, .. } = self;
        Self { unit, query, file, decoded, selection, few_rows: OnceLock::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.selection.len()
    }

    /// Whether it has every row of its unit, so that the statistics are those of its own rows.
    pub(crate) fn is_whole(&self) -> bool {
        self.len() == self.unit.rows
    }

    /// Holds all its times. If the part is whole, both ends are times of its rows.
    pub(crate) fn span(&self) -> Span {
        self.unit.span.intersection(self.unit.wanted(&self.query))
    }

    pub(crate) fn data_type(&self, column: usize) -> &DataType {
        &self.query.table.columns[column].data_type
    }

    /// The statistics of a column of the table, over the whole unit.
    pub(crate) fn stats(&self, column: usize) -> Option<&Stats> {
        self.unit.stats(column)
    }

    /// A column of the table, in its present type.
    pub(crate) fn column(&self, column: usize) -> Result<ArrayRef> {
        match self.chunk(column).and_then(|_| self.few_rows()) {
            Some(rows) => self.unit_rows(column, rows),
            None => self.selection.apply(self.whole(column)?),
        }
    }

    /// The same for only some of its `rows`, which ascend.
    pub(crate) fn take(&self, column: usize, rows: &[u32]) -> Result<ArrayRef> {
        if self.is_whole() {
            return self.unit_rows(column, rows);
        }
        let own = self.selection.rows();
        self.unit_rows(column, &rows.iter().map(|&row| own[row as usize]).collect::<Vec<_>>())
    }

    /// `rows` ascend, and count through the whole unit.
    fn unit_rows(&self, column: usize, rows: &[u32]) -> Result<ArrayRef> {
        let Some((reader, place)) = self.chunk(column) else { return Ok(take(&self.whole(column)?, rows)?) };
        // The filter has likely found the runs of a tag already.
        let is_tag = self.query.table.tags.contains(&column);
        let stored = if is_tag { reader.runs(place)?.take(rows)? } else { reader.rows(place, rows)? };
        self.present(column, &stored)
    }

    /// Its rows among the unit's, if they are so few that they are best decoded alone.
    fn few_rows(&self) -> Option<&[u32]> {
        if self.few_rows.get().is_none() {
            let rows = (self.len() * FEW <= self.unit.rows).then(|| self.selection.rows());
            self.few_rows.get_or_init(|| rows);
        }
        self.few_rows.get()?.as_deref()
    }

    /// The tag sets of its rows. Tags of text are not expanded to find them.
    pub(crate) fn tag_sets(&self) -> Result<TagSets> {
        let tags = self.query.table.tags.iter().map(|&tag| self.runs(tag)).collect::<Result<Vec<_>>>()?;
        TagSets::new(&tags, self.unit.rows, &self.selection)
    }

    /// About how many values are yet to be decoded for a column.
    pub(super) fn cost(&self, column: usize) -> usize {
        self.chunk(column).filter(|&(_, place)| !self.decoded.has(place)).map_or(0, |_| self.unit.rows)
    }

    /// Counts the unit's chunks, once nothing more will be read of it.
    pub(super) fn settle(&self, tally: &Tally) {
        let read = self.decoded.chunks_read();
        tally.read.fetch_add(read as u64, Ordering::Relaxed);
        tally.skipped.fetch_add((self.unit.chunks() - read) as u64, Ordering::Relaxed);
    }

    /// The reader of the unit's row group and a column's place in it, if it has a chunk for the column.
    fn chunk(&self, column: usize) -> Option<(GroupReader<'_>, usize)> {
        let (Place::Group(segment, index), Some(file)) = (&self.unit.place, &self.file) else { return None };
        let contents = &segment.contents;
        let reader =
            GroupReader::new(file, &contents.groups[*index], &contents.types, &contents.context, &self.decoded);
        Some((reader, segment.places[column]?))
    }

    fn whole(&self, column: usize) -> Result<ArrayRef> {
        match (&self.unit.place, self.chunk(column)) {
            (_, Some((reader, place))) => self.present(column, &reader.column(place)?),
            (Place::Memory(rows), _) => self.present(column, &rows.0[column]),
            _ => Ok(new_null_array(self.data_type(column), self.unit.rows)),
        }
    }

    fn runs(&self, column: usize) -> Result<Runs> {
        let Some((reader, place)) = self.chunk(column) else { return Ok(Runs::of(&self.whole(column)?)?) };
        let Runs { values, ends } = reader.runs(place)?;
        Ok(Runs { values: self.present(column, &values)?, ends })
    }

    fn present(&self, column: usize, stored: &ArrayRef) -> Result<ArrayRef> {
        let column = &self.query.table.columns[column];
        convert(stored, &column.data_type).ok_or_else(|| column.outgrown(stored.data_type()))
    }
}
