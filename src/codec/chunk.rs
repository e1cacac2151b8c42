//! A chunk: numbers of one type, with their count and how they were coded.

use std::ops::Range;

pub(crate) use super::dictionary::Context;
use super::dictionary::Dictionary;
use super::error::{Error, Result};
use super::node::{self, Decoder};
use super::number::{Kind, Number, TYPE_NAMES, Word, widen};
use super::options::Options;
pub(crate) use super::search::Guide;
#[cfg(feature = "store")]
pub(crate) use super::search::Use;
use super::search::{self, Rules};
use super::techniques;
use super::wire::{Reader, put_varint};

/// The format version, in the high half of a chunk's first byte.
const VERSION: u8 = 1;
/// The most values in a page, which is one tree of nodes. This bounds what a few bytes can make a decoder allocate.
const PAGE: usize = 1 << 16;

/// Compresses `values`. The bytes say how many values they hold, and how they were coded.
///
/// ```
/// use habstore::codec::{self, Options};
///
/// let readings: Vec<f64> = (0..10_000).map(|i| f64::from(2000 + i * i % 17) / 100.0).collect();
/// let bytes = codec::encode(&readings, &Options::default());
/// assert!(bytes.len() < readings.len());
///
/// let mut back: Vec<f64> = Vec::new();
/// codec::decode_into(&bytes, &mut back)?;
/// assert_eq!(back, readings);
/// # Ok::<(), codec::Error>(())
/// ```
pub fn encode<T: Number>(values: &[T], options: &Options) -> Vec<u8> {
    let mut out = header::<T>(values.len());
    encode_bare(values, options, &mut out);
    out
}

/// Like [`encode`], but writes every tree of up to two techniques that applies, and keeps the smallest. This takes
/// hundreds of times as long, and is what the benchmark `regret` holds the usual search to.
#[doc(hidden)]
pub fn encode_exhaustively<T: Number>(values: &[T], options: &Options) -> Vec<u8> {
    let mut out = header::<T>(values.len());
    for page in pages(values.len()) {
        encode_page(&values[page], Rules::new(techniques::ALL, options, None).exhaustively(), &mut out);
    }
    out
}

fn header<T: Number>(count: usize) -> Vec<u8> {
    let mut out = vec![VERSION << 4 | T::ID];
    put_varint(&mut out, count as u64);
    out
}

/// Appends the values that `bytes` hold to `out`, which an error leaves as it was.
///
/// Damaged bytes give an error or other values, never a panic. The store adds a checksum to tell them apart.
pub fn decode_into<T: Number>(bytes: &[u8], out: &mut Vec<T>) -> Result<()> {
    decode_with(bytes, &[], out)
}

/// Names the techniques that coded the first values of `bytes`, outermost first, as in `decimal delta rans`.
pub fn describe(bytes: &[u8]) -> Result<String> {
    let mut reader = Reader::new(bytes);
    let (_, count) = read_header(&mut reader)?;
    describe_bare(&mut reader, count)
}

fn read_header(reader: &mut Reader) -> Result<(&'static str, usize)> {
    let first = reader.byte()?;
    match first >> 4 {
        VERSION => {}
        0 => return Err(Error::Damaged("they do not start with a format version")),
        version => return Err(Error::NewerFormat { what: "chunk", version }),
    }
    let name =
        TYPE_NAMES.get(usize::from(first & 15)).ok_or(Error::Unknown { stage: "number type", id: first & 15 })?;
    Ok((name, reader.count(usize::MAX)?))
}

/// Like [`decode_into`], for bytes that may name one of these PreHuffman `dictionaries`.
pub fn decode_with<T: Number>(bytes: &[u8], dictionaries: &[Dictionary], out: &mut Vec<T>) -> Result<()> {
    let mut reader = Reader::new(bytes);
    let ((stored, count), wanted) = (read_header(&mut reader)?, TYPE_NAMES[usize::from(T::ID)]);
    if stored != wanted {
        return Err(Error::WrongType { stored, wanted });
    }
    decode_bare(&mut reader, count, &Context::new(dictionaries.to_vec()), out)?;
    if !reader.rest().is_empty() {
        out.truncate(out.len() - count);
        return Err(Error::Damaged("bytes follow the last value"));
    }
    Ok(())
}

/// Pages are as few as may be, and of even size.
fn pages(count: usize) -> impl Iterator<Item = Range<usize>> {
    let size = count.div_ceil(count.div_ceil(PAGE).max(1)).max(1);
    (0..count).step_by(size).map(move |start| start..start + size.min(count - start))
}

/// Appends `values` without their type and count, for a caller that records both.
pub(crate) fn encode_bare<T: Number>(values: &[T], options: &Options, out: &mut Vec<u8>) {
    encode_guided(values, None, options, out);
}

/// Like `encode_bare`, with a guide that has a float for each value. Says whether the decoder will need it.
pub(crate) fn encode_guided<T: Number>(
    values: &[T],
    guide: Option<Guide>,
    options: &Options,
    out: &mut Vec<u8>,
) -> bool {
    let mut is_guided = false;
    for page in pages(values.len()) {
        let guide = guide.map(|guide| Guide { floats: &guide.floats[page.clone()], ..guide });
        let start = out.len();
        encode_page(&values[page], Rules::new(techniques::ALL, options, guide), out);
        is_guided |= guide.is_some() && node::is_guided(&out[start..]);
    }
    is_guided
}

fn encode_page<T: Number>(values: &[T], rules: Rules, out: &mut Vec<u8>) {
    if size_of::<T>() == 8 {
        search::encode(bytemuck::cast_slice(values), Kind::of::<T>(), rules, out);
    } else {
        search::encode(&widen(bytemuck::cast_slice(values), T::ID), Kind::of::<T>(), rules, out);
    }
}

/// Reads what `encode_bare` wrote and no more, and appends the `count` values to `out`.
pub(crate) fn decode_bare<T: Number>(
    reader: &mut Reader,
    count: usize,
    context: &Context,
    out: &mut Vec<T>,
) -> Result<()> {
    decode_guided(reader, count, &[], context, out)
}

/// Like `decode_bare`, for what `encode_guided` wrote.
pub(crate) fn decode_guided<T: Number>(
    reader: &mut Reader,
    count: usize,
    guide: &[f64],
    context: &Context,
    out: &mut Vec<T>,
) -> Result<()> {
    decode_words(reader, count, Request { guide, picks: None }, context, out)
}

/// Like `decode_bare`, but appends only the values at the places `picks`, which ascend and are below `count`.
#[cfg(feature = "store")]
pub(crate) fn decode_picked<T: Number>(
    reader: &mut Reader,
    count: usize,
    picks: &[u32],
    context: &Context,
    out: &mut Vec<T>,
) -> Result<()> {
    decode_words(reader, count, Request { guide: &[], picks: Some(picks) }, context, out)
}

#[derive(Clone, Copy)]
struct Request<'a> {
    guide: &'a [f64],
    picks: Option<&'a [u32]>,
}

fn decode_words<T: Number>(
    reader: &mut Reader,
    count: usize,
    request: Request,
    context: &Context,
    out: &mut Vec<T>,
) -> Result<()> {
    match size_of::<T>() {
        1 => as_words(out, |words| DECODERS.0(reader, count, request, context, words)),
        2 => as_words(out, |words| DECODERS.1(reader, count, request, context, words)),
        4 => as_words(out, |words| DECODERS.2(reader, count, request, context, words)),
        _ => as_words(out, |words| DECODERS.3(reader, count, request, context, words)),
    }
}

type Decode<W> = fn(&mut Reader, usize, Request, &Context, &mut Vec<W>) -> Result<()>;
/// Not generic, so that the kernels are compiled once, here, and not in each caller's crate.
static DECODERS: (Decode<i8>, Decode<i16>, Decode<i32>, Decode<i64>) =
    (decode_pages, decode_pages, decode_pages, decode_pages);

/// Lends out `values` as words of the same size, without a copy.
fn as_words<T: Number, W: bytemuck::Pod, R>(values: &mut Vec<T>, work: impl FnOnce(&mut Vec<W>) -> R) -> R {
    let mut words = bytemuck::cast_vec(std::mem::take(values));
    let result = work(&mut words);
    *values = bytemuck::cast_vec(words);
    result
}

fn decode_pages<W: Word>(
    reader: &mut Reader,
    count: usize,
    Request { guide, picks }: Request,
    context: &Context,
    out: &mut Vec<W>,
) -> Result<()> {
    if count.div_ceil(PAGE) > reader.rest().len() / 2 {
        return Err(Error::Truncated);
    }
    // A damaged count must not reserve much that the bytes do not then fill.
    out.reserve(picks.map_or(count, <[u32]>::len).min(PAGE.max(reader.rest().len().saturating_mul(64))));
    let start = out.len();
    let mut decoder = Decoder::new(reader.clone(), context);
    let result = pages(count).try_for_each(|page| {
        decoder.guide = guide.get(page.clone()).unwrap_or_default();
        let Some(picks) = picks else { return decoder.words(page.len(), out) };

        let in_page = picks.iter().filter(|&&place| page.contains(&(place as usize)));
        let in_page: Vec<_> = in_page.map(|place| place - page.start as u32).collect();
        decoder.pick(page.len(), &in_page, out)
    });
    *reader = decoder.reader;
    result.inspect_err(|_| out.truncate(start))
}

/// Names the techniques at the start of what `encode_bare` wrote.
pub(crate) fn describe_bare(reader: &mut Reader, count: usize) -> Result<String> {
    if count == 0 { Ok("empty".into()) } else { node::describe(reader) }
}
