//! The next manifest, while a commit changes it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;

use super::Staged;
use crate::error::{Error, Result};
use crate::store::catalog::{
    Alteration, Definition, Entry, Expiry, FileHash, Index, Manifest, SegmentName, TableState,
};
use crate::store::folder::Folder;
use crate::store::sent;
use crate::store::time::Span;

pub(in crate::store) struct Draft<'a> {
    pub folder: &'a Folder,
    pub manifest: Manifest,
    /// The files that have been given names, and the folders that those are in.
    pub(super) added: Vec<SegmentName>,
    pub(super) subfolders: BTreeSet<PathBuf>,
    /// The names of the tables that have got new segments, or stale buckets.
    pub changed: BTreeSet<String>,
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
    pub(super) fn load(
        &mut self,
        mut table: Arc<Definition>,
        staged: Vec<Staged>,
        file: Option<FileHash>,
    ) -> Result<()> {
        let mut state = if table.id == 0 {
            Arc::make_mut(&mut table).id = self.manifest.next_id();
            TableState::new(table, Vec::new())
        } else {
            let mut state = self.manifest.table(&table)?.clone();
            let earlier = state.definition.clone();
            state.redefine(table)?;
            self.note_columns(&state, &earlier)?;
            state
        };

        let entries = self.adopt(&mut state, staged)?;
        self.note_added(&state, &entries)?;
        self.loads.push(TableState::new(state.definition.clone(), entries.clone()));
        state.segments.push(entries)?;
        file.into_iter().try_for_each(|file| state.taken_files.put(file))?;
        self.manifest.tables.put(state)
    }

    /// Puts `staged` in the place of the first of the segments `old`, and removes those. With none, they are new
    /// rows, and come last.
    ///
    /// `old` have their times in the unit of `table`.
    pub(in crate::store) fn replace(&mut self, table: &Definition, old: &[Entry], staged: Vec<Staged>) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        let entries = self.adopt(&mut state, staged)?;
        if old.is_empty() {
            self.note_added(&state, &entries)?;
        }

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
        self.manifest.tables.put(state)
    }

    /// Changes what a table keeps, which is of no concern to its recent rows or its followers.
    pub(in crate::store) fn configure(
        &mut self,
        table: &Definition,
        change: impl FnOnce(&mut Definition),
    ) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        change(Arc::make_mut(&mut state.definition));
        self.manifest.tables.put(state)
    }

    /// Renames or drops columns of a table, or renames it, and returns its new definition. Only for a checkpoint.
    pub(in crate::store) fn alter(&mut self, table: &Definition, alteration: &Alteration) -> Result<Arc<Definition>> {
        let earlier = self.manifest.table(table)?.clone();
        let altered = Arc::new(alteration.applied_to(&earlier.definition, self.manifest.last_id)?);
        self.manifest.tables.remove(&table.name)?;
        if self.manifest.find(&altered.name)?.is_some() {
            return Err(Error::TableExists { name: altered.name.clone() });
        }

        self.loads.push(TableState::new(altered.clone(), Vec::new()));
        self.changed.insert(altered.name.clone());
        self.manifest.tables.put(TableState { definition: altered.clone(), ..earlier.clone() })?;
        self.note_altered(&earlier, alteration).map(|()| altered)
    }

    /// Makes the tables those of the snapshot `name`. Only for a checkpoint.
    pub(in crate::store) fn restore(&mut self, name: &str) -> Result<()> {
        let restored = self.manifest.snapshot(name)?.tables.clone();
        let replaced = std::mem::replace(&mut self.manifest.tables, restored);
        // Those that the snapshot has are kept, as are all that any snapshot has.
        self.manifest.garbage.extend(replaced.segments()?.into_iter().map(|entry| entry.name));

        for table in self.manifest.tables.all()? {
            self.loads.push(TableState::new(table.definition.clone(), Vec::new()));
            self.changed.insert(table.definition.name.clone());
        }
        // Any change takes the tables out from under the branch that a snapshot keeps them in.
        self.manifest.tables.push(Vec::new())
    }

    pub(in crate::store) fn delete_snapshot(&mut self, name: &str) -> Result<()> {
        let tables = self.manifest.snapshot(name)?.tables.clone();
        let live: HashSet<_> = self.manifest.tables.segments()?.into_iter().map(|entry| entry.name).collect();
        let names = tables.segments()?.into_iter().map(|entry| entry.name);
        self.manifest.garbage.extend(names.filter(|name| !live.contains(name)));
        self.manifest.snapshots.remove(name)
    }

    /// Expires the rows of a table that lie before `kept`, without rewriting a segment. No row expires in another way.
    pub(in crate::store) fn clip(&mut self, table: &Definition, kept: Span) -> Result<()> {
        let mut state = self.manifest.table(table)?.clone();
        let earlier = state.segments.clone();
        let touched = earlier.select(|covered| !kept.covers(covered.span))?;
        let Some(latest) = touched.iter().map(|(_, entry)| entry.span.max).max() else { return Ok(()) };

        // The rows bound the time, so that a clock which was wrong for a moment leaves no mark on later ones.
        let before = if kept.contains(latest) { table.nanos(kept.min) } else { table.nanos(latest) + 1 };
        state.expiries.record(Expiry { id: self.manifest.next_id(), before });
        sent::warn_of_unsent(self.folder, table, touched.iter().map(|&(_, entry)| entry), before);

        let mut emptied = Vec::new();
        for (at, entry) in touched {
            match entry.clipped_to(kept) {
                Some(clipped) => state.segments.splice(at..at + 1, vec![clipped])?,
                None => {
                    emptied.push(at);
                    self.manifest.garbage.push(entry.name);
                }
            }
        }

        remove(&mut state.segments, &emptied)?;
        self.manifest.tables.put(state.clone())?;
        self.note_expired(&state, before)
    }

    pub(in crate::store) fn drop_table(&mut self, name: &str) -> Result<()> {
        let dropped = self.manifest.named(name)?.clone();
        self.manifest.garbage.extend(dropped.segments.all()?.into_iter().map(|entry| entry.name));
        self.manifest.tables.remove(name)?;
        self.note_dropped(&dropped)
    }

    /// Gives the files of `staged` their names, and returns their entries in the table `state`.
    fn adopt(&mut self, state: &mut TableState, staged: Vec<Staged>) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for segment in staged {
            if state.definition.trained.is_none() && segment.definition.trained.is_some() {
                Arc::make_mut(&mut state.definition).trained.clone_from(&segment.definition.trained);
            }

            let written = segment.definition.clone();
            entries.push(self.name(segment)?.placed_in(&state.definition, &written));
        }

        if !entries.is_empty() {
            self.changed.insert(state.definition.name.clone());
        }
        Ok(entries)
    }

    /// Gives a segment's file its name, and returns its entry, which is in no table yet.
    pub(super) fn name(&mut self, segment: Staged) -> Result<Entry> {
        let name = SegmentName { id: self.manifest.next_id(), is_flat: false };
        let subfolder = self.folder.subfolder(name);
        if !self.subfolders.contains(&subfolder) {
            self.folder.disk.create_folder(&subfolder)?;
            self.subfolders.insert(subfolder);
        }

        self.added.push(name);
        segment.commit(self.folder, name)
    }
}

/// Removes the entries at `positions`, which ascend.
fn remove(index: &mut Index, positions: &[usize]) -> Result<()> {
    for run in positions.chunk_by(|earlier, later| earlier + 1 == *later).rev() {
        index.splice(run[0]..run[0] + run.len(), Vec::new())?;
    }
    Ok(())
}
