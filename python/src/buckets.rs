//! Buckets, in the plain form that the package gives them.

use habstore::arrow::datatypes::SchemaRef;
use habstore::{Buckets, parse_length};
use pyo3::prelude::*;

use crate::error::Result;
use crate::scan::End;

#[derive(FromPyObject)]
pub struct Bucketing {
    every: Option<String>,
    aggregates: Vec<String>,
    fill: Option<String>,
    by: Option<Vec<String>>,
    origin: Option<End>,
    max_hold: Option<String>,
}

impl Bucketing {
    /// An origin with no offset is in `zone`, or else in that of the time column of `schema`.
    pub fn buckets(self, schema: impl FnOnce() -> habstore::Result<SchemaRef>, zone: Option<&str>) -> Result<Buckets> {
        let Self { every, aggregates, fill, by, origin, max_hold } = self;
        let mut buckets =
            every.as_deref().map(str::parse).transpose()?.map_or_else(Buckets::whole_range, Buckets::every);
        buckets = buckets.aggregates(aggregates.iter().map(|name| name.parse()).collect::<habstore::Result<Vec<_>>>()?);
        buckets = fill.as_deref().map(str::parse).transpose()?.into_iter().fold(buckets, Buckets::fill);
        buckets = by.into_iter().fold(buckets, Buckets::by);

        buckets =
            origin.map(|origin| origin.time(schema, zone)).transpose()?.into_iter().fold(buckets, Buckets::origin);
        Ok(max_hold.as_deref().map(parse_length).transpose()?.into_iter().fold(buckets, Buckets::max_hold))
    }
}
