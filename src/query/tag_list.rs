//! The tag sets that a query will meet, numbered in their order.

use arrow::array::ArrayRef;
use arrow::compute::interleave;
use arrow::datatypes::Fields;
use foldhash::HashMap;

use super::tag_keys::TagKeys;
use crate::error::{Error, Result};
use crate::store::rows::{Rows, time_column};

pub(super) struct TagList {
    keys: TagKeys,
    tags: usize,
    by_key: HashMap<Box<[u8]>, usize>,
    parts: Vec<Rows>,
    /// For each tag set, its latest row among the parts.
    places: Vec<(usize, usize)>,
}

impl TagList {
    /// `parts` start with a time and `tags`, and may repeat a tag set.
    pub(super) fn new(tags: &Fields, parts: Vec<Rows>) -> Result<Self> {
        let keys = TagKeys::new(tags)?;
        let mut sets = Vec::new();
        for (part, rows) in parts.iter().enumerate() {
            for (row, key) in keys.of(&rows.0[1..=tags.len()], rows.len())?.iter().enumerate() {
                sets.push((Box::<[u8]>::from(key.data()), rows.times()[row], (part, row)));
            }
        }
        sets.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
        sets.dedup_by(|other, kept| other.0 == kept.0);

        let (by_key, places) = (0..).zip(sets).map(|(set, (key, _, place))| ((key, set), place)).unzip();
        Ok(Self { keys, tags: tags.len(), by_key, parts, places })
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    /// The latest time that a tag set came with.
    pub(super) fn time(&self, set: usize) -> i64 {
        let (part, row) = self.places[set];
        self.parts[part].times()[row]
    }

    /// The number of each row's tag set. `rows` start with a time and the tags.
    pub(super) fn numbers(&self, rows: &Rows) -> Result<Vec<usize>> {
        let unlisted = || Error::Invalid("the table's index does not list all its tag sets; verify the store".into());
        let keys = self.keys.of(&rows.0[1..=self.tags], rows.len())?;
        keys.iter().map(|key| self.by_key.get(key.data()).copied().ok_or_else(unlisted)).collect()
    }

    /// The time and the tags of rows that are of `sets`. There is at least one.
    pub(super) fn keys(&self, times: Vec<i64>, sets: &[usize]) -> Result<Vec<ArrayRef>> {
        let places: Vec<_> = sets.iter().map(|&set| self.places[set]).collect();
        let mut columns = vec![time_column(times, self.parts[0].0[0].data_type())];
        for tag in 1..=self.tags {
            let parts: Vec<_> = self.parts.iter().map(|rows| rows.0[tag].as_ref()).collect();
            columns.push(interleave(&parts, &places)?);
        }
        Ok(columns)
    }

    /// For each tag set, the latest time that it has in `parts`.
    pub(super) fn times_in(&self, parts: &[Rows]) -> Result<Vec<Option<i64>>> {
        let mut times = vec![None; self.len()];
        for rows in parts {
            self.numbers(rows)?
                .into_iter()
                .zip(rows.times())
                .for_each(|(set, &time)| times[set] = times[set].max(Some(time)));
        }
        Ok(times)
    }
}
