//! What a caller can tell the readers. Each option settles something that they would otherwise detect.

use arrow::datatypes::{SchemaRef, TimeUnit};

use super::choices::{ColumnType, DateOrder, DecimalMark, Delimiter, Encoding, Header, InputFormat, Timezone};
use super::diagnostics::Interface;
use super::partition::Partition;
use crate::codec::Dictionary;

/// How to read an input. The default detects everything, and refuses what is ambiguous.
///
/// Errors and notes suggest options by these methods, unless [`interface`](Self::interface) says otherwise.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub(crate) format: Option<InputFormat>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) header: Option<Header>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) sheet: Option<String>,
    pub(crate) member: Option<String>,
    pub(crate) time: Vec<String>,
    pub(crate) time_format: Option<String>,
    pub(crate) time_unit: Option<TimeUnit>,
    pub(crate) time_origin: Option<String>,
    pub(crate) rate: Option<f64>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) timezone: Option<Timezone>,
    pub(crate) tags: Vec<String>,
    pub(crate) nulls: Vec<String>,
    pub(crate) no_default_nulls: bool,
    pub(crate) types: Vec<(String, ColumnType)>,
    pub(crate) skip_bad_rows: bool,
    pub(crate) dictionaries: Vec<Dictionary>,
    pub(crate) interface: Interface,
    /// The input is a workbook whose day numbers count from 1904.
    pub(crate) days_from_1904: bool,
    /// The one table that takes every row, if the caller named it.
    pub(crate) table: Option<String>,
    /// The columns of the table that the rows will join, its time first.
    pub(crate) existing: Option<SchemaRef>,
    /// The tags of that table.
    pub(crate) existing_tags: Vec<String>,
    /// The columns that the folders above the file hold.
    pub(crate) partitions: Vec<Partition>,
}

impl ReadOptions {
    /// Options that detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the input as this format, whatever it looks like.
    #[must_use]
    pub fn format(self, format: InputFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Decodes text from this encoding. A byte-order mark overrules it.
    #[must_use]
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Splits the lines of a CSV file here.
    #[must_use]
    pub fn delimiter(self, delimiter: Delimiter) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Says which line has the columns' names, or that none has.
    #[must_use]
    pub fn header(self, header: Header) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Says which mark starts a number's fraction. The other one may group thousands.
    #[must_use]
    pub fn decimal(self, decimal: DecimalMark) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// Reads this sheet of a workbook.
    #[must_use]
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Reads this file of a zip archive, or the table under this key of a JSON document.
    #[must_use]
    pub fn member(self, name: impl Into<String>) -> Self {
        Self { member: Some(name.into()), ..self }
    }

    /// Takes the time from this column, or from several: a date and a clock, or year, month, day and so on.
    #[must_use]
    pub fn time(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { time: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Reads the time by a `strftime` pattern, or as a spreadsheet's day number if the pattern is `excel`.
    /// Several time columns are first joined by spaces.
    #[must_use]
    pub fn time_format(self, pattern: impl Into<String>) -> Self {
        Self { time_format: Some(pattern.into()), ..self }
    }

    /// Says what a time that is a number counts.
    #[must_use]
    pub fn time_unit(self, unit: TimeUnit) -> Self {
        Self { time_unit: Some(unit), ..self }
    }

    /// Says from when a time that is a number or a bare clock counts, such as `2024-05-01T08:00:00`.
    #[must_use]
    pub fn time_origin(self, origin: impl Into<String>) -> Self {
        Self { time_origin: Some(origin.into()), ..self }
    }

    /// Says that the rows are samples, this many a second, from the [`time_origin`](Self::time_origin) or the start in
    /// the header. If [`time`](Self::time) names a column, that one numbers them.
    #[must_use]
    pub fn rate(self, hertz: f64) -> Self {
        Self { rate: Some(hertz), ..self }
    }

    /// Says how to read a date such as 01/02/2024.
    #[must_use]
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Says where times with no offset were taken. The time column gets this zone.
    #[must_use]
    pub fn timezone(self, zone: Timezone) -> Self {
        Self { timezone: Some(zone), ..self }
    }

    /// Names the columns that say which device a row came from.
    #[must_use]
    pub fn tags(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { tags: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Adds a mark for a missing value, in every column. A number also matches its other spellings.
    #[must_use]
    pub fn null(mut self, mark: impl Into<String>) -> Self {
        self.nulls.push(mark.into());
        self
    }

    /// Takes only an empty cell and the marks given to [`null`](Self::null) as missing, so that `NA` is a value.
    #[must_use]
    pub fn no_default_nulls(self, no_default_nulls: bool) -> Self {
        Self { no_default_nulls, ..self }
    }

    /// Gives a column its type.
    #[must_use]
    pub fn column_type(mut self, column: impl Into<String>, column_type: ColumnType) -> Self {
        self.types.push((column.into(), column_type));
        self
    }

    /// Leaves out rows that cannot be read, and reports them, where the default is to stop at the first.
    #[must_use]
    pub fn skip_bad_rows(self, skip_bad_rows: bool) -> Self {
        Self { skip_bad_rows, ..self }
    }

    /// Adds a PreHuffman dictionary that devices' frames may name.
    #[must_use]
    pub fn dictionary(mut self, dictionary: Dictionary) -> Self {
        self.dictionaries.push(dictionary);
        self
    }

    /// Has errors and notes spell the options as this interface does: as flags, for example.
    #[must_use]
    pub fn interface(self, interface: Interface) -> Self {
        Self { interface, ..self }
    }

    pub(crate) fn type_of(&self, column: &str) -> Option<&ColumnType> {
        self.types.iter().rev().find(|(name, _)| name == column).map(|(_, column_type)| column_type)
    }
}
