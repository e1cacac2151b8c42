//! Values on a straight line, which leave no residual: constants, and clocks with a whole or a rational step.

use crate::codec::error::{Error, Result};
use crate::codec::number::Word;
use crate::codec::search::{Proposals, Rules, Sequence};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::{Reader, put_signed, put_varint};

/// Fractional bits of the decoder's slope. Over a page its error stays below the least fraction, `1 / period`.
const FRACTION: u32 = 40;
const LONGEST_PERIOD: usize = 1 << 16;

pub(crate) fn propose_constant<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if rules.is_free() && sequence.is_constant() {
        proposals.settle(|_, out| encode_constant(sequence.words[0], out));
    }
}

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    // A line has at most two steps, so the commoner has about half of the sample or more.
    if !rules.is_free() || !sequence.is_integer() || sequence.len() < 2 || sequence.usual_step().1 <= 0.4 {
        return;
    }

    let (step, long_step) = sequence.steps();
    if let Some(line) = Line::fit(sequence.words, step, long_step) {
        proposals.settle(move |_, out| line.encode(out));
    }
}

/// Value `i` is `start + i * step + jump * floor((i * jumps + phase) / period)`.
struct Line {
    start: i64,
    step: i64,
    jump: i64,
    jumps: i64,
    phase: i64,
    period: i64,
}

impl Line {
    /// The line through `words`, whose least and greatest differences are given.
    ///
    /// This is the recognition of digital straight segments by Debled-Rennesson and Reveillès: it keeps the points
    /// that touch the line's upper and lower edge, and tilts the line about one of them when a point just misses it.
    fn fit(words: &[i64], step: i64, long_step: i64) -> Option<Self> {
        let mut line =
            Self { start: words[0], step, jump: long_step.wrapping_sub(step), jumps: 0, phase: 0, period: 1 };
        if step == long_step {
            return Some(line);
        }
        let [mut first_upper, mut last_upper, mut first_lower, mut last_lower] = [(0, 0); 4];
        let (mut y, mut remainder) = (0, 0);
        for (x, pair) in (1..).zip(words.windows(2)) {
            let difference = pair[1].wrapping_sub(pair[0]);
            if (difference != step) & (difference != long_step) {
                return None;
            }
            y += i64::from(difference == long_step);
            remainder += line.jumps - if difference == long_step { line.period } else { 0 };
            if remainder == -1 {
                (first_lower, line.period, line.jumps) = (last_lower, x - first_upper.0, y - first_upper.1);
                remainder = 0;
                line.phase = line.period * y - line.jumps * x;
            } else if remainder == line.period {
                (first_upper, line.period, line.jumps) = (last_upper, x - first_lower.0, y - first_lower.1);
                remainder = line.period - 1;
                line.phase = line.period * y - line.jumps * x + remainder;
            } else if !(0..line.period).contains(&remainder) {
                return None;
            }
            last_upper = if remainder == 0 { (x, y) } else { last_upper };
            last_lower = if remainder == line.period - 1 { (x, y) } else { last_lower };
        }
        Some(line)
    }

    fn encode(&self, out: &mut Vec<u8>) {
        out.push(Tag::Line as u8);
        [self.start, self.step, self.jump].iter().for_each(|&field| put_signed(out, field));
        if self.jump != 0 {
            [self.period, self.jumps, self.phase].iter().for_each(|&field| put_varint(out, field as u64));
        }
    }
}

/// A line as its decoder follows it, with fractions of [`FRACTION`] bits.
struct Course {
    start: i64,
    step: i64,
    jump: i64,
    slope: u64,
    phase: u64,
}

impl Course {
    fn read(reader: &mut Reader) -> Result<Self> {
        let (start, step, jump) = (reader.signed()?, reader.signed()?, reader.signed()?);
        if jump == 0 {
            return Ok(Self { start, step, jump, slope: 0, phase: 0 });
        }

        let period = reader.count(LONGEST_PERIOD)?;
        if period == 0 {
            return Err(Error::Damaged("a line has no period"));
        }
        let mut fraction = || reader.count(period).map(|part| ((part as u64) << FRACTION).div_ceil(period as u64));
        Ok(Self { start, step, jump, slope: fraction()?, phase: fraction()? })
    }
}

pub(crate) fn decode<W: Word>(reader: &mut Reader, count: usize, out: &mut Vec<W>) -> Result<()> {
    let Course { start, step, jump, slope, phase } = Course::read(reader)?;
    if jump == 0 {
        vectorised!(|_| append_line(out, start, step, count));
        return Ok(());
    }
    vectorised!(|_| {
        let (mut value, mut carried) = (start, phase);
        append(out, 0..count, move |_| {
            let word = value.wrapping_add(jump.wrapping_mul((carried >> FRACTION) as i64));
            (value, carried) = (value.wrapping_add(step), carried + slope);
            W::low(word)
        })
    });
    Ok(())
}

/// Appends only the values at the places `picks`.
pub(crate) fn pick<W: Word>(reader: &mut Reader, picks: &[u32], out: &mut Vec<W>) -> Result<()> {
    let Course { start, step, jump, slope, phase } = Course::read(reader)?;
    append(out, picks.iter(), |&place| {
        let jumps = (phase + slope * u64::from(place)) >> FRACTION;
        W::low(start.wrapping_add(step.wrapping_mul(place.into())).wrapping_add(jump.wrapping_mul(jumps as i64)))
    });
    Ok(())
}

#[inline(always)]
pub(crate) fn append_line<W: Word>(out: &mut Vec<W>, mut value: i64, step: i64, count: usize) {
    append(out, 0..count, |_| {
        let word = value;
        value = value.wrapping_add(step);
        W::low(word)
    });
}

pub(crate) fn encode_constant(word: i64, out: &mut Vec<u8>) {
    out.push(Tag::Constant as u8);
    put_signed(out, word);
}

pub(crate) fn decode_constant<W: Word>(reader: &mut Reader, count: usize, out: &mut Vec<W>) -> Result<()> {
    let word = W::low(reader.signed()?);
    vectorised!(|_| append(out, 0..count, |_| word));
    Ok(())
}
