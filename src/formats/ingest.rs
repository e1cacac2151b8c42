//! From an input into a store.

use std::collections::{BTreeMap, HashMap};

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::Schema;

use super::diagnostics::{Interface, Problem, ProblemKind, Setting, listed, shown, wording};
use super::error::{Error, Result};
use super::input::{Input, Stored};
use super::options::ReadOptions;
use super::read::read;
use super::repeats::Repeats;
use super::report::{ReadReport, Rows, Sink, TableReport};
use super::storing::Storing;
use crate::{OnDuplicate, Store, Table, codec};

/// The table that rows go to when nothing names one and the store has none.
const DEFAULT_TABLE: &str = "data";

/// Where the rows of an input go, and how they are coded.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct IngestOptions {
    read: ReadOptions,
    pub(super) on_duplicate: Option<OnDuplicate>,
    pub(super) once: bool,
    pub(super) replace_range: bool,
    pub(super) codec: Option<codec::Options>,
    pub(super) effort: Option<codec::Effort>,
    pub(super) column_codecs: BTreeMap<String, codec::Options>,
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

    /// Whether to skip a file whose bytes the table has taken before, under any name. By default such a file is stored
    /// again, with a warning.
    ///
    /// With this or [`replace_range`](Self::replace_range), a feed is read to its end first, and is then a file.
    pub fn once(self, once: bool) -> Self {
        Self { once, ..self }
    }

    /// Whether a file takes the place of the rows that are stored for its devices and times, as in
    /// [`Load::replace_range`](crate::Load::replace_range).
    pub fn replace_range(self, replace_range: bool) -> Self {
        Self { replace_range, ..self }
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
            None => match store.map(Store::plain_tables).transpose()?.unwrap_or_default().as_slice() {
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
            (Some(column), Some(table)) => Err(self.no_such_column(column, &table.schema)),
            _ => Ok(()),
        }
    }

    /// Foresees a table's refusal of another time column, other tags or another rule for duplicates.
    fn check_key(&self, store: &Store, found: &TableReport) -> Result<()> {
        let Some(name) = &found.table else { return Err(self.several_tables(&store.tables()?)) };
        let Some(table) = store.find_table(name)? else { return Ok(()) };
        let (schema, stored) = (table.schema()?, table.options()?);
        let is_value = |tag: &&String| schema.index_of(tag).is_ok() && !stored.tags.contains(tag);
        let fault = if *found.schema.field(0).name() != stored.time {
            wording![format!("has its time in {}; pass ", shown(&stored.time)), Setting::Time, " with that column"]
        } else if let Some(tag) = found.tags.iter().find(is_value) {
            wording![format!("has {} as a column that is no tag; leave it out of ", shown(tag)), Setting::Tags.named()]
        } else if self.on_duplicate.is_some_and(|rule| Some(rule) != stored.on_duplicate) {
            wording!["has another rule for duplicates; leave out ", Setting::OnDuplicate.named()]
        } else {
            return Ok(());
        };
        let message =
            wording![format!("table {} ", shown(name)), fault, ", or pass ", Setting::Table, " with a new table"];
        Err(Problem::new(ProblemKind::Conflict, message).into())
    }

    pub(super) fn interface(&self) -> Interface {
        self.read.interface
    }

    pub(super) fn several_tables(&self, tables: &[String]) -> Error {
        let tables = listed(tables.iter().map(String::as_str));
        let choices = format!(" with one of {tables}, or a new name");
        let message = wording!["the store has several tables; pass ", Setting::Table, choices];
        Error::InvalidOption(message.spelled(self.interface()))
    }

    fn no_such_column(&self, column: &str, schema: &Schema) -> Error {
        let columns = listed(schema.fields().iter().map(|field| field.name().as_str()));
        let fault = format!(" or a forecast names {}, but the columns are {columns}", shown(column));
        Error::InvalidOption(wording![Setting::Codec.named(), fault].spelled(self.interface()))
    }
}

/// What an ingest read and stored.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct IngestSummary {
    /// What was found in the input. Each of its tables has the name that it has in the store.
    pub report: ReadReport,
    /// Whether a table had taken a file with the same bytes before. Under [`IngestOptions::once`] it then got no rows.
    pub is_repeat: bool,
    /// The stored rows that the file took the place of, under [`IngestOptions::replace_range`].
    pub replaced_rows: u64,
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
    let mut sink = Storing::new(store, options, table);
    let mut report = read(input, &read_options, &mut sink).map_err(|error| match sink.live_rows {
        Some(stored_rows @ 1..) => Error::Feed { stored_rows, cause: Box::new(error) },
        _ => error,
    })?;
    name_tables(&mut report, sink.table.as_ref());
    options.check_codec_columns(&report)?;
    sink.finish(report).map_err(|error| error.in_input(&name))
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
    let mut sink = FirstRows {
        most: rows,
        tables: HashMap::new(),
        default: table.as_ref(),
        repeats: Repeats::new(store, options),
    };
    let mut report = read(input, &read_options, &mut sink)?;
    let joined = |table: &TableReport| {
        concat_batches(&table.schema, sink.tables.get(&table.table).into_iter().flat_map(|(_, batches)| batches))
    };
    let first_rows = report.tables.iter().map(joined).collect::<Result<_, _>>()?;
    name_tables(&mut report, table.as_ref());
    sink.repeats.tell(&mut report);
    if let Some(store) = store {
        report
            .tables
            .iter()
            .try_for_each(|found| options.check_key(store, found))
            .map_err(|error| error.in_input(&name).worded_for(options.interface()))?;
    }
    options.check_codec_columns(&report)?;
    Ok(Preview { report, first_rows })
}

fn name_tables(report: &mut ReadReport, default: Option<&String>) {
    for table in &mut report.tables {
        table.table = table.table.take().or_else(|| default.cloned());
    }
}

struct FirstRows<'a> {
    most: usize,
    /// How many rows each table has kept, and those rows.
    tables: HashMap<Option<String>, (usize, Vec<RecordBatch>)>,
    /// The table for rows that name none.
    default: Option<&'a String>,
    repeats: Repeats<'a>,
}

impl Sink for FirstRows<'_> {
    fn has_read_file(&mut self, file: &Stored, options: &ReadOptions) -> Result<()> {
        self.repeats.identify(file, options)
    }

    fn expect_points(&mut self) {
        self.repeats.points.get_or_insert_default();
    }

    fn rows(&mut self, rows: Rows) -> Result<()> {
        if let Some(name) = rows.table.as_ref().or(self.default) {
            self.repeats.add(name, &rows)?;
        }

        let (kept, batches) = self.tables.entry(rows.table).or_default();
        let count = rows.batch.num_rows().min(self.most - *kept);
        *kept += count;
        batches.extend((count > 0).then(|| rows.batch.slice(0, count)));
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.tables.clear();
        self.repeats.restart();
        Ok(())
    }

    fn follows_feed(&mut self) -> bool {
        self.tables.is_empty()
    }
}
