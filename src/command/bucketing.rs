//! The arguments that say how rows become buckets, beside their length.

use std::time::Duration;

use super::failure::Failure;
use super::ingest::interval;
use super::reading::with;
use super::select::{View, names_in};
use crate::formats::TimeBound;
use crate::{Aggregate, Buckets, Table};

#[derive(clap::Args)]
pub(super) struct Bucketing {
    /// Any of count, sum, mean, min, max, first, last and stddev; twmean and integral, in which a value holds until the
    /// next; and increase and rate, for counters [default with --every: mean]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub agg: Vec<Aggregate>,

    /// Buckets for these tags only, or with `none` for all rows together
    #[arg(long, value_name = "TAG,TAG|none", requires = "summarised")]
    by: Vec<String>,

    /// A time at which a bucket starts, such as 2024-01-01T06:00. The others follow from it, in both directions
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, requires = "every")]
    origin: Option<TimeBound>,

    /// The longest time for which a value holds in twmean and integral, such as 15min
    #[arg(long, value_name = "LENGTH", value_parser = interval, requires = "summarised")]
    max_hold: Option<Duration>,
}

impl Bucketing {
    pub fn apply(self, buckets: Buckets, table: &Table, view: &View) -> Result<Buckets, Failure> {
        let tags = table.options()?.tags;
        let is_tag = |name: &str| tags.iter().any(|tag| tag == name);
        let by: Option<Vec<_>> = match &self.by[..] {
            [] => None,
            [only] if only == "none" => Some(Vec::new()),
            lists => Some(lists.iter().flat_map(|list| names_in(list, is_tag)).collect()),
        };
        let origin = self.origin.map(|origin| view.time(origin, table)).transpose()?;

        let buckets = with(buckets, (!self.agg.is_empty()).then_some(self.agg), Buckets::aggregates);
        let buckets = with(with(buckets, by, Buckets::by), origin, Buckets::origin);
        Ok(with(buckets, self.max_hold, Buckets::max_hold))
    }
}
