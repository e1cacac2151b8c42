//! A store's copy in object storage: making it, and reading it. `docs/format/remote.md` has the layout and the protocol.
//!
//! The copy is the store's segments, a catalog of its own, and numbered roots. A root names the catalog, and carries
//! the rows that are not sealed yet. Creating the next root is the one step that changes what readers see.
//!
//! `address`, `network` and `bucket` are the transport. `root`, `catalog`, `pieces` and `tail` are what is stored,
//! and `archive` reads it. `sync` writes it, with the help of `claim`, `mirror`, `revise` and `upload`.

mod address;
mod archive;
mod bucket;
mod catalog;
mod claim;
mod mirror;
mod network;
mod pieces;
mod revise;
mod root;
mod sync;
mod tail;
mod upload;

pub(super) use archive::Archive;
pub use sync::{SyncSummary, Syncer};

/// Compiles the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/sync.md")]
struct Manual;
