//! Whether single values stand out in a sample. Buckets blur such values, and a dictionary gives each its own symbol.

use super::hash;
use super::sample::STRETCH;
use crate::codec::cost::{SAMPLE_BIAS, log2, sum_by};
use crate::codec::scratch::Buffer;
use crate::codec::simd::vectorised;

/// The table has this many bits of slots, several for each value of the largest sample.
const SLOT_BITS: u32 = 12;
/// What a value that does not come back takes beyond the bits of its size: its sign, and that size itself.
const RARE_BITS: f32 = 4.0;

/// Where each value of a sample was first seen. One that loses its slot to another counts as new again.
struct Seen<'v> {
    values: &'v [i64],
    first_places: [u16; 1 << SLOT_BITS],
}

impl<'v> Seen<'v> {
    fn new(values: &'v [i64]) -> Self {
        Self { values, first_places: [0; _] }
    }

    #[inline(always)]
    fn has(&self, value: i64) -> bool {
        self.values[usize::from(self.first_places[hash(value, SLOT_BITS)])] == value
    }

    /// Notes the value at `place`, and gives its first place.
    #[inline(always)]
    fn add(&mut self, place: usize) -> usize {
        let value = self.values[place];
        let slot = &mut self.first_places[hash(value, SLOT_BITS)];
        *slot = std::hint::select_unpredictable(self.values[usize::from(*slot)] == value, *slot, place as u16);
        usize::from(*slot)
    }
}

/// How often the values of a sample come back.
pub(crate) struct Recurrence {
    count: usize,
    /// The values that were seen before.
    repeats: usize,
    /// The values that were first seen in another stretch, and are unlike the last such.
    varied_repeats: usize,
    /// The values whose neighbour was seen before. On a dense grid they are about as many as the repeats.
    near_misses: usize,
}

impl Recurrence {
    /// A value's neighbour is `step` above it.
    pub(crate) fn of(values: &[i64], step: i64) -> Self {
        let mut seen = Seen::new(values);
        let mut found = Self { count: values.len(), repeats: 0, varied_repeats: 0, near_misses: 0 };
        let mut last_repeat = usize::MAX;
        for (place, value) in values.iter().enumerate() {
            found.near_misses += usize::from(seen.has(value.wrapping_add(step)));

            let first = seen.add(place);
            let is_far = first + STRETCH <= place;
            found.repeats += usize::from(first != place);
            found.varied_repeats += usize::from(is_far & (first != last_repeat));
            last_repeat = if is_far { first } else { last_repeat };
        }
        found
    }

    /// Whether values come back from afar much more often than their neighbours turn up. One value alone, such as the
    /// zero of each night, does not count unless there is little else.
    pub(crate) fn stands_out(&self) -> bool {
        self.varied_repeats > 2 * self.near_misses + 1 || self.repeats * 2 > self.count + 2 * self.near_misses
    }

    /// Whether the values seem to leave gaps in their grid.
    pub(crate) fn has_gaps(&self) -> bool {
        self.near_misses * 10 < self.repeats * 9
    }
}

/// The bits a value that residuals such as these take, if each one that comes back has a symbol of its own.
pub(crate) fn bits_by_value(residuals: &[i64], step: u64) -> f32 {
    let mut seen = Seen::new(residuals);
    let mut counts = Buffer::<i32>::zeroed(residuals.len());
    let counts = &mut counts[..];
    for place in 0..residuals.len() {
        counts[seen.add(place)] += 1;
    }

    // A value that comes twice may be chance, so its first time counts as an escape.
    let (total, per_step) = (residuals.len() as f32, 1.0 / step as f32);
    vectorised!(|_| {
        let escapes = |count: i32| i32::from(count == 1 || count == 2);
        let all_escapes: i32 = counts.iter().map(|&count| escapes(count)).sum();
        let escape = log2(total / all_escapes.max(1) as f32) + RARE_BITS;
        // Where few values are rare in the sample, those too come back in the whole, and their size no longer counts.
        let longest = if all_escapes as f32 * 6.0 < total { 8.0 } else { 64.0 };
        let bits = sum_by(
            counts,
            residuals,
            #[inline(always)]
            |count, residual| {
                let later = (count - escapes(count)) as f32;
                let first = escape + log2(1.0 + (residual as f32).abs() * per_step).min(longest);
                escapes(count) as f32 * first + later * log2(total / later.max(1.0)) + later.min(1.0) * SAMPLE_BIAS
            },
        );
        bits / total
    })
}
