//! Putting rows in a segment's order, and in time order. Every sort is stable, and moves keys instead of rows.

mod arranged;
mod duplicates;
mod series;
mod time;

pub(super) use self::arranged::Arranged;
pub(crate) use self::duplicates::merged;
pub(super) use self::duplicates::resolve;
pub(crate) use self::series::{Series, comparable};
pub(crate) use self::time::{run_ends, time_order};
use super::catalog::{Definition, OnDuplicate};
use super::rows::Rows;
use crate::error::Result;

/// A row among several parts, with its time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Key {
    pub time: i64,
    pub part: u32,
    pub row: u32,
}

pub(super) fn keys(parts: &[Rows]) -> impl Iterator<Item = Key> + Clone {
    (0..).zip(parts).flat_map(|(part, rows)| (0..).zip(rows.times()).map(move |(row, &time)| Key { time, part, row }))
}

/// The rows of `parts` by time. Equal times keep the order of parts and rows.
pub(crate) fn by_time(parts: &[Rows]) -> Vec<Key> {
    in_time_order(keys(parts).collect())
}

/// Equal times keep their order.
pub(crate) fn in_time_order(keys: Vec<Key>) -> Vec<Key> {
    let times: Vec<_> = keys.iter().map(|key| key.time).collect();
    if ascends(&times, false) {
        return keys;
    }
    time_order(&times, &run_ends(&times)).into_iter().map(|index| keys[index as usize]).collect()
}

/// The rows of `parts` by the ranks that `series` gives them, then by time.
fn distribute(parts: &[Rows], series: &Series) -> Vec<Key> {
    let mut next = vec![0u32; series.count];
    (0..parts.len()).flat_map(|part| series.ranks_in(part)).for_each(|&rank| next[rank as usize] += 1);
    let total = next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));

    let mut sorted = vec![Key::default(); total as usize];
    for (part, rows) in (0..).zip(parts) {
        for (row, (&time, &rank)) in rows.times().iter().zip(series.ranks_in(part as usize)).enumerate() {
            let place = &mut next[rank as usize];
            sorted[*place as usize] = Key { time, part, row: row as u32 };
            *place += 1;
        }
    }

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

/// The rows of `parts` by time, then by the ranks that `series` gives them. Equal ones keep their order.
pub(crate) fn by_time_and_tags(parts: &[Rows], series: &Series) -> Vec<Key> {
    in_time_order(distribute(parts, series))
}

/// Rows in a segment's order.
pub(super) struct Sorted {
    /// `None` if they are so already.
    pub keys: Option<Vec<Key>>,
    /// `None` for a table without tags.
    pub series: Option<Series>,
}

/// The rows of `parts` by tags, then time, under the table's rule for duplicates. That may add a part of merged rows.
pub(super) fn by_tags(parts: &mut Vec<Rows>, table: &Definition) -> Result<Sorted> {
    let is_unique = table.on_duplicate != OnDuplicate::Keep;
    let mut series = (!table.tags.is_empty()).then(|| Series::of(parts, &table.tags)).transpose()?;

    let mut sorted = match &series {
        None => {
            let ends: Vec<_> = parts.iter().flat_map(|part| [part.times()[0], part.times()[part.len() - 1]]).collect();
            let joins_ascend = ends[1..].chunks_exact(2).all(|join| ascends(join, is_unique));
            if joins_ascend && parts.iter().all(|part| ascends(part.times(), is_unique)) {
                return Ok(Sorted { keys: None, series });
            }
            by_time(parts)
        }
        Some(ranked) => {
            let pairs = keys(parts).map(|key| (ranked.rank(&key), key.time));
            if pairs.is_sorted_by(|earlier, later| earlier < later || (!is_unique && earlier == later)) {
                return Ok(Sorted { keys: None, series });
            }
            distribute(parts, ranked)
        }
    };

    resolve(table.on_duplicate, &mut sorted, parts, series.as_mut())?;
    Ok(Sorted { keys: Some(sorted), series })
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

/// How many of the rising `times` are at most `last`, in steps that grow with the answer and not with their number.
pub(crate) fn count_up_to(times: &[i64], last: i64) -> usize {
    count_leading(times, |&time| time <= last)
}

/// The same for any `items`, of which those that `leads` accepts come first.
fn count_leading<T>(items: &[T], leads: impl Fn(&T) -> bool) -> usize {
    let mut reach = 1;
    while reach < items.len() && leads(&items[reach]) {
        reach *= 2;
    }
    reach / 2 + items[reach / 2..reach.min(items.len())].partition_point(leads)
}
