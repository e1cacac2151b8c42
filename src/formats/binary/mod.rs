//! Formats that have types of their own. Their columns pass through as they are, and only the time is chosen.

mod arrow_ipc;
mod frames;
mod parquet;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, make_array};
use arrow::buffer::NullBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Fields, Schema};

pub(crate) use self::arrow_ipc::{ARROW_FILE, read_arrow, read_live_arrow};
pub(crate) use self::frames::{holds_frames, read_frames, read_live_frames};
pub(crate) use self::parquet::read_parquet;
use super::choices::DecimalMark;
use super::csv::unique_names;
use super::error::{Place, Problem, Result};
use super::grid::{Cell, Column, Grid, Overflow, Split};
use super::options::ReadOptions;
use super::plan::{Conventions, Heading};
use super::report::{Report, Sink};
use super::time::names::{self, Part, Rank};
use super::{limits, whole};

pub(crate) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// Reads batches of `schema`, which `open` gives from their start each time that it is called.
pub(crate) fn read_batches(
    schema: &Schema,
    open: impl Fn() -> Result<Batches> + Sync,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<Report> {
    whole::read(&File { columns: Columns::new(schema, options)?, open }, options, sink)
}

struct File<F> {
    columns: Columns,
    open: F,
}

impl<F: Fn() -> Result<Batches> + Sync> whole::Source for File<F> {
    type Block = (u64, RecordBatch);

    fn blocks(&self) -> Result<impl Iterator<Item = Result<Self::Block>> + Send> {
        Ok(numbered((self.open)()?))
    }

    fn split(&self, block: Self::Block) -> Result<Split> {
        self.columns.split(block)
    }

    fn conventions(&self) -> &Conventions {
        &self.columns.conventions
    }
}

/// Runs a library's reader, which may panic on a damaged file.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Problem::new("it is damaged, and cannot be read").into()))
}

/// Each batch with the number of its first row. They end at the first error.
fn numbered(batches: Batches) -> impl Iterator<Item = Result<(u64, RecordBatch)>> + Send {
    let (mut batches, mut row) = (Some(batches), 1);
    std::iter::from_fn(move || {
        let rest = batches.as_mut()?;
        let batch = guarded(|| rest.next().transpose()).transpose()?;
        batches.take_if(|_| batch.is_err());
        Some(batch.map(|batch| {
            row += batch.num_rows() as u64;
            (row - batch.num_rows() as u64, batch)
        }))
    })
}

/// The flat columns of a schema.
struct Columns {
    /// Each name, and whether the column may be a part of the time, so that its text is needed.
    names: Vec<(String, bool)>,
    conventions: Conventions,
}

impl Columns {
    fn new(schema: &Schema, options: &ReadOptions) -> Result<Self> {
        let mut leaves = Vec::new();
        flatten_fields(schema.fields(), "", &mut leaves);
        if leaves.len() > limits::COLUMNS {
            return Err(limits::too_many_columns().into());
        }
        let unique = unique_names(leaves.iter().map(|(name, ..)| name.clone()).collect());
        let has_timestamp = leaves.iter().any(|(_, data_type, _)| matches!(data_type, DataType::Timestamp(..)));
        let existing = options.existing.as_ref().and_then(|schema| schema.fields().first());
        let is_needed = |name: &String, data_type: &DataType| match data_type {
            _ if !options.time.is_empty() => {
                options.time.contains(name) && (options.time.len() > 1 || !matches!(data_type, DataType::Timestamp(..)))
            }
            DataType::Timestamp(..) => false,
            _ if names::rank(name) == Rank::Plain || existing.is_some_and(|time| time.name() == name) => true,
            _ if has_timestamp => false,
            _ if data_type.is_numeric() => {
                names::rank(name) > Rank::None || Part::ALL.iter().any(|part| part.is_named(name))
            }
            _ => data_type.is_temporal() || data_type.is_string(),
        };
        let (mut names, mut headings) = (Vec::new(), HashMap::new());
        for (name, (_, data_type, unit)) in unique.into_iter().zip(leaves) {
            headings.insert(name.clone(), Heading { unit, ..Heading::default() });
            let needed = is_needed(&name, &data_type);
            names.push((name, needed));
        }
        Ok(Self {
            names,
            conventions: Conventions { headings, decimal: Some(DecimalMark::Point), ..Conventions::default() },
        })
    }

    fn split(&self, (first_row, batch): (u64, RecordBatch)) -> Result<Split> {
        let mut arrays = Vec::new();
        flatten_arrays(batch.columns(), None, &mut arrays)?;
        let mut overflow = Overflow::after("");
        let column = |((name, needed), array): (&(String, bool), ArrayRef)| {
            let texts = needed.then(|| cast(&array, &DataType::Utf8).ok()).flatten();
            let texts = texts.iter().flat_map(|texts| texts.as_string::<i32>());
            let cells = texts.map(|text| text.map_or_else(Cell::default, |text| overflow.push(text))).collect();
            Column { name: name.clone(), cells, typed: Some(array), ..Column::default() }
        };
        let columns = self.names.iter().zip(arrays).map(column).collect();
        let places = (first_row..).take(batch.num_rows()).map(Place::Row).collect();
        let text = overflow.join(String::new());
        Ok(Split { grids: vec![Grid { table: None, text, places, columns }], bad: Vec::new() })
    }
}

/// The members of a struct become columns with dotted names, as in JSON.
fn flatten_fields(fields: &Fields, prefix: &str, leaves: &mut Vec<(String, DataType, Option<String>)>) {
    for field in fields {
        let name = format!("{prefix}{}", field.name());
        match field.data_type() {
            DataType::Struct(members) => flatten_fields(members, &format!("{name}."), leaves),
            data_type => leaves.push((name, data_type.clone(), field.metadata().get("unit").cloned())),
        }
    }
}

fn flatten_arrays(arrays: &[ArrayRef], parent: Option<&NullBuffer>, leaves: &mut Vec<ArrayRef>) -> Result<()> {
    for array in arrays {
        let nulls = NullBuffer::union(parent, array.nulls());
        match array.as_struct_opt() {
            Some(members) => flatten_arrays(members.columns(), nulls.as_ref(), leaves)?,
            None if parent.is_none() || array.data_type().is_null() => leaves.push(array.clone()),
            None => leaves.push(make_array(array.to_data().into_builder().nulls(nulls).build()?)),
        }
    }
    Ok(())
}
