//! The values of one column that pass, as ranges of keys.

use std::ops::Range;

use arrow::datatypes::i256;

use crate::column::{self, Stats};
use crate::store::time::Span;

/// A value as its place in the order of its type. The keys of one column are all numbers, or all text.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Least,
    /// A boolean, an integer, a count of ticks or of a decimal's last digit, or the [`float_rank`] of a float.
    Number(i256),
    Text(Vec<u8>),
    Greatest,
}

/// The keys of the floats that are not NaN.
pub(super) const NUMBERS: Range<Key> = Key::float(f64::NEG_INFINITY)..ABOVE_INFINITY;

/// The keys of the NaNs, which lie beyond the infinity of their sign.
pub(super) const NANS: [Range<Key>; 2] = [Key::Least..Key::float(f64::NEG_INFINITY), ABOVE_INFINITY..Key::Greatest];

const ABOVE_INFINITY: Key = Key::Number(i256::from_i128(float_rank(f64::INFINITY) as i128 + 1));

/// Orders floats as `total_cmp` does.
#[inline(always)]
pub(super) const fn float_rank(value: f64) -> i64 {
    let bits = value.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// The number of a key, in a type that is just wide enough for those of one column.
pub(super) trait Rank: Copy + Ord {
    const MIN: Self;
    const MAX: Self;

    fn widen(self) -> i256;

    /// `wide` lies from `MIN` to `MAX`.
    fn narrow(wide: i256) -> Self;
}

macro_rules! ranks {
    ($($type:ty),+) => {$(
        impl Rank for $type {
            const MIN: Self = <$type>::MIN;
            const MAX: Self = <$type>::MAX;

            fn widen(self) -> i256 {
                i256::from_i128(self.into())
            }

            fn narrow(wide: i256) -> Self {
                wide.as_i128() as Self
            }
        }
    )+};
}

ranks!(i64, u64);

impl Rank for i256 {
    const MIN: Self = i256::MIN;
    const MAX: Self = i256::MAX;

    fn widen(self) -> i256 {
        self
    }

    fn narrow(wide: i256) -> Self {
        wide
    }
}

impl Key {
    pub(super) fn integer(value: impl Into<i128>) -> Self {
        Self::Number(i256::from_i128(value.into()))
    }

    pub(super) const fn float(value: f64) -> Self {
        Self::Number(i256::from_i128(float_rank(value) as i128))
    }

    /// The least key above it.
    pub(super) fn next(&self) -> Self {
        match self {
            Self::Number(number) => number.checked_add(i256::ONE).map_or(Self::Greatest, Self::Number),
            Self::Text(text) => Self::Text([text.as_slice(), &[0]].concat()),
            end => end.clone(),
        }
    }
}

#[derive(Debug, Clone)]
pub(in crate::store::read) struct ValueSet {
    /// They ascend, none is empty, and no two touch.
    pub(super) ranges: Vec<Range<Key>>,
    pub(super) has_null: bool,
}

impl ValueSet {
    pub(super) fn null() -> Self {
        Self { ranges: Vec::new(), has_null: true }
    }

    /// The keys that lie in any of `ranges`.
    pub(super) fn of(ranges: impl IntoIterator<Item = Range<Key>>) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_by(|a, b| a.start.cmp(&b.start));

        ranges.dedup_by(|later, kept| {
            let touches = later.start <= kept.end;
            if touches && later.end > kept.end {
                kept.end = later.end.clone();
            }
            touches
        });
        Self { ranges, has_null: false }
    }

    pub(in crate::store::read) fn union(sets: Vec<Self>) -> Self {
        let has_null = sets.iter().any(|set| set.has_null);
        Self { has_null, ..Self::of(sets.into_iter().flat_map(|set| set.ranges)) }
    }

    pub(in crate::store::read) fn intersection(&self, other: &Self) -> Self {
        let mut shared = Vec::new();
        for ours in &self.ranges {
            for theirs in other.ending_above(&ours.start).iter().take_while(|theirs| theirs.start < ours.end) {
                shared.push((&ours.start).max(&theirs.start).clone()..(&ours.end).min(&theirs.end).clone());
            }
        }
        Self { ranges: shared, has_null: self.has_null && other.has_null }
    }

    pub(in crate::store::read) fn has_at_most_one(&self) -> bool {
        match self.ranges.as_slice() {
            [] => true,
            [range] => !self.has_null && range.end == range.start.next(),
            _ => false,
        }
    }

    /// For the time column: the span from its first time to its last, and whether it has all the times between.
    pub(in crate::store::read) fn span(&self) -> (Span, bool) {
        let ticks = self.bounds::<i64>();
        let ends = ticks.first().zip(ticks.last());
        (ends.map_or(Span::EMPTY, |(first, last)| Span { min: first.0, max: last.1 }), ticks.len() <= 1)
    }

    /// The first and the last key of each range, as far as a `K` holds them.
    pub(super) fn bounds<K: Rank>(&self) -> Vec<(K, K)> {
        let min = K::MIN.widen();
        let max = K::MAX.widen();
        let clamp = |range: &Range<Key>| {
            let first = if let Key::Number(start) = range.start { start.max(min) } else { min };
            let last = if let Key::Number(end) = range.end { end.checked_sub(i256::ONE)?.min(max) } else { max };
            (first <= last).then(|| (K::narrow(first), K::narrow(last)))
        };
        self.ranges.iter().filter_map(clamp).collect()
    }

    /// False only if no row of a chunk with these statistics is in the set.
    pub(in crate::store::read) fn may_meet(&self, stats: &Stats) -> bool {
        let meets = |keys: &Range<Key>| self.ending_above(&keys.start).first().is_some_and(|own| own.start < keys.end);
        let meets_values = |(min, max): (Key, Key)| {
            self.ending_above(&min).first().is_some_and(|own| match &own.start {
                // The greatest text may have been cut, and then stands for all that start with it.
                Key::Text(text) => own.start <= max || stats.may_hold_text(text),
                start => *start <= max,
            })
        };

        (self.has_null && stats.null_count > 0)
            || (stats.has_nan && NANS.iter().any(meets))
            || extremes(stats).is_some_and(meets_values)
    }

    /// True only if every row of a chunk with these statistics is in the set.
    pub(in crate::store::read) fn covers(&self, stats: &Stats) -> bool {
        let covers = |keys: &Range<Key>| {
            self.ending_above(&keys.start).first().is_some_and(|own| own.start <= keys.start && keys.end <= own.end)
        };
        let covers_values = |(min, max): (Key, Key)| {
            let above = if matches!(max, Key::Text(_)) { Key::Greatest } else { max.next() };
            covers(&(min..above))
        };

        (self.has_null || stats.null_count == 0)
            && (!stats.has_nan || NANS.iter().all(covers))
            && extremes(stats).is_none_or(covers_values)
    }

    fn ending_above(&self, key: &Key) -> &[Range<Key>] {
        &self.ranges[self.ranges.partition_point(|range| range.end <= *key)..]
    }
}

/// The keys of the least and the greatest value of a chunk, nulls and NaNs aside.
fn extremes(stats: &Stats) -> Option<(Key, Key)> {
    Some(match stats.range.as_ref()? {
        &column::Range::Signed(min, max) => (Key::integer(min), Key::integer(max)),
        &column::Range::Unsigned(min, max) => (Key::integer(min), Key::integer(max)),
        &column::Range::Float(min, max) => (Key::float(min), Key::float(max)),
        &column::Range::Wide(min, max) => (Key::Number(min), Key::Number(max)),
        column::Range::Text(min, max) => (Key::Text(min.to_vec()), Key::Text(max.to_vec())),
    })
}

/// False only if two chunks with these statistics have no value in common, be it null or NaN.
pub(in crate::store::read) fn may_share_a_value(first: &Stats, second: &Stats) -> bool {
    // Cutting text keeps its order, so ranges that overlap still do when both are cut.
    let ranges = extremes(first).zip(extremes(second));
    (first.null_count > 0 && second.null_count > 0)
        || (first.has_nan && second.has_nan)
        || ranges.is_some_and(|(first, second)| first.0 <= second.1 && second.0 <= first.1)
}
