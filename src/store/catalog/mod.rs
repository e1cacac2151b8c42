//! What a store knows of its tables and their segments.

mod coding;
mod column_ids;
mod convert;
mod definition;
mod evolve;
mod format_1;
mod index;
mod label;
mod manifest;
mod options;
mod pages;
mod roster;
mod table_state;
mod tree;
mod types;
mod validate;
mod wire;

pub(super) use coding::{Coding, Overrides};
pub(crate) use convert::convert;
pub(super) use definition::Definition;
pub(super) use index::{Entry, Index, SegmentName};
pub(super) use label::{Contents, Label, Lineage};
pub(super) use manifest::{MOST_COUNTED, Manifest, RandomId};
pub use options::{OnDuplicate, TableOptions};
pub(super) use pages::{PageWriter, Pages};
pub(super) use roster::Roster;
pub(super) use table_state::TableState;
pub(super) use tree::Tree;
pub(super) use wire::{contradiction, from_bytes, to_bytes};
