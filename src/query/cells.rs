//! Cutting a part of a scan into stretches of one tag set and one bucket.

use arrow::array::{ArrayRef, UInt32Array};
use arrow::compute::take;

use super::grid::Grid;
use crate::error::Result;
use crate::store::read::{Part, stretches};
use crate::store::rows::{time_column, times};
use crate::store::sort::count_up_to;

pub(crate) struct Cells {
    /// The start of each cell's bucket, and then its tags. Without a grid, the time is that of the part's first row.
    pub keys: Vec<ArrayRef>,
    /// The row after each cell.
    pub ends: Vec<usize>,
}

impl Cells {
    /// The times are decoded only if the statistics leave their buckets open.
    pub(crate) fn of(part: &Part, grid: Option<Grid>) -> Result<Self> {
        let (sets, span) = (part.tag_sets()?, part.span());
        let start = match grid {
            Some(grid) => {
                Some(grid.bucket(span.min)).filter(|bucket| bucket.contains(span.max)).map(|bucket| bucket.min)
            }
            None if part.is_whole() => Some(span.min),
            None => times(&part.column(0)?).iter().min().copied(),
        };
        let (mut starts, mut which, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        if let (Some(grid), None) = (grid, start) {
            let column = part.column(0)?;
            let times = times(&column);
            for (set, mut rows) in (0..).zip(stretches(&sets.ends)) {
                while !rows.is_empty() {
                    let bucket = grid.bucket(times[rows.start]);
                    rows.start += 1 + count_up_to(&times[rows.start + 1..rows.end], bucket.max);
                    starts.push(bucket.min);
                    which.push(set);
                    ends.push(rows.start);
                }
            }
        } else {
            (starts, which) = (vec![start.unwrap_or(span.min); sets.ends.len()], (0..sets.ends.len() as u32).collect());
            ends = sets.ends;
        }
        let (mut keys, which) = (vec![time_column(starts, part.data_type(0))], UInt32Array::from(which));
        for tag in &sets.tags {
            keys.push(if which.len() == tag.len() { tag.clone() } else { take(tag, &which, None)? });
        }
        Ok(Self { keys, ends })
    }
}
