//! The catalog and the index of segments, as of a checkpoint.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::coding::Overrides;
use super::definition::Definition;
use super::label::Contents;
use crate::error::{Error, Result};
use crate::segment::Seal;
use crate::segment::envelope::{self, Magic};
use crate::store::rows::weight;
use crate::store::time::Span;

/// No segment comes near this size, so sums of sizes that are below it do not overflow.
pub(super) const MOST_BYTES: u64 = 1 << 40;

/// All that a reader needs to find a store's rows.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::store) struct Manifest {
    /// Counts the manifests that the store has had.
    pub generation: u64,
    /// The number of the last small append that the segments hold.
    pub commit: u64,
    /// Whether sled may hold later appends. If not, nothing in it is needed.
    pub journal_open: bool,
    /// The last id given to a table or a segment.
    pub last_id: u64,
    /// In the order of their ids.
    pub tables: Vec<Arc<TableState>>,
}

/// A table and its segments.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) struct TableState {
    pub definition: Arc<Definition>,
    /// Of two segments that share an instant, the one whose rows arrived first comes first.
    pub segments: Vec<Entry>,
}

/// A segment in the index.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) struct Entry {
    pub id: u64,
    pub rows: u64,
    pub chunks: u32,
    pub raw_bytes: u64,
    /// In the table's present unit, which may be finer than the segment's.
    pub span: Span,
    pub seal: Seal,
    /// What the load or the compaction that wrote it asked for.
    pub overrides: Option<Arc<Overrides>>,
    #[serde(skip)]
    pub memo: Arc<Memo>,
}

/// What this process has learnt of a segment.
#[derive(Default)]
pub(in crate::store) struct Memo {
    pub contents: OnceLock<Arc<Contents>>,
    /// Keeps automatic compaction from failing on the same file for ever.
    pub is_damaged: AtomicBool,
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

impl Manifest {
    pub(in crate::store) const MAGIC: Magic = *b"HABM";

    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        envelope::seal(Self::MAGIC, |out| out.extend(to_bytes(self)))
    }

    pub(in crate::store) fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        let manifest: Self = from_bytes(envelope::open(Self::MAGIC, bytes, path, "the catalog")?, path)?;
        // No store counts this far, so no counter that starts below it overflows.
        let counts_on = manifest.generation.max(manifest.commit).max(manifest.last_id) < 1 << 62;
        let is_sized =
            manifest.segments().all(|entry| entry.rows.max(entry.raw_bytes).max(entry.seal.file_len) < MOST_BYTES);
        let is_sound = counts_on && is_sized && manifest.tables.iter().all(|table| table.definition.is_sound());
        if is_sound { Ok(manifest) } else { Err(Error::damaged(path, "the catalog contradicts itself")) }
    }

    pub(in crate::store) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub(in crate::store) fn find(&self, name: &str) -> Option<&Arc<TableState>> {
        self.tables.iter().find(|table| table.definition.name == name)
    }

    pub(in crate::store) fn place(&self, id: u64) -> Option<usize> {
        self.tables.binary_search_by_key(&id, |table| table.definition.id).ok()
    }

    /// The present state of the table that `known` describes, unless it was dropped.
    pub(in crate::store) fn table(&self, known: &Definition) -> Result<&Arc<TableState>> {
        self.place(known.id).map(|place| &self.tables[place]).ok_or_else(|| self.no_such_table(&known.name))
    }

    pub(in crate::store) fn table_mut(&mut self, known: &Definition) -> Result<&mut TableState> {
        let place = self.place(known.id).ok_or_else(|| self.no_such_table(&known.name))?;
        Ok(Arc::make_mut(&mut self.tables[place]))
    }

    /// The tables' names, sorted.
    pub(in crate::store) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.tables.iter().map(|table| table.definition.name.clone()).collect();
        names.sort_unstable();
        names
    }

    pub(in crate::store) fn no_such_table(&self, name: &str) -> Error {
        Error::NoSuchTable { name: name.into(), tables: self.names() }
    }

    pub(in crate::store) fn segments(&self) -> impl Iterator<Item = &Entry> {
        self.tables.iter().flat_map(|table| &table.segments)
    }
}

impl TableState {
    /// Replaces the definition with a later form of it.
    pub(in crate::store) fn redefine(&mut self, definition: Arc<Definition>) {
        let (from, to) = (self.definition.unit(), definition.unit());
        self.segments.iter_mut().for_each(|entry| entry.span = entry.span.refine(from, to));
        self.definition = definition;
    }
}

impl Entry {
    pub(in crate::store) fn weight(&self) -> usize {
        let size = |count| usize::try_from(count).unwrap_or(usize::MAX);
        weight(size(self.raw_bytes), size(self.rows))
    }
}

pub(in crate::store) fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("the catalog holds only types that were checked")
}

pub(super) fn from_bytes<T: DeserializeOwned>(bytes: &[u8], path: &Path) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::damaged(path, format!("its catalog is unreadable ({error})")))
}
