//! The arguments that say how to read a file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::codec::Dictionary;
use crate::formats::{
    ColumnType, DateOrder, DecimalMark, Delimiter, Encoding, Header, InputFormat, Interface, ReadOptions, Timezone,
};
use arrow::datatypes::TimeUnit;

use super::failure::Failure;

#[derive(clap::Args)]
pub(super) struct Reading {
    /// The column with each row's time; or several, such as Date,Time or year,month,day,hour
    #[arg(long, value_name = "COL[,COL]", value_delimiter = ',', help_heading = "Time")]
    time: Vec<String>,

    /// The time's strftime pattern, such as %Y%m%d%H; or `excel` for a spreadsheet's serial day numbers
    #[arg(long, value_name = "PATTERN", help_heading = "Time")]
    time_format: Option<String>,

    /// What a time that is a number counts: s, ms, us or ns
    #[arg(long, value_name = "UNIT", value_parser = time_unit, help_heading = "Time")]
    time_unit: Option<TimeUnit>,

    /// The time from which numbers or bare clocks count, such as 2024-05-01T08:00:00
    #[arg(long, value_name = "TIME", help_heading = "Time")]
    time_origin: Option<String>,

    /// For rows with no time: how many there are in a second, from --time-origin or the start in the header
    #[arg(long, value_name = "HERTZ", help_heading = "Time")]
    rate: Option<f64>,

    /// How to read 01/02/2024: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = "Time")]
    date_order: Option<DateOrder>,

    /// The zone of times with no offset, such as Europe/Vienna or +01:00; `none` drops offsets
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Time")]
    timezone: Option<Timezone>,

    /// The columns that say which device a row came from
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = "Columns")]
    tags: Vec<String>,

    /// Another mark for a missing value, such as -999; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = "Columns")]
    null: Vec<String>,

    /// Take only empty cells and those that --null names as missing, so that NA is a value
    #[arg(long, help_heading = "Columns")]
    no_default_nulls: bool,

    /// A column's type: text, bool, i8..i64, u8..u64, f32, f64, timestamp, date, time, binary, or skip; may be repeated
    #[arg(long = "type", value_name = "COL=TYPE", value_parser = column_type, help_heading = "Columns")]
    types: Vec<(String, ColumnType)>,

    /// The mark before a number's fraction: point or comma
    #[arg(long, value_name = "MARK", help_heading = "Columns")]
    decimal: Option<DecimalMark>,

    /// The format, if its content does not show it: csv, jsonl, line, parquet, arrow, xlsx or frames
    #[arg(long, help_heading = "File")]
    format: Option<InputFormat>,

    /// The text's encoding, such as utf-16le, windows-1252, euc-kr or shift_jis
    #[arg(long, value_name = "NAME", help_heading = "File")]
    encoding: Option<Encoding>,

    /// What separates fields: comma, semicolon, tab, bar, spaces, gaps (two or more spaces), or one character
    #[arg(long, value_name = "MARK", help_heading = "File")]
    delimiter: Option<Delimiter>,

    /// The number of the line with the columns' names, or `none`
    #[arg(long, value_name = "LINE", help_heading = "File")]
    header: Option<Header>,

    /// The sheet of a workbook that has several
    #[arg(long, value_name = "NAME", help_heading = "File")]
    sheet: Option<String>,

    /// The file of a zip archive, or the key of a JSON document, that has several tables
    #[arg(long, value_name = "NAME", help_heading = "File")]
    member: Option<String>,

    /// A PreHuffman dictionary from `habstore train`, for frames and for +prehuffman codecs; frames may need several
    #[arg(long, value_name = "FILE", help_heading = "File")]
    dictionary: Vec<PathBuf>,

    /// Leave out rows that cannot be read, and list them
    #[arg(long, help_heading = "File")]
    skip_bad_rows: bool,
}

fn time_unit(text: &str) -> Result<TimeUnit, &'static str> {
    match text {
        "s" => Ok(TimeUnit::Second),
        "ms" => Ok(TimeUnit::Millisecond),
        "us" | "µs" => Ok(TimeUnit::Microsecond),
        "ns" => Ok(TimeUnit::Nanosecond),
        _ => Err("use s, ms, us or ns"),
    }
}

fn column_type(text: &str) -> Result<(String, ColumnType), String> {
    let (column, name) = text.rsplit_once('=').ok_or("write the column, an equals sign and the type, as in id=text")?;
    Ok((column.to_owned(), name.parse::<ColumnType>().map_err(|error| error.to_string())?))
}

/// Calls a builder's `method` if there is a value for it.
pub(super) fn with<B, T>(builder: B, value: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

fn dictionary(path: &Path) -> Result<Dictionary, Box<dyn std::error::Error>> {
    // Enough to tell a dictionary from a data file that was named by mistake.
    let mut bytes = Vec::new();
    File::open(path)?.take(1 << 16).read_to_end(&mut bytes)?;
    Ok(Dictionary::from_bytes(&bytes)?)
}

impl Reading {
    pub fn dictionaries(&self) -> Result<Vec<Dictionary>, Failure> {
        let advice = "--dictionary takes a file that `habstore train` wrote";
        let load = |path: &PathBuf| {
            dictionary(path).map_err(|error| Failure::Error(format!("{}: {error}; {advice}", path.display())))
        };
        self.dictionary.iter().map(load).collect()
    }

    pub fn is_frames(&self) -> bool {
        self.format == Some(InputFormat::Frames)
    }

    pub fn options(self, dictionaries: &[Dictionary]) -> ReadOptions {
        let mut options = ReadOptions::new().time(self.time).tags(self.tags).skip_bad_rows(self.skip_bad_rows);
        options = options.no_default_nulls(self.no_default_nulls).interface(Interface::Command);
        options = with(options, self.time_format, ReadOptions::time_format);
        options = with(options, self.time_unit, ReadOptions::time_unit);
        options = with(options, self.time_origin, ReadOptions::time_origin);
        options = with(options, self.rate, ReadOptions::rate);
        options = with(options, self.date_order, ReadOptions::date_order);
        options = with(options, self.timezone, ReadOptions::timezone);
        options = with(options, self.decimal, ReadOptions::decimal);
        options = with(options, self.format, ReadOptions::format);
        options = with(options, self.encoding, ReadOptions::encoding);
        options = with(options, self.delimiter, ReadOptions::delimiter);
        options = with(options, self.header, ReadOptions::header);
        options = with(options, self.sheet, ReadOptions::sheet);
        options = with(options, self.member, ReadOptions::member);
        options = dictionaries.iter().cloned().fold(options, ReadOptions::dictionary);
        options = self.null.into_iter().fold(options, ReadOptions::null);
        self.types.into_iter().fold(options, |options, (column, column_type)| options.column_type(column, column_type))
    }
}
