//! What a commit does to the rollups of the tables that it changes.

use std::sync::Arc;
use std::time::Duration;

use arrow::datatypes::DataType;

use super::redo::changes_by;
use super::{misfit, recipe};
use crate::error::{Error, Result};
use crate::query::Aggregate;
use crate::store::catalog::{Alteration, Definition, Entry, Recipe, RollupState, Stale, TableState};
use crate::store::read::Source;
use crate::store::time::Span;
use crate::store::write::{Draft, check_table_count};

impl Draft<'_> {
    /// Appends are excluded, so that no load takes the name for a table of its own.
    pub(super) fn create_rollup(
        &mut self,
        source: &Definition,
        name: &str,
        recipe: Recipe,
        retention: Option<Duration>,
    ) -> Result<()> {
        let mut source = self.manifest.table(source)?.clone();
        source.refuse_rollup("make the new one of")?;
        if self.manifest.find(name)?.is_some() {
            return Err(Error::TableExists { name: name.into() });
        }
        check_table_count(self.manifest.tables.len() + 1)?;

        let columns = recipe::definition(name, &recipe.outline(self.folder, &source)?)?;
        let definition = Definition { id: self.manifest.next_id(), retention, ..columns };
        let mut rollup = RollupState::new(source.definition.name.clone(), recipe);
        rollup.outdate([self.stale(Span::ALL)]);

        let state = TableState::new(Arc::new(definition), Vec::new());
        self.manifest.tables.put(TableState { rollup: Some(Arc::new(rollup)), ..state })?;
        source.rollups.push(name.into());
        self.manifest.tables.put(source)
    }

    /// Times at which this commit may change anything.
    fn stale(&self, span: Span) -> Stale {
        Stale { span, may_have_lost: true, generation: self.manifest.generation }
    }

    pub(in crate::store) fn change_rollup<T>(
        &mut self,
        name: &str,
        change: impl FnOnce(&mut RollupState) -> Result<T>,
    ) -> Result<T> {
        let mut state = self.manifest.named(name)?.clone();
        let outcome = change(Arc::make_mut(state.rollup.as_mut().ok_or_else(|| misfit(name))?))?;
        self.manifest.tables.put(state).map(|()| outcome)
    }

    fn outdate(&mut self, rollups: &[String], changes: &[Stale]) -> Result<()> {
        for name in rollups.iter().filter(|_| !changes.is_empty()) {
            self.change_rollup(name, |rollup| {
                rollup.outdate(changes.iter().copied());
                Ok(())
            })?;
            self.changed.insert(name.clone());
        }
        Ok(())
    }

    /// For segments of new rows, which are about to follow those that `source` has.
    pub(in crate::store) fn note_added(&mut self, source: &TableState, added: &[Entry]) -> Result<()> {
        if source.rollups.is_empty() {
            return Ok(());
        }
        let changes = |added| changes_by(added, source, self.manifest.generation);
        let changes = Source::segments(self.folder, added).into_iter().map(changes).collect::<Result<Vec<_>>>()?;
        self.outdate(&source.rollups, &changes.concat())
    }

    /// For rows of `source` that go, and have these `times`.
    pub(in crate::store) fn note_removed(&mut self, source: &Definition, times: &[Span]) -> Result<()> {
        let rollups = self.manifest.table(source)?.rollups.clone();
        self.outdate(&rollups, &times.iter().map(|&span| self.stale(span)).collect::<Vec<_>>())
    }

    /// Gives the rollups of `source` the columns that follow from its own, which have grown from those of `earlier`.
    pub(in crate::store) fn note_columns(&mut self, source: &TableState, earlier: &Definition) -> Result<()> {
        let table = &source.definition;
        if source.rollups.is_empty() || table.has_shape_of(earlier) {
            return Ok(());
        }
        let is_retyped = earlier.types().zip(table.types()).any(|(old, new)| old != new && *old != DataType::Null);
        let has_new_values = table.columns.len() - table.tags.len() > earlier.columns.len() - earlier.tags.len();

        for name in &source.rollups {
            // A stored bucket has null in a new column, which is right for all but a count.
            let has_counts = self.fit_columns(name, source)?.contains(&Aggregate::Count);
            if is_retyped || has_new_values && has_counts {
                self.outdate(std::slice::from_ref(name), &[self.stale(Span::ALL)])?;
            }
        }
        Ok(())
    }

    /// Gives the rollup `name` the columns that its query has now, and returns its aggregates.
    fn fit_columns(&mut self, name: &str, source: &TableState) -> Result<Vec<Aggregate>> {
        let mut state = self.manifest.named(name)?.clone();
        let rollup = state.rollup.clone().ok_or_else(|| misfit(name))?;
        let columns = recipe::definition(name, &rollup.recipe.outline(self.folder, source)?)?;

        state.redefine(Arc::new(state.definition.with_columns_of(columns)))?;
        self.manifest.tables.put(state)?;
        rollup.recipe.aggregates()
    }

    /// For an `alteration` that was just made to the table that was `earlier`.
    pub(in crate::store) fn note_altered(&mut self, earlier: &TableState, alteration: &Alteration) -> Result<()> {
        let old_name = &earlier.definition.name;
        let new_name = alteration.table_name.as_ref().unwrap_or(old_name);
        self.relink(earlier, Some(new_name))?;

        for name in &earlier.rollups {
            let table = self.manifest.named(name)?.definition.clone();
            let own = self.change_rollup(name, |rollup| {
                rollup.source.clone_from(new_name);
                rollup.recipe.alter(alteration, &earlier.definition, &table)
            })?;
            if own != Alteration::default() {
                self.alter(&table, &own)?;
            }
        }
        Ok(())
    }

    /// For a table that was just dropped. Its rollups become plain tables.
    pub(in crate::store) fn note_dropped(&mut self, dropped: &TableState) -> Result<()> {
        self.relink(dropped, None)?;
        for name in &dropped.rollups {
            let Some(state) = self.manifest.find(name)?.cloned() else { continue };
            self.manifest.tables.put(TableState { rollup: None, ..state })?;
        }
        Ok(())
    }

    /// If `state` is a rollup, has its source know it by `new_name`, or not at all.
    fn relink(&mut self, state: &TableState, new_name: Option<&String>) -> Result<()> {
        let source = state.rollup.as_ref().map(|rollup| self.manifest.find(&rollup.source)).transpose()?;
        let Some(mut source) = source.flatten().cloned() else { return Ok(()) };

        source.rollups.retain(|name| *name != state.definition.name);
        source.rollups.extend(new_name.cloned());
        self.manifest.tables.put(source)
    }

    /// After a repair, which may have changed any table's rows or columns, or lost a table.
    pub(in crate::store) fn redo_rollups(&mut self) -> Result<()> {
        let tables: Vec<_> = self.manifest.tables.all()?.into_iter().cloned().collect();
        for state in tables.iter().filter(|state| !state.rollups.is_empty()) {
            self.manifest.tables.put(TableState { rollups: Vec::new(), ..state.clone() })?;
        }

        for state in tables {
            let Some(rollup) = &state.rollup else { continue };
            let name = &state.definition.name;
            let source = self.manifest.find(&rollup.source)?.filter(|source| source.rollup.is_none()).cloned();
            match source.map(|source| self.fit_columns(name, &source)) {
                Some(Ok(_)) => {
                    self.relink(&state, Some(name))?;
                    self.outdate(std::slice::from_ref(name), &[self.stale(Span::ALL)])?;
                }
                lost => {
                    let cause =
                        lost.and_then(Result::err).map_or("its table is lost".into(), |error| error.to_string());
                    log::warn!("rollup {name:?} keeps its buckets, as a plain table: {cause}");
                    self.manifest.tables.put(TableState { rollup: None, ..state })?;
                }
            }
        }
        Ok(())
    }
}
