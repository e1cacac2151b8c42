//! The first record of a journal's file: what the checkpoint that started the file did.

use serde::{Deserialize, Serialize};

use super::record;
use crate::error::Result;
use crate::segment::disk::File;
use crate::segment::envelope::{self, Format, Magic};
use crate::store::catalog::{MOST_COUNTED, TableState, contradiction, from_bytes, to_bytes};

const MAGIC: Magic = *b"HABO";

#[derive(Serialize, Deserialize)]
pub(in crate::store) struct Opening {
    /// The number of the last commit that the checkpoint sealed.
    pub commit: u64,
    /// If anyone follows the store, the tables that the checkpoint's load changed, each with the segments that it got.
    pub loads: Vec<TableState>,
    /// Set if nobody seemed to. A follower that the writer has given up on may still get this far.
    pub has_unrecorded_load: bool,
}

impl Opening {
    pub(in crate::store) fn record(&self) -> Vec<u8> {
        let mut out = Vec::new();
        record::put(&mut out, &envelope::seal(MAGIC, Format::Two, |body| body.extend(to_bytes(self))));
        out
    }

    pub(in crate::store) fn read(file: &File) -> Result<Self> {
        let len = Self::end(file)?.min(file.len()?).saturating_sub(record::LENGTH as u64);
        let bytes = file.read(record::LENGTH as u64, len as usize)?;
        let opening: Self = from_bytes(envelope::open(MAGIC, &bytes, file.path(), "its first record")?, file.path())?;

        let is_sound = opening.commit < MOST_COUNTED && opening.loads.iter().all(TableState::is_self_contained);
        if is_sound { Ok(opening) } else { Err(contradiction(file.path())) }
    }

    /// Where the file's commits start.
    pub(super) fn end(file: &File) -> Result<u64> {
        Ok(record::length(&file.read(0, record::LENGTH)?) as u64 + record::LENGTH as u64)
    }
}
