//! What a caller says of a new table.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::codec;
use crate::error::{Error, Result};

/// What becomes of rows with equal tags and time. It parses from, and displays as, its name in lower case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnDuplicate {
    /// All are kept, in the order of their arrival.
    #[default]
    Keep,
    /// The last one written replaces the others, as a whole row.
    Replace,
    /// The first one written stays, and the others are ignored.
    First,
    /// They become one row, with each column's last value that is not null.
    Merge,
}

impl OnDuplicate {
    const NAMES: [(Self, &str); 4] =
        [(Self::Keep, "keep"), (Self::Replace, "replace"), (Self::First, "first"), (Self::Merge, "merge")];
}

impl fmt::Display for OnDuplicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Self::NAMES.iter().filter(|(rule, _)| rule == self).try_for_each(|(_, name)| f.write_str(name))
    }
}

impl FromStr for OnDuplicate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unknown =
            || Error::Invalid(format!("{text:?} is not a rule for duplicates; use keep, replace, first or merge"));
        Self::NAMES.iter().find(|(_, name)| *name == text).map(|&(rule, _)| rule).ok_or_else(unknown)
    }
}

/// How a table is keyed, coded and expired.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct TableOptions {
    /// The name of the time column.
    pub time: String,
    /// The names of the columns that say which device a row came from.
    pub tags: Vec<String>,
    /// What becomes of rows with equal tags and time. Left unset, a new table keeps them.
    pub on_duplicate: Option<OnDuplicate>,
    /// How columns are coded.
    pub codec: codec::Options,
    /// Exceptions to `codec`, by column name.
    pub column_codecs: BTreeMap<String, codec::Options>,
    /// How long rows are kept.
    pub retention: Option<Duration>,
    /// The most bytes that the table's segments may take.
    pub max_bytes: Option<u64>,
}

impl TableOptions {
    /// Options for a table whose timestamps are in the column `time`.
    pub fn new(time: impl Into<String>) -> Self {
        Self {
            time: time.into(),
            tags: Vec::new(),
            on_duplicate: None,
            codec: codec::Options::default(),
            column_codecs: BTreeMap::new(),
            retention: None,
            max_bytes: None,
        }
    }

    /// Names the columns that say which device a row came from. Each device's rows are stored together.
    pub fn tags(self, tags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { tags: tags.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets what becomes of rows with equal tags and time.
    pub fn on_duplicate(self, on_duplicate: OnDuplicate) -> Self {
        Self { on_duplicate: Some(on_duplicate), ..self }
    }

    /// Sets how columns are coded.
    pub fn codec(self, codec: codec::Options) -> Self {
        Self { codec, ..self }
    }

    /// Sets how one column is coded.
    pub fn column_codec(mut self, column: impl Into<String>, codec: codec::Options) -> Self {
        self.column_codecs.insert(column.into(), codec);
        self
    }

    /// Expires rows whose time is more than `age` before the system's clock. Times with no zone count as UTC.
    pub fn retention(self, age: Duration) -> Self {
        Self { retention: Some(age), ..self }
    }

    /// Expires the oldest rows while the table takes more than `bytes`, as
    /// [`Table::set_max_bytes`](crate::Table::set_max_bytes) describes.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { max_bytes: Some(bytes), ..self }
    }
}
