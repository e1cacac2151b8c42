//! How a table finds its columns in a segment: by ids that are never used again, so that names are free to change.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::definition::Definition;

/// No column ever gets this id.
const DROPPED: u32 = u32::MAX;

/// The ids of a table's columns. They are given out at a commit, so a segment's label, which is older, has none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct ColumnIds {
    /// For each column. Those that are not committed yet come last, and have none.
    of_columns: Vec<u32>,
    next: u32,
    /// By id, the names that the columns had in format 1.
    format_1_names: Vec<String>,
}

/// Which column of the table each chunk of a segment's row groups is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::store) enum Columns {
    /// Those with the ids from 0 up, as in nearly all segments.
    Leading,
    /// Those with these ids.
    Listed(Arc<[u32]>),
    /// Those that had the label's names in format 1.
    NamedInFormat1,
    /// Those that have the label's names now. Only for a segment that is not in the index yet.
    Named,
}

impl Columns {
    /// Turns the columns of a segment's chunks that are `left` into those of all its chunks.
    pub(in crate::store) fn with_dropped(self, left: &[bool]) -> Self {
        let mut ids = match self {
            _ if !left.contains(&false) => return self,
            Self::Listed(ids) => ids.to_vec(),
            _ => (0..left.len() as u32).collect(),
        }
        .into_iter();
        Self::Listed(left.iter().map(|&is_left| is_left.then(|| ids.next()).flatten().unwrap_or(DROPPED)).collect())
    }
}

impl Definition {
    /// Gives an id to each column that has none.
    pub(super) fn number_columns(self: &mut Arc<Self>) {
        while self.ids.of_columns.len() < self.columns.len() {
            let ids = &mut Arc::make_mut(self).ids;
            ids.of_columns.push(ids.next);
            ids.next += 1;
        }
    }

    /// Numbers the columns of a table of format 1, and keeps the names by which its segments know them.
    pub(super) fn number_format_1_columns(self: &mut Arc<Self>) {
        self.number_columns();
        Arc::make_mut(self).ids.format_1_names = self.names().cloned().collect();
    }

    /// Takes a column out. Its id goes with it, and so no later column finds its values.
    pub(super) fn remove_column(&mut self, index: usize) {
        self.columns.remove(index);
        if index < self.ids.of_columns.len() {
            self.ids.of_columns.remove(index);
        }
        self.tags.iter_mut().filter(|tag| **tag > index).for_each(|tag| *tag -= 1);
    }

    /// The table with the columns and the tags of `other`. Those that it has by name keep their values.
    pub(in crate::store) fn with_columns_of(&self, other: Self) -> Self {
        let mut ids = self.ids.clone();
        let id = |place: Option<usize>| {
            place.map(|place| self.ids.of_columns[place]).unwrap_or_else(|| {
                ids.next += 1;
                ids.next - 1
            })
        };
        ids.of_columns = self.locate(other.names()).into_iter().map(id).collect();
        Self { columns: other.columns, tags: other.tags, ids, ..self.clone() }
    }

    /// What an `other` form of the table calls the column `name`, if it has that.
    pub(in crate::store) fn name_in<'a>(&self, other: &'a Self, name: &str) -> Option<&'a String> {
        let (_, id) = self.names().zip(&self.ids.of_columns).find(|(own, _)| *own == name)?;
        other.names().zip(&other.ids.of_columns).find(|(_, theirs)| *theirs == id).map(|(name, _)| name)
    }

    /// Whether every committed column of an `earlier` form of the table is still there, under the same name.
    pub(in crate::store) fn has_columns_of(&self, earlier: &Self) -> bool {
        let mut own = self.ids.of_columns.iter().zip(self.names());
        earlier.ids.of_columns.iter().zip(earlier.names()).all(|column| own.next() == Some(column))
    }

    pub(super) fn has_sound_ids(&self) -> bool {
        // Far from overflowing, however many columns are added.
        const MOST_IDS: u32 = 1 << 31;
        self.ids.of_columns.len() == self.columns.len() && self.ids.next < MOST_IDS
    }

    /// What the index records of a segment that was just `written`. Only a rollup can have lost a column meanwhile.
    pub(in crate::store) fn columns_of(&self, written: &Self) -> Columns {
        let id = |place: Option<usize>| place.map_or(DROPPED, |place| self.ids.of_columns[place]);
        let ids: Vec<u32> = self.locate(written.names()).into_iter().map(id).collect();
        if ids.iter().copied().eq(0..ids.len() as u32) { Columns::Leading } else { Columns::Listed(ids.into()) }
    }

    /// Where a segment has each of the table's columns. `written` is the definition in its label.
    pub(in crate::store) fn places_in(&self, written: &Self, columns: &Columns) -> Vec<Option<usize>> {
        let ids = self.ids.of_columns.iter().map(|&id| id as usize);
        let mut places: Vec<_> = match columns {
            Columns::Named => return written.locate(self.names()),
            Columns::Leading => ids.map(Some).collect(),
            Columns::Listed(listed) => {
                let by_id: HashMap<_, _> = listed.iter().map(|&id| id as usize).zip(0..).collect();
                ids.map(|id| by_id.get(&id).copied()).collect()
            }
            Columns::NamedInFormat1 => {
                let by_id = written.locate(self.ids.format_1_names.iter());
                ids.map(|id| by_id.get(id).copied().flatten()).collect()
            }
        };

        places.resize(self.columns.len(), None);
        places.into_iter().map(|place| place.filter(|&place| place < written.columns.len())).collect()
    }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::{DataType, Field, Schema, TimeUnit};

    use super::*;
    use crate::store::TableOptions;

    fn table(names: &[&str]) -> Arc<Definition> {
        let time = Field::new("time", DataType::Timestamp(TimeUnit::Second, None), false);
        let values = names.iter().map(|&name| Field::new(name, DataType::Int8, true));
        let schema = Schema::new([time].into_iter().chain(values).collect::<Vec<_>>());
        Arc::new(Definition::new("data", &schema, &TableOptions::new("time")).unwrap())
    }

    #[test]
    fn a_column_keeps_its_values_under_a_new_name_and_its_old_name_gets_none() {
        let mut now = table(&["a", "b"]);
        now.number_format_1_columns();
        let in_order = table(&["a"]);
        let shuffled = table(&["b", "a"]);
        let leading = now.columns_of(&in_order);
        let listed = now.columns_of(&shuffled);

        let changed = Arc::make_mut(&mut now);
        changed.columns.push(changed.columns[1].clone());
        changed.columns[1].name = "renamed".into();
        now.number_columns();

        assert_eq!(now.places_in(&in_order, &leading), [Some(0), Some(1), None, None]);
        assert_eq!(now.places_in(&shuffled, &listed), [Some(0), Some(2), Some(1), None]);
        assert_eq!(now.places_in(&shuffled, &Columns::NamedInFormat1), [Some(0), Some(2), Some(1), None]);
    }
}
