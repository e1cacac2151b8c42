//! A page is a tree of nodes. Each node is one technique, and hands what it leaves to its children.
//!
//! A node is its tag, its parameters, and then its children, the main one first. Its parent knows its count.

use super::dictionary::Context;
use super::error::{Error, Result};
use super::forecast::{differences, interpolated, line};
use super::map::{dictionary, float, guided, keyed, parts, patched, printed, raw, recent, runs, single, split, tracks};
use super::number::{Narrow, Word};
use super::scratch::Scratch;
use super::simd::{append, vectorised};
use super::tag::Tag;
use super::wire::Reader;
use super::{lanes, named};

/// The deepest tree that a decoder follows.
const DEEPEST: usize = 20;

pub(crate) struct Decoder<'a, 'c> {
    pub(crate) reader: Reader<'a>,
    pub(crate) context: &'c Context,
    /// What other columns say of each value of the page, if anything.
    pub(crate) guide: &'c [f64],
    depth: usize,
}

impl<'a, 'c> Decoder<'a, 'c> {
    pub(crate) fn new(reader: Reader<'a>, context: &'c Context) -> Self {
        Self { reader, context, guide: &[], depth: 0 }
    }

    /// Appends the `count` values of the next node, at least one.
    pub(crate) fn words<W: Word>(&mut self, count: usize, out: &mut Vec<W>) -> Result<()> {
        if count == 0 || self.depth == DEEPEST {
            return Err(Error::Damaged("a node is empty or nested too deep"));
        }
        self.depth += 1;
        let reader = &mut self.reader;
        match Tag::read(reader)? {
            Tag::Raw => raw::decode(reader, count, out)?,
            Tag::Constant => line::decode_constant(reader, count, out)?,
            Tag::Line => line::decode(reader, count, out)?,
            Tag::Lanes => append_narrow(&lanes::decode(reader, count)?, out),
            Tag::Named => named::decode(self, count, out)?,
            Tag::Differences => differences::decode(self, count, out)?,
            Tag::Runs => runs::decode(self, count, out)?,
            Tag::Patched => patched::decode(self, count, out)?,
            Tag::Dictionary => dictionary::decode(self, count, None, out)?,
            Tag::Split => split::decode(self, count, None, out)?,
            Tag::Float => float::decode(self, count, None, out)?,
            Tag::Single => single::decode(self, count, None, out)?,
            Tag::Guided => guided::decode(self, count, out)?,
            Tag::Tracks => tracks::decode(self, count, out)?,
            Tag::Recent => recent::decode(self, count, out)?,
            Tag::Parts => parts::decode(self, count, out)?,
            Tag::Keyed => keyed::decode(self, count, out)?,
            Tag::Printed => printed::decode(self, count, None, out)?,
            Tag::Interpolated => interpolated::decode(self, count, out)?,
        }
        self.depth -= 1;
        Ok(())
    }

    /// Like [`words`](Self::words), but appends only the values at the places `picks`, which ascend.
    ///
    /// Every residual must still be decoded. What is saved is the work of the techniques that map each value by itself.
    pub(crate) fn pick<W: Word>(&mut self, count: usize, picks: &[u32], out: &mut Vec<W>) -> Result<()> {
        if count == 0 || self.depth == DEEPEST {
            return Err(Error::Damaged("a node is empty or nested too deep"));
        }

        let start = self.reader.clone();
        self.depth += 1;
        match Tag::read(&mut self.reader)? {
            Tag::Constant => line::decode_constant(&mut self.reader, picks.len(), out)?,
            Tag::Line => line::pick(&mut self.reader, picks, out)?,
            Tag::Lanes => append_narrow(&lanes::pick(&mut self.reader, count, picks)?, out),
            Tag::Runs => runs::pick(self, count, picks, out)?,
            Tag::Patched => patched::pick(self, count, picks, out)?,
            Tag::Dictionary => dictionary::decode(self, count, Some(picks), out)?,
            Tag::Split => split::decode(self, count, Some(picks), out)?,
            Tag::Float => float::decode(self, count, Some(picks), out)?,
            Tag::Single => single::decode(self, count, Some(picks), out)?,
            Tag::Printed => printed::decode(self, count, Some(picks), out)?,
            _ => {
                self.reader = start;
                self.depth -= 1;
                let all = self.scratch::<W>(count)?;
                out.extend(picks.iter().map(|&place| all[place as usize]));
                return Ok(());
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// Like [`integers`](Self::integers), for only the places `picks` if there are such.
    pub(crate) fn integers_at(&mut self, count: usize, picks: Option<&[u32]>) -> Result<Integers> {
        let Some(picks) = picks else { return self.integers(count) };
        if count > 0 && self.skip(&[Tag::Lanes]) {
            return lanes::pick(&mut self.reader, count, picks).map(Integers::Narrow);
        }

        self.scratch_at(count, Some(picks)).map(Integers::Wide)
    }

    /// Like [`scratch`](Self::scratch), for only the places `picks` if there are such.
    pub(crate) fn scratch_at<W: Word>(&mut self, count: usize, picks: Option<&[u32]>) -> Result<Scratch<W>> {
        let Some(picks) = picks else { return self.scratch(count) };
        let mut picked = Scratch::empty();
        self.pick(count, picks, &mut picked)?;
        Ok(picked)
    }

    /// The guide, for a node of `count` values that cannot do without.
    pub(crate) fn guide(&self, count: usize) -> Result<&'c [f64]> {
        if self.guide.len() == count {
            Ok(self.guide)
        } else {
            Err(Error::Damaged("the values need a guide from other columns"))
        }
    }

    /// The values of the next node, in a buffer of their own.
    pub(crate) fn scratch<W: Word>(&mut self, count: usize) -> Result<Scratch<W>> {
        let mut out = Scratch::empty();
        self.words(count, &mut out)?;
        Ok(out)
    }

    /// The next node's integers, left at 32 bits if that is how it decodes them.
    pub(crate) fn integers(&mut self, count: usize) -> Result<Integers> {
        if count > 0 && self.skip(&[Tag::Lanes]) {
            lanes::decode(&mut self.reader, count).map(Integers::Narrow)
        } else {
            self.scratch(count).map(Integers::Wide)
        }
    }

    /// Moves past these tags if they come next, for a parent that has a faster way with such a child.
    pub(crate) fn skip(&mut self, tags: &[Tag]) -> bool {
        let next = self.reader.rest().iter().copied().take(tags.len());
        next.eq(tags.iter().map(|&tag| tag as u8)) && self.reader.take(tags.len()).is_ok()
    }
}

pub(crate) enum Integers {
    Narrow(Narrow),
    Wide(Scratch<i64>),
}

impl Integers {
    /// Appends what `value` makes of each integer.
    #[inline(always)]
    pub(crate) fn append_to<W>(&self, out: &mut Vec<W>, mut value: impl FnMut(i64) -> W) {
        match *self {
            Self::Narrow(Narrow { base, scale, ref values }) => append(
                out,
                values.iter(),
                #[inline(always)]
                |&narrow| value(base.wrapping_add(scale.wrapping_mul(narrow.into()))),
            ),
            Self::Wide(ref values) => append(
                out,
                values.iter(),
                #[inline(always)]
                |&wide| value(wide),
            ),
        }
    }
}

fn append_narrow<W: Word>(&Narrow { base, scale, ref values }: &Narrow, out: &mut Vec<W>) {
    vectorised!(|_| match i32::try_from(scale) {
        Ok(1) => append(out, values.iter(), |&value| W::low(base.wrapping_add(value.into()))),
        Ok(scale) =>
            append(out, values.iter(), |&value| W::low(base.wrapping_add(i64::from(scale) * i64::from(value)))),
        Err(_) => append(out, values.iter(), |&value| W::low(base.wrapping_add(scale.wrapping_mul(value.into())))),
    });
}

/// Names the techniques from a node down through its main children.
pub(crate) fn describe(reader: &mut Reader) -> Result<String> {
    let names: Vec<_> = main_line(reader)?.into_iter().map(|(_, name)| name).collect();
    Ok(names.join(" "))
}

/// Whether a node that the search wrote needs its guide. The search gives no guide to a side stream.
pub(crate) fn is_guided(node: &[u8]) -> bool {
    let uses_guide = |(tag, _): &(Tag, String)| matches!(tag, Tag::Guided | Tag::Keyed);
    // To keep a guide that is not needed is safe.
    main_line(&mut Reader::new(node)).map_or(true, |nodes| nodes.iter().any(uses_guide))
}

/// The tag and the name of a node, and of each main child below it.
fn main_line(reader: &mut Reader) -> Result<Vec<(Tag, String)>> {
    let mut nodes = Vec::new();
    while nodes.len() < DEEPEST {
        let tag = Tag::read(reader)?;
        let name = match tag {
            Tag::Raw => "raw",
            Tag::Constant => "constant",
            Tag::Line => "line",
            Tag::Lanes => lanes::describe(reader)?,
            Tag::Named => &named::describe(reader)?,
            Tag::Differences => reader.varint().map(|lag| if lag == 1 { "delta" } else { "seasonal" })?,
            Tag::Runs => reader.varint().map(|_| "runs")?,
            Tag::Patched => "patched",
            Tag::Dictionary => reader.varint().map(|_| "dictionary")?,
            Tag::Split => reader.varint().map(|_| "split")?,
            Tag::Float => float::describe(reader)?,
            Tag::Single => reader.byte().map(|_| "f32")?,
            Tag::Guided => guided::Scaling::read(reader).map(|_| "guided")?,
            Tag::Tracks => "tracks",
            Tag::Recent => reader.varint().map(|_| "recent")?,
            Tag::Parts => reader.varint().map(|_| "parts")?,
            Tag::Keyed => keyed::Order::read(reader).map(|_| "keyed")?,
            Tag::Printed => "printed",
            Tag::Interpolated => reader.byte().and_then(|_| reader.varint()).map(|_| "interpolated")?,
        };

        nodes.push((tag, name.to_owned()));
        if matches!(tag, Tag::Raw | Tag::Constant | Tag::Line | Tag::Lanes | Tag::Named) {
            return Ok(nodes);
        }
    }
    Err(Error::Damaged("a node is nested too deep"))
}
