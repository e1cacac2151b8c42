//! The root of a store: what one commit made of it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::format_1;
use super::index::{Entry, SegmentName};
use super::pages::Extent;
use super::table_state::TableState;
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
    /// By name.
    pub tables: Tree<TableState>,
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
        if counts_on && manifest.tables.is_sound() { Ok(manifest) } else { Err(contradiction(path)) }
    }

    /// Whether it holds every table and every entry itself.
    pub(in crate::store) fn needs_no_pages(&self) -> bool {
        self.tables.as_flat().is_some_and(|tables| tables.iter().all(|table| table.segments.as_flat().is_some()))
    }

    /// The same manifest with all of its pages read into it.
    pub(in crate::store) fn flattened(&self) -> Result<Self> {
        let flatten = |table: &TableState| Ok(TableState::new(table.definition.clone(), table.segments.to_vec()?));
        let tables = self.tables.all()?.into_iter().map(flatten).collect::<Result<_>>()?;
        Ok(Self { tables: Tree::flat(tables), pages: None, ..self.clone() })
    }

    /// The entries of all tables.
    pub(in crate::store) fn entries(&self) -> Result<Vec<&Entry>> {
        let mut entries = Vec::new();
        for table in self.tables.all()? {
            entries.extend(table.segments.all()?);
        }
        Ok(entries)
    }

    pub(in crate::store) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub(in crate::store) fn find(&self, name: &str) -> Result<Option<&TableState>> {
        Ok(self.locate(name)?.1)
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

    /// Adds a table, or replaces the one of its name.
    pub(in crate::store) fn put(&mut self, table: TableState) -> Result<()> {
        self.set(&table.definition.name.clone(), vec![table])
    }

    pub(in crate::store) fn remove(&mut self, name: &str) -> Result<()> {
        self.set(name, Vec::new())
    }

    fn set(&mut self, name: &str, tables: Vec<TableState>) -> Result<()> {
        let (position, found) = self.locate(name)?;
        self.tables.splice(position..position + usize::from(found.is_some()), tables)
    }

    /// Where the table `name` is or would be, and the table.
    fn locate(&self, name: &str) -> Result<(usize, Option<&TableState>)> {
        let (position, next) =
            self.tables.seek(|last| last.as_str() < name, |table| table.definition.name.as_str() < name)?;
        Ok((position, next.filter(|table| table.definition.name == name)))
    }

    /// The tables' names, sorted.
    pub(in crate::store) fn names(&self) -> Result<Vec<String>> {
        Ok(self.tables.all()?.into_iter().map(|table| table.definition.name.clone()).collect())
    }

    fn no_such_table(&self, name: &str) -> Error {
        self.names().map_or_else(|damage| damage, |tables| Error::NoSuchTable { name: name.into(), tables })
    }
}
