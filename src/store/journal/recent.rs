//! The appends that no checkpoint has sealed, in memory.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::commit::{Commit, decode_chunks};
use super::plain;
use crate::error::{Error, Result};
use crate::store::catalog::Definition;
use crate::store::folder::Folder;
use crate::store::rows::Rows;
use crate::store::time::Span;

/// A store's unsealed commits, by the id of their table. Some may be of tables that were dropped since.
#[derive(Clone, Default)]
pub(in crate::store) struct Recent {
    by_table: BTreeMap<u64, Vec<Commit>>,
    /// The number of the last commit, be it here or sealed.
    pub last: u64,
    /// The sum of the commits' [`memory`](Commit::memory).
    pub memory: usize,
}

/// Some unsealed commits of one table, in their order, with what it takes to decode them.
#[derive(Clone)]
pub(in crate::store) struct Appends {
    /// Any change of a table's columns is a checkpoint, so all the commits have these.
    pub table: Arc<Definition>,
    pub commits: Vec<Commit>,
    /// For errors to name.
    journal: PathBuf,
}

impl Recent {
    /// With no commits. The next follows number `last`.
    pub(in crate::store) fn after(last: u64) -> Self {
        Self { last, ..Self::default() }
    }

    pub(in crate::store) fn extend(&mut self, commits: impl IntoIterator<Item = Commit>) {
        for commit in commits {
            self.last = self.last.max(commit.number);
            self.memory = self.memory.saturating_add(commit.memory());
            self.by_table.entry(commit.table()).or_default().push(commit);
        }
    }

    pub(in crate::store) fn is_empty(&self) -> bool {
        self.by_table.is_empty()
    }

    pub(in crate::store) fn has_rows_of(&self, table: &Definition) -> bool {
        self.by_table.contains_key(&table.id)
    }

    /// The commits that follow number `last`, in their order.
    pub(in crate::store) fn since(&self, last: u64) -> Vec<Commit> {
        let later = self.by_table.values().flat_map(|all| &all[all.partition_point(|commit| commit.number <= last)..]);
        let mut commits: Vec<_> = later.cloned().collect();
        commits.sort_unstable_by_key(|commit| commit.number);
        commits
    }

    /// The commits of `table` that reach into `span`, if there are any.
    pub(in crate::store) fn of(&self, folder: &Folder, table: &Arc<Definition>, span: Span) -> Option<Appends> {
        Appends::new(folder, table.clone(), Vec::new()).with(self.by_table.get(&table.id)?, span)
    }
}

impl Appends {
    pub(in crate::store) fn new(folder: &Folder, table: Arc<Definition>, commits: Vec<Commit>) -> Self {
        Self { table, commits, journal: folder.journal() }
    }

    /// Those that reach into `span`, if there are any.
    pub(in crate::store) fn within(&self, span: Span) -> Option<Self> {
        self.with(&self.commits, span)
    }

    fn with(&self, commits: &[Commit], span: Span) -> Option<Self> {
        let commits: Vec<_> = commits.iter().filter(|commit| commit.span().overlaps(span)).cloned().collect();
        (!commits.is_empty()).then(|| Self { table: self.table.clone(), commits, journal: self.journal.clone() })
    }

    pub(in crate::store) fn span(&self) -> Span {
        self.commits.iter().fold(Span::EMPTY, |span, commit| span.union(commit.span()))
    }

    /// The rows, in the order of their arrival. Nothing is promised of the columns that are not needed.
    pub(in crate::store) fn decode(&self, is_needed: impl Fn(usize) -> bool) -> Result<Vec<Rows>> {
        let types: Vec<_> = self.table.types().cloned().collect();
        let decode = |run: &[Commit]| {
            let rows = match run[0].is_plain() {
                true => plain::decode(run, &types),
                false => decode_chunks(run[0].values(), run[0].rows(), &types, |index| index == 0 || is_needed(index)),
            };
            rows.map_err(|error| Error::damaged(&self.journal, format!("an append does not fit its table ({error})")))
        };

        self.commits.chunk_by(|earlier, later| earlier.is_plain() && later.is_plain()).map(decode).collect()
    }
}
