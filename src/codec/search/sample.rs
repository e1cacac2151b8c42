//! Short stretches spread over a sequence, and what they say of the bits that it needs.

use super::divisor;
use crate::codec::cost::{SAMPLE_BIAS, entropy};
use crate::codec::scratch::{Buffer, Scratch};
use crate::codec::simd::{append, vectorised};

pub(super) const STRETCH: usize = 18;

pub(crate) struct Sample {
    pub(crate) words: Scratch<i64>,
    /// The length of each stretch.
    stretch: usize,
}

/// The bits a value with the best order of differences, 0 to 2.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub(crate) bits: f32,
    pub(crate) order: usize,
}

impl Sample {
    /// Samples the `count` words that `word` gives, at least one.
    pub(crate) fn of(count: usize, word: impl Fn(usize) -> i64) -> Self {
        let stretches = (count / 400).clamp(24, 64);
        let (stretches, stretch) = if count < stretches * STRETCH { (1, count) } else { (stretches, STRETCH) };
        let (mut words, room) = (Scratch::empty(), count / stretches - stretch + 1);
        for index in 0..stretches {
            // Uneven offsets keep the stretches from falling in step with a season.
            let start = index * count / stretches + ((index * 40_503 % 65_536 * room) >> 16);
            append(&mut words, start..start + stretch, &word);
        }
        Self { words, stretch }
    }

    /// All of `words`, at least one, as one stretch.
    pub(crate) fn whole(words: Scratch<i64>) -> Self {
        Self { stretch: words.len(), words }
    }

    pub(crate) fn map(&self, word: impl Fn(i64) -> i64) -> Self {
        let mut words = Scratch::empty();
        append(&mut words, self.words.iter(), |&old| word(old));
        self.with(words)
    }

    /// The same stretches, holding other words.
    pub(crate) fn with(&self, words: Scratch<i64>) -> Self {
        Self { words, stretch: self.stretch }
    }

    pub(crate) fn stretches(&self) -> impl Iterator<Item = &[i64]> {
        self.words.chunks_exact(self.stretch)
    }

    /// The commonest difference between neighbours, and the share of them that it has.
    pub(crate) fn usual_step(&self) -> (i64, f32) {
        let pairs = || self.stretches().flat_map(|stretch| stretch.windows(2));
        let steps: Vec<i64> = pairs().step_by(5).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
        let usual = commonest(&steps);
        (usual, steps.iter().filter(|&&step| step == usual).count() as f32 / steps.len().max(1) as f32)
    }

    /// The differences between neighbours, in stretches that are one shorter. The stretches have at least two words.
    pub(crate) fn differences(&self) -> Self {
        let mut words = Scratch::empty();
        for stretch in self.stretches() {
            append(&mut words, stretch[1..].iter().zip(stretch), |(word, last)| word.wrapping_sub(*last));
        }
        Self { words, stretch: self.stretch - 1 }
    }

    /// What a child with such words would take. It will find any divisor that most of them share.
    pub(crate) fn estimate(&self) -> Estimate {
        self.estimate_over(divisor::of_differences(&self.words, usize::MAX))
    }

    /// What such words would take once they are divided by `scale`.
    pub(super) fn estimate_over(&self, scale: u64) -> Estimate {
        let mut residuals = Scratch::empty();
        match i64::try_from(scale) {
            Ok(scale @ 2..) => append(&mut residuals, self.words.iter(), |word| word.div_euclid(scale)),
            _ => residuals.extend_from_slice(&self.words),
        }
        let mut best = Estimate { bits: self.bits(&residuals, 0), order: 0 };
        for order in 1..=2.min(self.stretch - 1) {
            let mut next = Scratch::empty();
            next.push(0);
            vectorised!(|_| append(&mut next, residuals[1..].iter().zip(residuals.iter()), |(a, b)| a.wrapping_sub(*b)));
            residuals = next;
            let bits = self.bits(&residuals, order);
            if bits >= best.bits {
                break;
            }
            best = Estimate { bits, order };
        }
        best
    }

    /// The bits a value of residuals about their median, leaving out the first `skipped` of each stretch.
    fn bits(&self, residuals: &[i64], skipped: usize) -> f32 {
        // A bucket is a float's exponent and three bits of its mantissa, then its sign.
        const BUCKETS: usize = 1024;
        let mut some = [0; 15];
        for (index, value) in some.iter_mut().enumerate() {
            let at = (2 * index + 1) * residuals.len() / 30;
            *value = residuals[at.max(at - at % self.stretch + skipped)];
        }
        let centre = *some.select_nth_unstable(7).1;
        let (mut buckets, mut counts) = (Scratch::<i32>::empty(), Buffer::<i32>::zeroed(BUCKETS));
        vectorised!(|_| {
            let mut highest = 0;
            append(&mut buckets, residuals.iter(), |residual| {
                let bits = (residual.wrapping_sub(centre) as f32).to_bits();
                let bucket = ((bits << 1 >> 21).saturating_sub(127 * 8 - 1).min(511) << 1 | bits >> 31) as i32;
                highest = highest.max(bucket);
                bucket
            });
            let counts = &mut counts[..BUCKETS];
            for stretch in buckets.chunks_exact(self.stretch) {
                stretch[skipped..].iter().for_each(|&bucket| counts[bucket as usize % BUCKETS] += 1);
            }
            let counts = &counts[..(highest as usize + 1).next_multiple_of(16)];
            let (mut extra, mut total) = (0, 0);
            for (bucket, &count) in (0..).zip(counts) {
                extra += count * (((bucket - 2) >> 4) - 3i32).max(0);
                total += count;
            }
            (entropy(counts, SAMPLE_BIAS) + extra as f32) / total as f32
        })
    }
}

/// The commonest of a few words spread over `words`.
pub(crate) fn commonest(words: &[i64]) -> i64 {
    let mut some: Vec<i64> = words.iter().step_by((words.len() / 24) | 1).copied().collect();
    some.sort_unstable();
    some.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
