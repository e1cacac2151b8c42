//! What a store knows of its tables and their segments.

mod alteration;
mod coding;
mod column_ids;
mod convert;
mod definition;
mod evolve;
mod expiries;
mod format_1;
mod index;
mod label;
mod manifest;
mod named_snapshot;
mod options;
mod pages;
mod rollup;
mod roster;
mod table_state;
mod taken_files;
mod tree;
mod types;
mod validate;
mod wire;

pub(super) use alteration::Alteration;
pub(super) use coding::{Coding, Overrides};
pub(crate) use convert::convert;
pub(super) use definition::Definition;
#[cfg(feature = "remote")]
pub(super) use expiries::Expiries;
pub(super) use expiries::Expiry;
pub(super) use index::{Entry, Index, SegmentName};
pub(super) use label::{Contents, Label, Lineage};
pub(super) use manifest::{MOST_COUNTED, Manifest, RandomId};
pub(super) use named_snapshot::NamedSnapshot;
pub use options::{OnDuplicate, TableOptions};
#[cfg(feature = "remote")]
pub(super) use pages::Extent;
pub(super) use pages::{PageWriter, Pages};
pub(super) use rollup::{Recipe, RollupState, Stale};
pub(super) use roster::Roster;
pub(super) use table_state::{TableState, Tables, whole_definition};
pub(crate) use taken_files::FileHash;
pub(super) use tree::Tree;
pub(super) use wire::{contradiction, from_bytes, to_bytes};
