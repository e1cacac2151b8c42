//! Scans, and their partitions.

use habstore::arrow::array::RecordBatchReader;
use habstore::arrow::datatypes::{DataType, SchemaRef};
use habstore::formats::{Conditions, TimeBound};
use habstore::{Condition, Order, Table, Time};
use pyo3::prelude::*;

use crate::buckets::Bucketing;
use crate::conditions::{self, AnyOfEach, Where};
use crate::error::{Result, invalid};
use crate::stream::Stream;
use crate::work::here;

/// An end of a range: a count of the time column's unit, or text as the command takes it.
#[derive(FromPyObject)]
pub enum End {
    Ticks(i64),
    Text(String),
}

/// Which rows a scan or a delete is about.
#[derive(FromPyObject)]
pub struct Selection {
    start: Option<End>,
    end: Option<End>,
    /// Columns, each with one of the values that it may have, as text.
    equalities: Vec<(String, String)>,
    conditions: Vec<Where>,
}

/// The conditions of a selection, as a scan and a delete take them.
pub struct Clauses {
    pub tags: Vec<(String, String)>,
    pub columns: Vec<(String, Condition)>,
}

/// How a scan gives its rows.
#[derive(FromPyObject)]
pub struct Shape {
    columns: Option<Vec<String>>,
    order: String,
    limit: Option<usize>,
    timezone: Option<String>,
    prior: bool,
}

/// A scan that has its snapshot.
#[pyclass(frozen, module = "habstore._native")]
pub struct Scan(pub habstore::Scan);

#[pyclass(frozen, module = "habstore._native")]
pub struct Partition(pub habstore::Partition);

impl End {
    /// Text with no offset is in `zone`, or else in that of the time column of `schema`.
    pub fn time(&self, schema: impl FnOnce() -> habstore::Result<SchemaRef>, zone: Option<&str>) -> Result<Time> {
        let text = match self {
            Self::Ticks(ticks) => return Ok((*ticks).into()),
            Self::Text(text) => text,
        };
        let schema = schema()?;
        let own = if let DataType::Timestamp(_, zone) = schema.field(0).data_type() { zone.as_deref() } else { None };
        Ok(Time::from_nanos(text.parse::<TimeBound>()?.nanos(zone.or(own))))
    }
}

impl Selection {
    /// An end with no offset is in `zone`, or else in the table's.
    pub fn range(&self, table: &Table, zone: Option<&str>) -> Result<(Option<Time>, Option<Time>)> {
        let time = |end: &End| end.time(|| table.schema(), zone);
        Ok((self.start.as_ref().map(time).transpose()?, self.end.as_ref().map(time).transpose()?))
    }

    /// `zone` is as for the range.
    pub fn clauses(self, table: &Table, zone: Option<&str>) -> Result<Clauses> {
        let mut clauses = Clauses { tags: Vec::new(), columns: Vec::new() };
        if self.equalities.is_empty() && self.conditions.is_empty() {
            return Ok(clauses);
        }

        let reader = Conditions::new(table, zone)?;
        for (column, text) in self.equalities {
            if reader.is_value(&column) {
                let condition = reader.with_text(&column, "=", &text)?;
                clauses.columns.push((column, condition));
            } else {
                clauses.tags.push((column, text));
            }
        }
        for condition in self.conditions {
            clauses.columns.push(condition.read(&reader)?);
        }
        Ok(clauses)
    }
}

impl Shape {
    pub fn scan(self, table: &Table, selection: Selection) -> Result<habstore::Scan> {
        let Self { columns, order, limit, timezone, prior } = self;
        let (from, to) = selection.range(table, timezone.as_deref())?;
        let clauses = selection.clauses(table, timezone.as_deref())?;

        let mut scan = table.scan().order(match order.as_str() {
            "time" => Order::Time,
            "any" => Order::Any,
            _ => return Err(invalid(format!("{order:?} is not an order; use \"time\" or \"any\""))),
        });
        scan = from.into_iter().fold(scan, habstore::Scan::from);
        scan = to.into_iter().fold(scan, habstore::Scan::to);
        scan = columns.into_iter().fold(scan, habstore::Scan::columns);
        scan = limit.into_iter().fold(scan, habstore::Scan::limit);
        scan = timezone.into_iter().fold(scan, habstore::Scan::timezone);
        scan = if prior { scan.prior() } else { scan };
        scan = clauses.tags.into_iter().fold(scan, |scan, (tag, value)| scan.where_tag(tag, value));
        Ok(clauses.columns.into_iter().fold(scan, |scan, (column, condition)| scan.where_column(column, condition)))
    }
}

#[pymethods]
impl Scan {
    fn read(&self, py: Python) -> Result<Stream> {
        here(py, || Ok(Stream::new(self.0.read()?)))
    }

    /// Reads some columns of the rows that pass, for each of `clauses`, any of its tests.
    fn read_where(&self, py: Python, clauses: AnyOfEach, columns: Vec<String>, limit: Option<usize>) -> Result<Stream> {
        let scan = conditions::narrow(self.0.clone().columns(columns), clauses)?;
        here(py, || Ok(Stream::new(limit.into_iter().fold(scan, habstore::Scan::limit).read()?)))
    }

    fn last(&self, py: Python) -> Result<Stream> {
        here(py, || Ok(Stream::new(self.0.last()?)))
    }

    fn buckets(&self, py: Python, bucketing: Bucketing) -> Result<Stream> {
        here(py, || {
            let buckets = bucketing.buckets(|| Ok(self.0.read()?.schema()), None)?;
            Ok(Stream::new(self.0.buckets(&buckets)?))
        })
    }
}

#[pymethods]
impl Partition {
    /// Reads a partition that came as bytes, or some of its columns and rows, as `Scan::read_where` does.
    #[staticmethod]
    fn read(py: Python, bytes: &[u8], columns: Option<Vec<String>>, clauses: AnyOfEach) -> Result<Stream> {
        here(py, || {
            let scan = conditions::narrow(habstore::Partition::from_bytes(bytes)?.scan()?, clauses)?;
            Ok(Stream::new(columns.into_iter().fold(scan, habstore::Scan::columns).read()?))
        })
    }

    fn time_range(&self) -> Option<(i64, i64)> {
        self.0.time_range()
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.0.to_bytes()?)
    }
}
