//! Ranking the tag sets of rows.

use std::hash::Hash;

use arrow::array::{Array, ArrayRef, AsArray, StringArray};
use arrow::datatypes::DataType;
use arrow::row::{self, RowConverter, SortField};
use foldhash::HashMap;

use super::{Key, count_leading};
use crate::error::Result;
use crate::store::rows::Rows;
use crate::store::threads;

/// The longest text that fits in a `u128` beside its length.
const PACKED_BYTES: usize = 15;

/// The rows of `tags` as bytes that compare as the tags do: nulls first, then ascending.
pub(crate) fn comparable(tags: &[ArrayRef]) -> Result<row::Rows> {
    let fields = tags.iter().map(|tag| SortField::new(tag.data_type().clone()));
    Ok(RowConverter::new(fields.collect())?.convert_columns(tags)?)
}

/// For each row of some parts, the rank of its tag set among those present.
pub(crate) struct Series {
    ranks: Vec<u32>,
    /// Where each part's rows start in `ranks`.
    starts: Vec<usize>,
    pub(super) count: usize,
}

impl Series {
    pub(crate) fn of(parts: &[Rows], tags: &[usize]) -> Result<Self> {
        let rows = parts.iter().map(Rows::len).sum();
        let starts = parts.iter().scan(0, |at, part| Some(std::mem::replace(at, *at + part.len()))).collect();

        let (ranks, count) = match *tags {
            [tag] if *parts[0].0[tag].data_type() == DataType::Utf8 => {
                let columns = parts.iter().map(|part| part.0[tag].as_string::<i32>());
                if columns.clone().all(is_short) {
                    rank(columns.map(packed), rows)
                } else {
                    rank(columns.map(StringArray::iter), rows)
                }
            }
            _ => {
                let tags_of = |part: usize| tags.iter().map(|&tag| parts[part].0[tag].clone()).collect::<Vec<_>>();
                let keys = threads::map(parts.len(), rows, |part| comparable(&tags_of(part)))?;
                rank(keys.iter().map(|keys| keys.iter().map(|row| row.data())), rows)
            }
        };
        Ok(Self { ranks, starts, count })
    }

    pub(crate) fn rank(&self, key: &Key) -> u32 {
        self.ranks[self.starts[key.part as usize] + key.row as usize]
    }

    /// Adds a part whose rows have the tags of the rows `like`.
    pub(super) fn add_part(&mut self, like: impl Iterator<Item = Key>) {
        let ranks: Vec<_> = like.map(|key| self.rank(&key)).collect();
        self.starts.push(self.ranks.len());
        self.ranks.extend(ranks);
    }

    pub(super) fn ranks_in(&self, part: usize) -> &[u32] {
        &self.ranks[self.starts[part]..self.starts.get(part + 1).copied().unwrap_or(self.ranks.len())]
    }

    /// The last row of each tag set among `sorted`, and the place after it. Without keys, all rows lie by tags.
    pub(super) fn last_rows(&self, parts: &[Rows], sorted: Option<&[Key]>) -> (Vec<Key>, Vec<usize>) {
        let key_of = |place: usize| {
            let part = self.starts.partition_point(|&start| start <= place) - 1;
            let row = place - self.starts[part];
            Key { time: parts[part].times()[row], part: part as u32, row: row as u32 }
        };
        let ends = match sorted {
            Some(keys) => rank_ends(keys, |key| self.rank(key)),
            None => rank_ends(&self.ranks, |&rank| rank),
        };
        let lasts = ends.iter().map(|&end| sorted.map_or_else(|| key_of(end - 1), |keys| keys[end - 1])).collect();
        (lasts, ends)
    }
}

/// The place after each rank among `items`, whose ranks never fall.
fn rank_ends<T>(items: &[T], rank: impl Fn(&T) -> u32) -> Vec<usize> {
    let mut ends = Vec::new();
    let mut end = 0;
    while let Some(own) = items.get(end).map(&rank) {
        end += count_leading(&items[end..], |item| rank(item) == own);
        ends.push(end);
    }
    ends
}

fn is_short(column: &StringArray) -> bool {
    let offsets = column.value_offsets();
    let longest = offsets.iter().zip(&offsets[1..]).map(|(start, end)| end - start).max();
    column.null_count() == 0 && longest.unwrap_or(0) as usize <= PACKED_BYTES
}

/// Short strings as numbers that compare as they do: their bytes from the top down, and their length at the bottom.
fn packed(column: &StringArray) -> impl Iterator<Item = u128> {
    let bytes = column.value_data();
    column.value_offsets().windows(2).map(move |ends| {
        let rest = &bytes[ends[0] as usize..];
        let len = (ends[1] - ends[0]) as u32;
        let leading = rest.first_chunk().map_or_else(|| padded(rest), |&bytes| u128::from_be_bytes(bytes));
        leading & !(u128::MAX >> (8 * len)) | u128::from(len)
    })
}

/// Only the last strings of an array have fewer bytes from their start on than a number takes.
#[cold]
#[inline(never)]
fn padded(bytes: &[u8]) -> u128 {
    u128::from_be_bytes(std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)))
}

/// The rank of each value of `parts`, and how many are distinct.
fn rank<T: Copy + Ord + Hash>(parts: impl Iterator<Item = impl Iterator<Item = T>>, rows: usize) -> (Vec<u32>, usize) {
    let mut numbering = Numbering { distinct: Vec::new(), hashed: HashMap::default(), searches: 0 };
    let mut ids = Vec::with_capacity(rows);

    // Devices tend to report in runs or in turns, so the set that followed this one last time is a good guess.
    let mut followers = vec![0u32];
    let mut last = 0;
    for values in parts {
        for value in values {
            let is_it = |id: u32| numbering.distinct.get(id as usize) == Some(&value);
            if is_it(followers[last as usize]) {
                last = followers[last as usize];
            } else if !is_it(last) {
                let id = numbering.id(value);
                followers.resize(numbering.distinct.len(), 0);
                followers[last as usize] = id;
                last = id;
            }
            ids.push(last);
        }
    }

    let Numbering { distinct, hashed, .. } = numbering;
    if !hashed.is_empty() {
        let mut order: Vec<u32> = (0..distinct.len() as u32).collect();
        order.sort_unstable_by_key(|&id| distinct[id as usize]);
        let mut ranks = followers;
        (0..).zip(order).for_each(|(rank, id)| ranks[id as usize] = rank);
        ids.iter_mut().for_each(|id| *id = ranks[*id as usize]);
    }
    (ids, distinct.len())
}

/// Numbers values in the order that they are first met.
struct Numbering<T> {
    distinct: Vec<T>,
    /// Empty for as long as `distinct` ascends, as it does for rows from a segment, and is seldom searched.
    hashed: HashMap<T, u32>,
    searches: usize,
}

impl<T: Copy + Ord + Hash> Numbering<T> {
    /// A search costs about as much as hashing this many values.
    const SEARCH_COST: usize = 8;

    #[inline(never)]
    fn id(&mut self, value: T) -> u32 {
        let next = self.distinct.len() as u32;
        if self.hashed.is_empty() {
            if self.distinct.last().is_none_or(|&greatest| greatest < value) {
                self.distinct.push(value);
                return next;
            }

            self.searches += 1;
            match self.distinct.binary_search(&value) {
                Ok(id) if self.searches * Self::SEARCH_COST < self.distinct.len() => return id as u32,
                _ => self.hashed = self.distinct.iter().copied().zip(0..).collect(),
            }
        }

        *self.hashed.entry(value).or_insert_with(|| {
            self.distinct.push(value);
            next
        })
    }
}
