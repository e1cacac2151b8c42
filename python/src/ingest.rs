//! The keyword arguments of `Store.ingest`.

use std::collections::BTreeMap;
use std::str::FromStr;

use habstore::arrow::datatypes::TimeUnit;
use habstore::codec;
use habstore::formats::{IngestOptions, Interface, ReadOptions};
use pyo3::prelude::*;

use crate::error::{Failure, Result, invalid};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Flags {
    table: Option<String>,
    time: Vec<String>,
    tags: Vec<String>,
    on_duplicate: Option<String>,
    replace_range: bool,
    once: bool,
    effort: Option<String>,
    codec: Option<String>,
    forecast: Option<String>,
    format: Option<String>,
    time_format: Option<String>,
    time_unit: Option<String>,
    time_origin: Option<String>,
    rate: Option<f64>,
    date_order: Option<String>,
    timezone: Option<String>,
    encoding: Option<String>,
    delimiter: Option<String>,
    decimal: Option<String>,
    header: Option<String>,
    sheet: Option<String>,
    member: Option<String>,
    null: Vec<String>,
    no_default_nulls: bool,
    types: BTreeMap<String, String>,
    skip_bad_rows: bool,
}

/// Calls a builder's `method` with what `text` names, if there is any.
pub fn set<B, T: FromStr<Err: Into<Failure>>>(builder: B, text: Option<&str>, method: fn(B, T) -> B) -> Result<B> {
    Ok(text.map(str::parse).transpose().map_err(Into::into)?.into_iter().fold(builder, method))
}

pub fn codec_options(codec: Option<&str>, forecast: Option<&str>, effort: Option<&str>) -> Result<codec::Options> {
    let options = set(codec::Options::default(), codec, codec::Options::codec)?;
    set(set(options, forecast, codec::Options::forecast)?, effort, codec::Options::effort)
}

fn time_unit(name: &str) -> Result<TimeUnit> {
    let units = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
    let unit = units.into_iter().find(|unit| unit.to_string() == name.replace('u', "µ"));
    unit.ok_or_else(|| invalid(format!("{name:?} is not a unit of time; use s, ms, us or ns")))
}

impl Flags {
    pub fn options(self) -> Result<IngestOptions> {
        let mut read = ReadOptions::new().time(self.time).tags(self.tags).skip_bad_rows(self.skip_bad_rows);
        read = set(read, self.format.as_deref(), ReadOptions::format)?;
        read = self.time_unit.as_deref().map(time_unit).transpose()?.into_iter().fold(read, ReadOptions::time_unit);
        read = set(read, self.date_order.as_deref(), ReadOptions::date_order)?;
        read = set(read, self.timezone.as_deref(), ReadOptions::timezone)?;
        read = set(read, self.encoding.as_deref(), ReadOptions::encoding)?;
        read = set(read, self.delimiter.as_deref(), ReadOptions::delimiter)?;
        read = set(read, self.decimal.as_deref(), ReadOptions::decimal)?;
        read = set(read, self.header.as_deref(), ReadOptions::header)?;
        read = self.time_format.into_iter().fold(read, ReadOptions::time_format);
        read = self.time_origin.into_iter().fold(read, ReadOptions::time_origin);
        read = self.rate.into_iter().fold(read, ReadOptions::rate);
        read = self.sheet.into_iter().fold(read, ReadOptions::sheet);
        read = self.member.into_iter().fold(read, ReadOptions::member);
        read = self.null.into_iter().fold(read, ReadOptions::null);
        read = read.no_default_nulls(self.no_default_nulls).interface(Interface::Python);
        for (column, name) in self.types {
            read = read.column_type(column, name.parse()?);
        }

        let mut options = self.table.into_iter().fold(IngestOptions::new(read), IngestOptions::table);
        options = set(options, self.on_duplicate.as_deref(), IngestOptions::on_duplicate)?;
        options = options.replace_range(self.replace_range).once(self.once);
        if self.codec.is_some() || self.forecast.is_some() {
            options = options.codec(codec_options(self.codec.as_deref(), self.forecast.as_deref(), None)?);
        }
        set(options, self.effort.as_deref(), IngestOptions::effort)
    }
}
