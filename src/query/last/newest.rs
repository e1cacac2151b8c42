//! The newest row so far of each tag set.

use std::ops::Range;

use arrow::row;

use crate::error::Result;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::sort::{self, Key};

/// New tag sets are put in their places once this share of the known ones has been looked up, so that each look
/// pays for a few steps of that at most.
const LOOKS_PER_KNOWN: usize = 8;

#[derive(Default)]
pub(super) struct Newest {
    found: Vec<Found>,
    /// By tags, one for each tag set.
    known: Vec<Row>,
    /// Rows of tag sets that were not known. They may repeat one.
    fresh: Vec<Row>,
    /// Tag sets that were looked up since `fresh` was last empty.
    looks: usize,
}

/// The rows of a unit that were the newest of their tag sets when it was looked at.
pub(super) struct News {
    pub rows: Rows,
    /// All of the unit's tag sets.
    pub tags: row::Rows,
    /// For each row, which of those it has, and the place that `Newest::places` gave for it.
    pub sets: Vec<(u32, Option<usize>)>,
}

struct Found {
    rows: Rows,
    tags: row::Rows,
    /// For each row, which of those it has.
    sets: Vec<u32>,
    /// Of two units with rows of one time, that with the higher number wins.
    unit: usize,
}

#[derive(Clone, Copy)]
struct Row {
    /// Among the rows that were found.
    key: Key,
    /// Among the tags that were found with it.
    set: u32,
}

impl Newest {
    /// Where each of `tags` is, if it is known. Places hold until the next call of [`settle`](Self::settle).
    pub(super) fn places(&self, tags: &row::Rows) -> Vec<Option<usize>> {
        let known = &self.known;
        let mut next = 0;
        let place = |tags: row::Row| {
            let is_before = |row: &Row| tags_of(&self.found, row) < tags.data();
            let is_at = |place: usize| known.get(place).is_some_and(|row| tags_of(&self.found, row) == tags.data());

            // A unit has its tag sets in order too, so the search is mostly spared.
            if !is_at(next) {
                let Range { start, end } = next.saturating_sub(1)..known.len().min(next + 1);
                let is_between = known[start..next].iter().all(is_before) && !known[next..end].iter().any(is_before);
                next = if is_between { next } else { known.partition_point(is_before) };
                if !is_at(next) {
                    return None;
                }
            }
            next += 1;
            Some(next - 1)
        };
        tags.iter().map(place).collect()
    }

    /// Whether a row of `unit` at `time` would be newer than the one at `place`.
    pub(super) fn gives_way(&self, place: Option<usize>, time: i64, unit: usize) -> bool {
        place.is_none_or(|place| (time, unit) >= recency(&self.found, &self.known[place]))
    }

    /// Whether any row is later than `time`.
    pub(super) fn has_passed(&self, time: i64) -> bool {
        self.known.iter().any(|row| row.key.time > time)
    }

    pub(super) fn take_in(&mut self, News { rows, tags, sets }: News, unit: usize) {
        let part = self.found.len() as u32;
        self.found.push(Found { rows: rows.clone(), tags, sets: sets.iter().map(|&(set, _)| set).collect(), unit });

        for ((row, &time), (set, place)) in (0..).zip(rows.times()).zip(sets) {
            let row = Row { key: Key { time, part, row }, set };
            match place {
                None => self.fresh.push(row),
                Some(place) if self.gives_way(Some(place), time, unit) => self.known[place] = row,
                Some(_) => {}
            }
        }
    }

    /// Makes the fresh tag sets known, if `looks` more have made that worth its cost.
    pub(super) fn settle(&mut self, looks: usize) {
        if self.fresh.is_empty() {
            return;
        }
        self.looks = self.looks.saturating_add(looks);
        if self.looks < self.known.len() / LOOKS_PER_KNOWN {
            return;
        }

        let found = &self.found;
        self.looks = 0;
        self.known.append(&mut self.fresh);
        // This sort merges the stretches that are in order already.
        self.known.sort_by_key(|row| tags_of(found, row));
        self.known.dedup_by(|other, kept| {
            let is_same = tags_of(found, other) == tags_of(found, kept);
            if is_same && recency(found, other) > recency(found, kept) {
                *kept = *other;
            }
            is_same
        });
    }

    /// The rows by time, then tags.
    pub(super) fn into_rows(mut self) -> Result<Vec<Rows>> {
        self.settle(usize::MAX);
        let keys = sort::in_time_order(self.known.iter().map(|row| row.key).collect());
        Rows::gather_batches(&self.found.into_iter().map(|found| found.rows).collect::<Vec<_>>(), &keys)
    }

    /// The same, with each row merged with all that were found of its tags and time.
    pub(super) fn into_joined_rows(mut self) -> Result<Vec<Rows>> {
        self.settle(usize::MAX);
        let mut by_arrival: Vec<_> = (0..).zip(&self.found).collect();
        by_arrival.sort_by_key(|(_, found)| found.unit);

        let mut duplicates = vec![Vec::new(); self.known.len()];
        for (part, found) in by_arrival {
            let places = self.places(&found.tags);
            for ((row, &time), &set) in (0..).zip(found.rows.times()).zip(&found.sets) {
                if let Some(place) = places[set as usize].filter(|&place| self.known[place].key.time == time) {
                    duplicates[place].push(Key { time, part, row });
                }
            }
        }

        duplicates.sort_by_key(|keys| keys[0].time);
        let parts: Vec<_> = self.found.into_iter().map(|found| found.rows).collect();
        duplicates.chunks(BATCH_ROWS).map(|duplicates| sort::merged(&parts, duplicates)).collect()
    }

    /// The units that hold the rows.
    #[cfg(feature = "sql")]
    pub(super) fn into_units(mut self) -> foldhash::HashSet<usize> {
        self.settle(usize::MAX);
        self.known.iter().map(|row| self.found[row.key.part as usize].unit).collect()
    }
}

fn tags_of<'a>(found: &'a [Found], row: &Row) -> &'a [u8] {
    found[row.key.part as usize].tags.row(row.set as usize).data()
}

/// A row's time, and then its arrival.
fn recency(found: &[Found], row: &Row) -> (i64, usize) {
    (row.key.time, found[row.key.part as usize].unit)
}
