//! Finds signals that take turns at levels far apart, and follows them.

use super::{MOST_TRACKS, group};
use crate::codec::cost::{SAMPLE_BIAS, entropy};
use crate::codec::scratch::Scratch;
use crate::codec::search::Sample;
use crate::codec::simd::{append, vectorised};

const WINDOW: usize = 400;

#[derive(Clone, Copy)]
pub(super) struct Tracker {
    tracks: usize,
    /// A value further than this from every track takes over the one that has been idle longest.
    reach: u32,
}

impl Tracker {
    /// A tracker, if a stretch of `values` falls into clusters and keeps jumping between them.
    pub(super) fn find(values: &[i32]) -> Option<Self> {
        let stretch = values.get(values.len() / 2..)?.first_chunk::<{ 4 * MOST_TRACKS }>()?;
        let mut sorted = *stretch;
        sorted.sort_unstable();
        let mut gaps: [u32; 4 * MOST_TRACKS - 1] = std::array::from_fn(|at| sorted[at + 1].abs_diff(sorted[at]));
        let (wide, &mut narrow, _) = gaps.select_nth_unstable_by(MOST_TRACKS - 2, |a, b| b.cmp(a));
        let wide = || wide.iter().filter(|&&gap| gap / 32 > narrow);
        let reach = wide().min()? / 2;
        let jumps = stretch.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > reach).count();
        (jumps >= 8).then(|| Self { tracks: wide().count() + 2, reach })
    }

    /// The track of each value, none of which is negative.
    pub(super) fn follow(self, values: &[i32]) -> Scratch<i64> {
        let mut found = Scratch::empty();
        vectorised!(|_| {
            let (mut last, mut used_at) = ([i32::MIN; MOST_TRACKS], [0; MOST_TRACKS]);
            append(
                &mut found,
                values.iter().enumerate(),
                #[inline(always)]
                |(index, &value)| {
                    // The low bits of a key are its track, so that one minimum finds both.
                    let mut nearest = u32::MAX;
                    for (track, last) in (0..).zip(last) {
                        nearest = nearest.min(value.abs_diff(last).min(u32::MAX >> 5) << 5 | track);
                    }
                    let mut track = nearest as usize % MOST_TRACKS;
                    if value.abs_diff(last[track]) > self.reach {
                        track = (0..self.tracks).min_by_key(|&track| used_at[track]).unwrap_or(0);
                    }
                    (last[track], used_at[track]) = (value, index + 1);
                    track as i64
                },
            );
        });
        found
    }

    /// The share of their bits that `words` would take on tracks. `values` are their narrow form.
    pub(super) fn share(self, words: &[i64], values: &[i32]) -> f32 {
        let start = words.len().saturating_sub(WINDOW) / 3;
        let window = start..words.len().min(start + WINDOW);
        let tracks = self.follow(&values[window.clone()]);
        let bits = |words: &[i64]| Sample::of(words.len(), |index| words[index]).estimate().bits;
        let words = &words[window];
        let mut counts = [0; MOST_TRACKS];
        tracks.iter().for_each(|&track| counts[track as usize] += 1);
        (bits(&group(words, &tracks)) + entropy(&counts, SAMPLE_BIAS) / tracks.len() as f32) / bits(words)
    }
}
