//! Where each device's rows lie in a part.

use std::ops::Range;

use arrow::array::ArrayRef;

use super::filter::Selection;
use crate::column::Runs;
use crate::error::Result;

/// Stretches of rows that have one tag set each, none of them empty. Without tags there is one.
pub(crate) struct TagSets {
    /// For each tag, its value in each stretch.
    pub tags: Vec<ArrayRef>,
    /// The row after each stretch.
    pub ends: Vec<usize>,
}

impl TagSets {
    /// Finds the stretches of `selection`, given the runs of each tag over all `rows`.
    pub(super) fn new(tags: &[Runs], rows: usize, selection: &Selection) -> Result<Self> {
        if let [Runs { values, ends }] = tags
            && selection.len() == rows
        {
            return Ok(Self { tags: vec![values.clone()], ends: ends.clone() });
        }

        let mut cuts: Vec<_> = tags.iter().flat_map(|runs| &runs.ends).copied().chain([rows]).collect();
        cuts.sort();
        cuts.dedup();

        let (mut starts, mut ends) = (Vec::new(), Vec::new());
        for (stretch, end) in stretches(&cuts).zip(selection.counts_before(&cuts)) {
            if end > ends.last().copied().unwrap_or(0) {
                starts.push(stretch.start as u32);
                ends.push(end);
            }
        }
        Ok(Self { tags: tags.iter().map(|runs| runs.take(&starts)).collect::<Result<_, _>>()?, ends })
    }
}

/// The ranges from 0 that end at `ends`.
pub(crate) fn stretches(ends: &[usize]) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
    (0..ends.len()).map(|index| index.checked_sub(1).map_or(0, |before| ends[before])..ends[index])
}
