//! Streams of bits that fill each byte from the top, as the papers write them.

mod reader;
pub(crate) mod sink;
mod writer;

pub(crate) use reader::{BitReader, padded};
pub(crate) use sink::BitSink;
pub(crate) use writer::BitWriter;
