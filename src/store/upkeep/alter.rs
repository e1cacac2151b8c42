//! Renaming a table or its columns, and dropping columns.

use crate::error::{Error, Result};
use crate::store::catalog::Alteration;
use crate::store::table::Table;

/// Changes to a table that are yet to be made. [`Table::alter`] starts with none.
///
/// They are made at once, so two columns can swap names, and one can take the name of one that is dropped.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let table = habstore::example::climate(folder.path())?;
/// let table = table.alter().rename("room", "place").rename_table("indoors").run()?;
/// assert_eq!((table.name(), table.options()?.tags), ("indoors", vec!["place".to_owned()]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use = "nothing is altered until `run` is called"]
pub struct Alter {
    table: Table,
    alteration: Alteration,
}

impl Table {
    /// Prepares to rename or drop columns, or to rename the table. No row is rewritten for that.
    pub fn alter(&self) -> Alter {
        Alter { table: self.clone(), alteration: Alteration::default() }
    }
}

impl Alter {
    /// Renames a column, which may be the time or a tag.
    pub fn rename(mut self, old: impl Into<String>, new: impl Into<String>) -> Self {
        self.alteration.renames.push((old.into(), new.into()));
        self
    }

    /// Drops a column of values. A later one of its name starts empty. Compaction frees its bytes.
    pub fn drop_column(mut self, name: impl Into<String>) -> Self {
        self.alteration.drops.push(name.into());
        self
    }

    /// Renames the table. Handles that know it by its old name then find no table.
    pub fn rename_table(mut self, name: impl Into<String>) -> Self {
        self.alteration.table_name = Some(name.into());
        self
    }

    /// Makes the changes in one atomic commit, and returns the table as it is then.
    ///
    /// A load that is under way for columns that are renamed or dropped fails at its commit. The columns of the table's
    /// rollups follow.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`], [`Error::TableExists`], or [`Error::Invalid`] for a column's name that is taken, for
    /// dropping the time or a tag, for the columns of a rollup, and if no change was asked for.
    pub fn run(self) -> Result<Table> {
        let Self { table, alteration } = self;
        if alteration == Alteration::default() {
            return Err(Error::Invalid(
                "there is nothing to alter; name a column to rename or drop, or a new name".into(),
            ));
        }
        let writer = table.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        if !alteration.renames.is_empty() || !alteration.drops.is_empty() {
            writer.manifest()?.table(&table.known)?.refuse_rollup("alter the columns of")?;
        }

        let mut altered = table.known.clone();
        writer.checkpoint_with(&writer.exclude_appends(), |draft| {
            altered = draft.alter(&table.known, &alteration)?;
            Ok(())
        })?;
        Ok(Table::new(table.store.clone(), altered))
    }
}
