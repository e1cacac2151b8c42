//! Tries buckets and contexts on some rows of residuals, and says what they would cost.

use super::encode::count_cells;
use super::model::{Buckets, CONTEXTS, Context, SYMBOLS};
use super::tables::BITS_PER_ENTRY;
use super::{VECTORS, in_lanes};
use crate::codec::cost::{SAMPLE_BIAS, entropy};
use crate::codec::scratch::Buffer;
use crate::codec::simd::{Simd, vectorised};

/// The gain with which levels are worked out before their range is known.
const TRIAL_GAIN: u32 = 4;

/// A context's memory, and whether it is signed.
pub(super) type Kind = (u32, bool);

/// Rows of residuals as symbols, in the buckets that suit them.
pub(super) struct Trial {
    pub(super) buckets: Buckets,
    lanes: usize,
    symbols: Buffer<i32>,
    /// Symbols below this one occur; a multiple of 16.
    span: usize,
    /// What each symbol that occurs costs beyond its entropy in these rows.
    per_symbol: f32,
    extra_bits: f32,
    /// Bits a value with no context.
    pub(super) plain_bits: f32,
}

/// The bit length of the largest magnitude.
pub(super) fn widest(residuals: &[i32]) -> u32 {
    vectorised!(|_| {
        let mut all = 0;
        for &residual in residuals {
            all |= residual ^ residual >> 31;
        }
        32 - all.leading_zeros()
    })
}

impl Trial {
    /// `rows` stand for `total` residuals, none wider than `bits`.
    pub(super) fn new(rows: &[i32], lanes: usize, bits: u32, total: usize) -> Self {
        let share = (rows.len() as f32 / total as f32).min(1.0);
        let per_symbol = SAMPLE_BIAS * (1.0 - share) + BITS_PER_ENTRY * share;
        let mut buckets = Buckets::finest(bits);
        let mut symbols = Buffer::new(rows.len());
        in_lanes!(lanes, |s, _LANES| find_symbols(s, rows, buckets, &mut symbols));
        let mut counts = [0; SYMBOLS];
        symbols.iter().for_each(|&symbol| counts[usize::from(symbol as u8)] += 1);

        let finest = buckets;
        let mut best = (f32::INFINITY, 0.0, 0.0, 0, buckets);
        vectorised!(|_| loop {
            let span = counts.iter().rposition(|&count| count > 0).map_or(1, |last| last + 1).next_multiple_of(16);
            let mut extra = 0;
            for (symbol, &count) in counts[..span].iter().enumerate() {
                extra += count * buckets.extra_bits(symbol) as i32;
            }
            // Contexts will want several tables, so a symbol must earn its place more than once.
            let weighed = entropy(&counts[..span], per_symbol + 2.0 * BITS_PER_ENTRY * share) + extra as f32;
            if weighed < best.0 {
                best = (weighed, entropy(&counts[..span], per_symbol), extra as f32, span, buckets);
            }
            if buckets.mantissa == 0 {
                break;
            }
            for symbol in 2 << buckets.mantissa..span {
                let count = std::mem::take(&mut counts[symbol]);
                counts[buckets.coarser_symbol(symbol)] += count;
            }
            buckets.mantissa -= 1;
        });
        let (_, symbol_bits, extra_bits, span, buckets) = best;
        if buckets != finest {
            in_lanes!(lanes, |s, _LANES| find_symbols(s, rows, buckets, &mut symbols));
        }
        let plain_bits = (symbol_bits + extra_bits) / rows.len() as f32;
        Self { buckets, lanes, symbols, span, per_symbol, extra_bits, plain_bits }
    }

    /// A context of this kind that spreads the rows over its steps, and the bits a value that it leaves.
    ///
    /// Its steps are halved `finer` times, which leaves the extreme levels to share the first and the last table.
    pub(super) fn with_context(&self, (memory, signed): Kind, finer: u32) -> (Context, f32) {
        let mut context = Context { memory, signed, gain: TRIAL_GAIN, lowest: 0 };
        let mut cells = Buffer::new(self.symbols.len());
        in_lanes!(self.lanes, |s, LANES| find_levels::<_, LANES>(s, &self.symbols, context, &mut cells));

        // The extremes of a few levels stand for the ends of their usual range.
        let some = cells.iter().skip(cells.len() / 4).step_by((cells.len() / 96) | 1);
        let (low, high) = some.fold((i32::MAX, i32::MIN), |(low, high), &level| (low.min(level), high.max(level)));
        let mut shift = if memory == 0 { TRIAL_GAIN } else { memory };
        while (high >> shift) - (low >> shift) >= CONTEXTS as i32 + 2 {
            shift += 1;
        }
        shift = shift.saturating_sub(finer).max(memory);
        context.gain = (TRIAL_GAIN + 8).saturating_sub(shift);
        let spare = CONTEXTS as i32 - 1 - ((high >> shift) - (low >> shift));
        // Sizes crowd at their low end, and signed levels in the middle.
        let below = if signed || spare > 0 { spare / 2 } else { spare / 8 };
        context.lowest = ((low >> shift) - below).max(if signed { i32::MIN } else { 0 });

        let bits = vectorised!(|_| {
            let (shift, lowest) = (shift, context.lowest);
            for (cell, symbol) in cells.iter_mut().zip(self.symbols.iter()) {
                *cell = ((*cell >> shift) - lowest).clamp(0, CONTEXTS as i32 - 1) << 8 | symbol;
            }
            let mut counts = count_cells(&cells);
            // Neighbouring contexts may share a table: each range counts whole or in halves, whichever is less.
            let rows = counts.as_chunks_mut::<SYMBOLS>().0;
            let mut bits = [0.0; CONTEXTS];
            for (bits, row) in bits.iter_mut().zip(rows.iter()) {
                *bits = entropy(&row[..self.span], self.per_symbol);
            }
            for half in [1, 2, 4, 8] {
                for first in (0..CONTEXTS).step_by(2 * half) {
                    let (whole, second) = rows[first..].split_at_mut(half);
                    for (count, more) in whole[0][..self.span].iter_mut().zip(&second[0]) {
                        *count += more;
                    }
                    bits[first] =
                        entropy(&whole[0][..self.span], self.per_symbol).min(bits[first] + bits[first + half]);
                }
            }
            bits[0]
        });
        (context, (bits + self.extra_bits) / self.symbols.len() as f32)
    }

    /// Like [`best_context`](Self::best_context), with finer steps too.
    pub(super) fn finest_context(&self, kinds: &[Kind]) -> Context {
        let tried = kinds.iter().flat_map(|&kind| [0, 1].map(|finer| self.with_context(kind, finer)));
        tried.min_by(|a, b| a.1.total_cmp(&b.1)).map_or_else(Context::default, |best| best.0)
    }

    /// The best of these kinds of context.
    pub(super) fn best_context(&self, kinds: &[Kind]) -> (Context, f32) {
        let tried = kinds.iter().map(|&kind| self.with_context(kind, 0));
        tried.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((Context::default(), self.plain_bits))
    }
}

#[inline(always)]
fn find_symbols<S: Simd>(s: S, rows: &[i32], buckets: Buckets, symbols: &mut [i32]) {
    for (residuals, symbols) in rows.chunks_exact(S::WIDTH).zip(symbols.chunks_exact_mut(S::WIDTH)) {
        s.store(buckets.symbol(s, s.load(residuals)).0, symbols);
    }
}

/// The level before each symbol. Lanes start as if their first symbol had always been.
#[inline(always)]
fn find_levels<S: Simd, const LANES: usize>(s: S, symbols: &[i32], context: Context, out: &mut [i32]) {
    let mut levels = [s.splat(0); VECTORS];
    for (step, (row, out)) in symbols.as_chunks::<LANES>().0.iter().zip(out.as_chunks_mut::<LANES>().0).enumerate() {
        for (v, level) in levels[..LANES / S::WIDTH].iter_mut().enumerate() {
            let symbol = s.load(&row[v * S::WIDTH..]);
            s.store(*level, &mut out[v * S::WIDTH..]);
            *level = context.next_level(s, *level, s.xor(s.shr(symbol, 1), s.sar(s.shl(symbol, 31), 31)));
            if step == 0 {
                *level = s.shl(*level, context.memory);
            }
        }
    }
}
