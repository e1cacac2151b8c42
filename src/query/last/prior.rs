//! A scan's rows, led by each tag set's last one before the range if the scan asks for those.

use super::Search;
use crate::error::Result;
use crate::store::{Batches, Scan};

impl Scan {
    /// Starts the scan on a snapshot: what is written, deleted or compacted later does not show in it.
    ///
    /// Batches are decoded in the rayon pool of the thread that asks for them.
    pub fn read(&self) -> Result<Batches> {
        let reading = self.start()?;
        let earlier = if reading.has_prior() { reading.earlier()? } else { None };
        Ok(reading.batches(move || earlier.map_or(Ok(Vec::new()), Search::newest_rows)))
    }
}
