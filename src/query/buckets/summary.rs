//! A question about buckets that has its snapshot, and can be answered for any of them.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;

use super::carry::{Carry, Surroundings};
use super::combine::Combine;
use super::digest::Digest;
use super::extent::Extents;
use super::layout::Layout;
use super::options::Buckets;
use crate::error::Result;
use crate::query::last::LastValues;
use crate::store::Order;
use crate::store::read::{Reading, Stream};
use crate::store::rows::Rows;
use crate::store::time::{Span, nanos_per_tick};

/// The rows that one step of the work hands to the next.
pub(super) type Steps = Box<dyn Iterator<Item = Result<Rows>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Summary {
    pub(super) layout: Arc<Layout>,
    /// The rows in the range, and if they are needed, those before it.
    pub(super) reading: Reading,
    pub(super) earlier: Option<Reading>,
}

/// Finished buckets, by time and then tags.
pub(super) struct Answer {
    pub rows: Steps,
    /// The time and all tags of the tag sets that have a bucket through a value from before the first.
    pub holders: Option<Rows>,
}

impl Summary {
    pub(crate) fn new(reading: Reading, buckets: &Buckets) -> Result<Self> {
        let layout = Arc::new(Layout::new(&reading, buckets)?);
        let fills_from_prior = reading.has_prior() && buckets.fill.is_some();
        let earlier = if layout.looks_back() || fills_from_prior { reading.earlier()? } else { None };
        Ok(Self { layout, reading, earlier })
    }

    /// The time, the tags of the results, and their values.
    pub(crate) fn schema(&self) -> SchemaRef {
        self.layout.schema.clone()
    }

    pub(crate) fn tag_names(&self) -> Vec<String> {
        self.layout.result_tags().iter().map(|tag| tag.name().clone()).collect()
    }

    /// The partial rows of the buckets in `window`, which cuts none of them. Nothing is read yet.
    pub(super) fn partial_rows(&self, window: Span) -> Stream {
        let order = if self.layout.grid.is_some() { Order::Time } else { Order::Any };
        let columns = self.layout.measures.iter().map(|measure| measure.column);
        let reading = self.reading.within(window).with_columns(columns).with_order(order);
        reading.with_stage(Arc::new(Digest(self.layout.clone()))).stream()
    }

    /// The buckets in `window`, just as the answer for the whole range has them.
    pub(super) fn answer(&self, partial_rows: Stream, window: Span) -> Result<Answer> {
        let layout = self.layout.clone();
        let (first, last) = self.reading.ends;
        let mut extents = self.extents();
        let mut rows: Steps = Box::new(Combine::new(partial_rows, layout.clone(), layout.tags.len(), first));

        let mut holders = None;
        if layout.looks_back() {
            let surroundings = self.surroundings(window)?;
            if layout.grid.is_none() && last.is_none() {
                let newest = surroundings.newest.rows.iter().flat_map(Rows::times).max();
                extents.range.end = newest.map_or(extents.range.start, |&time| time.into());
            }

            let range = Span { min: first.unwrap_or(i64::MIN), max: last.unwrap_or(i64::MAX) };
            let carry = Carry::new(rows, layout.clone(), extents.clone(), window.intersection(range), surroundings)?;
            holders = carry.holders()?;
            rows = Box::new(carry);
        }

        if let Some(by) = &layout.by {
            let own = layout.clone();
            let with_fewer_tags = rows.map(move |rows| Ok(own.with_result_tags(rows?)));
            rows = Box::new(Combine::new(with_fewer_tags, layout.clone(), by.len(), first));
        }
        Ok(Answer { rows: Box::new(rows.map(move |rows| layout.finish(&rows?, &extents))), holders })
    }

    pub(super) fn extents(&self) -> Extents {
        let (first, last) = self.reading.ends;
        Extents {
            grid: self.layout.grid,
            range: first.unwrap_or(i64::MIN).into()..i128::from(last.unwrap_or(i64::MAX)) + 1,
            ticks_in_second: (1_000_000_000 / nanos_per_tick(self.layout.unit)) as f64,
        }
    }

    fn surroundings(&self, window: Span) -> Result<Surroundings> {
        let columns = self.layout.columns_that_look_back();
        let passed = self.reading.within(Span::before(window.min));
        let before = self.earlier.iter().chain([&passed]).map(|reading| LastValues::of(reading, &columns));

        // Whether a value holds beyond its bucket depends on whether any other follows, however much later.
        let newest = match self.layout.holds_values() && self.reading.ends.1.is_none() {
            true => LastValues::of(&self.reading.within(Span { max: i64::MAX, ..window }), &columns)?,
            false => LastValues::of(&self.reading.within(window), &[])?,
        };
        Ok(Surroundings { before: before.collect::<Result<_>>()?, newest })
    }
}
