//! The node of a float map: its stored form, and its decoder.

use super::arithmetic::{MOST_DECIMALS, sortable, to_float};
use super::{Decades, Map, is_fused, with_value};
use crate::codec::error::{Error, Result};
use crate::codec::lanes::Narrow;
use crate::codec::map::addend;
use crate::codec::node::{Decoder, Integers, Tag};
use crate::codec::number::Word;
use crate::codec::simd::{append, vectorised};
use crate::codec::wire::Reader;

impl Map {
    /// The node of the integers follows, and then that of the corrections, if there are any.
    pub(crate) fn header(self, corrected: bool) -> Vec<u8> {
        let mut out = vec![Tag::Float as u8];
        self.write(corrected, &mut out);
        out
    }

    /// Writes the map, with a flag for the node that holds it.
    pub(crate) fn write(self, flag: bool, out: &mut Vec<u8>) {
        let mut start = |id: u8| out.push(id | u8::from(flag) << 7);
        match self {
            Self::Decimal { decimals } => start(decimals),
            Self::Bits => start(32),
            Self::Digits { decimals, digits } => {
                start(33);
                out.extend([decimals, digits]);
            }
            Self::Ratio { divisor } => {
                start(34);
                out.extend(divisor.to_le_bytes());
            }
            Self::Gain { gain, offset } => {
                start(35);
                out.extend([gain, offset].map(f64::to_le_bytes).as_flattened());
            }
        }
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<(Self, bool)> {
        let first = reader.byte()?;
        let mut float = || Ok(f64::from_le_bytes(*reader.take(8)?.first_chunk().ok_or(Error::Truncated)?));
        let map = match first & 127 {
            decimals @ ..=MOST_DECIMALS => Self::Decimal { decimals },
            32 => Self::Bits,
            33 => match (reader.byte()?, reader.byte()?) {
                (decimals @ ..=MOST_DECIMALS, digits @ 1..=14) => Self::Digits { decimals, digits },
                _ => return Err(Error::Damaged("a count of digits is out of range")),
            },
            34 => Self::Ratio { divisor: float()? },
            35 => Self::Gain { gain: float()?, offset: float()? },
            id => return Err(Error::Unknown { stage: "float map", id }),
        };
        Ok((map, first >= 128))
    }
}

pub(crate) fn decode<W: Word>(
    decoder: &mut Decoder,
    count: usize,
    picks: Option<&[u32]>,
    out: &mut Vec<W>,
) -> Result<()> {
    if size_of::<W>() < 4 {
        return Err(Error::Damaged("small integers are coded as floats"));
    }
    let (map, corrected) = Map::read(&mut decoder.reader)?;
    let (start, integers) = (out.len(), decoder.integers_at(count, picks)?);
    vectorised!(|s| match integers {
        _ if map == Map::Bits => integers.append_to(out, |n| W::low(sortable(n, size_of::<W>()))),
        Integers::Narrow(Narrow { base, scale, ref values }) => {
            for block in values.chunks(if matches!(map, Map::Digits { .. }) { 256 } else { count }) {
                let (map, offset) = simplify(map, block, base as f64, scale as f64);
                let (base, scale) = (base as f64 - offset, scale as f64);
                with_value!(map, s, |value| append(
                    out,
                    block.iter(),
                    #[inline(always)]
                    move |&n| W::from_float(value(f64::from(n) * scale + base))
                ));
            }
        }
        Integers::Wide(ref values) => {
            with_value!(map, s, |value| append(
                out,
                values.iter(),
                #[inline(always)]
                |&n| W::from_float(value(to_float(n)))
            ));
        }
    });
    drop(integers);
    if corrected { addend::add_node(decoder, count, picks, &mut out[start..]) } else { Ok(()) }
}

/// A cheaper map for `block`, and what to take off its integers first. Most stretches of a signal stay in one decade.
#[inline(always)]
fn simplify(map: Map, block: &[i32], base: f64, scale: f64) -> (Map, f64) {
    let Map::Digits { decimals, digits } = map else { return (map, 0.0) };
    let (mut least, mut greatest) = (i32::MAX, i32::MIN);
    for &n in block {
        (least, greatest) = (least.min(n), greatest.max(n));
    }
    let plain =
        Decades::new(decimals, digits).as_decimals(f64::from(least) * scale + base, f64::from(greatest) * scale + base);
    plain.map_or((map, 0.0), |(decimals, offset)| (Map::Decimal { decimals }, offset))
}

pub(crate) fn describe(reader: &mut Reader) -> Result<&'static str> {
    Ok(match Map::read(reader)?.0 {
        Map::Bits => "bits",
        Map::Decimal { .. } => "decimal",
        Map::Digits { .. } => "digits",
        Map::Ratio { .. } => "ratio",
        Map::Gain { .. } => "gain",
    })
}
