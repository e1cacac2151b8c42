//! The distinct values once, and for each value its rank among them.
//!
//! In a sorted dictionary ranks keep the shape of the signal, so they can be forecast. That catches values on any
//! grid, even or not, such as the counts of a converter times its gain.

mod distinct;
mod propose;

pub(crate) use propose::propose;

use crate::codec::error::Result;
use crate::codec::node::{Decoder, Integers};
use crate::codec::number::{Narrow, Word};
use crate::codec::scratch::Scratch;
use crate::codec::simd::{append, vectorised};

pub(crate) fn decode<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    out: &mut Vec<W>,
) -> Result<()> {
    let len = decoder.reader.count(count)?;
    let (ranks, mut entries) = (decoder.integers_at(count, picks)?, decoder.scratch::<W>(len)?);
    // A mask then does for a bounds check. Only damaged ranks reach the padding.
    entries.resize(len.next_power_of_two(), W::default());
    if let Integers::Narrow(Narrow { base, scale: 1, values }) = &ranks {
        look_up(&entries, values, *base as i32, out);
    } else {
        let mut narrow = Scratch::empty();
        vectorised!(|_| ranks.append_to(&mut narrow, |rank| rank as i32));
        look_up(&entries, &narrow, 0, out);
    }
    Ok(())
}

/// Plain loads are as fast here as vector gathers, and on some processors far faster.
#[inline(never)]
fn look_up<W: Word>(entries: &[W], ranks: &[i32], base: i32, out: &mut Vec<W>) {
    let Some(mask) = entries.len().checked_sub(1) else { return };
    let entry = move |rank: &i32| entries[rank.wrapping_add(base) as u32 as usize & mask];
    append(out, ranks.iter(), entry);
}
