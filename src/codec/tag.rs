//! The first byte of a node, which says what technique it is.

use super::error::{Error, Result};
use super::wire::Reader;

macro_rules! tags {
    ($($tag:ident),+) => {
        /// A tag's byte is its place here, so new ones go at the end.
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub(crate) enum Tag {
            $($tag),+
        }

        const TAGS: &[Tag] = &[$(Tag::$tag),+];
    };
}
tags!(
    Raw,
    Constant,
    Line,
    Lanes,
    Named,
    Differences,
    Runs,
    Patched,
    Dictionary,
    Split,
    Float,
    Single,
    Guided,
    Tracks,
    Recent,
    Parts,
    Keyed,
    Printed,
    Interpolated
);

impl Tag {
    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        let id = reader.byte()?;
        TAGS.get(usize::from(id)).copied().ok_or(Error::Unknown { stage: "codec technique", id })
    }
}
