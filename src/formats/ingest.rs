//! From an input into a store.

use std::collections::{BTreeMap, HashMap};

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::Schema;

use super::error::{Error, Problem, Result, listed, shown};
use super::input::Input;
use super::options::ReadOptions;
use super::read::read;
use super::report::{ReadReport, Rows, Sink, TableReport};
use crate::{Load, OnDuplicate, Store, Table, TableOptions, codec};

/// The table that rows go to when nothing names one and the store has none.
const DEFAULT_TABLE: &str = "data";

/// Where the rows of an input go, and how they are coded.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct IngestOptions {
    read: ReadOptions,
    on_duplicate: Option<OnDuplicate>,
    codec: Option<codec::Options>,
    effort: Option<codec::Effort>,
    column_codecs: BTreeMap<String, codec::Options>,
}

impl IngestOptions {
    /// Options that read as `read` says, into the store's only table, or into a new one named `data`.
    /// Line protocol goes to a table for each measurement.
    pub fn new(read: ReadOptions) -> Self {
        Self { read, ..Self::default() }
    }

    /// Puts all rows into this table, which is created if need be.
    pub fn table(mut self, name: impl Into<String>) -> Self {
        self.read.table = Some(name.into());
        self
    }

    /// Sets what a new table does with rows of equal tags and time. One that exists must agree.
    pub fn on_duplicate(self, on_duplicate: OnDuplicate) -> Self {
        Self { on_duplicate: Some(on_duplicate), ..self }
    }

    /// Codes these rows with `codec`. A new table keeps it for later rows too.
    pub fn codec(self, codec: codec::Options) -> Self {
        Self { codec: Some(codec), ..self }
    }

    /// Sets how hard the encoder searches, and leaves the codecs of a table that exists as they are.
    pub fn effort(self, effort: codec::Effort) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Codes one column with `codec`. A new table keeps it for later rows too.
    pub fn column_codec(mut self, column: impl Into<String>, codec: codec::Options) -> Self {
        self.column_codecs.insert(column.into(), codec);
        self
    }

    /// The table for rows that name none, unless the store has several to choose from, and how to read for it.
    fn for_store(&self, store: Option<&Store>) -> Result<(Option<String>, ReadOptions)> {
        let name = match &self.read.table {
            Some(name) => Some(name.clone()),
            None => match store.map(Store::tables).transpose()?.unwrap_or_default().as_slice() {
                [] => Some(DEFAULT_TABLE.to_owned()),
                [only] => Some(only.clone()),
                _ => None,
            },
        };
        let existing = store.zip(name.as_ref()).map_or(Ok(None), |(store, name)| store.find_table(name))?;
        let existing_tags = existing.as_ref().map(Table::options).transpose()?.map(|table| table.tags);
        let existing = existing.as_ref().map(Table::schema).transpose()?;
        Ok((name, ReadOptions { existing, existing_tags: existing_tags.unwrap_or_default(), ..self.read.clone() }))
    }

    fn check_codec_columns(&self, report: &ReadReport) -> Result<()> {
        let has = |column: &&String| report.tables.iter().any(|table| table.schema.index_of(column).is_ok());
        match (self.column_codecs.keys().find(|column| !has(column)), report.tables.first()) {
            (Some(column), Some(table)) => Err(no_such_column(column, &table.schema)),
            _ => Ok(()),
        }
    }

    /// Foresees a table's refusal of another time column, other tags or another rule for duplicates.
    fn check_key(&self, store: &Store, found: &TableReport) -> Result<()> {
        let Some(name) = &found.table else { return Err(several_tables(&store.tables()?)) };
        let Some(table) = store.find_table(name)? else { return Ok(()) };
        let (schema, stored) = (table.schema()?, table.options()?);
        let is_value = |tag: &&String| schema.index_of(tag).is_ok() && !stored.tags.contains(tag);
        let fault = if *found.schema.field(0).name() != stored.time {
            format!("has its time in {}; pass --time with that column", shown(&stored.time))
        } else if let Some(tag) = found.tags.iter().find(is_value) {
            format!("has {} as a column that is no tag; leave it out of --tags", shown(tag))
        } else if self.on_duplicate.is_some_and(|rule| Some(rule) != stored.on_duplicate) {
            "has another rule for duplicates; leave out --on-duplicate".to_owned()
        } else {
            return Ok(());
        };
        Err(Problem::new(format!("table {} {fault}, or pass --table with a new table", shown(name))).into())
    }
}

/// What an ingest read and stored.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct IngestSummary {
    /// What was found in the input. Each of its tables has the name that it has in the store.
    pub report: ReadReport,
    /// How many of the report's rows were left out, because they were older than their table's retention.
    pub expired_rows: u64,
    /// The size of the rows in the store. It is 0 for a live feed, whose rows are sealed later.
    pub bytes: u64,
    /// The size of the same rows in Arrow.
    pub raw_bytes: u64,
}

/// Adds the rows of an input to a store.
///
/// A file is one atomic commit, however large: after an error, nothing of it is stored. A live feed is committed
/// as it comes.
///
/// ```
/// use habstore::Store;
/// use habstore::formats::{IngestOptions, ReadOptions, ingest};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let options = IngestOptions::new(ReadOptions::new().tags(["origin"])).table("weather");
/// let ingested = ingest(&store, "fixtures/weather.csv.zst", &options)?;
/// assert_eq!(ingested.report.tables[0].rows, 26_115);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn ingest(store: &Store, input: impl Into<Input>, options: &IngestOptions) -> Result<IngestSummary> {
    let input = input.into();
    let name = input.name().to_owned();
    let (table, read_options) = options.for_store(Some(store))?;
    let mut sink =
        Storing { store, options, table, load: None, known: HashMap::new(), live_rows: None, expired_rows: 0 };
    let mut report = read(input, &read_options, &mut sink).map_err(|error| match sink.live_rows {
        Some(stored_rows @ 1..) => Error::Feed { stored_rows, cause: Box::new(error) },
        _ => error,
    })?;
    name_tables(&mut report, sink.table.as_ref());
    options.check_codec_columns(&report)?;
    let stored = sink
        .load
        .map(Load::commit)
        .transpose()
        .map_err(|error| Error::from(error).in_input(&name))?
        .unwrap_or_default();
    Ok(IngestSummary {
        report,
        expired_rows: sink.expired_rows + stored.expired_rows,
        bytes: stored.bytes,
        raw_bytes: stored.raw_bytes,
    })
}

/// What an ingest would read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    /// What was found in the input. Each of its tables has the name that it would have in the store.
    pub report: ReadReport,
    /// The first rows of each of the report's tables, in the same order.
    pub first_rows: Vec<RecordBatch>,
}

/// Reads an input as [`ingest`] would, and stores nothing. It gives up to `rows` first rows of each table.
///
/// A file is read to its end, so that every error in it shows. A live feed is left after its first rows.
/// Whether typed columns fit those of a table that exists shows only when they are stored.
pub fn preview(
    store: Option<&Store>,
    input: impl Into<Input>,
    options: &IngestOptions,
    rows: usize,
) -> Result<Preview> {
    let input = input.into();
    let name = input.name().to_owned();
    let (table, read_options) = options.for_store(store)?;
    let mut sink = FirstRows { most: rows, tables: HashMap::new() };
    let mut report = read(input, &read_options, &mut sink)?;
    let joined = |table: &TableReport| {
        concat_batches(&table.schema, sink.tables.get(&table.table).into_iter().flat_map(|(_, batches)| batches))
    };
    let first_rows = report.tables.iter().map(joined).collect::<Result<_, _>>()?;
    name_tables(&mut report, table.as_ref());
    if let Some(store) = store {
        report
            .tables
            .iter()
            .try_for_each(|found| options.check_key(store, found))
            .map_err(|error| error.in_input(&name))?;
    }
    options.check_codec_columns(&report)?;
    Ok(Preview { report, first_rows })
}

fn several_tables(tables: &[String]) -> Error {
    let tables = listed(tables.iter().map(String::as_str));
    Error::InvalidOption(format!("the store has several tables; pass --table with one of {tables}, or a new name"))
}

fn name_tables(report: &mut ReadReport, default: Option<&String>) {
    for table in &mut report.tables {
        table.table = table.table.take().or_else(|| default.cloned());
    }
}

fn no_such_column(column: &str, schema: &Schema) -> Error {
    let columns = listed(schema.fields().iter().map(|field| field.name().as_str()));
    Error::InvalidOption(format!("--codec or --forecast names {}, but the columns are {columns}", shown(column)))
}

struct FirstRows {
    most: usize,
    /// How many rows each table has kept, and those rows.
    tables: HashMap<Option<String>, (usize, Vec<RecordBatch>)>,
}

impl Sink for FirstRows {
    fn rows(&mut self, rows: Rows) -> Result<()> {
        let (kept, batches) = self.tables.entry(rows.table).or_default();
        let count = rows.batch.num_rows().min(self.most - *kept);
        *kept += count;
        batches.extend((count > 0).then(|| rows.batch.slice(0, count)));
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.tables.clear();
        Ok(())
    }

    fn follows_feed(&mut self) -> bool {
        self.tables.is_empty()
    }
}

struct Storing<'a> {
    store: &'a Store,
    options: &'a IngestOptions,
    /// For rows that name no table.
    table: Option<String>,
    load: Option<Load>,
    /// The tables that have been set up, with the tags that they were given, and for a live feed their handles.
    known: HashMap<String, (Vec<String>, Option<Table>)>,
    /// Some if the input is a live feed.
    live_rows: Option<u64>,
    /// The rows of a live feed that were too old to store.
    expired_rows: u64,
}

impl Storing<'_> {
    fn table_options(&self, rows: &Rows) -> TableOptions {
        let schema = rows.batch.schema();
        let mut options = TableOptions::new(schema.field(0).name())
            .tags(&rows.tags)
            .codec(self.options.codec.clone().unwrap_or_default());
        options.on_duplicate = self.options.on_duplicate;
        options.codec.effort = self.options.effort.unwrap_or(options.codec.effort);
        let present = self.options.column_codecs.iter().filter(|(column, _)| schema.index_of(column).is_ok());
        present.fold(options, |options, (column, codec)| options.column_codec(column, codec.clone()))
    }

    fn load(&mut self) -> Result<&mut Load> {
        let mut load = match self.load.take() {
            Some(load) => return Ok(self.load.insert(load)),
            None => self.store.load()?,
        };
        if let Some(codec) = &self.options.codec {
            load.codec(codec.clone());
        }
        if let Some(effort) = self.options.effort {
            load.effort(effort);
        }
        for (column, codec) in &self.options.column_codecs {
            load.column_codec(column, codec.clone());
        }
        Ok(self.load.insert(load))
    }

    /// The handle that a live feed appends through, unless appends would not be coded as the options ask.
    fn appender(&self, name: &str) -> Result<Option<Table>> {
        let table = self.store.table(name)?;
        let stored = table.options()?;
        let same_codec = self.options.codec.as_ref().is_none_or(|codec| *codec == stored.codec);
        let same_columns =
            self.options.column_codecs.iter().all(|(column, codec)| stored.column_codecs.get(column) == Some(codec));
        let same_effort = self.options.effort.is_none_or(|effort| effort == stored.codec.effort);
        Ok((same_codec && same_effort && same_columns).then_some(table))
    }
}

impl Sink for Storing<'_> {
    fn rows(&mut self, rows: Rows) -> Result<()> {
        let Some(name) = rows.table.clone().or_else(|| self.table.clone()) else {
            return Err(several_tables(&self.store.tables()?));
        };
        let known = self.known.get(&name).filter(|(tags, _)| *tags == rows.tags).map(|(_, table)| table.clone());
        let expired;
        if let Some(Some(table)) = &known {
            expired = table.append_counted(&rows.batch)?.expired_rows;
        } else {
            if known.is_none() {
                let options = self.table_options(&rows);
                self.load()?.table_or_create(&name, &rows.batch.schema(), options)?;
            }
            self.load()?.append(&name, &rows.batch)?;
            let committed = self.load.take_if(|_| self.live_rows.is_some()).map(Load::commit).transpose()?;
            expired = committed.as_ref().map_or(0, |loaded| loaded.expired_rows);
            let table = if committed.is_some() { self.appender(&name)? } else { None };
            self.known.insert(name, (rows.tags, table));
        }

        if expired > 0 && self.expired_rows == 0 {
            // A feed may never end, so its summary is too late to tell.
            log::warn!("rows of the feed are older than their table's retention, and are not stored");
        }
        self.expired_rows += expired;
        self.live_rows = self.live_rows.map(|count| count + rows.batch.num_rows() as u64 - expired);
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.load = None;
        self.known.clear();
        Ok(())
    }

    fn follows_feed(&mut self) -> bool {
        self.live_rows.get_or_insert(0);
        true
    }
}
