//! Rollups: tables that hold the buckets of another, their source.
//!
//! Each commit that changes a source's segments records, in that same commit, at which times it did. A rollup's stored
//! buckets are right everywhere else. A scan makes the others from the source, and from its recent rows, so it is never
//! behind. The writer stores them in its own time, and always before their rows expire.
//!
//! This is the one part of the store that calls on `query`, which comes after it.

mod draft;
mod expiry;
mod recipe;
mod redo;
mod touched;

use std::time::Duration;

pub(super) use self::redo::{Redo, is_behind};
pub(super) use self::touched::Touched;
use super::catalog::{Recipe, TableState};
use super::handle::Store;
use super::table::Table;
use crate::error::{Error, Result};
use crate::query::{Aggregate, Buckets, Every};

/// A rollup that is yet to be created. [`Table::rollup`] makes one.
#[derive(Debug, Clone)]
#[must_use = "no rollup is created until `run` is called"]
pub struct Rollup {
    source: Table,
    name: String,
    buckets: Buckets,
    columns: Option<Vec<String>>,
    zone: Option<String>,
    retention: Option<Duration>,
}

/// What a rollup holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RollupInfo {
    /// The name of the table that it is a rollup of.
    pub source: String,
    /// The length of its buckets.
    pub every: Every,
    /// What it has for each column.
    pub aggregates: Vec<Aggregate>,
}

impl Table {
    /// Prepares a table `name` that always reads as these `buckets` of this one would, and keeps them when their rows
    /// expire.
    ///
    /// It follows appends, late rows, deletes and changes of the columns, and cannot be written to itself. Once any of
    /// a bucket's rows have been freed by retention or a cap, the bucket stays as it is.
    ///
    /// ```
    /// use habstore::{Aggregate, Buckets};
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    ///
    /// let buckets = Buckets::every("1d".parse()?).aggregates([Aggregate::Mean, Aggregate::Max]);
    /// let daily = table.rollup("daily", &buckets).run()?;
    /// assert_eq!(daily.scan().read()?.concat()?, table.scan().buckets(&buckets)?.concat()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn rollup(&self, name: impl Into<String>, buckets: &Buckets) -> Rollup {
        let (source, name, buckets) = (self.clone(), name.into(), buckets.clone());
        Rollup { source, name, buckets, columns: None, zone: None, retention: None }
    }

    /// What the table holds, if it is a rollup.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`] if it was dropped.
    pub fn rollup_info(&self) -> Result<Option<RollupInfo>> {
        RollupInfo::of(self.store.manifest()?.table(&self.known)?)
    }
}

impl Store {
    /// The names of the tables that are not rollups, sorted.
    #[cfg(feature = "formats")]
    pub(crate) fn plain_tables(&self) -> Result<Vec<String>> {
        let manifest = self.manifest()?;
        let plain = manifest.tables.all()?.into_iter().filter(|state| state.rollup.is_none());
        Ok(plain.map(|state| state.definition.name.clone()).collect())
    }
}

impl Rollup {
    /// Takes only these columns. By default it takes all that have one of the aggregates, also those that come later.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Gives its times this zone, which its days follow, as in [`Scan::timezone`](crate::Scan::timezone).
    pub fn timezone(self, zone: impl Into<String>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// Keeps a bucket for `age` from its start. By default that is for ever, whatever the source's retention.
    pub fn retention(self, age: Duration) -> Self {
        Self { retention: Some(age), ..self }
    }

    /// Creates the rollup, with the buckets of the rows that are stored.
    ///
    /// # Errors
    ///
    /// [`Error::TableExists`], those of [`Scan::buckets`](crate::Scan::buckets), and [`Error::Invalid`] for buckets
    /// with no length or with a fill, and for a source that is a rollup itself. The rollup is then not created.
    pub fn run(self) -> Result<Table> {
        let Self { source, name, buckets, columns, zone, retention } = self;
        let writer = source.store.writer()?;
        let _turn = writer.begin_upkeep()?;

        // A scan refuses a column that has none of the aggregates, where a rollup would later pass it over.
        let scan = columns.iter().fold(source.scan(), |scan, names| scan.columns(names));
        zone.iter().fold(scan, |scan, zone| scan.timezone(zone)).buckets(&buckets)?;
        let state = writer.manifest()?.table(&source.known)?.clone();
        let recipe = Recipe::new(&buckets, columns, zone, state.definition.unit())?;

        // A rollup reads rows that have expired until they are freed, and so must not start with any.
        writer.drop_expired(&state, 0.0)?;
        let alone = writer.exclude_appends();
        writer.publish(|draft| draft.create_rollup(&source.known, &name, recipe, retention))?;
        drop(alone);

        if let Err(error) = writer.refresh(&name) {
            writer
                .attempt(format_args!("removing rollup {name:?}"), || writer.publish(|draft| draft.drop_table(&name)));
            return Err(error);
        }
        source.store.table(&name)
    }
}

impl RollupInfo {
    pub(super) fn of(state: &TableState) -> Result<Option<Self>> {
        let Some(rollup) = &state.rollup else { return Ok(None) };
        let aggregates = rollup.recipe.aggregates()?;
        Ok(Some(Self { source: rollup.source.clone(), every: rollup.recipe.every.parse()?, aggregates }))
    }
}

/// The error for a catalog whose rollup does not fit its source.
fn misfit(name: &str) -> Error {
    Error::Invalid(format!("rollup {name:?} does not fit its table; repair the store, or drop the rollup"))
}
