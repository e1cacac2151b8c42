//! Putting rows in a segment's order, and in time order. Every sort is stable, and moves keys instead of rows.

use std::hash::Hash;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::DataType;
use arrow::row::{self, RowConverter, SortField};
use foldhash::HashMap;

use super::catalog::{Definition, OnDuplicate};
use super::rows::Rows;
use super::time::Span;
use crate::error::Result;

/// A row among several parts, with its time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Key {
    pub time: i64,
    pub part: u32,
    pub row: u32,
}

fn keys(parts: &[Rows]) -> impl Iterator<Item = Key> + Clone {
    (0..).zip(parts).flat_map(|(part, rows)| (0..).zip(rows.times()).map(move |(row, &time)| Key { time, part, row }))
}

/// The rows of `parts` whose times are in `span`, by time. Equal times keep the order of parts and rows.
pub(crate) fn by_time(parts: &[Rows], span: Span) -> Vec<Key> {
    let wanted = keys(parts).filter(move |key| span.contains(key.time));
    let (count, found) = wanted.clone().fold((0usize, Span::EMPTY), |(count, found), key| {
        (count + 1, found.union(Span { min: key.time, max: key.time }))
    });
    if count == 0 {
        return Vec::new();
    }
    // With about a bucket to a row, devices that share a clock come out sorted, and others nearly so.
    let bits = count.ilog2().clamp(1, 20);
    let extent = found.max.abs_diff(found.min);
    let shift = (u64::BITS - extent.leading_zeros()).saturating_sub(bits);
    let bucket = move |key: Key| ((key.time.abs_diff(found.min) >> shift) as usize, key);
    distribute(wanted.map(bucket), (extent >> shift) as usize + 1)
}

/// Sorts keys by bucket, then time.
fn distribute(keys: impl Iterator<Item = (usize, Key)> + Clone, buckets: usize) -> Vec<Key> {
    let mut next = vec![0u32; buckets];
    keys.clone().for_each(|(bucket, _)| next[bucket] += 1);
    let total = next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut sorted = vec![Key::default(); total as usize];
    keys.for_each(|(bucket, key)| {
        sorted[next[bucket] as usize] = key;
        next[bucket] += 1;
    });
    let mut start = 0;
    for &end in &next {
        let bucket = &mut sorted[start..end as usize];
        if !bucket.is_sorted_by_key(|key| key.time) {
            bucket.sort_by_key(|key| key.time);
        }
        start = end as usize;
    }
    sorted
}

/// The rows of `parts` by tags, then time, less those that later ones replace. `None` if they are so already.
pub(super) fn by_tags(parts: &[Rows], table: &Definition) -> Result<Option<Vec<Key>>> {
    let replace = table.on_duplicate == OnDuplicate::Replace;
    let series = (!table.tags.is_empty()).then(|| Series::of(parts, &table.tags)).transpose()?;
    let mut sorted = match &series {
        None => {
            let ends: Vec<_> = parts.iter().flat_map(|part| [part.times()[0], part.times()[part.len() - 1]]).collect();
            let joins_ascend = ends[1..].chunks_exact(2).all(|join| ascends(join, replace));
            if joins_ascend && parts.iter().all(|part| ascends(part.times(), replace)) {
                return Ok(None);
            }
            by_time(parts, Span::ALL)
        }
        Some(series) => {
            let keys = keys(parts).map(|key| (series.rank(&key) as usize, key));
            let pairs = keys.clone().map(|(series, key)| (series, key.time));
            if pairs.is_sorted_by(|earlier, later| earlier < later || (!replace && earlier == later)) {
                return Ok(None);
            }
            distribute(keys, series.count)
        }
    };
    if replace {
        keep_last(&mut sorted, |key| series.as_ref().map_or(0, |series| series.rank(key)));
    }
    Ok(Some(sorted))
}

/// Of neighbours with the same time and `tags`, keeps the last.
pub(super) fn keep_last(keys: &mut Vec<Key>, tags: impl Fn(&Key) -> u32) {
    keys.dedup_by(|later, kept| {
        let replaces = later.time == kept.time && tags(later) == tags(kept);
        if replaces {
            *kept = *later;
        }
        replaces
    });
}

/// Whether `times` never fall, or with `strictly` always rise.
pub(super) fn ascends(times: &[i64], strictly: bool) -> bool {
    // Blocks without an early exit, so that the comparisons do not branch.
    times.chunks(1024).zip(times.get(1..).unwrap_or_default().chunks(1024)).all(|(earlier, later)| {
        let pairs = earlier.iter().zip(later);
        if strictly {
            pairs.fold(true, |all, (a, b)| all & (a < b))
        } else {
            pairs.fold(true, |all, (a, b)| all & (a <= b))
        }
    })
}

/// The `tags` of each of `parts` as bytes that compare as the tags do: nulls first, then ascending.
fn comparable_tags(parts: &[Rows], tags: &[usize]) -> Result<Vec<row::Rows>> {
    let fields = tags.iter().map(|&tag| SortField::new(parts[0].0[tag].data_type().clone()));
    let converter = RowConverter::new(fields.collect())?;
    let convert = |part: usize| {
        let columns: Vec<ArrayRef> = tags.iter().map(|&tag| parts[part].0[tag].clone()).collect();
        Ok(converter.convert_columns(&columns)?)
    };
    super::threads::map(parts.len(), parts.iter().map(Rows::len).sum(), convert)
}

/// For each row of some parts, the rank of its tag set among those present.
pub(crate) struct Series {
    ranks: Vec<u32>,
    /// Where each part's rows start in `ranks`.
    starts: Vec<usize>,
    count: usize,
}

impl Series {
    pub(crate) fn of(parts: &[Rows], tags: &[usize]) -> Result<Self> {
        let rows = parts.iter().map(Rows::len).sum();
        let starts = parts.iter().scan(0, |at, part| Some(std::mem::replace(at, *at + part.len()))).collect();
        let (ranks, count) = match *tags {
            [tag] if *parts[0].0[tag].data_type() == DataType::Utf8 => {
                rank(parts.iter().flat_map(|part| part.0[tag].as_string::<i32>()), rows)
            }
            _ => rank(comparable_tags(parts, tags)?.iter().flatten().map(|row| row.data()), rows),
        };
        Ok(Self { ranks, starts, count })
    }

    pub(crate) fn rank(&self, key: &Key) -> u32 {
        self.ranks[self.starts[key.part as usize] + key.row as usize]
    }
}

fn rank<T: Copy + Ord + Hash>(values: impl Iterator<Item = T>, rows: usize) -> (Vec<u32>, usize) {
    let mut ids = HashMap::<T, u32>::default();
    let mut distinct = Vec::new();
    let mut series = Vec::with_capacity(rows);
    // Devices tend to report in runs or in turns, so the set that followed this one last time is a good guess.
    let mut followers: Vec<u32> = Vec::new();
    let mut last = None;
    values.for_each(|value| {
        let guess = last.map(|last: u32| followers[last as usize]).filter(|&id| distinct[id as usize] == value);
        let id = guess.unwrap_or_else(|| {
            let id = *ids.entry(value).or_insert_with(|| {
                followers.push(distinct.len() as u32);
                distinct.push(value);
                distinct.len() as u32 - 1
            });
            if let Some(last) = last {
                followers[last as usize] = id;
            }
            id
        });
        last = Some(id);
        series.push(id);
    });
    let mut order: Vec<u32> = (0..distinct.len() as u32).collect();
    order.sort_unstable_by_key(|&id| distinct[id as usize]);
    let mut ranks = followers;
    (0..).zip(order).for_each(|(rank, id)| ranks[id as usize] = rank);
    series.iter_mut().for_each(|id| *id = ranks[*id as usize]);
    (series, distinct.len())
}
