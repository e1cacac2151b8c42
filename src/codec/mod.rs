//! Numbers to bytes and back, bit for bit.
//!
//! With the feature `codec`, `encode` compresses a slice of any of the ten number types, and `decode_into` gives it
//! back. The default options choose every technique from the data.

mod error;
pub use error::Error;

#[cfg(feature = "codec")]
pub(crate) mod bitstream;
#[cfg(feature = "codec")]
pub(crate) mod block;
#[cfg(feature = "codec")]
pub(crate) mod chunk;
#[cfg(feature = "codec")]
pub(crate) mod cost;
#[cfg(feature = "codec")]
pub(crate) mod dictionary;
#[cfg(feature = "codec")]
mod direct;
#[cfg(feature = "codec")]
pub(crate) mod entropy;
#[cfg(feature = "codec")]
mod float;
#[cfg(feature = "codec")]
pub(crate) mod forecast;
#[cfg(feature = "codec")]
mod lanes;
#[cfg(feature = "codec")]
mod map;
#[cfg(feature = "codec")]
mod named;
#[cfg(feature = "codec")]
mod node;
#[cfg(feature = "codec")]
mod number;
#[cfg(feature = "codec")]
mod options;
#[cfg(feature = "codec")]
pub(crate) mod scratch;
#[cfg(feature = "codec")]
mod search;
#[cfg(feature = "codec")]
pub(crate) mod simd;
#[cfg(feature = "codec")]
pub mod stage;
#[cfg(feature = "codec")]
mod tag;
#[cfg(feature = "codec")]
mod techniques;
#[cfg(feature = "codec")]
pub mod universal;
#[cfg(feature = "codec")]
pub(crate) mod wire;

#[cfg(feature = "codec")]
pub use {
    chunk::{decode_into, decode_with, describe, encode, encode_exhaustively},
    dictionary::{Dictionary, Trainer},
    number::Number,
    options::{Block, Codec, Effort, Entropy, Forecast, Options},
    simd::InstructionSet,
    universal::{bl_alpha, bl_beta},
};

// Without the feature, only the files that the device encoder shares with the codec are compiled.
#[cfg(not(feature = "codec"))]
pub(crate) mod bitstream {
    pub(crate) mod sink;
}
#[cfg(not(feature = "codec"))]
pub(crate) mod block {
    pub(crate) mod width;
}
#[cfg(not(feature = "codec"))]
pub(crate) mod dictionary {
    pub(crate) mod file;
}
#[cfg(not(feature = "codec"))]
pub(crate) mod entropy {
    pub(crate) mod canonical;
}
#[cfg(not(feature = "codec"))]
pub(crate) mod forecast {
    pub(crate) mod fire;
}
#[cfg(not(feature = "codec"))]
pub(crate) mod universal {
    pub(crate) mod word;
}
