//! Finds a lag at which a sequence repeats itself: a cycle, or channels that take turns.

use super::differences;
use crate::codec::scratch::Buffer;
use crate::codec::search::{Proposal, Proposals, Rules, Sample, Sequence};
use crate::codec::simd::{positions, vectorised};
use crate::codec::tag::Tag;

const PROBES: usize = 24;
/// A shorter sequence cannot pay for its first season.
const FEWEST_VALUES: usize = 256;
/// Contexts and LPC find part of what a season would, so it must win by this factor, and then by these bits a value.
const HANDICAP: f32 = 1.05;
const MARGIN: f32 = 0.08;
const NANOSECONDS: f32 = 0.4;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    let (words, count) = (sequence.words, sequence.len());
    if !rules.is_curious() || !sequence.is_integer() || count < FEWEST_VALUES {
        return;
    }

    let levels = sequence.levels();
    let longest = if rules.is_thorough() { 10_000 } else { (count / 16).clamp(64, 1500) };
    let alike = levels.is_narrow().then(|| find_lag(&levels.narrow.values, longest)).flatten();
    let equal = find_repeat(words).filter(|&lag| Some(lag) != alike);

    for lag in alike.into_iter().chain(equal) {
        let seasonal = Sample::of(count - lag, |index| words[index + lag].wrapping_sub(words[index]));
        let first_season = sequence.plain().bits * lag as f32 + 200.0;
        let later_seasons = (seasonal.estimate().bits * HANDICAP + MARGIN) * (count - lag) as f32;
        let write = move |rules: Rules, out: &mut Vec<u8>| {
            differences::encode(words, lag, rules.afresh().without(Tag::Differences), out);
        };
        proposals.offer(Proposal::new((first_season + later_seasons) / count as f32, write).taking(NANOSECONDS));
    }
}

/// A rough logarithm, in eighths of a bit.
#[inline(always)]
fn size(residual: i32) -> i32 {
    (((residual as f32).abs() + 0.5).to_bits() >> 20) as i32
}

/// The lag, up to `longest`, at which a few changes are much like earlier ones, if there is one.
fn find_lag(values: &[i32], longest: usize) -> Option<usize> {
    let longest = longest.min(values.len() / 4);
    // The score of lag `longest - i` is at `i`.
    let mut scores = Buffer::<i32>::zeroed(longest);
    let mut plain = 0;
    vectorised!(|_| for probe in 0..PROBES {
        let at = longest + 1 + (probe * 40_503 % 65_536) * (values.len() - longest - 1) / 65_536;
        let change = values[at].wrapping_sub(values[at - 1]);
        plain += size(change);
        for ((score, value), last) in scores.iter_mut().zip(&values[at - longest..]).zip(&values[at - longest - 1..]) {
            *score += size(change.wrapping_sub(value.wrapping_sub(*last)));
        }
    });
    let bit = 8 * PROBES as i32;
    let least = scores.iter().copied().min().filter(|&least| least + bit / 2 < plain)?;
    // Multiples of a season score as well as the season does, give or take the noise.
    let lag = longest - scores.iter().rposition(|&score| score <= least + bit / 4)?;
    (lag > 1).then_some(lag)
}

/// A lag of any length at which a stretch comes back exactly, as times do when devices are sampled together.
fn find_repeat(words: &[i64]) -> Option<usize> {
    const MATCH: usize = 12;
    let at = (words.len() * 5 / 8).min(words.len().checked_sub(MATCH)?);
    let (earlier, stretch) = (&words[..at], &words[at..at + MATCH]);
    if stretch.windows(2).filter(|pair| pair[0] != pair[1]).count() < MATCH / 2 {
        return None;
    }
    let (first, second) = (stretch[0], stretch[MATCH / 2]);
    let starts = positions(earlier, &words[MATCH / 2..], move |a, b| (a == first) & (b == second));
    let start = starts.iter().rev().map(|&start| start as usize).find(|&start| words[start..].starts_with(stretch))?;
    Some(at - start).filter(|&lag| lag > 1)
}
