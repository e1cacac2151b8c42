//! A table as the catalog has it: its definition and its index.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::index::{Entry, Index};
use super::pages::{PageWriter, Pages};
use super::tree::Item;
use crate::error::Result;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct TableState {
    #[serde(with = "with_column_ids")]
    pub definition: Arc<Definition>,
    pub segments: Index,
}

/// A label stores a definition without its ids, and the catalog with them.
mod with_column_ids {
    use serde::{Deserializer, Serializer};

    use super::{Arc, Definition, Deserialize, Serialize};

    pub(super) fn serialize<S: Serializer>(table: &Arc<Definition>, serializer: S) -> Result<S::Ok, S::Error> {
        (table, &table.ids).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Arc<Definition>, D::Error> {
        let (table, ids) = Deserialize::deserialize(deserializer)?;
        Ok(Arc::new(Definition { ids, ..table }))
    }
}

impl TableState {
    /// A table that needs no pages, and so can be stored or sent by itself.
    pub(in crate::store) fn new(mut definition: Arc<Definition>, segments: Vec<Entry>) -> Self {
        definition.number_columns();
        Self { definition, segments: Index::flat(segments) }
    }

    /// Whether a table that was read from bytes is sound, and needs no pages.
    pub(in crate::store) fn is_self_contained(&self) -> bool {
        self.is_sound() && self.segments.as_flat().is_some()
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
        self.definition.is_sound() && self.definition.has_sound_ids() && self.segments.is_sound()
    }

    fn attach(&mut self, pages: &Arc<Pages>) {
        self.segments.attach(pages);
    }

    fn written(&self, out: &mut PageWriter) -> Result<Self> {
        if self.segments.is_written(out) {
            return Ok(self.clone());
        }
        Ok(Self { definition: self.definition.clone(), segments: self.segments.written(out)? })
    }
}
