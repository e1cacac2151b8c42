//! Aggregates for each bucket of time and tag set.
//!
//! Each part of a scan is digested, on the thread that decodes it, into partial rows: a bucket's start, the tags, and
//! the states of the aggregates. The scan puts those in time order as it would any rows. Partial rows of one bucket
//! and tag set are then combined, and values are carried from each bucket into the next. If the results have fewer
//! tags, the rows are combined once more. Last, their states become values, and gaps are filled.

mod area;
mod carry;
mod combine;
pub(super) mod digest;
mod extent;
mod fill;
mod filled;
mod holds;
mod layout;
mod line;
mod lookahead;
pub(super) mod measure;
mod options;
mod reach;
mod reduce;
mod rise;
mod seeds;
mod spread;
mod summary;
mod sums;
pub(super) mod total;

use self::fill::Filler;
pub use self::options::{Aggregate, Buckets, Fill};
pub(crate) use self::summary::Summary;
use crate::error::Result;
use crate::store::time::Span;
use crate::store::{Batches, Scan};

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
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read), and [`Error::Invalid`](crate::Error::Invalid) for buckets that do not fit the
    /// table: a length or an origin that is finer than its times, a tag that it lacks, or a named column that has none
    /// of the aggregates.
    pub fn buckets(&self, buckets: &Buckets) -> Result<Batches> {
        let summary = Summary::new(self.start()?, buckets)?;
        let (schema, limit) = (summary.schema(), summary.reading.limit());
        let partial_rows = summary.partial_rows(Span::ALL);
        let tally = partial_rows.tally();

        Ok(match summary.layout.grid.zip(buckets.fill) {
            Some((grid, fill)) => {
                Batches::deferred(schema, move || Filler::new(summary, partial_rows, grid, fill), limit, tally)
            }
            None => Batches::deferred(schema, move || Ok(summary.answer(partial_rows, Span::ALL)?.rows), limit, tally),
        })
    }
}
