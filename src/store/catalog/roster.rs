//! A fingerprint of the tag sets that a segment has rows of.

use arrow::array::{Array, ArrayRef};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::error::Result;
use crate::store::sort::comparable;

/// Segments with equal rosters have rows of the same tag sets. Unequal ones say nothing, as the same tag sets have
/// another roster once a tag's type has grown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(in crate::store) struct Roster([u8; 16]);

impl Roster {
    /// `tags` has a column for each tag, and a row for each tag set, in a segment's order.
    pub(in crate::store) fn of(tags: &[ArrayRef]) -> Result<Self> {
        // The types say where each value ends, so no two lists of tag sets give the same bytes.
        let mut bytes = Vec::new();
        for tag in tags {
            bytes.extend(format!("{};", tag.data_type()).as_bytes());
        }
        bytes.push(0);
        comparable(tags)?.iter().for_each(|set| bytes.extend_from_slice(set.data()));

        Ok(Self(xxh3_128(&bytes).to_le_bytes()))
    }
}
