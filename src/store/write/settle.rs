//! The commit of a load: fitting it to the tables as they are by then.

use std::sync::Arc;

use super::{APPEND_ELSEWHERE, Alone, Draft, Staged, Writer};
use crate::error::{Error, Result};
use crate::store::catalog::{Definition, FileHash, Manifest};
use crate::store::limits;
use crate::store::read::{Query, Source, Stream, pin};
use crate::store::threads::apart;
use crate::store::time::Span;
use crate::store::upkeep::Removal;

/// A load's segments for one table.
pub(super) struct Loaded {
    pub table: Arc<Definition>,
    pub staged: Vec<Staged>,
}

/// What a load asks of its commit, beside adding rows.
#[derive(Default)]
pub(super) struct Terms {
    /// The tables that must not exist.
    pub must_be_new: Vec<String>,
    pub replaces_range: bool,
    /// The file that the rows came from.
    pub file: Option<FileHash>,
    /// Whether no table may have taken that file before.
    pub once: bool,
}

impl Writer {
    /// Returns how many stored rows the load took the place of.
    pub(super) fn commit_load(&self, parts: Vec<Loaded>, terms: &Terms) -> Result<u64> {
        let _turn = terms.replaces_range.then(|| self.begin_upkeep()).transpose()?;
        let alone = self.exclude_appends();
        let parts = self.settle_all(parts, terms)?;
        if parts.is_empty() {
            return Ok(0);
        }

        let removals = if terms.replaces_range { self.make_way(&alone, &parts)? } else { Vec::new() };
        let replaced_rows = removals.iter().map(|removal| removal.rows).sum();
        let only_creates = parts.iter().all(|part| part.table.id == 0);
        let change = |draft: &mut Draft| {
            parts.into_iter().try_for_each(|part| draft.load(part.table, part.staged, terms.file))?;
            removals.into_iter().try_for_each(|removal| removal.apply(draft))
        };

        // A new table has neither recent rows nor followers, so it needs no checkpoint.
        if only_creates { self.publish(change) } else { self.checkpoint_with(&alone, change) }.map(|()| replaced_rows)
    }

    /// The parts that change anything, each with the definition that its table has after the commit.
    fn settle_all(&self, parts: Vec<Loaded>, terms: &Terms) -> Result<Vec<Loaded>> {
        let manifest = self.manifest()?;
        for name in &terms.must_be_new {
            if manifest.find(name)?.is_some() {
                return Err(Error::TableExists { name: name.clone() });
            }
        }

        let mut changes = Vec::new();
        for Loaded { table, staged } in parts {
            let table = self.settle(&manifest, &table, &staged)?;
            let stored = manifest.find_same(&table)?;
            if let (Some(stored), Some(file), true) = (stored, terms.file, terms.once)
                && stored.taken_files.get(&file)?.is_some()
            {
                let fault = "took a file with the same bytes meanwhile, so this one was not stored";
                return Err(Error::Invalid(format!("table {:?} {fault}", table.name)));
            }

            if !staged.is_empty() || stored.is_none_or(|stored| stored.definition != table) {
                changes.push(Loaded { table, staged });
            }
        }

        let created = changes.iter().filter(|part| part.table.id == 0).count();
        check_table_count(manifest.tables.len() + created).map(|()| changes)
    }

    /// The definition that a table has after the commit, once every value is known to fit it.
    fn settle(&self, manifest: &Manifest, loaded: &Arc<Definition>, staged: &[Staged]) -> Result<Arc<Definition>> {
        let current = if loaded.id == 0 { manifest.find(&loaded.name)? } else { Some(manifest.table(loaded)?) };
        current.map(|current| current.refuse_rollup(APPEND_ELSEWHERE)).transpose()?;
        let mut table = loaded.clone();

        if let Some(current) = current.filter(|current| !Arc::ptr_eq(&current.definition, loaded)) {
            let earlier = &current.definition;
            if !earlier.has_columns_of(loaded) {
                return Err(Error::Invalid(format!("table {:?} was altered meanwhile; try again", loaded.name)));
            }
            table = Arc::new(earlier.merge(loaded)?);

            if !table.risky_since(earlier).is_empty() {
                // Upkeep may be replacing segments, so their files are kept for as long as this takes.
                let (view, _keep) = pin(&self.folder, || self.view())?;
                let mut stored = view.manifest.table(earlier)?.clone();
                stored.redefine(table.clone())?;
                let mut sources = Source::segments(&self.folder, &stored.segments.to_vec()?);
                sources.extend(view.recent.of(&self.folder, earlier, Span::ALL).map(Source::Recent));
                check_fit(&table, earlier, sources)?;
            }
        }

        for segment in staged {
            check_fit(&table, &segment.definition, vec![segment.source()])?;
        }
        Ok(table)
    }

    /// Prepares to remove the stored rows that `parts` take the place of.
    fn make_way(&self, alone: &Alone, parts: &[Loaded]) -> Result<Vec<Removal>> {
        // Only segments can be rewritten.
        if !self.view()?.recent.is_empty() {
            self.checkpoint_with(alone, |_| Ok(()))?;
        }

        let manifest = self.manifest()?;
        let mut removals = Vec::new();
        for Loaded { table, staged } in parts.iter().filter(|part| part.table.id != 0) {
            let mut stored = manifest.table(table)?.clone();
            stored.redefine(table.clone())?;
            removals.push(self.stage_replacement(&stored, staged)?);
        }
        Ok(removals)
    }
}

/// Reads rows of an `earlier` form of `table` in its new types, which fails at a value that would change.
fn check_fit(table: &Arc<Definition>, earlier: &Definition, sources: Vec<Source>) -> Result<()> {
    let risky = table.risky_since(earlier);
    if risky.is_empty() {
        return Ok(());
    }
    let columns = [0].into_iter().chain(risky.into_iter().filter(|&column| column != 0)).collect();
    let mut stream = Stream::new(Query { columns, ..Query::raw(table.clone()) }, sources);
    apart(usize::MAX, || stream.try_for_each(|rows| rows.map(drop)))
}

pub(in crate::store) fn check_table_count(tables: usize) -> Result<()> {
    limits::check(tables, limits::TABLES, || "the number of tables".into())
}
