//! A page is a tree of nodes. Each node is one technique, and hands what it leaves to its children.
//!
//! A node is its tag, its parameters, and then its children, the main one first. Its parent knows its count.

use super::chunk::Context;
use super::error::{Error, Result};
use super::forecast::{differences, line};
use super::lanes::{self, Narrow};
use super::map::{dictionary, float, guided, patched, raw, runs, single, split, tracks};
use super::named;
use super::number::Word;
use super::scratch::Scratch;
use super::simd::{append, vectorised};
use super::wire::Reader;

/// The deepest tree that a decoder follows.
const DEEPEST: usize = 20;

macro_rules! tags {
    ($($tag:ident),+) => {
        /// A node's first byte is its place here, so new ones go at the end.
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub(crate) enum Tag {
            $($tag),+
        }

        const TAGS: &[Tag] = &[$(Tag::$tag),+];
    };
}
tags!(Raw, Constant, Line, Lanes, Named, Differences, Runs, Patched, Dictionary, Split, Float, Single, Guided, Tracks);

impl Tag {
    fn read(reader: &mut Reader) -> Result<Self> {
        let id = reader.byte()?;
        TAGS.get(usize::from(id)).copied().ok_or(Error::Unknown { stage: "codec technique", id })
    }
}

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
            Tag::Raw | Tag::Named | Tag::Differences | Tag::Guided | Tag::Tracks => {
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

        let mut picked = Scratch::empty();
        self.pick(count, picks, &mut picked)?;
        Ok(Integers::Wide(picked))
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
    let mut names = String::new();
    for _ in 0..DEEPEST {
        let (name, is_leaf) = match Tag::read(reader)? {
            Tag::Raw => ("raw".into(), true),
            Tag::Constant => ("constant".into(), true),
            Tag::Line => ("line".into(), true),
            Tag::Lanes => (lanes::describe(reader)?.into(), true),
            Tag::Named => (named::describe(reader)?, true),
            Tag::Differences => (if reader.varint()? == 1 { "delta" } else { "seasonal" }.into(), false),
            Tag::Runs => (reader.varint().map(|_| "runs")?.into(), false),
            Tag::Patched => ("patched".into(), false),
            Tag::Tracks => ("tracks".into(), false),
            Tag::Dictionary => (reader.varint().map(|_| "dictionary")?.into(), false),
            Tag::Split => (reader.varint().map(|_| "split")?.into(), false),
            Tag::Float => (float::describe(reader)?.into(), false),
            Tag::Guided => (guided::Scaling::read(reader).map(|_| "guided")?.into(), false),
            Tag::Single => (reader.byte().map(|_| "f32")?.into(), false),
        };
        names += &name;
        if is_leaf {
            return Ok(names);
        }
        names.push(' ');
    }
    Err(Error::Damaged("a node is nested too deep"))
}
