//! The words to be coded, and what several techniques want to know of them. Each fact is found once, when first asked for.

use std::cell::OnceCell;

use super::divisor;
use super::sample::{Estimate, Sample, commonest};
use crate::codec::number::{Kind, Narrow};
use crate::codec::simd::vectorised;

pub(crate) struct Sequence<'w> {
    pub(crate) words: &'w [i64],
    pub(crate) kind: Kind,
    /// The header of a node that converts each word by itself, and is yet to be written. It may be empty.
    pub(crate) outer: &'w [u8],
    changing: OnceCell<f32>,
    sample: OnceCell<Sample>,
    usual_step: OnceCell<(i64, f32)>,
    levels: OnceCell<Levels>,
    plain: OnceCell<Estimate>,
}

/// Integers less the least of them, over their common divisor.
pub(crate) struct Levels {
    /// Its values are right only if `is_narrow`.
    pub(crate) narrow: Narrow,
    /// The greatest level.
    pub(crate) range: u64,
}

impl Levels {
    pub(crate) fn is_narrow(&self) -> bool {
        self.range <= i32::MAX as u64
    }

    pub(crate) fn scale(&self) -> u64 {
        self.narrow.scale as u64
    }
}

impl<'w> Sequence<'w> {
    pub(super) fn new(words: &'w [i64], kind: Kind, outer: &'w [u8]) -> Self {
        Self {
            words,
            kind,
            outer,
            changing: OnceCell::new(),
            sample: OnceCell::new(),
            usual_step: OnceCell::new(),
            levels: OnceCell::new(),
            plain: OnceCell::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.words.len()
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(self.kind, Kind::Integer { .. })
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.words[0] == self.words[self.len() - 1]
            && self.words.chunks(1024).all(|words| others(words, self.words[0]) == 0)
    }

    /// The share of words that differ from the one before. It is exact unless it is high.
    pub(crate) fn changing(&self) -> f32 {
        let share =
            |words: &[i64]| count_pairs(words, &words[1..], |word, next| word != next) as f32 / words.len() as f32;
        *self.changing.get_or_init(|| match share(&self.sample().words) {
            high @ 0.4.. => high,
            _ => share(self.words),
        })
    }

    /// The commonest of a few words, and the share of all that differ from it. It is exact unless it is high.
    pub(crate) fn usual(&self) -> (i64, f32) {
        let usual = commonest(self.words);
        let share = |words: &[i64]| others(words, usual) as f32 / words.len() as f32;
        match share(&self.sample().words) {
            high @ 0.4.. => (usual, high),
            _ => (usual, share(self.words)),
        }
    }

    pub(crate) fn sample(&self) -> &Sample {
        self.sample.get_or_init(|| Sample::of(self.len(), |index| self.words[index]))
    }

    /// The commonest difference between neighbours in the sample, and the share of them that it has.
    pub(crate) fn usual_step(&self) -> (i64, f32) {
        *self.usual_step.get_or_init(|| self.sample().usual_step())
    }

    pub(crate) fn levels(&self) -> &Levels {
        debug_assert!(self.is_integer());
        self.levels.get_or_init(|| {
            let (base, greatest) = extremes(self.words.iter().copied());
            let (scale, values) = divisor::divide_out(self.words, base, greatest.abs_diff(base));
            Levels { narrow: Narrow { base, scale: scale as i64, values }, range: greatest.abs_diff(base) / scale }
        })
    }

    /// The least and the greatest difference between neighbours. There are at least two words.
    pub(crate) fn steps(&self) -> (i64, i64) {
        extremes(self.words[1..].iter().zip(self.words).map(|(word, last)| word.wrapping_sub(*last)))
    }

    /// What the integers would take with no technique but differences. Others measure themselves against this.
    pub(crate) fn plain(&self) -> Estimate {
        *self.plain.get_or_init(|| self.sample().estimate_over(self.levels().scale()))
    }
}

fn extremes(words: impl Iterator<Item = i64>) -> (i64, i64) {
    vectorised!(|_| {
        let (mut least, mut greatest) = (i64::MAX, i64::MIN);
        for word in words {
            (least, greatest) = (least.min(word), greatest.max(word));
        }
        (least, greatest)
    })
}

fn others(words: &[i64], usual: i64) -> usize {
    count_pairs(words, words, move |word, _| word != usual)
}

fn count_pairs(a: &[i64], b: &[i64], test: impl Fn(i64, i64) -> bool) -> usize {
    vectorised!(|_| {
        let mut count = 0;
        for (&a, &b) in a.iter().zip(b) {
            count += usize::from(test(a, b));
        }
        count
    })
}
