//! The public face of a scan.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{DataType, Schema, SchemaRef};

use super::batches::Batches;
use super::condition::{Clause, Condition};
use super::crumbs::Crumbs;
use super::filter::Filter;
use super::query::Query;
use super::reading::Reading;
use super::snapshot::{Keep, Snapshot};
use crate::error::{Error, Result};
use crate::store::catalog::Definition;
use crate::store::follow::{Commits, Follow};
use crate::store::table::Table;
use crate::store::time::{Span, Time};
use crate::zone::Zone;

/// The order of a scan's rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By time, then tags (nulls first), then arrival.
    #[default]
    Time,
    /// As they are stored, which saves interleaving the devices.
    Any,
}

/// A scan that is yet to start. [`Table::scan`] makes one for all rows and columns.
///
/// [`read`](Self::read) gives its rows, [`buckets`](Self::buckets) their aggregates, and [`last`](Self::last) the
/// newest of each tag set.
#[derive(Debug, Clone)]
#[must_use = "a scan does nothing until it is read"]
pub struct Scan {
    origin: Origin,
    from: Option<Time>,
    to: Option<Time>,
    pub(super) shape: Shape,
}

#[derive(Clone)]
enum Origin {
    Table(Table),
    Snapshot(Snapshot),
}

/// All that a scan asks for but its range.
#[derive(Debug, Clone, Default)]
pub(super) struct Shape {
    pub columns: Option<Vec<String>>,
    pub clauses: Vec<Clause>,
    pub order: Order,
    pub limit: Option<usize>,
    pub zone: Option<String>,
}

impl Scan {
    pub(in crate::store) fn new(table: Table) -> Self {
        Self { origin: Origin::Table(table), from: None, to: None, shape: Shape::default() }
    }

    pub(super) fn of(snapshot: Snapshot, shape: Shape) -> Self {
        Self { origin: Origin::Snapshot(snapshot), from: None, to: None, shape }
    }

    /// Keeps the rows at or after `time`.
    pub fn from(self, time: impl Into<Time>) -> Self {
        Self { from: Some(time.into()), ..self }
    }

    /// Keeps the rows before `time`.
    pub fn to(self, time: impl Into<Time>) -> Self {
        Self { to: Some(time.into()), ..self }
    }

    /// Returns only these columns, in this order, after the time, which always comes first.
    pub fn columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.shape.columns = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Keeps the rows whose `tag` is `value`, which is parsed if the tag is not text.
    ///
    /// A row must match every tag that is named, and any one of the values given for it.
    pub fn where_tag(mut self, tag: impl Into<String>, value: impl ToString) -> Self {
        self.shape.clauses.push(Clause::of_tag(tag.into(), value.to_string()));
        self
    }

    /// Keeps the rows whose value in `column` passes `condition`. It may be any column, also one that is not returned.
    ///
    /// A row must pass every condition, except that of several [`Condition::equal`] on one column, any one is enough.
    /// Buckets and last values are those of the rows that pass. A row that another has replaced never does.
    ///
    /// Statistics rule out row groups, and in the rest, the other columns are decoded only if some row passes.
    ///
    /// ```
    /// use habstore::Condition;
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    ///
    /// let mild = table.scan().where_column("celsius", Condition::at_least(18));
    /// let rows = mild.where_column("celsius", Condition::less(22.5)).read()?.concat()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// When the scan starts: [`Error::NoSuchColumn`], or [`Error::Invalid`] for a [`Literal`](crate::Literal) that
    /// cannot be compared with the column's values.
    pub fn where_column(mut self, column: impl Into<String>, condition: Condition) -> Self {
        self.shape.clauses.push(Clause::new(column.into(), condition));
        self
    }

    pub(in crate::store) fn with_clause(mut self, clause: Clause) -> Self {
        self.shape.clauses.push(clause);
        self
    }

    /// Sets the order of the rows.
    pub fn order(mut self, order: Order) -> Self {
        self.shape.order = order;
        self
    }

    /// Stops after `rows` rows.
    pub fn limit(mut self, rows: usize) -> Self {
        self.shape.limit = Some(rows);
        self
    }

    /// Gives the time column this zone, such as `Europe/Vienna` or `+01:00`. The days of buckets follow it.
    ///
    /// The instants stay the same, and times with no zone count as UTC.
    pub fn timezone(mut self, zone: impl Into<String>) -> Self {
        self.shape.zone = Some(zone.into());
        self
    }

    /// Starts the scan on a snapshot: what is written, deleted or compacted later does not show in it.
    ///
    /// Batches are decoded in the rayon pool of the thread that asks for them.
    pub fn read(&self) -> Result<Batches> {
        let reading = self.start()?;
        let (schema, stream) = (reading.schema(reading.columns()), reading.stream());
        let tally = stream.tally();
        Ok(match self.shape.limit {
            // The first crumb may be all that is wanted.
            Some(limit) => Batches::new(schema, stream, Some(limit), tally),
            None => Batches::new(schema, Crumbs::join(stream), None, tally),
        })
    }

    /// Takes the snapshot now. The scan that is returned finds the same rows each time that it is read, also after
    /// the store is closed, and keeps their files for as long as it lives. Its range can only be narrowed.
    pub fn snapshot(&self) -> Result<Self> {
        let snapshot = self.start_keeping(Keep::ForLong)?.snapshot;
        Ok(Self { origin: Origin::Snapshot(snapshot), ..self.clone() })
    }

    /// Gives the rows that are stored, and then those of each later commit as it happens, in any process.
    ///
    /// The range, the conditions and the columns apply to all of them, and the order to the stored rows and within each
    /// commit. [`Follow`] has an example.
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read), and [`Error::Invalid`] for a scan that has its snapshot already.
    pub fn follow(&self) -> Result<Follow> {
        let table = match &self.origin {
            Origin::Table(table) if table.store.folder().remote.is_some() => {
                return Err(Error::Invalid("a store at a URL cannot be followed; scan it again for later rows".into()));
            }
            Origin::Table(table) if table.store.snapshot_time().is_none() => table,
            _ => return Err(Error::Invalid("a snapshot gets no later rows; follow a scan of the table itself".into())),
        };
        // A closed handle refuses this as it does any other scan.
        table.store.manifest()?;
        let (commits, stored) = Commits::start(table, |table| self.visible_span(table))?;

        // The table's unit may get finer later on, and a count of ticks must not change its meaning then.
        let instant = |time: Time| Time::from_nanos(time.nanos(stored.table.unit()));
        let mut shape = Shape { limit: None, ..self.shape.clone() };
        shape.clauses.iter_mut().for_each(|clause| clause.fix_unit(&stored.table));
        let (from, to) = (self.from.map(instant), self.to.map(instant));
        Follow::new(Self { from, to, ..Self::of(stored, shape) }, commits, self.shape.limit)
    }

    /// Makes it a scan of the rows of `snapshot`.
    pub(in crate::store) fn move_to(&mut self, snapshot: Snapshot) {
        self.origin = Origin::Snapshot(snapshot);
    }

    /// The times that are asked for, and have not expired.
    fn visible_span(&self, table: &Definition) -> Result<Span> {
        let frozen_at = if let Origin::Table(table) = &self.origin { table.store.snapshot_time() } else { None };
        let unexpired = frozen_at.map_or_else(|| table.unexpired(0.0), |time| table.unexpired_at(time, 0.0));
        Ok(Span::between(self.from, self.to, table.unit())?.intersection(unexpired))
    }

    pub(crate) fn start(&self) -> Result<Reading> {
        self.start_keeping(Keep::Briefly)
    }

    pub(super) fn start_keeping(&self, keep: Keep) -> Result<Reading> {
        let asked = |table: &Definition| Span::between(self.from, self.to, table.unit());
        let snapshot = match &self.origin {
            Origin::Table(table) => table.snapshot(keep, |table| self.visible_span(table))?,
            Origin::Snapshot(snapshot) => snapshot.within(asked(&snapshot.table)?).kept(keep)?,
        };
        let (table, shape) = (snapshot.table.clone(), &self.shape);
        let mut columns = if shape.columns.is_some() { vec![0] } else { table.every_column() };
        for name in shape.columns.iter().flatten() {
            let index = table.index(name)?;
            columns.extend((!columns.contains(&index)).then_some(index));
        }
        if let Some(zone) = &shape.zone {
            zone.parse::<Zone>()?;
        }

        let filter = Filter::new(&table, snapshot.span, &shape.clauses)?;
        // Conditions on the time may have narrowed the span.
        let snapshot = if filter.span == snapshot.span { snapshot } else { snapshot.within(filter.span) };
        let query = Query {
            columns,
            order: shape.order,
            is_limited: shape.limit.is_some(),
            is_remote: snapshot.folder.remote.is_some(),
            segment_bytes: snapshot.segment_bytes,
            ..Query::raw(table.clone())
        };
        let query = query.filtered(filter, &snapshot.sources);

        let asked = asked(&table)?;
        let ends = (self.from.map(|_| asked.min), self.to.map(|_| asked.max));
        Ok(Reading { snapshot, query, shape: shape.clone(), ends })
    }
}

impl Shape {
    /// The schema of some columns of `table`, with the zone that was asked for.
    pub(super) fn schema(&self, table: &Definition, columns: &[usize]) -> SchemaRef {
        let schema = table.schema(columns);
        let Some(zone) = &self.zone else { return schema };
        let mut fields = schema.fields().to_vec();
        if let Some(time) = columns.iter().position(|&column| column == 0) {
            Arc::make_mut(&mut fields[time])
                .set_data_type(DataType::Timestamp(table.unit(), Some(zone.as_str().into())));
        }
        Arc::new(Schema::new(fields))
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Table(table) => table.fmt(f),
            Self::Snapshot(snapshot) => f.debug_struct("Snapshot").field("table", &snapshot.table.name).finish(),
        }
    }
}
