//! A table's columns and options.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::alteration::Altered;
use super::coding::Coding;
use super::column_ids::ColumnIds;
use super::options::{OnDuplicate, TableOptions};
use crate::column;
use crate::error::{Error, Result};
use crate::store::limits;
use crate::store::time::{Span, Time};

/// One column of a table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Column {
    pub name: String,
    #[serde(with = "super::types")]
    pub data_type: DataType,
    /// `None` for most columns, which then take one byte for it.
    pub extras: Option<Box<Extras>>,
}

/// What few columns have.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Extras {
    pub metadata: BTreeMap<String, String>,
    pub coding: Option<Coding>,
}

/// A table without its rows. Appends add columns and tags, and widen types. Only an alteration does anything else.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Definition {
    /// Tells a table from a dropped one of the same name. Zero until the table is committed.
    pub id: u64,
    pub name: String,
    /// The time comes first.
    pub columns: Vec<Column>,
    /// Indexes of `columns`, in the order that rows sort by.
    pub tags: Vec<usize>,
    #[serde(with = "StoredOnDuplicate")]
    pub on_duplicate: OnDuplicate,
    pub coding: Option<Coding>,
    /// The PreHuffman dictionary that the table's first data gave.
    pub trained: Option<Vec<u8>>,
    pub retention: Option<Duration>,
    /// This and what follows are not in format 1, whose part of a definition is all that a label starts with.
    #[serde(skip)]
    pub max_bytes: Option<u64>,
    #[serde(skip)]
    pub ids: ColumnIds,
    /// Oldest first.
    #[serde(skip)]
    pub history: Vec<Altered>,
}

/// Keeps serde out of the public type.
#[derive(Serialize, Deserialize)]
#[serde(remote = "OnDuplicate")]
enum StoredOnDuplicate {
    Keep,
    Replace,
    First,
    Merge,
}

impl Column {
    pub(super) fn new(field: &Field) -> Result<Self> {
        let data_type = stored_type(field)?;
        let plain = (data_type != *field.data_type()).then(|| column::retyped(field.clone(), data_type.clone()));
        let field = plain.as_ref().unwrap_or(field);
        let name = field.name();
        limits::check_name("column", name)?;
        let metadata: BTreeMap<_, _> = field.metadata().iter().map(|(key, text)| (key.clone(), text.clone())).collect();
        let bytes = metadata.iter().map(|(key, text)| key.len() + text.len()).sum();
        limits::check(bytes, limits::METADATA_BYTES, || format!("the size in bytes of column {name:?}'s metadata"))?;
        let extras = (!metadata.is_empty()).then(|| Box::new(Extras { metadata, ..Extras::default() }));
        Ok(Self { name: name.clone(), data_type, extras })
    }
}

pub(super) fn stored_type(field: &Field) -> Result<DataType> {
    column::check_type(field.data_type())
        .ok_or_else(|| Error::UnsupportedType { column: field.name().clone(), data_type: field.data_type().clone() })
}

/// Refuses a schema that is too wide, or has a name twice.
pub(super) fn check_names(schema: &Schema) -> Result<()> {
    check_width(schema.fields().len())?;
    let mut seen = HashSet::default();
    match schema.fields().iter().map(|field| field.name()).find(|&name| !seen.insert(name)) {
        Some(name) => Err(Error::Invalid(format!("two columns are named {name:?}; rename one"))),
        None => Ok(()),
    }
}

pub(super) fn check_width(columns: usize) -> Result<()> {
    limits::check(columns, limits::COLUMNS, || "the number of columns".into())
}

impl Definition {
    pub(in crate::store) fn new(name: &str, schema: &Schema, options: &TableOptions) -> Result<Self> {
        limits::check_given_name("table", name)?;
        limits::check_max_bytes(options.max_bytes)?;
        check_names(schema)?;
        let mut table = Self {
            id: 0,
            name: name.into(),
            columns: schema.fields().iter().map(|field| Column::new(field)).collect::<Result<_>>()?,
            tags: Vec::new(),
            on_duplicate: options.on_duplicate.unwrap_or_default(),
            coding: Coding::unless_default(&options.codec),
            trained: None,
            retention: options.retention,
            max_bytes: options.max_bytes,
            ids: ColumnIds::default(),
            history: Vec::new(),
        };
        let time = table.index(&options.time)?;
        table.columns[..=time].rotate_right(1);
        if !matches!(table.columns[0].data_type, DataType::Timestamp(..)) {
            let Column { name, data_type, .. } = &table.columns[0];
            return Err(Error::Invalid(format!(
                "the time column {name:?} has type {data_type}; convert it to a timestamp, or name another column"
            )));
        }
        for tag in &options.tags {
            let index = table.index(tag)?;
            if index == 0 || table.tags.contains(&index) {
                return Err(Error::Invalid(format!(
                    "{tag:?} is named twice among the time and the tags; name it once"
                )));
            }
            table.tags.push(index);
        }
        for (name, options) in &options.column_codecs {
            let index = table.index(name)?;
            table.columns[index].extras.get_or_insert_default().coding = Some(Coding(options.clone()));
        }
        Ok(table)
    }

    /// Checks what the code relies on, for a definition that was read from a file.
    pub(in crate::store) fn is_sound(&self) -> bool {
        matches!(self.columns.first().map(|time| &time.data_type), Some(DataType::Timestamp(..)))
            && self.columns.len() <= limits::COLUMNS
            && self.tags.iter().all(|tag| (1..self.columns.len()).contains(tag))
    }

    pub(in crate::store) fn index(&self, name: &str) -> Result<usize> {
        self.columns.iter().position(|column| column.name == name).ok_or_else(|| Error::NoSuchColumn {
            name: name.into(),
            columns: self.columns.iter().map(|column| column.name.clone()).collect(),
        })
    }

    /// The index of the column with each of `names`.
    pub(in crate::store) fn locate<'a>(&self, names: impl Iterator<Item = &'a String>) -> Vec<Option<usize>> {
        let mut by_name = None;
        let find = |(guess, name): (usize, &String)| {
            if self.columns.get(guess).is_some_and(|column| column.name == *name) {
                return Some(guess);
            }
            let index = || self.names().zip(0..).collect::<HashMap<_, usize>>();
            by_name.get_or_insert_with(index).get(name).copied()
        };
        names.enumerate().map(find).collect()
    }

    pub(in crate::store) fn names(&self) -> impl Iterator<Item = &String> {
        self.columns.iter().map(|column| &column.name)
    }

    pub(in crate::store) fn types(&self) -> impl Iterator<Item = &DataType> {
        self.columns.iter().map(|column| &column.data_type)
    }

    pub(in crate::store) fn tag_names(&self) -> Vec<String> {
        self.tags.iter().map(|&tag| self.columns[tag].name.clone()).collect()
    }

    pub(in crate::store) fn every_column(&self) -> Vec<usize> {
        (0..self.columns.len()).collect()
    }

    /// Whether rows that fit one definition fit the other as they are.
    pub(in crate::store) fn has_shape_of(&self, other: &Self) -> bool {
        self.tags == other.tags && self.names().eq(other.names()) && self.types().eq(other.types())
    }

    pub(in crate::store) fn unit(&self) -> TimeUnit {
        match self.columns[0].data_type {
            DataType::Timestamp(unit, _) => unit,
            _ => unreachable!("a definition starts with its time column"),
        }
    }

    /// A time of the table, in nanoseconds since 1970.
    pub(in crate::store) fn nanos(&self, ticks: i64) -> i128 {
        Time::from(ticks).nanos(self.unit())
    }

    pub(in crate::store) fn schema(&self, columns: &[usize]) -> SchemaRef {
        let field = |&index: &usize| {
            let Column { name, data_type, extras } = &self.columns[index];
            let field = Field::new(name, data_type.clone(), index != 0);
            match extras {
                Some(extras) => field.with_metadata(std::collections::HashMap::from_iter(extras.metadata.clone())),
                None => field,
            }
        };
        Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()))
    }

    pub(in crate::store) fn options(&self) -> TableOptions {
        let own = |column: &Column| Some((column.name.clone(), column.extras.as_ref()?.coding.clone()?.0));
        TableOptions {
            time: self.columns[0].name.clone(),
            tags: self.tag_names(),
            on_duplicate: Some(self.on_duplicate),
            codec: self.coding.clone().unwrap_or_default().0,
            column_codecs: self.columns.iter().filter_map(own).collect(),
            retention: self.retention,
            max_bytes: self.max_bytes,
        }
    }

    /// The times that retention keeps now, if `grace` times the retention is allowed on top.
    pub(in crate::store) fn unexpired(&self, grace: f64) -> Span {
        // Most tables have no retention, and need not ask for the time.
        self.retention.map_or(Span::ALL, |_| self.unexpired_at(SystemTime::now(), grace))
    }

    /// The same as of another time.
    pub(in crate::store) fn unexpired_at(&self, time: SystemTime, grace: f64) -> Span {
        let Some(age) = self.retention.map(|age| age.as_nanos() as i128) else { return Span::ALL };
        let cutoff = Time::from(time).nanos(self.unit()) - age - (age as f64 * grace) as i128;
        Span::since(cutoff, self.unit())
    }
}
