//! When a table has lost rows to its retention or its cap, so that a sync can tell those from rows that were deleted.

use serde::{Deserialize, Serialize};

/// Only a table that keeps getting ever older rows comes near this many.
const MOST_EXPIRIES: usize = 64;

/// One commit that took from a table all the rows that it had before some time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Expiry {
    /// From the counter of the store's ids. No segment of the store has it.
    pub id: u64,
    /// In nanoseconds since 1970.
    pub before: i128,
}

/// The expiries that no later one has caught up with, so their times fall. Mostly that is only the last.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Expiries(Vec<Expiry>);

impl Expiries {
    pub(in crate::store) fn record(&mut self, expiry: Expiry) {
        self.0.retain(|earlier| earlier.before > expiry.before);
        if self.0.len() >= MOST_EXPIRIES {
            self.0.remove(1);
        }
        self.0.push(expiry);
    }

    /// The latest time before which rows have ever expired.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn reach(&self) -> i128 {
        self.0.first().map_or(i128::MIN, |expiry| expiry.before)
    }

    /// The expiry that reached furthest, of those since the table had the `earlier` ones.
    #[cfg(feature = "remote")]
    pub(in crate::store) fn since(&self, earlier: &Self) -> Option<Expiry> {
        self.0.iter().find(|expiry| !earlier.0.contains(expiry)).copied()
    }
}
