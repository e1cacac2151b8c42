//! What a store knows of its tables and their segments.

mod coding;
mod convert;
mod definition;
mod evolve;
mod label;
mod manifest;
mod options;
mod types;

pub(super) use coding::{Coding, Overrides};
pub(crate) use convert::convert;
pub(super) use definition::Definition;
pub(super) use label::{Contents, Label, Lineage};
pub(super) use manifest::{Entry, Manifest, TableState, to_bytes};
pub use options::{OnDuplicate, TableOptions};
