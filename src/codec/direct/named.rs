//! The parameters of a codec that was asked for by name.

use crate::codec::lanes::{self, Filter};
use crate::codec::named::{self, Header};
use crate::codec::options::Forecast;
use crate::codec::scratch::Scratch;
use crate::codec::search::divisor::Exact;
use crate::codec::search::{Rules, Sample, Sequence};
use crate::codec::simd::{append, vectorised};
use crate::codec::wire::zigzag;

/// With LPC, the integers are narrow.
pub(super) fn encode(sequence: &Sequence, rules: Rules, out: &mut Vec<u8>) {
    let (words, ints) = (sequence.words, sequence.levels());
    let bytes = sequence.kind.bytes() as u32;
    let (least, scale) = (ints.narrow.base, ints.narrow.scale as u64);
    let exact = Exact::new(scale);
    let level = |word: i64| exact.divide(word.wrapping_sub(least) as u64) as i64;
    let [plain, centred, delta, double] = costs(&sequence.sample().map(level));
    let forecast = match rules.forecast {
        Forecast::Auto if plain.0.min(centred.0) <= delta.0.min(double.0) => Forecast::None,
        Forecast::Auto if delta.0 <= double.0 => Forecast::Delta,
        Forecast::Auto => Forecast::DoubleDelta,
        named => named,
    };
    // Levels lie on both sides of their origin, so they need a bit more than the range does.
    let needed = (65 - ints.range.leading_zeros()).clamp(8 * bytes.min(2), 8 * bytes);
    let mut header = Header {
        codec: rules.codec,
        forecast,
        bits: needed.next_power_of_two(),
        base: 0,
        scale,
        step: 0,
        filter: Filter::None,
    };
    let mut origin = level(words[0]);
    match forecast {
        Forecast::None if plain.0 <= centred.0 => (origin, header.step) = (0, 1),
        Forecast::None => origin = centred.1,
        Forecast::Delta | Forecast::DoubleDelta => header.step = delta.1,
        Forecast::Lpc => {
            let plan = lanes::plans(&ints.narrow.values, forecast, rules.effort).swap_remove(0);
            (header.bits, header.step, header.filter) = (32, plan.centre.into(), plan.filter);
        }
        _ => {}
    }
    header.base = least.wrapping_add(origin.wrapping_mul(scale as i64));
    let mut levels = Scratch::empty();
    vectorised!(|_| append(&mut levels, words.iter(), |&word| level(word).wrapping_sub(origin)));
    named::encode(&header, &mut levels, rules.options, out);
}

/// The summed bit lengths of levels as they are, about their median, as differences about their median, and as second
/// differences; each with the median that it takes off.
fn costs(levels: &Sample) -> [(u32, i64); 4] {
    let triples = || levels.stretches().flat_map(|stretch| stretch.windows(3));
    let about_median = |mut values: Vec<i64>| {
        let middle = values.len() / 2;
        let median = if values.is_empty() { 0 } else { *values.select_nth_unstable(middle).1 };
        let bits = |centre: i64| values.iter().map(|value| length(zigzag(value.wrapping_sub(centre)))).sum::<u32>();
        if bits(median) + 16 < bits(0) { (bits(median), median) } else { (bits(0), 0) }
    };
    let change = |three: &[i64], at: usize| three[at].wrapping_sub(three[at - 1]);
    [
        (triples().map(|three| length(three[2] as u64)).sum(), 0),
        about_median(triples().map(|three| three[2]).collect()),
        about_median(triples().map(|three| change(three, 2)).collect()),
        (triples().map(|three| length(zigzag(change(three, 2).wrapping_sub(change(three, 1))))).sum(), 0),
    ]
}

fn length(residual: u64) -> u32 {
    64 - residual.leading_zeros()
}
