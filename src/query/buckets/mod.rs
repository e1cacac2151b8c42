//! Aggregates for each bucket of time and tag set.
//!
//! Each part of a scan is digested, on the thread that decodes it, into partial rows: a bucket's start, the tags, and
//! the states of the aggregates. The scan puts those in time order as it would any rows. Partial rows of one bucket
//! and tag set are then combined, their states become values, and gaps are filled.

mod combine;
pub(super) mod digest;
mod fill;
mod filled;
mod line;
pub(super) mod measure;
mod options;
mod reduce;
mod sums;
pub(super) mod total;

use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};

use self::combine::Combine;
use self::digest::Digest;
use self::fill::Filler;
use self::measure::Measure;
pub use self::options::{Aggregate, Buckets, Fill};
use super::grid::Grid;
use crate::error::{Error, Result};
use crate::store::read::Reading;
use crate::store::{Batches, Order, Scan};

/// What is computed, and where it lies in a partial row: after the time and the tags come the measures' states.
struct Layout {
    /// `None` stands for one bucket that holds the whole range.
    grid: Option<Grid>,
    tags: usize,
    measures: Vec<Measure>,
}

impl Scan {
    /// Reads a row for each bucket of time and tag set, by time and then tags.
    ///
    /// A row has the bucket's start, the tags, and a column `NAME_mean`, `NAME_max` and so on for each of the scan's
    /// columns and each aggregate that its type has. [`limit`](Self::limit) counts these rows.
    ///
    /// ```
    /// use habstore::{Aggregate, Buckets};
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    ///
    /// let daily = Buckets::every("1d".parse()?).aggregates([Aggregate::Mean, Aggregate::Max]);
    /// let rows = table.scan().columns(["celsius"]).buckets(&daily)?.concat()?;
    /// let names: Vec<_> = rows.schema_ref().fields().iter().map(|field| field.name()).collect();
    /// assert_eq!(names, ["time", "room", "celsius_mean", "celsius_max"]);
    /// assert_eq!(rows.num_rows(), 4); // two days in two rooms
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn buckets(&self, buckets: &Buckets) -> Result<Batches> {
        let reading = self.start()?;
        let keys = reading.clone().with_columns([]);
        let layout = Arc::new(Layout::new(&reading, buckets)?);
        let schema = layout.schema(&keys.schema(keys.columns()))?;
        let (limit, start) = (reading.limit(), reading.ends.0);

        let order = if layout.grid.is_some() { Order::Time } else { Order::Any };
        let reading = reading.with_columns(layout.measures.iter().map(|measure| measure.column)).with_order(order);
        let stream = reading.with_stage(Arc::new(Digest(layout.clone()))).stream();
        let (tally, rows) = (stream.tally(), Combine::new(stream, layout.clone(), start));
        Ok(match layout.grid.zip(buckets.fill) {
            Some((grid, fill)) => {
                let aggregates = layout.measures.iter().flat_map(|measure| measure.aggregates.clone()).collect();
                let filled = schema.clone();
                Batches::deferred(
                    schema,
                    move || Filler::new(rows, keys, grid, fill, &filled, aggregates),
                    limit,
                    tally,
                )
            }
            None => Batches::new(schema, rows, limit, tally),
        })
    }
}

impl Layout {
    fn new(reading: &Reading, buckets: &Buckets) -> Result<Self> {
        if buckets.aggregates.is_empty() {
            return Err(Error::Invalid("buckets need an aggregate; name one, such as mean".into()));
        }
        let schema = reading.schema(reading.columns());
        let mut measures = Vec::new();
        for (&column, field) in reading.columns().iter().zip(schema.fields()).skip(1) {
            let measure = Measure::new(column, field, &buckets.aggregates);
            match (reading.tags().contains(&column), measure.aggregates.is_empty()) {
                (false, false) => measures.push(measure),
                (false, true) if reading.names_columns() => {
                    return Err(Error::Invalid(format!(
                        "column {:?} holds {}, which has no {}; ask for count, min, max, first or last",
                        field.name(),
                        field.data_type(),
                        buckets.aggregates[0]
                    )));
                }
                _ => {}
            }
        }
        let grid = buckets.every.map(|every| Grid::new(every, schema.field(0).data_type())).transpose()?;
        Ok(Self { grid, tags: reading.tags().len(), measures })
    }

    /// `keys` has the time and the tags.
    fn schema(&self, keys: &Schema) -> Result<SchemaRef> {
        let values: Vec<_> = self.measures.iter().flat_map(Measure::fields).map(Arc::new).collect();
        if let Some(name) = values.iter().map(|field| field.name()).find(|name| keys.fields().find(name).is_some()) {
            return Err(Error::Invalid(format!(
                "an aggregate would be named {name:?}, like the time or a tag; leave its column out"
            )));
        }
        Ok(Arc::new(Schema::new(keys.fields().iter().cloned().chain(values).collect::<Vec<_>>())))
    }
}
