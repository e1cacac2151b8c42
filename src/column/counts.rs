//! Lists of lengths: of runs and of strings.

use super::error::{Result, damaged, unknown};
use crate::codec::chunk::{Context, decode_bare, encode_bare};
use crate::codec::universal::Code;
use crate::codec::wire::{Reader, put_varint};
use crate::codec::{Effort, Options};

/// Up to this many lengths are plain varints. More start with a byte: `NUMBERS`, or their order of Exp-Golomb.
const FEW: usize = 3;
const NUMBERS: u8 = 32;

/// Below this many lengths, the number codec's tables cost more bytes and far more time than they save.
const MANY: usize = 128;

/// Lengths are our bookkeeping and not the user's values, so a codec that the user named does not apply to them.
pub(super) fn encode(counts: &[u32], effort: Effort, out: &mut Vec<u8>) {
    if counts.len() <= FEW {
        return counts.iter().for_each(|&count| put_varint(out, count.into()));
    }
    let wide: Vec<u64> = counts.iter().map(|&count| count.into()).collect();
    let order = best_order(&wide);
    let mut best = [&[order as u8][..], &Code::ExpGolomb(order).encode(&wide)].concat();
    let repeats = counts.windows(2).filter(|pair| pair[0] == pair[1]).count();
    if counts.len() >= MANY || repeats * 4 >= counts.len() * 3 || effort == Effort::Best {
        let mut numbers = vec![NUMBERS];
        let effort = if effort == Effort::Best { Effort::Default } else { Effort::Fast };
        encode_bare(counts, &Options::default().effort(effort), &mut numbers);
        best = std::cmp::min_by_key(best, numbers, Vec::len);
    }
    out.extend_from_slice(&best);
}

/// The cost falls and then rises with the order, and is least near the mean bit length.
fn best_order(counts: &[u64]) -> u32 {
    let mean =
        counts.iter().map(|count| u64::from(u64::BITS - count.leading_zeros())).sum::<u64>() / counts.len() as u64;
    let near = (mean as u32).saturating_sub(2)..(mean as u32 + 2).min(NUMBERS.into());
    near.min_by_key(|&order| bits(Code::ExpGolomb(order), counts)).unwrap_or(0)
}

fn bits(code: Code, counts: &[u64]) -> u64 {
    counts.iter().map(|&count| code.bits(count)).sum()
}

pub(super) fn decode(reader: &mut Reader, len: usize) -> Result<Vec<u32>> {
    let narrow = |count: u64| u32::try_from(count).map_err(|_| damaged("a length is too large"));
    if len <= FEW {
        return (0..len).map(|_| narrow(reader.varint()?)).collect();
    }
    let mut counts = Vec::new();
    match reader.byte()? {
        NUMBERS => decode_bare(reader, len, &Context::default(), &mut counts)?,
        order @ ..NUMBERS => {
            let code = Code::ExpGolomb(order.into());
            let wide = code.decode(reader.rest(), len)?;
            reader.take(bits(code, &wide).div_ceil(8) as usize)?;
            counts = wide.into_iter().map(narrow).collect::<Result<_>>()?;
        }
        id => return Err(unknown("form of lengths", id)),
    }
    Ok(counts)
}

pub(super) fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}
