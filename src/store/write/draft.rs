//! The next manifest, while a commit changes it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashSet;

use super::Staged;
use crate::error::Result;
use crate::store::catalog::{Definition, Entry, Index, Manifest, SegmentName, TableState};
use crate::store::folder::Folder;
use crate::store::time::Span;

pub(in crate::store) struct Draft<'a> {
    folder: &'a Folder,
    pub manifest: Manifest,
    /// The files that have been given names, and the folders that those are in.
    pub(super) added: Vec<SegmentName>,
    pub(super) subfolders: BTreeSet<PathBuf>,
    /// The names of the tables that have got new segments.
    pub(super) changed: BTreeSet<String>,
    /// What followers must hear of: each table that a load changed, with only the segments that it got.
    pub(super) loads: Vec<TableState>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(folder: &'a Folder, manifest: Manifest) -> Self {
        Self {
            folder,
            manifest,
            added: Vec::new(),
            subfolders: BTreeSet::new(),
            changed: BTreeSet::new(),
            loads: Vec::new(),
        }
    }

    /// Gives a table the definition `table`, and adds `staged` after its other segments. It is created if it has no id.
    pub(super) fn load(&mut self, mut table: Arc<Definition>, staged: Vec<Staged>) -> Result<()> {
        let mut state = if table.id == 0 {
            Arc::make_mut(&mut table).id = self.manifest.next_id();
            TableState::new(table, Vec::new())
        } else {
            let mut state = self.manifest.table(&table)?.clone();
            state.redefine(table)?;
            state
        };

        let entries = self.adopt(&mut state, staged)?;
        self.loads.push(TableState::new(state.definition.clone(), entries.clone()));
        state.segments.push(entries)?;
        self.manifest.put(state)
    }

    /// Puts `staged` in the place of the first of the segments `old`, or else last, and removes those.
    ///
    /// `old` have their times in the unit of `table`.
    pub(in crate::store) fn replace(&mut self, table: &Definition, old: &[Entry], staged: Vec<Staged>) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        let entries = self.adopt(&mut state, staged)?;

        // A load may have given the table a finer unit since.
        let span = old.iter().fold(Span::EMPTY, |span, entry| span.union(entry.span));
        let span = span.refine(table.unit(), state.definition.unit());
        let names: HashSet<_> = old.iter().map(|entry| entry.name).collect();
        let near = state.segments.select(|covered| covered.span.overlaps(span))?;
        let positions: Vec<_> =
            near.into_iter().filter(|(_, entry)| names.contains(&entry.name)).map(|(at, _)| at).collect();
        debug_assert_eq!(positions.len(), old.len(), "the caller's lock keeps the segments in their table");

        remove(&mut state.segments, &positions)?;
        let place = positions.first().copied().unwrap_or(state.segments.len());
        state.segments.splice(place..place, entries)?;
        self.manifest.garbage.extend(old.iter().map(|entry| entry.name));
        self.manifest.put(state)
    }

    pub(in crate::store) fn set_retention(&mut self, table: &Definition, age: Option<Duration>) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        Arc::make_mut(&mut state.definition).retention = age;
        self.manifest.put(state)
    }

    /// Takes a table's rows before `first_kept` out of it, without rewriting a segment.
    pub(in crate::store) fn clip(&mut self, table: &Definition, first_kept: i64) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        let earlier = state.segments.clone();

        let mut emptied = Vec::new();
        for (at, entry) in earlier.select(|covered| covered.span.min < first_kept)? {
            match entry.clipped_to(Span { min: first_kept, max: i64::MAX }) {
                Some(clipped) => state.segments.splice(at..at + 1, vec![clipped])?,
                None => {
                    emptied.push(at);
                    self.manifest.garbage.push(entry.name);
                }
            }
        }

        remove(&mut state.segments, &emptied)?;
        self.manifest.put(state)
    }

    pub(in crate::store) fn drop_table(&mut self, name: &str) -> Result<()> {
        let segments = self.manifest.named(name)?.segments.clone();
        self.manifest.garbage.extend(segments.all()?.into_iter().map(|entry| entry.name));
        self.manifest.remove(name)
    }

    /// Gives the files of `staged` their names, and returns their entries in the table `state`.
    fn adopt(&mut self, state: &mut TableState, staged: Vec<Staged>) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for segment in staged {
            if state.definition.trained.is_none() && segment.definition.trained.is_some() {
                Arc::make_mut(&mut state.definition).trained.clone_from(&segment.definition.trained);
            }

            let name = SegmentName { id: self.manifest.next_id(), is_flat: false };
            let subfolder = self.folder.subfolder(name);
            if !self.subfolders.contains(&subfolder) {
                self.folder.disk.create_folder(&subfolder)?;
                self.subfolders.insert(subfolder);
            }
            self.added.push(name);
            entries.push(segment.commit(self.folder, name, &state.definition)?);
        }

        if !entries.is_empty() {
            self.changed.insert(state.definition.name.clone());
        }
        Ok(entries)
    }
}

/// Removes the entries at `positions`, which ascend.
fn remove(index: &mut Index, positions: &[usize]) -> Result<()> {
    for run in positions.chunk_by(|earlier, later| earlier + 1 == *later).rev() {
        index.splice(run[0]..run[0] + run.len(), Vec::new())?;
    }
    Ok(())
}
