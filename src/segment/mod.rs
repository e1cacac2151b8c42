//! The immutable file: row groups of chunks, a footer, checksums. Also the seam that all file I/O goes through.
//!
//! `docs/format/store.md` has the layout.

pub(crate) mod disk;
pub(crate) mod envelope;
mod footer;
mod group;
pub(crate) mod mapping;
pub(crate) mod object;

pub(crate) use footer::{Footer, Group, MAX_GROUP_ROWS, Seal};
pub(crate) use group::{Decoded, EncodedGroup, GroupReader};
