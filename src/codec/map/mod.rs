//! Maps: techniques that turn values into other, smaller integers.

pub(crate) mod addend;
pub(crate) mod dictionary;
pub(crate) mod float;
pub(crate) mod guided;
pub(crate) mod keyed;
pub(crate) mod misses;
pub(crate) mod parts;
pub(crate) mod patched;
pub(crate) mod printed;
pub(crate) mod raw;
pub(crate) mod recent;
pub(crate) mod runs;
pub(crate) mod single;
pub(crate) mod split;
pub(crate) mod tracks;
