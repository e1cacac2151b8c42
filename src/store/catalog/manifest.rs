//! The root of a store: what one commit made of it.

use std::path::Path;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::format_1;
use super::index::{Entry, SegmentName};
use super::named_snapshot::NamedSnapshot;
use super::pages::Extent;
use super::table_state::{TableState, Tables};
use super::tree::Tree;
use super::wire::{contradiction, from_bytes, to_bytes};
use crate::error::{Error, Result};
use crate::segment::envelope::{self, Format, Magic};

/// No store counts this far, so no counter that starts below it overflows.
pub(in crate::store) const MOST_COUNTED: u64 = 1 << 62;

/// A name that nothing else in the world has. Zeros stand for none.
pub(in crate::store) type RandomId = [u8; 16];

/// Where a reader starts. It holds the top of the catalog, which in a small store is all of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::store) struct Manifest {
    /// Tells the store from another at the same path.
    pub store_id: RandomId,
    /// Tells this manifest from one of the same generation in a copy of the store.
    pub id: RandomId,
    /// Counts the manifests that the store has had.
    pub generation: u64,
    /// The number of the last small append that the segments hold.
    pub commit: u64,
    /// Names the journal's file for later appends. It counts the checkpoints.
    pub journal: u64,
    /// Whether that file may hold any.
    pub journal_open: bool,
    /// The last id given to a table or a segment.
    pub last_id: u64,
    /// Segments that no table has any more, and whose files may still be there.
    pub garbage: Vec<SegmentName>,
    pub pages: Option<Extent>,
    pub tables: Tables,
    /// By name.
    pub snapshots: Tree<NamedSnapshot>,
    /// Whether it was read from a store of format 1.
    #[serde(skip)]
    pub is_format_1: bool,
}

impl Manifest {
    pub(in crate::store) const MAGIC: Magic = *b"HABM";

    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        envelope::seal(Self::MAGIC, Format::Two, |out| out.extend(to_bytes(self)))
    }

    /// Reads a manifest of either format. Its pages are for the caller to attach.
    pub(in crate::store) fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        let body = envelope::open(Self::MAGIC, bytes, path, "the catalog")?;
        let manifest =
            if envelope::is_format_1(bytes) { format_1::manifest(body, path)? } else { from_bytes(body, path)? };

        let counters = [manifest.generation, manifest.commit, manifest.journal, manifest.last_id];
        let lengths = manifest.pages.iter().flat_map(|extent| [extent.len, extent.packed_len]);
        let counts_on = counters.into_iter().chain(lengths).all(|count| count < MOST_COUNTED);
        if counts_on && manifest.tables.is_sound() && manifest.snapshots.is_sound() {
            Ok(manifest)
        } else {
            Err(contradiction(path))
        }
    }

    /// Whether it holds every table, entry and snapshot itself.
    pub(in crate::store) fn needs_no_pages(&self) -> bool {
        let are_flat = |snapshots: &[NamedSnapshot]| snapshots.iter().all(|snapshot| snapshot.tables.need_no_pages());
        self.tables.need_no_pages() && self.snapshots.as_flat().is_some_and(are_flat)
    }

    /// The same manifest with all of its pages read into it.
    pub(in crate::store) fn flattened(&self) -> Result<Self> {
        let flatten = |snapshot: &NamedSnapshot| Ok(snapshot.with_tables(snapshot.tables.flattened()?));
        let snapshots = Tree::flat(self.snapshots.all()?.into_iter().map(flatten).collect::<Result<_>>()?);
        Ok(Self { tables: self.tables.flattened()?, snapshots, pages: None, ..self.clone() })
    }

    /// The segments that any snapshot has.
    pub(in crate::store) fn in_snapshots(&self) -> Result<HashSet<SegmentName>> {
        let mut names = HashSet::default();
        for snapshot in self.snapshots.all()? {
            names.extend(snapshot.tables.segments()?.into_iter().map(|entry| entry.name));
        }
        Ok(names)
    }

    pub(in crate::store) fn snapshots_by_age(&self) -> Result<Vec<&NamedSnapshot>> {
        let mut snapshots = self.snapshots.all()?;
        snapshots.sort_by_key(|snapshot| snapshot.generation);
        Ok(snapshots)
    }

    /// The tables of the store, and then those of each snapshot.
    pub(in crate::store) fn all_tables(&self) -> Result<Vec<&Tables>> {
        let of_snapshots = self.snapshots.all()?.into_iter().map(|snapshot| &snapshot.tables);
        Ok([&self.tables].into_iter().chain(of_snapshots).collect())
    }

    /// An entry for each segment that a table or a snapshot has.
    pub(in crate::store) fn all_segments(&self) -> Result<Vec<&Entry>> {
        let mut seen = HashSet::default();
        let mut entries = Vec::new();
        for tables in self.all_tables()? {
            entries.extend(tables.segments()?.into_iter().filter(|entry| seen.insert(entry.name)));
        }
        Ok(entries)
    }

    pub(in crate::store) fn snapshot(&self, name: &str) -> Result<&NamedSnapshot> {
        if let Some(snapshot) = self.snapshots.get(name)? {
            return Ok(snapshot);
        }
        let snapshots = self.snapshots.all()?.into_iter().map(|snapshot| snapshot.name.clone()).collect();
        Err(Error::NoSuchSnapshot { name: name.into(), snapshots })
    }

    pub(in crate::store) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub(in crate::store) fn find(&self, name: &str) -> Result<Option<&TableState>> {
        self.tables.get(name)
    }

    /// The table that `known` describes as it is now, unless it was dropped.
    pub(in crate::store) fn find_same(&self, known: &Definition) -> Result<Option<&TableState>> {
        Ok(self.find(&known.name)?.filter(|table| table.definition.id == known.id))
    }

    pub(in crate::store) fn named(&self, name: &str) -> Result<&TableState> {
        self.find(name)?.ok_or_else(|| self.no_such_table(name))
    }

    /// As [`find_same`](Self::find_same), for a table that must be there.
    pub(in crate::store) fn table(&self, known: &Definition) -> Result<&TableState> {
        self.find_same(known)?.ok_or_else(|| self.no_such_table(&known.name))
    }

    /// The tables' names, sorted.
    pub(in crate::store) fn names(&self) -> Result<Vec<String>> {
        Ok(self.tables.all()?.into_iter().map(|table| table.definition.name.clone()).collect())
    }

    fn no_such_table(&self, name: &str) -> Error {
        self.names().map_or_else(|damage| damage, |tables| Error::NoSuchTable { name: name.into(), tables })
    }
}
