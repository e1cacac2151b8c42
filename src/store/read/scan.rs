//! The public face of a scan.

use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{DataType, Schema, SchemaRef};

use super::batches::Batches;
use super::condition::{Clause, Condition};
use super::past::Past;
use super::reading::Reading;
use super::snapshot::{Keep, Snapshot};
use crate::error::{Error, Result};
use crate::store::catalog::Definition;
use crate::store::follow::{Commits, Follow};
use crate::store::table::Table;
use crate::store::time::{Span, Time};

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
    /// With what lies before it, if its range has a start.
    Snapshot(Snapshot, Option<Arc<Past>>),
}

/// All that a scan asks for but its range.
#[derive(Debug, Clone, Default)]
pub(super) struct Shape {
    pub columns: Option<Vec<String>>,
    pub clauses: Vec<Clause>,
    pub order: Order,
    pub limit: Option<usize>,
    pub zone: Option<String>,
    pub has_prior: bool,
}

impl Scan {
    pub(in crate::store) fn new(table: Table) -> Self {
        Self { origin: Origin::Table(table), from: None, to: None, shape: Shape::default() }
    }

    pub(super) fn of(snapshot: Snapshot, shape: Shape) -> Self {
        Self { origin: Origin::Snapshot(snapshot, None), from: None, to: None, shape }
    }

    /// A scan of all the rows of `snapshot`, also of those that have expired.
    pub(in crate::store) fn of_snapshot(snapshot: Snapshot) -> Self {
        Self::of(snapshot, Shape::default())
    }

    /// Keeps the rows at or after `time`.
    pub fn from(self, time: impl Into<Time>) -> Self {
        Self { from: Some(time.into()), ..self }
    }

    /// Keeps the rows before `time`.
    pub fn to(self, time: impl Into<Time>) -> Self {
        Self { to: Some(time.into()), ..self }
    }

    /// Also gives each tag set's last row before [`from`](Self::from), ahead of the rows in the range.
    ///
    /// It is the last that passes the conditions. For [`buckets`](Self::buckets) it adds no bucket, but a
    /// [`Fill`](crate::Fill) starts from each column's last value before the range.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    /// let now = std::time::SystemTime::now();
    /// let rows = table.scan().from(now).prior().read()?.concat()?;
    /// assert_eq!(rows.num_rows(), 2); // nothing is new, and each room has its last reading
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`last`](Self::last), [`follow`](Self::follow) and [`partitions`](Self::partitions) refuse such a scan.
    pub fn prior(mut self) -> Self {
        self.shape.has_prior = true;
        self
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

    /// What [`read`](Self::read) gives for a scan without [`prior`](Self::prior).
    pub(in crate::store) fn read_range(&self) -> Result<Batches> {
        Ok(self.start()?.batches(|| Ok(Vec::new())))
    }

    /// Takes the snapshot now. The scan that is returned finds the same rows each time that it is read, also after
    /// the store is closed, and keeps their files for as long as it lives. Its range can only be narrowed.
    ///
    /// It keeps the files before its range only with [`prior`](Self::prior), or once an aggregate has looked back at
    /// them. If one is gone by then, that aggregate takes the earlier rows from the table as it is.
    pub fn snapshot(&self) -> Result<Self> {
        let reading = self.start_keeping(Keep::ForLong)?;
        if self.shape.has_prior {
            reading.earlier()?;
        }
        let past = reading.past.map(|(past, _)| past);
        Ok(Self { origin: Origin::Snapshot(reading.snapshot, past), ..self.clone() })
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
        self.refuse_prior("be followed")?;
        let table = match &self.origin {
            Origin::Table(table) if table.store.folder().remote.is_some() => {
                return Err(Error::Invalid("a store at a URL cannot be followed; scan it again for later rows".into()));
            }
            Origin::Table(table) if table.store.snapshot_time().is_none() => table,
            _ => return Err(Error::Invalid("a snapshot gets no later rows; follow a scan of the table itself".into())),
        };
        // A closed handle refuses this as it does any other scan.
        table.store.manifest()?.table(&table.known)?.refuse_rollup("follow")?;
        let (commits, stored) = Commits::start(table, |table| self.visible_span(table, self.from))?;

        // The table's unit may get finer later on, and a count of ticks must not change its meaning then.
        let instant = |time: Time| Time::from_nanos(time.nanos(stored.table.unit()));
        let mut shape = Shape { limit: None, ..self.shape.clone() };
        shape.clauses.iter_mut().for_each(|clause| clause.fix_unit(&stored.table));
        let (from, to) = (self.from.map(instant), self.to.map(instant));
        Follow::new(Self { from, to, ..Self::of(stored, shape) }, commits, self.shape.limit)
    }

    /// Makes it a scan of the rows of `snapshot`.
    pub(in crate::store) fn move_to(&mut self, snapshot: Snapshot) {
        self.origin = Origin::Snapshot(snapshot, None);
    }

    /// Fails for a scan with [`prior`](Self::prior), which cannot do `what`.
    pub(crate) fn refuse_prior(&self, what: &str) -> Result<()> {
        if self.shape.has_prior {
            return Err(Error::Invalid(format!("a scan with prior rows cannot {what}; leave prior out")));
        }
        Ok(())
    }

    /// The times from `from` on that are asked for, and have not expired.
    fn visible_span(&self, table: &Definition, from: Option<Time>) -> Result<Span> {
        let frozen_at = if let Origin::Table(table) = &self.origin { table.store.snapshot_time() } else { None };
        let unexpired = frozen_at.map_or_else(|| table.unexpired(0.0), |time| table.unexpired_at(time, 0.0));
        Ok(Span::between(from, self.to, table.unit())?.intersection(unexpired))
    }

    pub(crate) fn start(&self) -> Result<Reading> {
        self.start_keeping(Keep::Briefly)
    }

    pub(super) fn start_keeping(&self, keep: Keep) -> Result<Reading> {
        let (snapshot, past) = self.take(keep)?;
        let unit = snapshot.table.unit();
        let asked = Span::between(self.from, self.to, unit)?;
        let before = Span::between(None, self.from, unit)?;

        let ends = (self.from.map(|_| asked.min), self.to.map(|_| asked.max));
        Ok(Reading { ends, past: past.map(|past| (past, before)), ..Reading::new(snapshot, self.shape.clone())? })
    }

    /// The rows of the range, and if that has a start, the way to those before it.
    fn take(&self, keep: Keep) -> Result<(Snapshot, Option<Arc<Past>>)> {
        match &self.origin {
            Origin::Table(table) => {
                let (snapshot, view) = table.snapshot(keep, |table| self.visible_span(table, self.from))?;
                let with_past = self.visible_span(&snapshot.table, None)?;
                let past = self.from.map(|_| Past::new(snapshot.clone(), view, with_past, keep));
                Ok((snapshot, past))
            }
            Origin::Snapshot(whole, past) => {
                let snapshot = whole.within(Span::between(self.from, self.to, whole.table.unit())?).kept(keep)?;
                let past = self.from.map(|_| past.clone().unwrap_or_else(|| Past::of_only(whole.clone())));
                Ok((snapshot, past))
            }
        }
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
            Self::Snapshot(snapshot, _) => f.debug_struct("Snapshot").field("table", &snapshot.table.name).finish(),
        }
    }
}
