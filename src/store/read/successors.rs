//! Conditions on values in a table that replaces duplicates, or keeps the first.
//!
//! A row that passes must not show if a later one has replaced it, whether or not that one passes. A merge would never
//! meet a later row that fails. So each part looks up its own passing rows in the later sources that overlap it, of
//! which it reads only the tags and the times. No two of the rows that are left are duplicates.
//!
//! Earlier and later are meant [by precedence](Query::by_precedence).

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use arrow::row::{RowConverter, SortField};
use foldhash::HashMap;

use super::condition::may_share_a_value;
use super::part::Part;
use super::query::Query;
use super::snapshot::Source;
use super::tag_sets::stretches;
use super::unit::{self, Place, Tally, Unit};
use crate::error::Result;
use crate::store::catalog::SegmentName;
use crate::store::rows::times;
use crate::store::time::{Span, clusters};

/// The sources whose rows may replace those of earlier ones.
pub(in crate::store) struct Successors {
    /// Reads their tags and times.
    keys: Arc<Query>,
    sources: Vec<Successor>,
    /// For each segment that has any, where its own are among `sources`. `None` stands for the recent rows.
    of_segment: HashMap<Option<SegmentName>, Range<usize>>,
}

struct Successor {
    source: Source,
    /// Listed when they are first needed.
    units: OnceLock<Vec<Unit>>,
}

impl Successors {
    /// `sources` are all that `query` reads, in the order of their arrival.
    pub(super) fn new(query: &Query, sources: &[Source]) -> Self {
        let filter = query.filter.without_values();
        let keys = Query { columns: vec![0], filter, keeps_replaced: false, ..Query::raw(query.table.clone()) };
        let mut successors = Self { keys: Arc::new(keys), sources: Vec::new(), of_segment: HashMap::default() };

        let sources = query.by_precedence(sources.to_vec());
        let spans: Vec<_> = sources.iter().map(|source| source.span().intersection(query.filter.span)).collect();
        for cluster in clusters(&spans) {
            let end = successors.sources.len() + cluster.len() - 1;
            for pair in cluster.windows(2) {
                let name = if let Source::Segment(entry, _) = &sources[pair[0]] { Some(entry.name) } else { None };
                successors.of_segment.insert(name, successors.sources.len()..end);
                successors.sources.push(Successor { source: sources[pair[1]].clone(), units: OnceLock::new() });
            }
        }
        successors
    }

    /// Marks the rows of `part` that no later row replaces. `None` stands for all of them.
    pub(super) fn survivors(&self, part: &Part) -> Result<Option<BooleanBuffer>> {
        let later = self.near(&part.unit)?;
        if later.is_empty() {
            return Ok(None);
        }

        let time = part.column(0)?;
        let own_times = times(&time);
        let span = Span::of(own_times);

        let mut own_sets = HashMap::<Vec<u8>, Range<usize>>::default();
        let converter = self.converter()?;
        for (tags, rows) in tag_sets(part, &converter)? {
            // Neighbouring stretches may have the same tags.
            own_sets.entry(tags).and_modify(|known| known.end = rows.end).or_insert(rows);
        }

        let mut survivors = BooleanBufferBuilder::new(part.len());
        survivors.append_n(part.len(), true);
        for unit in later.into_iter().filter(|unit| unit.span.overlaps(span)) {
            let other = Part::open(unit.clone(), self.keys.clone())?;
            let mut shared = tag_sets(&other, &converter)?;
            shared.retain(|(tags, _)| own_sets.contains_key(tags));
            if shared.is_empty() {
                continue;
            }

            let time = other.column(0)?;
            for (tags, rows) in shared {
                let later_times = &times(&time)[rows];
                let is_replaced = |row: &usize| later_times.binary_search(&own_times[*row]).is_ok();
                own_sets[&tags].clone().filter(is_replaced).for_each(|row| survivors.set_bit(row, false));
            }
        }
        Ok(Some(survivors.finish()))
    }

    /// The later units that may have a duplicate of a row of `unit`, as far as their statistics tell.
    fn near(&self, unit: &Unit) -> Result<Vec<&Unit>> {
        let name = if let Place::Group(segment, _) = &unit.place { Some(segment.name) } else { None };
        let Some(places) = self.of_segment.get(&name) else { return Ok(Vec::new()) };

        let may_share = |other: &Unit, tag: usize| {
            unit.stats(tag).zip(other.stats(tag)).is_none_or(|(ours, theirs)| may_share_a_value(ours, theirs))
        };
        let is_near = |other: &&Unit| {
            other.span.overlaps(unit.span) && self.keys.table.tags.iter().all(|&tag| may_share(other, tag))
        };

        let mut near = Vec::new();
        for successor in self.sources[places.clone()].iter().filter(|later| later.source.span().overlaps(unit.span)) {
            near.extend(successor.units(&self.keys)?.iter().filter(is_near));
        }
        Ok(near)
    }

    fn converter(&self) -> Result<RowConverter> {
        let table = &self.keys.table;
        let fields = table.tags.iter().map(|&tag| SortField::new(table.columns[tag].data_type.clone()));
        Ok(RowConverter::new(fields.collect())?)
    }
}

impl Successor {
    /// Two threads that need them at once both list them, which costs no more than waiting would.
    fn units(&self, keys: &Query) -> Result<&[Unit]> {
        if let Some(units) = self.units.get() {
            return Ok(units);
        }
        let units = unit::plan(vec![self.source.clone()], keys, &Tally::default())?;
        Ok(self.units.get_or_init(|| units))
    }
}

/// Each stretch of a part's rows that has one tag set, with those tags as bytes.
fn tag_sets(part: &Part, converter: &RowConverter) -> Result<Vec<(Vec<u8>, Range<usize>)>> {
    let sets = part.tag_sets()?;
    if sets.tags.is_empty() {
        return Ok(stretches(&sets.ends).map(|rows| (Vec::new(), rows)).collect());
    }

    let tags = converter.convert_columns(&sets.tags)?;
    Ok(tags.iter().map(|tags| tags.data().to_vec()).zip(stretches(&sets.ends)).collect())
}
