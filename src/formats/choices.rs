//! The values of the readers' options, and how the command line spells them.

use std::fmt;
use std::str::FromStr;

use arrow::datatypes::{DataType, TimeUnit};

use super::error::{Error, Result};
use crate::zone::Zone;

fn unknown(text: &str, what: &str, choices: &str) -> Error {
    Error::InvalidOption(format!("{text:?} is not {what}; use {choices}"))
}

/// A kind of input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Delimited or space-aligned text.
    Csv,
    /// JSON Lines, an array of records, or a document that holds a table.
    Json,
    /// InfluxDB line protocol.
    LineProtocol,
    /// Apache Parquet.
    Parquet,
    /// An Arrow IPC file or stream.
    Arrow,
    /// An Excel workbook, xlsx or xls.
    Xlsx,
    /// The frames of the [device encoder](crate::device), end to end.
    Frames,
}

impl FromStr for InputFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "csv" | "tsv" => Self::Csv,
            "json" | "jsonl" | "ndjson" => Self::Json,
            "line" | "line-protocol" | "lp" | "influx" => Self::LineProtocol,
            "parquet" => Self::Parquet,
            "arrow" | "ipc" | "feather" => Self::Arrow,
            "xlsx" | "xls" => Self::Xlsx,
            "frames" => Self::Frames,
            _ => return Err(unknown(text, "an input format", "csv, jsonl, line, parquet, arrow, xlsx or frames")),
        })
    }
}

impl fmt::Display for InputFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Csv => "CSV",
            Self::Json => "JSON",
            Self::LineProtocol => "line protocol",
            Self::Parquet => "Parquet",
            Self::Arrow => "Arrow",
            Self::Xlsx => "xlsx",
            Self::Frames => "device frames",
        })
    }
}

/// A text encoding, parsed from any of its usual names: `utf-16le`, `windows-1252`, `euc-kr`, `shift_jis`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Windows and Python have names that the web's standard lacks.
        let label = match text.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "cp949" | "uhc" | "euckr" => "euc-kr",
            "cp932" | "shiftjis" => "shift_jis",
            "cp936" => "gbk",
            "cp950" => "big5",
            "latin1" => "latin1",
            "utf8sig" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            _ => text,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self).ok_or_else(|| {
            unknown(text, "an encoding", "a name such as utf-8, utf-16le, windows-1252, euc-kr or shift_jis")
        })
    }
}

/// What separates the fields of a CSV file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delimiter {
    /// One ASCII character, other than a quote or a line end.
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// Two or more spaces, so that a field may hold single ones.
    Gaps,
}

impl Delimiter {
    /// Refuses a byte that means something else in CSV, or that may be a part of a longer character.
    pub(crate) fn checked(self) -> Result<Self> {
        match self {
            Self::Byte(byte @ (b'"' | b'\r' | b'\n' | 0x80..)) => Err(Error::InvalidOption(format!(
                "the byte {byte:#04x} cannot be a delimiter; use an ASCII character other than a quote or a line end"
            ))),
            _ => Ok(self),
        }
    }
}

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match text.as_bytes() {
            b"comma" => Self::Byte(b','),
            b"semicolon" => Self::Byte(b';'),
            b"tab" | b"\\t" => Self::Byte(b'\t'),
            b"bar" => Self::Byte(b'|'),
            b"space" | b"spaces" | b" " => Self::Spaces,
            b"gaps" => Self::Gaps,
            &[byte] => Self::Byte(byte).checked()?,
            _ => return Err(unknown(text, "a delimiter", "comma, semicolon, tab, bar, spaces, gaps or one character")),
        })
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Byte(b',') => f.write_str("commas"),
            Self::Byte(b';') => f.write_str("semicolons"),
            Self::Byte(b'\t') => f.write_str("tabs"),
            Self::Byte(b'|') => f.write_str("bars"),
            Self::Byte(byte) => write!(f, "{:?}", char::from(*byte)),
            Self::Spaces => f.write_str("spaces"),
            Self::Gaps => f.write_str("gaps of two or more spaces"),
        }
    }
}

/// Where a CSV file names its columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Header {
    /// Nowhere: they become `column_1`, `column_2` and so on.
    None,
    /// On this line, counted from 1.
    Line(u64),
}

impl FromStr for Header {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(line @ 1..) => Ok(Self::Line(line)),
            _ if text == "none" => Ok(Self::None),
            _ => Err(unknown(text, "a header's place", "a line number from 1, or none")),
        }
    }
}

/// The mark that starts a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(unknown(text, "a decimal mark", "point or comma")),
        }
    }
}

/// The order of the numbers in a date that does not show it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::ALL.into_iter().find(|order| order.to_string().eq_ignore_ascii_case(text));
        named.ok_or_else(|| unknown(text, "a date order", "dmy, mdy or ymd"))
    }
}

impl fmt::Display for DateOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["dmy", "mdy", "ymd"][*self as usize])
    }
}

/// A time zone, parsed from a name in any letter case (`Europe/Vienna`, `UTC`) or an offset (`+01:00`).
///
/// `none` drops the offsets that an input has, and keeps what its clocks showed.
#[derive(Debug, Clone)]
pub struct Timezone(pub(crate) Option<(String, Zone)>);

impl FromStr for Timezone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = match text {
            "none" => return Ok(Self(None)),
            "Z" => "UTC",
            _ => text,
        };
        let choices = "a name such as Europe/Vienna or UTC, an offset such as +01:00, or none";
        let zone = Zone::in_any_case(name).ok_or_else(|| unknown(text, "a time zone", choices))?;
        // Other Arrow libraries take an offset only as +hh:mm.
        Ok(Self(Some((zone.to_string(), zone))))
    }
}

/// What to make of a column.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// Read it as this type. A timestamp's unit and zone follow from the text; binary is read from Base64.
    Arrow(DataType),
    /// Leave it out.
    Skip,
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let choices = "text, bool, i8 to i64, u8 to u64, f32, f64, timestamp, date, time, binary, skip, \
                       or an Arrow type such as 'Decimal128(18, 4)'";
        Ok(Self::Arrow(match text.to_ascii_lowercase().as_str() {
            "skip" => return Ok(Self::Skip),
            "text" | "string" | "str" | "utf8" => DataType::Utf8,
            "bool" | "boolean" => DataType::Boolean,
            "i8" | "int8" => DataType::Int8,
            "i16" | "int16" => DataType::Int16,
            "i32" | "int32" => DataType::Int32,
            "i64" | "int64" | "int" | "integer" => DataType::Int64,
            "u8" | "uint8" => DataType::UInt8,
            "u16" | "uint16" => DataType::UInt16,
            "u32" | "uint32" => DataType::UInt32,
            "u64" | "uint64" => DataType::UInt64,
            "f32" | "float32" => DataType::Float32,
            "f64" | "float64" | "float" | "double" | "number" => DataType::Float64,
            "timestamp" | "datetime" => DataType::Timestamp(TimeUnit::Nanosecond, None),
            "date" => DataType::Date32,
            "time" => DataType::Time64(TimeUnit::Nanosecond),
            "binary" => DataType::Binary,
            _ => text.parse().map_err(|_| unknown(text, "a type", choices))?,
        }))
    }
}
