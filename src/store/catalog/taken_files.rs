//! The files that a table has taken, so that one which comes again can be told.

use serde::{Deserialize, Serialize};

use super::tree::{Item, Keyed};

/// A hash of a file's bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct FileHash(pub [u8; 16]);

impl Item for FileHash {
    type Summary = Self;

    fn summary(&self) -> Self {
        *self
    }

    fn join(_earlier: Self, later: Self) -> Self {
        later
    }

    fn is_sound(&self) -> bool {
        true
    }
}

impl Keyed for FileHash {
    type Key = Self;

    fn key(&self) -> &Self {
        self
    }
}
