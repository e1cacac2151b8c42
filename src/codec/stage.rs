//! The later stages of the codec on their own, for those who bring their own forecast or their own bytes.
//!
//! Nothing here adds a header: the caller keeps the count and the codec, and gives them to the decoder.
//!
//! ```
//! use habstore::codec::{Options, stage};
//!
//! // The first group of HAB's Figure 1, and three that are absent.
//! let options = Options::default().codec("hab".parse()?);
//! let bytes = stage::encode_residuals::<u16>(&[2, 9, 8, 6, 6, 19, 6, 0], &options);
//! assert_eq!(bytes, [0b00_11_11_11, 2, 9, 8, 6, 6, 19, 6, 0]);
//! assert_eq!(stage::decode_residuals::<u16>(&bytes, 8, &options)?, [2, 9, 8, 6, 6, 19, 6, 0]);
//! # Ok::<(), habstore::codec::Error>(())
//! ```

use super::block::named;
use super::dictionary::Context;
use super::dictionary::file::Table;
use super::entropy::coder::{ByteDecoder, ByteEncoder};
use super::error::{Error, Result};
use super::options::{Codec, Entropy, Options};
use super::wire::Reader;

/// An unsigned integer, which holds a zigzagged residual. Its width is Sprintz's w.
pub trait Residual: super::Number + Into<u64> + TryFrom<u64> {
    /// The width of the type.
    const BITS: u32 = 8 * size_of::<Self>() as u32;
}

impl Residual for u8 {}
impl Residual for u16 {}
impl Residual for u32 {}
impl Residual for u64 {}

pub(super) fn widen<T: Residual>(residuals: &[T]) -> Vec<u64> {
    residuals.iter().map(|&residual| residual.into()).collect()
}

/// Codes `residuals` with the codec and the dictionary of `options`. Here `auto` means `banded+huffman`.
pub fn encode_residuals<T: Residual>(residuals: &[T], options: &Options) -> Vec<u8> {
    let mut out = Vec::new();
    named::encode(&widen(residuals), T::BITS, options, &mut out);
    out
}

/// The `count` residuals that [`encode_residuals`] coded with the same options.
pub fn decode_residuals<T: Residual>(bytes: &[u8], count: usize, options: &Options) -> Result<Vec<T>> {
    let mut words = vec![0; count];
    named::decode(&mut Reader::new(bytes), options.codec, T::BITS, &context_of(options), &mut words)?;
    let narrow = |word| T::try_from(word).map_err(|_| Error::Damaged("a residual is wider than its type"));
    words.into_iter().map(narrow).collect()
}

/// Codes `bytes` with one entropy coder. Of `options`, only what concerns the dictionary is used.
pub fn encode_bytes(bytes: &[u8], entropy: Entropy, options: &Options) -> Vec<u8> {
    if entropy == Entropy::BlBeta {
        return encode_residuals(bytes, &Options::default().codec(Codec::BlBeta));
    }
    let mut out = Vec::new();
    ByteEncoder::run(Some(entropy), options, &mut out, |coder, out| coder.encode(Table::Bytes, bytes, out));
    out
}

/// The `count` bytes that [`encode_bytes`] coded with the same coder and options.
pub fn decode_bytes(coded: &[u8], count: usize, entropy: Entropy, options: &Options) -> Result<Vec<u8>> {
    if entropy == Entropy::BlBeta {
        return decode_residuals(coded, count, &Options::default().codec(Codec::BlBeta));
    }
    let (reader, context) = (&mut Reader::new(coded), context_of(options));
    Ok(ByteDecoder::read(reader, Some(entropy), &context)?.decode(Table::Bytes, reader, count)?.into_owned())
}

fn context_of(options: &Options) -> Context {
    Context::new(options.dictionary.iter().cloned().collect())
}
