//! Finding the stored rows that a load takes the place of.

use std::sync::Arc;

use arrow::array::BooleanArray;
use arrow::row::{RowConverter, SortField};
use foldhash::HashSet;

use super::removal::Removal;
use super::rewrite::Rewrite;
use crate::error::Result;
use crate::store::catalog::{Definition, Entry, TableState};
use crate::store::read::{Filter, Query, Source, Stream};
use crate::store::rows::Rows;
use crate::store::threads::apart;
use crate::store::time::Span;
use crate::store::write::{Staged, Writer};

/// The times and the tag sets of a load's rows.
struct Replaced<'a> {
    table: &'a Arc<Definition>,
    span: Span,
    /// Makes bytes of a row's tags. `None` for a table that has none.
    converter: Option<RowConverter>,
    tag_sets: HashSet<Box<[u8]>>,
}

impl Writer {
    /// Stages the segments of `stored` without the rows that `new` take the place of. The caller holds the upkeep lock.
    pub(in crate::store) fn stage_replacement(&self, stored: &TableState, new: &[Staged]) -> Result<Removal> {
        let table = &stored.definition;
        let replaced = Replaced::of(table, new)?;
        let touched = stored.segments.overlapping(replaced.span)?;
        let sources = |entries: &[Entry]| Source::segments(&self.folder, entries);

        let mut removal = Removal::new(table, replaced.count(sources(&touched), table.unexpired(0.0))?);
        for entry in touched {
            let inputs = [entry];
            if replaced.count(sources(&inputs), Span::ALL)? > 0 {
                let overrides = inputs[0].overrides.clone();
                let rewrite = Rewrite { writer: self, table, inputs: &inputs, overrides };
                let staged = rewrite.stage(|rows| rows.filter(&replaced.spares(&rows, &table.tags)?))?;
                removal.times.push(inputs[0].span.intersection(replaced.span));
                removal.add(inputs.into(), staged);
            }
        }
        Ok(removal)
    }
}

impl<'a> Replaced<'a> {
    fn of(table: &'a Arc<Definition>, new: &[Staged]) -> Result<Self> {
        let span_of = |staged: &Staged| staged.entry.span.refine(staged.definition.unit(), table.unit());
        let span = new.iter().map(span_of).fold(Span::EMPTY, Span::union);
        let fields: Vec<_> =
            table.tags.iter().map(|&tag| SortField::new(table.columns[tag].data_type.clone())).collect();
        let converter = (!fields.is_empty()).then(|| RowConverter::new(fields)).transpose()?;

        let mut tag_sets = HashSet::default();
        if let Some(converter) = &converter {
            let stream = Stream::new(keys_of(table), new.iter().map(Staged::source).collect());
            apart(usize::MAX, || {
                for rows in stream {
                    for tags in &converter.convert_columns(&rows?.0[1..])? {
                        if !tag_sets.contains(tags.data()) {
                            tag_sets.insert(Box::from(tags.data()));
                        }
                    }
                }
                Ok(())
            })?;
        }
        Ok(Self { table, span, converter, tag_sets })
    }

    /// Marks those of `rows` that stay. Their tags are the columns `tags`.
    fn spares(&self, rows: &Rows, tags: &[usize]) -> Result<BooleanArray> {
        let columns: Vec<_> = tags.iter().map(|&tag| rows.0[tag].clone()).collect();
        let tag_sets = self.converter.as_ref().map(|converter| converter.convert_columns(&columns)).transpose()?;
        let is_loaded = |row| tag_sets.as_ref().is_none_or(|all| self.tag_sets.contains(all.row(row).data()));

        let stays = |(row, &time): (usize, &i64)| Some(!(self.span.contains(time) && is_loaded(row)));
        Ok(rows.times().iter().enumerate().map(stays).collect())
    }

    /// How many of the rows that a scan of `sources` finds in `window` go.
    fn count(&self, sources: Vec<Source>, window: Span) -> Result<u64> {
        let filter = Filter::within(self.span.intersection(window));
        let stream = Stream::new(Query { filter, keeps_replaced: false, ..keys_of(self.table) }, sources);
        let tags: Vec<_> = (1..=self.table.tags.len()).collect();
        apart(usize::MAX, || stream.map(|rows| Ok(self.spares(&rows?, &tags)?.false_count() as u64)).sum())
    }
}

/// Reads the time, and then the tags.
fn keys_of(table: &Arc<Definition>) -> Query {
    Query { columns: [0].into_iter().chain(table.tags.iter().copied()).collect(), ..Query::raw(table.clone()) }
}
