//! The node of a float map.

mod candidates;
mod decimals;
mod gain;

pub(crate) use self::candidates::{bits_of_misses, least_bits};
use super::misses::Misses;
use super::{addend, patched};
use crate::codec::error::{Error, Result};
use crate::codec::float::{Decades, Map, is_fused, sortable, to_float, with_value};
use crate::codec::node::{Decoder, Integers};
use crate::codec::number::{Kind, Narrow, Word};
use crate::codec::search::{self, Proposal, Proposals, Rules, SHORT, Sequence};
use crate::codec::simd::{append, vectorised};
use crate::codec::tag::Tag;
use crate::codec::wire::Reader;

pub(crate) fn propose<'s>(sequence: &'s Sequence, rules: Rules, proposals: &mut Proposals<'s>) {
    if sequence.is_integer() {
        return;
    }
    if !rules.has_room() {
        return proposals.offer(Proposal::new(0.0, |rules, out| encode(sequence, Map::Bits, rules, out)));
    }

    // Short decimals leave the search for a dictionary to their integers, where it is cheaper.
    let found = candidates::find(sequence.sample(), sequence.kind, proposals.least_bits().is_finite(), rules);
    let had_dictionary = !found.is_plain && sequence.len() >= SHORT;
    for candidate in found.candidates {
        let write = move |rules: Rules, out: &mut Vec<u8>| {
            encode(sequence, candidate.map, if had_dictionary { rules.without(Tag::Dictionary) } else { rules }, out);
        };
        proposals.offer(Proposal::new(candidate.bits, write).taking(candidate.nanoseconds).conversion());
    }
    if found.is_plain {
        proposals.close();
    }
}

/// Writes the node of `map`, with the patches and corrections that it needs.
fn encode(sequence: &Sequence, map: Map, rules: Rules, out: &mut Vec<u8>) {
    let (integers, errors) = map.apply(sequence.words, sequence.kind);
    let misses = errors.map_or_else(Misses::none, Misses::of);
    let mut header = vec![Tag::Float as u8];
    map.write(misses.corrections.is_some(), &mut header);

    let rules = rules.with_units(Some((map, sequence.kind == Kind::F32)));
    patched::encode(sequence.words, &misses.patches, sequence.kind, rules, out, |rules, out| {
        match &misses.corrections {
            None => search::encode_under(&header, &integers, Kind::WORD, rules.main(), out),
            Some(corrections) => {
                out.extend_from_slice(&header);
                search::encode(&integers, Kind::WORD, rules.main(), out);
                search::encode(corrections, Kind::WORD, rules.side(), out);
            }
        }
    });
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
