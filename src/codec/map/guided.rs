//! Integers less a guide: floats that the caller works out from other columns, and gives to the decoder too.

use crate::codec::choose::{self, Rules};
use crate::codec::error::{Error, Result};
use crate::codec::map::addend;
use crate::codec::map::float::{Map, NO_INTEGER};
use crate::codec::node::{Decoder, Tag};
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::simd::append;
use crate::codec::wire::{Reader, put_varint};

/// How the guide becomes integers: by the map of the values themselves, and then to the nearest multiple of `scale`.
pub(crate) struct Scaling {
    pub(crate) map: Map,
    pub(crate) is_f32: bool,
    pub(crate) scale: i64,
}

impl Scaling {
    fn integers(&self, guide: &[f64]) -> Scratch<i64> {
        let kind = if self.is_f32 { Kind::F32 } else { Kind::F64 };
        let mut words = Scratch::empty();
        append(&mut words, guide.iter(), |&float| kind.word(if float.is_finite() { float } else { 0.0 }));
        let mut integers = self.map.integers(&words, kind);
        for integer in integers.iter_mut() {
            *integer = match (*integer, self.scale) {
                (NO_INTEGER, _) => 0,
                (exact, 1) => exact,
                (exact, scale) => exact.wrapping_add(scale / 2).div_euclid(scale).wrapping_mul(scale),
            };
        }
        integers
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        let ((map, is_f32), scale) = (Map::read(reader)?, reader.varint()? as i64);
        if scale < 1 { Err(Error::Damaged("a guide's scale is out of range")) } else { Ok(Self { map, is_f32, scale }) }
    }
}

pub(crate) fn encode(integers: &[i64], guide: &[f64], scaling: &Scaling, rules: Rules, out: &mut Vec<u8>) {
    out.push(Tag::Guided as u8);
    scaling.map.write(scaling.is_f32, out);
    put_varint(out, scaling.scale as u64);
    let mut misses = scaling.integers(guide);
    misses.iter_mut().zip(integers).for_each(|(miss, integer)| *miss = integer.wrapping_sub(*miss));
    choose::encode(&misses, Kind::WORD, rules.main(), out);
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let scaling = Scaling::read(&mut decoder.reader)?;
    if decoder.guide.len() != count {
        return Err(Error::Damaged("the values need a guide from other columns"));
    }
    let start = out.len();
    append(out, scaling.integers(decoder.guide).iter(), |&integer| W::low(integer));
    addend::add_node(decoder, count, None, &mut out[start..])
}
