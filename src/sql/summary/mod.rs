//! Aggregating where the rows lie.
//!
//! In a row group, the rows of one tag set and one hour are a single stretch, so they add up without the hashing that
//! takes most of a `GROUP BY`. An optimiser rule puts a table of such partial results under the query's aggregate,
//! which then only combines them. Any query that it does not know runs as it was written.

mod partials;
mod recognise;
mod rule;
mod totals;

pub(super) use partials::Partials;
pub(super) use rule::Summarise;

use crate::column::End;

/// What is computed for each stretch of a column.
#[derive(Debug, Clone, PartialEq)]
enum Partial {
    Count,
    /// In this type of integers. As in DataFusion, it wraps around.
    Sum(arrow::datatypes::DataType),
    /// The sum as a float, with what it lost to rounding.
    Total,
    Extreme(End),
    /// The value in the first or the last row, also if that is null.
    Edge(End),
}
