//! Integers less a guide: floats that the caller works out from other columns, and gives to the decoder too.

use crate::codec::error::{Error, Result};
use crate::codec::float::{Map, NO_INTEGER};
use crate::codec::map::addend;
use crate::codec::node::Decoder;
use crate::codec::number::{Kind, Word};
use crate::codec::scratch::Scratch;
use crate::codec::search::{self, Proposal, Proposals, Rules, Sample, Sequence, Use};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::{Reader, put_varint};

/// The decoder converts this many floats at a time, which then stay in the first-level cache.
const BLOCK: usize = 1024;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules<'s>, proposals: &mut Proposals<'s>) {
    let guide = rules.guide(sequence.len()).filter(|guide| guide.usage == Use::Forecast && sequence.is_integer());
    let Some(guide) = guide else { return };
    let floats = Sample::of(sequence.len(), |index| guide.floats[index].to_bits() as i64);

    let scale = sequence.levels().narrow.scale.max(1);
    let scaling = match rules.units {
        Some((map, is_f32)) => Scaling { map, is_f32, scale },
        None => {
            let Some(gain) = fit_gain(sequence.sample(), &floats) else { return };
            Scaling { map: Map::Gain { gain, offset: 0.0 }, is_f32: false, scale }
        }
    };

    let misses = scaling.misses(&sequence.sample().words, bytemuck::cast_slice(&floats.words));
    let write = move |rules: Rules, out: &mut Vec<u8>| {
        out.push(Tag::Guided as u8);
        scaling.write(out);
        search::encode(&scaling.misses(sequence.words, guide.floats), Kind::WORD, rules.afresh().main(), out);
    };
    proposals.offer(Proposal::new(floats.with(misses).estimate().bits, write).taking(guide.nanoseconds));
}

/// How much the guide changes for each step of the integers. It is for a dictionary's ranks, which no map gives.
fn fit_gain(integers: &Sample, floats: &Sample) -> Option<f64> {
    let (mut along, mut energy) = (0.0, 0.0);
    for (integers, floats) in integers.stretches().zip(floats.stretches()) {
        for (integers, floats) in integers.windows(2).zip(floats.windows(2)) {
            let change = Kind::F64.float(floats[1]) - Kind::F64.float(floats[0]);
            // Weighing by the sign alone keeps a few large changes from deciding.
            along += integers[1].wrapping_sub(integers[0]) as f64 * change.signum() * f64::from(change != 0.0);
            energy += change.abs();
        }
    }
    Some(energy / along).filter(|gain| gain.is_normal())
}

/// How the guide becomes integers: by a map, and then to the nearest multiple of `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    map: Map,
    is_f32: bool,
    scale: i64,
}

impl Scaling {
    fn integers(&self, guide: &[f64]) -> Scratch<i64> {
        let finite = |float: f64| if float.is_finite() { float } else { 0.0 };
        let mut words = Scratch::empty();
        vectorised!(|_| match self.is_f32 {
            true => append(&mut words, guide.iter(), |&float| Kind::F32.word(finite(float))),
            false => append(&mut words, guide.iter(), |&float| Kind::F64.word(finite(float))),
        });

        let mut integers = self.map.integers(&words, if self.is_f32 { Kind::F32 } else { Kind::F64 });
        vectorised!(|_| for integer in integers.iter_mut() {
            *integer = if *integer == NO_INTEGER { 0 } else { *integer };
        });
        if self.scale > 1 {
            let nearest =
                |exact: i64| exact.wrapping_add(self.scale / 2).div_euclid(self.scale).wrapping_mul(self.scale);
            integers.iter_mut().for_each(|integer| *integer = nearest(*integer));
        }
        integers
    }

    fn misses(&self, integers: &[i64], guide: &[f64]) -> Scratch<i64> {
        let mut misses = self.integers(guide);
        vectorised!(|_| for (miss, integer) in misses.iter_mut().zip(integers) {
            *miss = integer.wrapping_sub(*miss);
        });
        misses
    }

    fn write(&self, out: &mut Vec<u8>) {
        self.map.write(self.is_f32, out);
        put_varint(out, self.scale as u64);
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        let (map, is_f32) = Map::read(reader)?;
        let scale = reader.varint()? as i64;
        if scale < 1 { Err(Error::Damaged("a guide's scale is out of range")) } else { Ok(Self { map, is_f32, scale }) }
    }
}

pub(crate) fn decode<W: Word>(decoder: &mut Decoder, count: usize, out: &mut Vec<W>) -> Result<()> {
    let scaling = Scaling::read(&mut decoder.reader)?;
    let start = out.len();
    for block in decoder.guide(count)?.chunks(BLOCK) {
        let integers = scaling.integers(block);
        vectorised!(|_| append(out, integers.iter(), |&integer| W::low(integer)));
    }
    addend::add_node(decoder, count, None, &mut out[start..])
}
