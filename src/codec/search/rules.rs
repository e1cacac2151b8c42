//! What a node may use, and how hard to search for it.

use super::Technique;
use crate::codec::float::Map;
use crate::codec::options::{Codec, Effort, Forecast, Options};
use crate::codec::tag::Tag;

/// Past this depth only leaves are tried, which keeps a tree within what a decoder follows.
const DEEPEST: u32 = 9;
/// How many techniques, one inside the other, an exhaustive search tries all ways of. A float's map does not count.
const EXHAUSTIVE_DEPTH: u32 = 2;

/// What other columns say of each value. The decoder is given the same floats.
#[derive(Clone, Copy)]
pub(crate) struct Guide<'a> {
    pub(crate) floats: &'a [f64],
    pub(crate) usage: Use,
    /// The time that it adds to decoding a value, which includes that of its columns.
    pub(crate) nanoseconds: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Use {
    /// Each value is near its float.
    Forecast,
    /// Values are alike where their floats are.
    Key,
}

#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub(super) techniques: &'static [Technique],
    pub(crate) options: &'a Options,
    /// These start as in `options`. Side streams, such as a dictionary's entries, are free of the caller's names.
    pub(crate) codec: Codec,
    pub(crate) forecast: Forecast,
    pub(crate) effort: Effort,
    guide: Option<Guide<'a>>,
    /// How the page's values became this node's integers, if by one map, and whether they were `f32`.
    pub(crate) units: Option<(Map, bool)>,
    depth: u32,
    /// Techniques that an ancestor has used or ruled out, a bit for each tag.
    spent: u32,
    /// How many more levels of the tree are searched exhaustively.
    exhaustive: u32,
}

impl<'a> Rules<'a> {
    pub(crate) fn new(techniques: &'static [Technique], options: &'a Options, guide: Option<Guide<'a>>) -> Self {
        let Options { codec, forecast, effort, .. } = *options;
        let units = Some((Map::Decimal { decimals: 0 }, false));
        Self { techniques, options, codec, forecast, effort, guide, units, depth: 0, spent: 0, exhaustive: 0 }
    }

    /// Has each technique propose all that it can, and each proposal written in full.
    pub(crate) fn exhaustively(self) -> Self {
        Self { exhaustive: EXHAUSTIVE_DEPTH, ..self }
    }

    /// For the child that carries the signal.
    pub(crate) fn main(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    /// For any other child.
    pub(crate) fn side(self) -> Self {
        // Side streams are small, and a deep search of each would take longer than that of the signal.
        let effort = if self.effort == Effort::Best && self.depth > 3 { Effort::Default } else { self.effort };
        let (codec, forecast) = (Codec::Auto, Forecast::Auto);
        Self { codec, forecast, effort, depth: self.depth + 2, ..self.afresh() }
    }

    /// For a new sequence, in which any technique may find something.
    pub(crate) fn afresh(self) -> Self {
        Self { spent: 0, guide: None, ..self }
    }

    pub(crate) fn without(self, tag: Tag) -> Self {
        Self { spent: self.spent | 1 << tag as u32, ..self }
    }

    /// Rules out every optional technique but these.
    pub(crate) fn only(self, tags: &[Tag]) -> Self {
        Self { spent: tags.iter().fold(!0, |spent, &tag| spent & !(1 << tag as u32)), ..self }
    }

    pub(crate) fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    pub(crate) fn with_forecast(self, forecast: Forecast) -> Self {
        Self { forecast, ..self }
    }

    pub(crate) fn with_codec(self, codec: Codec) -> Self {
        Self { codec, ..self }
    }

    pub(crate) fn with_units(self, units: Option<(Map, bool)>) -> Self {
        Self { units, ..self }
    }

    /// Counts a technique against the levels of an exhaustive search.
    pub(crate) fn one_level_down(self) -> Self {
        Self { exhaustive: self.exhaustive.saturating_sub(1), ..self }
    }

    /// The page's guide, if it has a float for each of `count` values.
    pub(crate) fn guide(self, count: usize) -> Option<Guide<'a>> {
        self.guide.filter(|guide| guide.floats.len() == count)
    }

    /// A codec or forecast that was named must be used, so it leaves no room for techniques that would replace it.
    pub(crate) fn is_free(self) -> bool {
        self.codec == Codec::Auto && self.forecast == Forecast::Auto
    }

    /// Whether there is time and freedom for the techniques that few sequences need.
    pub(crate) fn is_curious(self) -> bool {
        self.is_free() && self.effort != Effort::Fast
    }

    /// Whether size alone counts, and the time of neither encoding nor decoding.
    pub(crate) fn is_thorough(self) -> bool {
        self.effort == Effort::Best || self.is_exhaustive()
    }

    pub(crate) fn is_exhaustive(self) -> bool {
        self.exhaustive > 0
    }

    pub(crate) fn allows(self, tag: Tag) -> bool {
        self.has_room() && self.spent >> tag as u32 & 1 == 0
    }

    /// Whether the node is the root of its page, or that root's main child. Only there are doubtful trials worth their time.
    pub(crate) fn is_near_root(self) -> bool {
        self.depth < 2
    }

    /// Whether the tree may grow by an optional node.
    pub(crate) fn has_room(self) -> bool {
        self.depth < DEEPEST
    }

    /// Whether the nodes that wide integers need have used up the depth that is kept for them.
    pub(crate) fn must_end(self) -> bool {
        self.depth > DEEPEST + 2
    }
}
