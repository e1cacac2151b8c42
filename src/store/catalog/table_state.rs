//! A table as the catalog has it: its definition and its index.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::expiries::Expiries;
use super::index::{Entry, Index};
use super::pages::{PageWriter, Pages};
use super::rollup::RollupState;
use super::taken_files::FileHash;
use super::tree::{Item, Keyed, Tree};
use crate::error::{Error, Result};

/// By name.
pub(in crate::store) type Tables = Tree<TableState>;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct TableState {
    #[serde(with = "whole_definition")]
    pub definition: Arc<Definition>,
    pub segments: Index,
    pub taken_files: Tree<FileHash>,
    pub expiries: Expiries,
    /// Set if the table is a rollup.
    pub rollup: Option<Arc<RollupState>>,
    /// The names of its own rollups.
    pub rollups: Vec<String>,
}

/// The catalog stores a definition with the parts that a label leaves out.
pub(in crate::store) mod whole_definition {
    use serde::{Deserializer, Serializer};

    use super::{Arc, Definition, Deserialize, Serialize};

    pub(in crate::store) fn serialize<S: Serializer>(
        table: &Arc<Definition>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        (table, &table.ids, table.max_bytes, &table.history).serialize(serializer)
    }

    pub(in crate::store) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Arc<Definition>, D::Error> {
        let (table, ids, max_bytes, history) = Deserialize::deserialize(deserializer)?;
        Ok(Arc::new(Definition { ids, max_bytes, history, ..table }))
    }
}

impl TableState {
    /// A table that needs no pages, and so can be stored or sent by itself.
    pub(in crate::store) fn new(mut definition: Arc<Definition>, segments: Vec<Entry>) -> Self {
        definition.number_columns();
        Self {
            definition,
            segments: Index::flat(segments),
            taken_files: Tree::default(),
            expiries: Expiries::default(),
            rollup: None,
            rollups: Vec::new(),
        }
    }

    /// Fails for a rollup, which changes only with its source. `advice` says what to do with that instead.
    pub(in crate::store) fn refuse_rollup(&self, advice: &str) -> Result<()> {
        let Some(rollup) = &self.rollup else { return Ok(()) };
        let (name, source) = (&self.definition.name, &rollup.source);
        Err(Error::Invalid(format!("table {name:?} is a rollup of {source:?}; {advice} that table instead")))
    }

    /// Whether a table that was read from bytes is sound, and needs no pages.
    pub(in crate::store) fn is_self_contained(&self) -> bool {
        self.is_sound() && self.needs_no_pages()
    }

    fn needs_no_pages(&self) -> bool {
        self.segments.as_flat().is_some() && self.taken_files.as_flat().is_some()
    }

    /// The same table with all of its pages read into it.
    fn flattened(&self) -> Result<Self> {
        let taken_files = Tree::flat(self.taken_files.all()?.into_iter().copied().collect());
        Ok(Self { taken_files, segments: Index::flat(self.segments.to_vec()?), ..self.clone() })
    }

    /// Replaces the definition with a later form of it.
    pub(in crate::store) fn redefine(&mut self, mut definition: Arc<Definition>) -> Result<()> {
        let (from, to) = (self.definition.unit(), definition.unit());
        if from != to {
            let refine = |entry: Entry| Entry { span: entry.span.refine(from, to), ..entry };
            self.segments = Index::flat(self.segments.to_vec()?.into_iter().map(refine).collect());
        }

        definition.number_columns();
        self.definition = definition;
        Ok(())
    }
}

/// Tables are sorted by name, so the last name is all that a search needs to know of some.
impl Item for TableState {
    type Summary = String;

    fn summary(&self) -> String {
        self.definition.name.clone()
    }

    fn join(_earlier: String, later: String) -> String {
        later
    }

    fn is_sound(&self) -> bool {
        self.definition.is_sound()
            && self.definition.has_sound_ids()
            && self.segments.is_sound()
            && self.taken_files.is_sound()
    }

    fn attach(&mut self, pages: &Arc<Pages>) {
        self.segments.attach(pages);
        self.taken_files.attach(pages);
    }

    fn written(&self, out: &mut PageWriter) -> Result<Self> {
        if self.segments.is_written(out) && self.taken_files.is_written(out) {
            return Ok(self.clone());
        }
        Ok(Self { segments: self.segments.written(out)?, taken_files: self.taken_files.written(out)?, ..self.clone() })
    }
}

impl Keyed for TableState {
    type Key = str;

    fn key(&self) -> &str {
        &self.definition.name
    }
}

impl Tables {
    pub(super) fn need_no_pages(&self) -> bool {
        self.as_flat().is_some_and(|tables| tables.iter().all(TableState::needs_no_pages))
    }

    /// The same tables with all of their pages read into them.
    pub(in crate::store) fn flattened(&self) -> Result<Self> {
        Ok(Self::flat(self.all()?.into_iter().map(TableState::flattened).collect::<Result<_>>()?))
    }

    /// The entries of all tables.
    pub(in crate::store) fn segments(&self) -> Result<Vec<&Entry>> {
        let mut entries = Vec::new();
        for table in self.all()? {
            entries.extend(table.segments.all()?);
        }
        Ok(entries)
    }
}
