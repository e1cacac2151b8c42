//! Ordering rows by time without comparing them.

use crate::codec::simd::positions;
use crate::store::time::Span;

/// The counts for a digit of this many bits still fit the first-level cache.
const DIGIT_BITS: u32 = 12;

/// With this many more bits in a key than it takes to count the rows, few rows share a key by chance.
const SPARE_BITS: u32 = 5;

/// The row after each run of `times`, which are not empty. Within a run, times never fall.
pub(crate) fn run_ends(times: &[i64]) -> Vec<usize> {
    let falls = positions(times, &times[1..], |time, next| time > next);
    falls.iter().map(|&row| row as usize + 1).chain([times.len()]).collect()
}

/// The rows of `times` from the earliest to the latest, with equal ones in their order. `ends` cut them into runs.
pub(crate) fn time_order(times: &[i64], ends: &[usize]) -> Vec<u32> {
    let mut span = Span::EMPTY;
    let mut longest = 0;
    let mut start = 0;
    for &end in ends {
        span = span.union(Span { min: times[start], max: times[end - 1] });
        longest = longest.max(end - start);
        start = end;
    }

    by_shared_clock(times, span, longest).unwrap_or_else(|| by_digits(times, span))
}

/// Maps the times of a span to keys of a few bits, which never fall as the times rise.
#[derive(Clone, Copy)]
struct Scale {
    min: i64,
    shift: u32,
    /// The greatest key.
    last: usize,
}

impl Scale {
    fn new(span: Span, bits: u32) -> Self {
        let extent = span.max.abs_diff(span.min);
        let shift = bit_length(extent).saturating_sub(bits);
        Self { min: span.min, shift, last: (extent >> shift) as usize }
    }

    #[inline(always)]
    fn key(self, time: i64) -> usize {
        (time.wrapping_sub(self.min) as u64 >> self.shift) as usize
    }
}

fn bit_length(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// Devices that share a clock have about as many `instants` together as one has alone, so one count of each sorts
/// them. Gives up at the first two times that lie too close for that.
fn by_shared_clock(times: &[i64], span: Span, instants: usize) -> Option<Vec<u32>> {
    let scale = Scale::new(span, bit_length(instants as u64) + 1);
    let mut counts = vec![0; scale.last + 1];
    let mut counted = vec![0; scale.last + 1];
    for &time in times {
        let key = scale.key(time);
        if counted[key] != time {
            if counts[key] != 0 {
                return None;
            }
            counted[key] = time;
        }
        counts[key] += 1;
    }

    Some(place(&mut counts, (0..).zip(times).map(|(row, &time)| (scale.key(time), row))))
}

/// A radix sort on the leading bits of the times. The few rows that those leave tied are then compared.
fn by_digits(times: &[i64], span: Span) -> Vec<u32> {
    let scale = Scale::new(span, (bit_length(times.len() as u64) + SPARE_BITS).min(2 * DIGIT_BITS));
    let keys: Vec<u32> = times.iter().map(|&time| scale.key(time) as u32).collect();
    let bits = bit_length(scale.last as u64);
    let low_bits = if bits <= DIGIT_BITS { bits } else { bits / 2 };
    let low = |key: u32| key as usize & ((1 << low_bits) - 1);
    let high = |key: u32| key as usize >> low_bits;

    let mut counts = vec![0; 1 << low_bits];
    keys.iter().for_each(|&key| counts[low(key)] += 1);
    let mut order = place(&mut counts, (0..).zip(&keys).map(|(row, &key)| (low(key), row)));

    if low_bits < bits {
        let mut counts = vec![0; 1 << (bits - low_bits)];
        keys.iter().for_each(|&key| counts[high(key)] += 1);
        order = place(&mut counts, order.iter().map(|&row| (high(keys[row as usize]), row)));
    }

    if scale.shift > 0 {
        for tied in order.chunk_by_mut(|&a, &b| keys[a as usize] == keys[b as usize]).filter(|rows| rows.len() > 1) {
            tied.sort_by_key(|&row| times[row as usize]);
        }
    }
    order
}

/// The second half of a counting sort: orders `rows` by their keys, given how many have each.
#[inline(always)]
fn place(counts: &mut [u32], rows: impl Iterator<Item = (usize, u32)>) -> Vec<u32> {
    let total = counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let next = counts;

    let mut order = vec![0; total as usize];
    for (key, row) in rows {
        let place = next[key];
        next[key] = place + 1;
        order[place as usize] = row;
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_clock_sorts_as_a_stable_sort_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for step in [1, 60, 1_000_000_007, i64::MAX / 400] {
            for jitter in [0, 1, step / 2, step] {
                let mut times = Vec::new();
                for _device in 0..rng.usize(1..80) {
                    let ticks = rng.i64(-300..0)..rng.i64(0..300);
                    times.extend(ticks.map(|tick| tick * step + rng.i64(0..=jitter)));
                }

                let mut expected: Vec<_> = (0..times.len() as u32).collect();
                expected.sort_by_key(|&row| times[row as usize]);
                assert!(time_order(&times, &run_ends(&times)) == expected, "step {step}, jitter {jitter}");
            }
        }
    }
}
