//! From a rollup's recipe to the query that it stands for, and to its columns.

use arrow::datatypes::TimeUnit;

use crate::error::{Error, Result};
use crate::query::{Aggregate, Buckets, Summary};
use crate::store::catalog::{Alteration, Definition, Recipe, TableOptions, TableState};
use crate::store::folder::Folder;
use crate::store::options::StoreOptions;
use crate::store::read::{Scan, Snapshot};
use crate::store::time::Time;

impl Recipe {
    /// `unit` is that of the source's times.
    pub(super) fn new(
        buckets: &Buckets,
        columns: Option<Vec<String>>,
        zone: Option<String>,
        unit: TimeUnit,
    ) -> Result<Self> {
        let Buckets { every, aggregates, fill, by, origin, max_hold } = buckets.clone();
        let Some(every) = every else {
            return Err(Error::Invalid("a rollup needs buckets of some length, such as 1h".into()));
        };
        if fill.is_some() {
            return Err(Error::Invalid("a rollup holds no empty buckets; fill them when you read it".into()));
        }

        let aggregates = aggregates.iter().map(Aggregate::to_string).collect();
        let origin = origin.map(|origin| origin.nanos(unit));
        Ok(Self { every: every.to_string(), aggregates, columns, by, zone, origin, max_hold })
    }

    pub(super) fn aggregates(&self) -> Result<Vec<Aggregate>> {
        self.aggregates.iter().map(|name| name.parse()).collect()
    }

    /// Its question, put to `rows` of the source.
    pub(super) fn summary(&self, rows: Snapshot) -> Result<Summary> {
        let chosen = |names: &Vec<String>| names.iter().map(|name| rows.table.index(name)).collect::<Result<Vec<_>>>();
        let columns = self.columns.as_ref().map_or_else(|| Ok(rows.table.every_column()), chosen)?;
        let scan = self.zone.iter().fold(Scan::of_snapshot(rows), Scan::timezone);

        let buckets = Buckets {
            aggregates: self.aggregates()?,
            by: self.by.clone(),
            origin: self.origin.map(Time::from_nanos),
            max_hold: self.max_hold,
            ..Buckets::every(self.every.parse()?)
        };
        Summary::new(scan.start()?.with_columns(columns), &buckets)
    }

    /// The same for no rows, which is enough to know its columns and where its buckets lie.
    pub(super) fn outline(&self, folder: &Folder, source: &TableState) -> Result<Summary> {
        let segment_bytes = StoreOptions::default().segment_bytes;
        self.summary(Snapshot::new(folder, source.definition.clone(), Vec::new(), segment_bytes))
    }

    /// Follows an alteration of the `source`, and gives the one that the `rollup` needs for it.
    pub(super) fn alter(
        &mut self,
        alteration: &Alteration,
        source: &Definition,
        rollup: &Definition,
    ) -> Result<Alteration> {
        for names in self.columns.iter_mut().chain(&mut self.by) {
            *names = names.iter().filter_map(|name| alteration.name_for(name)).cloned().collect();
        }

        let is_key =
            |table: &Definition, name: &String| *name == table.columns[0].name || table.tag_names().contains(name);
        let is_value = |name: &String| rollup.names().any(|own| own == name) && !is_key(rollup, name);
        let aggregates = self.aggregates()?;
        let mut own = Alteration::default();

        for (old, new) in &alteration.renames {
            if is_key(source, old) {
                own.renames.extend(is_key(rollup, old).then(|| (old.clone(), new.clone())));
            } else {
                let pairs = aggregates.iter().map(|aggregate| (aggregate.column_name(old), aggregate.column_name(new)));
                own.renames.extend(pairs.filter(|(old, _)| is_value(old)));
            }
        }
        for name in &alteration.drops {
            own.drops.extend(aggregates.iter().map(|aggregate| aggregate.column_name(name)).filter(is_value));
        }
        Ok(own)
    }
}

/// A new table `name` with the columns that `summary` gives.
pub(super) fn definition(name: &str, summary: &Summary) -> Result<Definition> {
    let schema = summary.schema();
    Definition::new(name, &schema, &TableOptions::new(schema.field(0).name()).tags(summary.tag_names()))
}
