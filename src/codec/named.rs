//! The node for codecs that are asked for by name: the papers' pipeline, at the width of the values.

use super::block::named as block;
use super::error::{Error, Result};
use super::forecast::fire;
use super::lanes::{self, Filter};
use super::node::Decoder;
use super::number::Word;
use super::options::{Block, Codec, Entropy, Forecast, Options};
use super::scratch::{Buffer, Scratch};
use super::simd::{append, vectorised};
use super::tag::Tag;
use super::wire::{Reader, put_signed, put_varint, unzigzag};

const FORECASTS: [Forecast; 5] =
    [Forecast::None, Forecast::Delta, Forecast::DoubleDelta, Forecast::Fire, Forecast::Lpc];
const BLOCKS: [Block; 3] = [Block::Sprintz, Block::Hab, Block::Banded];
const CODERS: [Option<Entropy>; 5] =
    [None, Some(Entropy::Huffman), Some(Entropy::PreHuffman), Some(Entropy::AdaptiveHuffman), Some(Entropy::BlBeta)];

/// A codec's id is its place here.
fn codecs() -> impl Iterator<Item = Codec> {
    [Codec::BlBeta]
        .into_iter()
        .chain(BLOCKS.into_iter().flat_map(|block| CODERS.map(|coder| Codec::Block(block, coder))))
}

/// A value is `base + scale * level`. A level is a signed integer of `bits` bits, and sums of levels wrap at that.
pub(crate) struct Header {
    pub(crate) codec: Codec,
    pub(crate) forecast: Forecast,
    /// 8, 16, 32 or 64; with LPC, 32.
    pub(crate) bits: u32,
    pub(crate) base: i64,
    pub(crate) scale: u64,
    /// Taken off the differences. With no forecast, anything but 0 says that no level is negative, so none is zigzagged.
    pub(crate) step: i64,
    pub(crate) filter: Filter,
}

impl Header {
    fn write(&self, out: &mut Vec<u8>) {
        let codec = codecs().position(|codec| codec == self.codec).unwrap_or(0) as u8;
        let forecast = FORECASTS.iter().position(|&forecast| forecast == self.forecast).unwrap_or(0) as u8;
        let optional = u8::from(self.scale != 1) | u8::from(self.step != 0) << 1;
        out.extend([Tag::Named as u8, codec | optional << 6, forecast | (self.bits.ilog2() as u8 - 3) << 6]);
        put_signed(out, self.base);
        if self.scale != 1 {
            put_varint(out, self.scale);
        }
        if self.step != 0 {
            put_signed(out, self.step);
        }
        self.filter.write(out);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (first, second) = (reader.byte()?, reader.byte()?);
        let forecast =
            *FORECASTS.get(usize::from(second & 63)).ok_or(Error::Unknown { stage: "forecast", id: second & 63 })?;
        Ok(Self {
            codec: codecs().nth(usize::from(first & 63)).ok_or(Error::Unknown { stage: "codec", id: first & 63 })?,
            forecast,
            bits: 8 << (second >> 6),
            base: reader.signed()?,
            scale: if first & 64 != 0 { reader.varint()? } else { 1 },
            step: if first & 128 != 0 { reader.signed()? } else { 0 },
            filter: Filter::read((forecast == Forecast::Lpc).into(), reader)?,
        })
    }

    fn is_zigzagged(&self) -> bool {
        self.forecast != Forecast::None || self.step == 0
    }

    /// The low `bits` bits, with their sign.
    #[inline(always)]
    fn wrap(&self, level: i64) -> i64 {
        level << (64 - self.bits) >> (64 - self.bits)
    }

    fn run_filter<const FORWARD: bool>(&self, levels: &mut [i64]) {
        if self.filter != Filter::None {
            let mut narrow = Scratch::empty();
            append(&mut narrow, levels.iter(), |&level| level as i32);
            lanes::filter_rows::<FORWARD>(&self.filter, 1, &mut narrow);
            levels.iter_mut().zip(narrow.iter()).for_each(|(level, &narrow)| *level = narrow.into());
        }
    }
}

/// Appends a node of `levels`, which it uses up. With a forecast, the first level is 0.
pub(crate) fn encode(header: &Header, levels: &mut [i64], options: &Options, out: &mut Vec<u8>) {
    let take_differences = |levels: &mut [i64], mut last: i64, step: i64| {
        levels
            .iter_mut()
            .for_each(|level| *level = level.wrapping_sub(std::mem::replace(&mut last, *level)).wrapping_sub(step));
    };
    match header.forecast {
        Forecast::None | Forecast::Auto => {}
        Forecast::Fire => fire::forward(bytemuck::cast_slice_mut(levels), header.bits),
        _ => take_differences(levels, header.step.wrapping_neg(), header.step),
    }
    if header.forecast == Forecast::DoubleDelta {
        take_differences(levels, 0, 0);
    }
    header.run_filter::<true>(levels);
    if header.is_zigzagged() {
        vectorised!(|_| levels
            .iter_mut()
            .for_each(|level| *level = header.wrap(*level) << 1 ^ header.wrap(*level) >> 63));
    }
    header.write(out);
    block::encode(bytemuck::cast_slice(levels), header.bits, &options.clone().codec(header.codec), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let header = Header::read(&mut decoder.reader)?;
    let mut levels = Buffer::<i64>::zeroed(count);
    block::decode(
        &mut decoder.reader,
        header.codec,
        header.bits,
        decoder.context,
        bytemuck::cast_slice_mut(&mut levels),
    )?;
    if header.is_zigzagged() {
        vectorised!(|_| levels.iter_mut().for_each(|level| *level = unzigzag(*level as u64)));
    }
    header.run_filter::<false>(&mut levels);
    let sum = |levels: &mut [i64], mut sum: i64, step: i64| {
        for level in levels {
            sum = sum.wrapping_add(level.wrapping_add(step));
            *level = sum;
        }
    };
    if header.forecast == Forecast::DoubleDelta {
        sum(&mut levels, 0, 0);
    }
    match header.forecast {
        Forecast::None | Forecast::Auto => {}
        Forecast::Fire => fire::inverse(bytemuck::cast_slice_mut(&mut levels), header.bits),
        _ => sum(&mut levels, header.step.wrapping_neg(), header.step),
    }
    let (base, scale) = (header.base, header.scale as i64);
    vectorised!(|_| append(out, levels.iter(), |&level| W::low(
        base.wrapping_add(scale.wrapping_mul(header.wrap(level)))
    )));
    Ok(())
}

pub(crate) fn describe(reader: &mut Reader) -> Result<String> {
    let Header { codec, forecast, .. } = Header::read(reader)?;
    Ok(if forecast == Forecast::None { codec.to_string() } else { format!("{forecast} {codec}") })
}
