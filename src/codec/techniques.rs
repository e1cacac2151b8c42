//! Every technique that the search may use.
//!
//! To add one, give it a tag, a file with its `propose` and its `decode`, a line here, and its arms in `node.rs`.

use super::direct;
use super::forecast::{differences, interpolated, line, season};
use super::map::{dictionary, float, guided, keyed, parts, patched, printed, raw, recent, runs, single, split, tracks};
use super::search::Technique;
use super::tag::Tag;

/// In the order in which they are asked. Those that can end the search come first, and those that do much work unless
/// they see a good rival come last.
pub(super) const ALL: &[Technique] = &[
    Technique::always(raw::propose),
    Technique::always(line::propose_constant),
    Technique::optional(Tag::Guided, guided::propose),
    Technique::optional(Tag::Keyed, keyed::propose),
    Technique::optional(Tag::Patched, patched::propose),
    Technique::optional(Tag::Runs, runs::propose),
    // Printed floats are short decimals too, at which the maps would end the search.
    Technique::optional(Tag::Printed, printed::propose),
    Technique::always(float::propose),
    Technique::always(single::propose),
    Technique::optional(Tag::Interpolated, interpolated::propose),
    Technique::always(line::propose),
    Technique::optional(Tag::Line, differences::propose_clock),
    Technique::always(direct::propose),
    Technique::optional(Tag::Differences, differences::propose),
    Technique::optional(Tag::Differences, season::propose),
    Technique::optional(Tag::Split, split::propose),
    Technique::optional(Tag::Tracks, tracks::propose),
    Technique::optional(Tag::Recent, recent::propose),
    Technique::optional(Tag::Dictionary, dictionary::propose),
    Technique::optional(Tag::Parts, parts::propose),
];
