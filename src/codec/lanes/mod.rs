//! The coder that `auto` ends in: 32-bit integers, forecast and coded with rANS in up to 64 lanes at once.
//!
//! The differences of a sequence are cut into equal stretches, one for each lane. Because a lane sees consecutive
//! values, its own past can drive a recursive forecast and pick the table for its next symbol, and both cost only
//! vertical vector operations. Noise that comes and goes is thus followed value by value, with nothing stored to say so.

mod bits;
mod decode;
mod encode;
mod filter;
mod grid;
mod lpc;
mod model;
mod pick;
mod plan;
mod search;
mod table;
mod tables;

pub(crate) use filter::Filter;
pub(crate) use pick::pick;
pub(crate) use plan::plans;

use self::decode::{Decoder, SLOTS_LEN};
use self::search::{Kind, Trial};
use super::error::{Error, Result};
use super::number::Narrow;
use super::options::Effort;
use super::scratch::Buffer;
use super::simd::{Simd, vectorised};
use super::tag::Tag;
use super::wire::{Reader, put_signed, put_varint};

const LANE_COUNTS: [usize; 5] = [1, 4, 16, 32, 64];
const MOST_LANES: usize = 64;
/// The orders of differences and the filters that go together. A forecast's id is its place here.
const FORECASTS: [(usize, u8); 6] = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (1, 2)];
/// The most vectors that a row of lanes takes.
const VECTORS: usize = 16;
/// Where the encoder starts each lane, and the least that a state is between steps.
const FIRST_STATE: i32 = 1 << 16;

/// Runs `$body` with a `Simd` that suits the count of lanes, and that count as a constant.
macro_rules! in_lanes {
    ($lanes:expr, |$simd:ident, $count:ident| $body:expr) => {
        match $lanes {
            1 => in_lanes!(@scalar 1, $simd, $count, $body),
            4 => in_lanes!(@scalar 4, $simd, $count, $body),
            16 => in_lanes!(@vector 16, $simd, $count, $body),
            32 => in_lanes!(@vector 32, $simd, $count, $body),
            _ => in_lanes!(@vector 64, $simd, $count, $body),
        }
    };
    (@scalar $lanes:literal, $simd:ident, $count:ident, $body:expr) => {{
        const $count: usize = $lanes;
        let $simd = $crate::codec::simd::Portable::<1>;
        $body
    }};
    (@vector $lanes:literal, $simd:ident, $count:ident, $body:expr) => {{
        const $count: usize = $lanes;
        $crate::codec::simd::vectorised!(|$simd| $body)
    }};
}
use in_lanes;

/// More lanes decode faster, and each costs about three bytes. These counts are where `BITS_PER_NANOSECOND` tips.
pub(crate) fn lanes_for(count: usize, effort: Effort) -> usize {
    // The best effort prices no time, and stops at the count that fills the widest vector.
    let steps: &[usize] = if effort == Effort::Best { &[256, 4000] } else { &[64, 400, 2600, 20_000] };
    LANE_COUNTS[steps.iter().filter(|&&least| count >= least).count()]
}

/// A forecast, and the bits a value that a sample says it will leave.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// How many times differences are taken: 0, 1 or 2.
    pub(crate) order: usize,
    /// The usual value at order 0, and else the usual difference.
    pub(crate) centre: i32,
    pub(crate) filter: Filter,
    pub(crate) bits: f32,
}

struct Header {
    order: usize,
    lanes: usize,
    base: i64,
    scale: i64,
    step: i32,
    filter: Filter,
}

impl Header {
    fn write(&self, out: &mut Vec<u8>) {
        let lanes = LANE_COUNTS.iter().filter(|&&count| count < self.lanes).count() as u8;
        let optional = u8::from(self.scale != 1) | u8::from(self.step != 0) << 1;
        let forecast = FORECASTS.iter().position(|&pair| pair == (self.order, self.filter.id())).unwrap_or(0) as u8;
        out.extend([Tag::Lanes as u8, forecast | lanes << 3 | optional << 6]);
        put_signed(out, self.base);
        if self.scale != 1 {
            put_varint(out, self.scale as u64);
        }
        if self.step != 0 {
            put_signed(out, self.step.into());
        }
        self.filter.write(out);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let flags = reader.byte()?;
        let (forecast, lanes) = (flags & 7, flags >> 3 & 7);
        let &(order, filter) =
            FORECASTS.get(usize::from(forecast)).ok_or(Error::Unknown { stage: "forecast", id: forecast })?;
        Ok(Self {
            order,
            lanes: *LANE_COUNTS.get(usize::from(lanes)).ok_or(Error::Unknown { stage: "count of lanes", id: lanes })?,
            base: reader.signed()?,
            scale: if flags & 64 != 0 { reader.varint()? as i64 } else { 1 },
            step: if flags & 128 != 0 { reader.signed()? as i32 } else { 0 },
            filter: Filter::read(filter, reader)?,
        })
    }
}

/// Appends a node that holds `ints`. They are not empty, and their values are not negative.
///
/// `effort` is that of the search for contexts.
pub(crate) fn encode(ints: &Narrow, plan: &Plan, lanes: usize, effort: Effort, out: &mut Vec<u8>) {
    let values = &ints.values[..];
    let steps = values.len().div_ceil(lanes);
    let (origin, step) = if plan.order == 0 { (plan.centre, 0) } else { (values[0], plan.centre) };
    let base = ints.base.wrapping_add(ints.scale.wrapping_mul(origin.into()));
    Header { order: plan.order, lanes, base, scale: ints.scale, step, filter: plan.filter.clone() }.write(out);

    let mut rows = Buffer::new(steps * lanes);
    {
        let mut sequence = Buffer::new(steps * lanes);
        take_differences(values, plan, &mut sequence);
        in_lanes!(lanes, |s, LANES| for tile in grid::tiles(steps) {
            let to = &mut rows[tile.start * LANES..];
            grid::transpose(s, (LANES, tile.len()), (&sequence[tile.start..], steps), (to, LANES));
        });
    }
    filter_rows::<true>(&plan.filter, lanes, &mut rows);

    let (sampled, kinds): (usize, &[Kind]) = match effort {
        Effort::Fast => (1024, &[(2, false)]),
        Effort::Default => ((values.len() / 8).clamp(2048, 4096), &[(0, true), (1, false), (3, false)]),
        Effort::Best => (
            values.len(),
            &[(0, true), (1, true), (3, true), (0, false), (1, false), (2, false), (3, false), (4, false), (5, false)],
        ),
    };
    let sampled = (sampled / lanes).min(steps);
    let sample = &rows[(steps - sampled) / 2 * lanes..][..sampled * lanes];
    let trial = Trial::new(sample, lanes, search::widest(&rows), values.len());
    let context = if effort == Effort::Best { trial.finest_context(kinds) } else { trial.best_context(kinds).0 };
    encode::encode(&rows, lanes, trial.buckets, context, out);
}

/// Fills `out` with the differences that `plan` asks for, and then zeros.
fn take_differences(values: &[i32], plan: &Plan, out: &mut [i32]) {
    let (out, padding) = out.split_at_mut(values.len());
    padding.fill(0);
    let centre = plan.centre;
    vectorised!(|_| match plan.order {
        0 => out.iter_mut().zip(values).for_each(|(out, value)| *out = value.wrapping_sub(centre)),
        1 => {
            out[0] = 0;
            for ((out, value), last) in out[1..].iter_mut().zip(&values[1..]).zip(values) {
                *out = value.wrapping_sub(*last).wrapping_sub(centre);
            }
        }
        _ => {
            out[0] = 0;
            if let [first, second, rest @ ..] = values {
                out[1] = second.wrapping_sub(*first).wrapping_sub(centre);
                for (((out, value), last), before) in out[2..].iter_mut().zip(rest).zip(&values[1..]).zip(values) {
                    *out = value.wrapping_sub(*last).wrapping_sub(last.wrapping_sub(*before));
                }
            }
        }
    });
}

/// Turns rows of `lanes` values into the filter's errors if `FORWARD`, or else back.
pub(crate) fn filter_rows<const FORWARD: bool>(filter: &Filter, lanes: usize, rows: &mut [i32]) {
    if *filter == Filter::None {
        return;
    }
    let mut history = filter.history(lanes);
    in_lanes!(lanes, |s, LANES| for tile in grid::tiles(rows.len() / LANES) {
        filter.run::<_, LANES, FORWARD>(s, &mut history, &mut rows[tile.start * LANES..tile.end * LANES]);
    });
}

/// Reads the rest of a node that `encode` wrote.
pub(crate) fn decode(reader: &mut Reader, count: usize) -> Result<Narrow> {
    let Header { order, lanes, base, scale, step, filter } = Header::read(reader)?;
    let steps = count.div_ceil(lanes);
    let mut values = Buffer::new(steps * lanes + 16);
    let mut history = filter.history(lanes);
    let mut rows = Buffer::new(grid::LONGEST_TILE * lanes);
    let mut slots = Buffer::new(SLOTS_LEN);
    let mut decoder = vectorised!(|s| Decoder::read(s, reader, lanes, &mut slots))?;
    in_lanes!(lanes, |s, LANES| {
        for tile in grid::tiles(steps) {
            let rows = &mut rows[..tile.len() * LANES];
            decoder.decode::<_, LANES>(s, rows);
            filter.run::<_, LANES, false>(s, &mut history, rows);
            grid::transpose(s, (tile.len(), LANES), (rows, LANES), (&mut values[tile.start..], steps));
        }
    });
    decoder.finish(reader)?;
    let whole = &mut values[..count.next_multiple_of(16)];
    vectorised!(|s| {
        if order == 2 {
            running_sums(s, whole, 0, 0);
        }
        if order > 0 {
            running_sums(s, whole, step.wrapping_neg(), step);
        }
    });
    values.truncate(count);
    Ok(Narrow { base, scale, values })
}

#[inline(always)]
fn running_sums<S: Simd>(s: S, values: &mut [i32], before: i32, step: i32) {
    let mut before = s.splat(before);
    for values in values.chunks_exact_mut(S::WIDTH) {
        let (sums, total) = s.running_sum(s.add(s.load(values), s.splat(step)));
        s.store(s.add(sums, before), values);
        before = s.add(before, total);
    }
}

/// The forecast and coder of the node that `reader` is in, in words.
pub(crate) fn describe(reader: &mut Reader) -> Result<&'static str> {
    let header = Header::read(reader)?;
    Ok(match header.filter {
        Filter::None => ["rans", "delta rans", "double-delta rans"][header.order],
        Filter::Lpc { .. } => "lpc rans",
        Filter::Fire { .. } => "fire rans",
    })
}
