//! The tables as they were at one commit, kept under a name.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::manifest::Manifest;
use super::pages::{PageWriter, Pages};
use super::table_state::{TableState, Tables};
use super::tree::{Item, Keyed};
use crate::error::Result;

/// It shares its pages and its segments with the store, for as long as the store has them too.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct NamedSnapshot {
    pub name: String,
    /// When it was made, in microseconds since 1970.
    micros: u64,
    /// Of the manifest that made it, which tells it from another that had its name.
    pub generation: u64,
    /// None of its segments has a later id.
    pub last_id: u64,
    pub tables: Tables,
}

impl NamedSnapshot {
    pub(in crate::store) fn of(manifest: &Manifest, name: &str) -> Self {
        // A clock that is set before 1970 gives that year.
        let micros = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_micros() as u64;
        Self {
            name: name.into(),
            micros,
            generation: manifest.generation,
            last_id: manifest.last_id,
            tables: manifest.tables.clone(),
        }
    }

    pub(in crate::store) fn time(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_micros(self.micros)
    }

    /// What it has of `table`, under whichever name that had then.
    pub(in crate::store) fn table_that_is(&self, table: &Definition) -> Result<Option<&TableState>> {
        for name in table.former_names().chain([&table.name]) {
            if let Some(state) = self.tables.get(name)?.filter(|state| state.definition.id == table.id) {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    pub(in crate::store) fn with_tables(&self, tables: Tables) -> Self {
        Self { tables, ..self.clone() }
    }
}

impl Item for NamedSnapshot {
    type Summary = String;

    fn summary(&self) -> String {
        self.name.clone()
    }

    fn join(_earlier: String, later: String) -> String {
        later
    }

    fn is_sound(&self) -> bool {
        self.tables.is_sound()
    }

    fn attach(&mut self, pages: &Arc<Pages>) {
        self.tables.attach(pages);
    }

    /// Its tables always go in pages, or every later manifest would repeat them.
    fn written(&self, out: &mut PageWriter) -> Result<Self> {
        Ok(self.with_tables(self.tables.under_a_branch()?.written(out)?))
    }
}

impl Keyed for NamedSnapshot {
    type Key = str;

    fn key(&self) -> &str {
        &self.name
    }
}
