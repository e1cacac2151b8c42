//! Brings integers that span more than 32 bits within reach of the lanes.

use crate::codec::forecast::differences;
use crate::codec::map::patched;
use crate::codec::map::split::{self, Grid};
use crate::codec::number::Kind;
use crate::codec::options::Forecast;
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Rules, Sequence};
use crate::codec::simd::positions;
use crate::codec::tag::Tag;

/// The bits on either side of the median that the lanes can hold.
const REACH: u32 = 29;

pub(super) fn encode(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let (words, ints) = (sequence.words, sequence.levels());
    let then = match rules.forecast {
        Forecast::Auto if rules.has_room() && sequence.plain().order > 0 => Some(Forecast::Auto),
        Forecast::Delta => Some(Forecast::None),
        Forecast::DoubleDelta => Some(Forecast::Delta),
        _ => None,
    };
    if let Some(forecast) = then {
        return differences::encode(words, 1, rules.afresh().with_forecast(forecast), out);
    }
    if ints.narrow.scale > 1 && rules.has_room() {
        let (divisor, base) = (ints.narrow.scale, ints.narrow.base);
        return split::encode(words, Grid { divisor, phase: base.rem_euclid(divisor) }, rules, out);
    }

    let mut sorted = sequence.sample().words.to_vec();
    let middle = sorted.len() / 2;
    let median = *sorted.select_nth_unstable(middle).1;
    // Raw low bytes are wasted on small values; values out of reach must be patched in.
    let waste = |bytes: &usize| -> u32 {
        let low = 8 * *bytes as u32;
        let lengths = sorted.iter().step_by(3).map(|word| 64 - word.abs_diff(median).leading_zeros());
        let wasted =
            |length: u32| if length > low + REACH { 64 } else { 16 * (low + 2).saturating_sub(length).min(low) };
        // Of equals, more raw bytes decode faster.
        lengths.map(|length| wasted(length) + 6 - *bytes as u32).sum()
    };
    let out_of_reach = sorted.iter().filter(|word| word.abs_diff(median) >> REACH != 0).count();
    let bytes = if rules.is_free() && out_of_reach * 32 < sorted.len() {
        0
    } else if rules.is_free() {
        // The top two bytes of a float hold its exponent, which is never noise.
        (0..=6).min_by_key(waste).unwrap_or(0)
    } else {
        let range = ints.range * ints.narrow.scale as u64;
        (range.ilog2() as usize - 29).div_ceil(8)
    };
    if bytes > 0 {
        let rules = rules.only(if bytes == 6 { &[Tag::Dictionary] } else { &[] });
        return split::encode_low_bytes(words, bytes, rules, out);
    }
    let outliers = positions(words, words, |word, _| word.abs_diff(median) >> REACH != 0);
    let mut inliers = Scratch::empty();
    inliers.extend_from_slice(words);
    outliers.iter().for_each(|&position| inliers[position as usize] = median);
    patched::encode(words, &outliers, Kind::WORD, rules, out, |rules, out| {
        search::encode(&inliers, Kind::WORD, rules, out)
    });
}
