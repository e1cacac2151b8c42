//! Renaming and dropping, which change only a table's definition.

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::definition::Definition;
use crate::error::{Error, Result};
use crate::store::limits;

/// Changes that are made at once. Every name that they pick a column by is one from before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Alteration {
    pub renames: Vec<(String, String)>,
    pub drops: Vec<String>,
    pub table_name: Option<String>,
}

/// An alteration that a table has had. Only `repair` needs it, to tell from a segment's names what its columns are now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Altered {
    /// The store's last id before it.
    last_id: u64,
    /// The table's name before it.
    table_name: String,
    alteration: Alteration,
}

impl Alteration {
    /// `last_id` is that of the store.
    pub(in crate::store) fn applied_to(&self, earlier: &Definition, last_id: u64) -> Result<Definition> {
        if let Some(name) = repeated(self.renames.iter().map(|(old, _)| old).chain(&self.drops)) {
            return Err(Error::Invalid(format!("column {name:?} is named twice; rename it once, or drop it")));
        }
        let mut table = earlier.clone();

        for (old, new) in &self.renames {
            limits::check_given_name("column", new)?;
            table.columns[earlier.index(old)?].name.clone_from(new);
        }

        let mut dropped = self.drops.iter().map(|name| droppable(earlier, name)).collect::<Result<Vec<_>>>()?;
        dropped.sort_unstable();
        dropped.into_iter().rev().for_each(|index| table.remove_column(index));

        if let Some(name) = repeated(table.names()) {
            let advice = "rename or drop that one in the same step, or choose another name";
            return Err(Error::Invalid(format!("table {:?} has a column {name:?} already; {advice}", table.name)));
        }
        if let Some(name) = &self.table_name {
            limits::check_given_name("table", name)?;
            table.name.clone_from(name);
        }

        table.history.push(Altered { last_id, table_name: earlier.name.clone(), alteration: self.clone() });
        Ok(table)
    }

    /// What the column `name` is called afterwards, unless it is dropped.
    pub(in crate::store) fn name_for<'a>(&'a self, name: &'a String) -> Option<&'a String> {
        let renamed = self.renames.iter().find(|(old, _)| old == name).map(|(_, new)| new);
        (!self.drops.contains(name)).then(|| renamed.unwrap_or(name))
    }
}

impl Definition {
    /// The names that the table had before each of its alterations.
    pub(in crate::store) fn former_names(&self) -> impl Iterator<Item = &String> {
        self.history.iter().map(|altered| &altered.table_name)
    }

    pub(in crate::store) fn has_dropped_columns(&self) -> bool {
        self.history.iter().any(|altered| !altered.alteration.drops.is_empty())
    }

    /// Whether the segment `id`, which was `written` so, is one of this table from before an alteration.
    pub(in crate::store) fn was_altered_since(&self, written: &Self, id: u64) -> bool {
        let Some(next) = self.history.get(written.history.len()) else { return false };
        // The segments that created a table do not have its id, and a later table may have taken its first name.
        let is_own = if written.id == 0 { self.id < id && id <= next.last_id } else { written.id == self.id };
        is_own && written.name == next.table_name
    }

    /// An `earlier` form of the table with the alterations since, and which of its columns are left.
    pub(in crate::store) fn replay_on(&self, earlier: &Self) -> (Self, Vec<bool>) {
        let mut table = Self { id: self.id, name: self.name.clone(), history: self.history.clone(), ..earlier.clone() };
        let since = || self.history.iter().skip(earlier.history.len());

        let mut is_left = vec![true; earlier.columns.len()];
        for (index, column) in earlier.columns.iter().enumerate().rev() {
            match since().try_fold(&column.name, |name, altered| altered.alteration.name_for(name)) {
                Some(name) => table.columns[index].name.clone_from(name),
                None if is_key(earlier, index) => {}
                None => {
                    table.remove_column(index);
                    is_left[index] = false;
                }
            }
        }
        (table, is_left)
    }
}

fn is_key(table: &Definition, column: usize) -> bool {
    column == 0 || table.tags.contains(&column)
}

/// The index of the column `name`, unless the rows are sorted by it.
fn droppable(table: &Definition, name: &str) -> Result<usize> {
    let index = table.index(name)?;
    if !is_key(table, index) {
        return Ok(index);
    }
    let role = if index == 0 { "the time" } else { "a tag" };
    let advice = "copy the rows to a new table without it";
    Err(Error::Invalid(format!("column {name:?} is {role}, which cannot be dropped; {advice}")))
}

fn repeated<'a>(mut names: impl Iterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = HashSet::default();
    names.find(|&name| !seen.insert(name))
}
