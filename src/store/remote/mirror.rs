//! The copy's index of one table: the store's entries, and before them the rows that only the copy still has.
//!
//! An expiry takes from the store all the rows that it has before some time. So of the rows that the last sync
//! mirrored, those before that time become the copy's own, by clipping their entries. All others follow the store.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::store::catalog::{Definition, Entry, Expiries, Expiry, TableState};
use crate::store::time::{Span, Time};

/// Which rows of a table are the copy's own. Its times are in nanoseconds since 1970.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Kept {
    /// The store's, as of the last sync.
    expiries: Expiries,
    /// The rows before this time are.
    before: i128,
    /// But by id, these entries mirror the store from an earlier time, as their rows came to it after the expiry.
    late: BTreeMap<u64, i128>,
}

/// One table, on its way from the last sync to this one.
pub(super) struct Mirror<'a> {
    pub local: &'a TableState,
    /// The time of the store's first row, sealed or not.
    pub first_time: Option<i64>,
    pub kept: &'a Kept,
    /// Whether the store need not descend from the one that was last synced.
    pub is_forced: bool,
}

impl Default for Kept {
    fn default() -> Self {
        Self { expiries: Expiries::default(), before: i128::MIN, late: BTreeMap::new() }
    }
}

impl Mirror<'_> {
    /// The furthest that the store has expired rows since the last sync.
    pub(super) fn expiry(&self) -> Option<Expiry> {
        self.local.expiries.since(&self.kept.expiries)
    }

    /// The new index. `earlier` is the old one, with its times in the unit of `earlier_table`.
    ///
    /// `recent` is a segment of those rows of the old tail that have expired since.
    pub(super) fn entries(
        &self,
        earlier_table: &Definition,
        earlier: Vec<Entry>,
        recent: Option<Entry>,
    ) -> Result<(Vec<Entry>, Kept)> {
        let table = &self.local.definition;
        let before = self.own_before();
        let in_new_unit = |entry: Entry| Entry { span: converted(entry.span, earlier_table, table), ..entry };
        let earlier: Vec<_> = earlier.into_iter().chain(recent).map(in_new_unit).collect();

        let expired_before = self.expiry().map_or(i128::MIN, |expiry| expiry.before);
        let own_part = |entry: &Entry| {
            let mirrored_from = self.kept.late.get(&entry.name.id).copied().unwrap_or(self.kept.before);
            Ok(entry.clipped_to(times_before(before.min(mirrored_from.max(expired_before)), table)?))
        };
        let mut own = earlier.iter().map(own_part).collect::<Result<Vec<_>>>()?;

        let local = self.local.segments.all()?;
        let places = self.places_in(&earlier, &local);
        let mut late = BTreeMap::new();
        let mut mirrored = Vec::new();
        for (&entry, &place) in local.iter().zip(&places) {
            let stored = place.map_or_else(|| entry.clone(), |at| shared(entry, &earlier[at], own[at].take()));
            let first = table.nanos(entry.span.min);
            late.extend((first < before).then_some((stored.name.id, first)));
            mirrored.push(stored);
        }

        Ok((in_order(own, mirrored, &places), Kept { expiries: self.local.expiries.clone(), before, late }))
    }

    /// No row from this time on is the copy's own.
    fn own_before(&self) -> i128 {
        let reach = self.local.expiries.reach();
        let before = self.kept.before.max(reach);
        if !self.is_forced && reach >= self.kept.expiries.reach() {
            return before;
        }
        // A snapshot or a backup was restored, and may have brought back rows that had expired.
        let first_time = self.first_time.map_or(i128::MAX, |time| self.local.definition.nanos(time));
        before.min(first_time).max(reach)
    }

    /// For each of the store's entries, the one of `earlier` whose file has its rows.
    ///
    /// That may be the segment which it was trimmed from, so that expiry never makes a sync send rows again.
    fn places_in(&self, earlier: &[Entry], local: &[&Entry]) -> Vec<Option<usize>> {
        let by_name: HashMap<_, _> = earlier.iter().map(|entry| entry.name).zip(0..).collect();
        let by_origin: HashMap<_, _> = earlier.iter().map(Entry::origin).zip(0..).collect();

        let place = |entry: &&Entry| {
            let same = by_name.get(&entry.name).copied().filter(|&at: &usize| earlier[at].seal == entry.seal);
            let untrimmed = entry.trimmed_from.filter(|_| !self.is_forced).and_then(|id| by_origin.get(&id).copied());
            same.or(untrimmed.filter(|&at: &usize| earlier[at].span.covers(entry.span)))
        };
        local.iter().map(place).collect()
    }
}

/// One entry for the rows of `local`, which the file of `stored` has, and for the `own` part of that.
fn shared(local: &Entry, stored: &Entry, own: Option<Entry>) -> Entry {
    let span = own.map_or(local.span, |own| own.span.union(local.span));
    if stored.name == local.name && span == local.span {
        return local.clone();
    }
    Entry { span, is_clipped: stored.is_clipped || span != stored.span, ..stored.clone() }
}

/// Keeps the order of arrival of both lists. `places` are those that the `mirrored` entries had among the `own` ones.
fn in_order(mut own: Vec<Option<Entry>>, mirrored: Vec<Entry>, places: &[Option<usize>]) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut new = Vec::new();
    let mut passed = 0;

    for (entry, &place) in mirrored.into_iter().zip(places) {
        new.push(entry);
        if let Some(place) = place {
            entries.extend(own[passed.min(place)..place].iter_mut().filter_map(Option::take));
            entries.append(&mut new);
            passed = passed.max(place);
        }
    }

    entries.extend(own.into_iter().flatten());
    entries.append(&mut new);
    entries
}

pub(super) fn times_before(nanos: i128, table: &Definition) -> Result<Span> {
    Span::between(None, Some(Time::from_nanos(nanos)), table.unit())
}

/// A span of the table `from`, in the unit of `to`. That is coarser only after a snapshot was restored.
fn converted(span: Span, from: &Definition, to: &Definition) -> Span {
    let ticks = |ticks| from.nanos(ticks).div_euclid(to.nanos(1)).clamp(i64::MIN.into(), i64::MAX.into()) as i64;
    Span { min: ticks(span.min), max: ticks(span.max) }
}
