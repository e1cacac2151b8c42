//! The arguments that pick a table and some of its rows.

use std::path::Path;

use crate::formats::{self, Conditions, TimeBound, Timezone};
use crate::{Condition, Scan, Store, Table, Time};
use arrow::datatypes::DataType;

use super::failure::Failure;
use super::reading::with;

/// The state of a store that is read.
#[derive(clap::Args)]
pub(super) struct Moment {
    /// Read the store as it was when this snapshot was made
    #[arg(long, value_name = "SNAPSHOT")]
    at: Option<String>,
}

#[derive(clap::Args)]
pub(super) struct Selection {
    /// The table; needed only if the store has several
    #[arg(long, value_name = "NAME")]
    pub table: Option<String>,

    /// The first time that is in: a date, a time, `now`, or a span from now such as -24h. With no offset, it is in
    /// the table's zone
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub from: Option<TimeBound>,

    /// The first time that is out, written like --from
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub to: Option<TimeBound>,

    /// Only rows that pass: a column, one of = != < <= > >= and a value, as in station=A or 'temp>30'; or
    /// 'COLUMN is null' or 'COLUMN is not null'. If it is repeated, all must hold, but for several = on one column
    #[arg(long = "where", value_name = "CONDITION", value_parser = condition)]
    pub conditions: Vec<String>,
}

/// How the chosen rows are shown.
#[derive(clap::Args)]
pub(super) struct View {
    /// Only these columns, after the time
    #[arg(long, value_name = "A,B")]
    columns: Vec<String>,

    /// Show times in this zone, and read the times that are given in it. Times with no zone count as UTC
    #[arg(long, value_name = "ZONE", value_parser = zone)]
    timezone: Option<String>,
}

fn zone(text: &str) -> Result<String, String> {
    let Timezone(zone) = text.parse().map_err(|error: formats::Error| error.to_string())?;
    Ok(zone.ok_or("none is for `ingest`; name a zone, or leave the flag out")?.0)
}

/// Where the name ends depends on the table's columns, so here only the form is checked.
fn condition(text: &str) -> Result<String, formats::Error> {
    Conditions::check(text).map(|()| text.to_owned())
}

/// The table that was named, or the store's only one beside rollups.
pub(super) fn table(store: &Store, name: Option<&String>) -> Result<Table, Failure> {
    match (name, store.plain_tables()?.as_slice()) {
        (Some(name), _) | (None, [name]) => Ok(store.table(name)?),
        (None, []) => Err(Failure::Error(format!("{} has no tables yet; ingest a file first", store.path().display()))),
        (None, _) => {
            let names = store.tables()?;
            Err(Failure::Usage(format!("the store has several tables; pass --table with one of {names:?}")))
        }
    }
}

/// A time with no offset is in `zone`, or else in the table's.
fn nanos(time: TimeBound, table: &Table, zone: Option<&str>) -> crate::Result<i128> {
    let schema = table.schema()?;
    let own = if let DataType::Timestamp(_, zone) = schema.field(0).data_type() { zone.as_deref() } else { None };
    Ok(time.nanos(zone.or(own)))
}

impl Moment {
    /// Opens the store at `path` to read.
    pub fn open(&self, path: &Path) -> Result<Store, Failure> {
        let store = Store::open_read_only(path)?;
        Ok(self.at.as_ref().map(|name| store.at(name)).transpose()?.unwrap_or(store))
    }

    #[cfg(feature = "sql")]
    pub fn is_a_snapshot(&self) -> bool {
        self.at.is_some()
    }
}

impl Selection {
    pub fn table(&self, store: &Store) -> Result<Table, Failure> {
        table(store, self.table.as_ref())
    }

    /// The two ends of the range. One with no offset is in `zone`, or else in the table's.
    pub fn range(&self, table: &Table, zone: Option<&str>) -> Result<(Option<Time>, Option<Time>), Failure> {
        let nanos = |end: Option<TimeBound>| end.map(|end| nanos(end, table, zone)).transpose();
        let (from, to) = (nanos(self.from)?, nanos(self.to)?);
        if from.zip(to).is_some_and(|(from, to)| to < from) {
            return Err(Failure::Usage("the range ends before it starts; swap --from and --to".to_owned()));
        }
        Ok((from.map(Time::from_nanos), to.map(Time::from_nanos)))
    }

    /// Each condition, with the name of its column. `zone` is as for the range.
    pub fn conditions(&self, table: &Table, zone: Option<&str>) -> Result<Vec<(String, Condition)>, Failure> {
        let reader = Conditions::new(table, zone)?;
        self.conditions.iter().map(|text| Ok(reader.parse(text)?)).collect()
    }
}

impl View {
    pub fn zone(&self) -> Option<&str> {
        self.timezone.as_deref()
    }

    /// A time with no offset is in its zone, or else in the table's.
    pub fn time(&self, time: TimeBound, table: &Table) -> crate::Result<Time> {
        nanos(time, table, self.zone()).map(Time::from_nanos)
    }

    /// The columns, if any were named.
    pub fn columns(&self, table: &Table) -> Result<Option<Vec<String>>, Failure> {
        let schema = table.schema()?;
        let names = self.columns.iter().flat_map(|list| names_in(list, |name| schema.index_of(name).is_ok()));
        Ok((!self.columns.is_empty()).then(|| names.collect()))
    }

    pub fn scan(&self, table: &Table, selection: &Selection) -> Result<Scan, Failure> {
        let (from, to) = selection.range(table, self.zone())?;
        let scan = with(with(table.scan(), from, Scan::from), to, Scan::to);
        let scan = with(with(scan, self.columns(table)?, Scan::columns), self.zone(), Scan::timezone);
        let conditions = selection.conditions(table, self.zone())?;
        Ok(conditions.into_iter().fold(scan, |scan, (column, condition)| scan.where_column(column, condition)))
    }
}

/// Splits a list at commas, except at those inside a known name.
pub(super) fn names_in(list: &str, is_known: impl Fn(&str) -> bool) -> Vec<String> {
    let (mut parts, mut names) = (&list.split(',').collect::<Vec<_>>()[..], Vec::new());
    while !parts.is_empty() {
        let known = (1..=parts.len()).rev().find(|&count| is_known(&parts[..count].join(",")));
        names.push(known.map_or_else(|| parts[0].trim().to_owned(), |count| parts[..count].join(",")));
        parts = &parts[known.unwrap_or(1)..];
    }
    names
}
