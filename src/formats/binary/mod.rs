//! Formats that have types of their own. Their columns pass through as they are, and only the time is chosen.

mod arrow_ipc;
mod arrow_stream;
mod frames;
mod int96;
mod joined;
mod leaves;
mod parquet;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Int64Type, Schema};

pub(crate) use self::arrow_ipc::{ARROW_FILE, read_arrow, read_live_arrow};
pub(crate) use self::frames::{holds_frames, read_frames, read_live_frames};
use self::leaves::Leaf;
pub(crate) use self::parquet::read_parquet;
use super::choices::DecimalMark;
use super::csv::unique_names;
use super::diagnostics::{Place, Problem, ProblemKind};
use super::error::Result;
use super::grid::{Cell, Column, Grid, Overflow, Split};
use super::options::ReadOptions;
use super::plan::{Conventions, Heading};
use super::report::{ReadReport, Sink};
use super::time::names::{self, Part, Rank};
use super::time::{DAY, nanos_per_tick};
use super::{limits, whole};
use crate::zone::cast;

pub(crate) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// Reads batches of `schema`, which `open` gives from their start each time that it is called.
pub(crate) fn read_batches(
    schema: &Schema,
    open: impl Fn() -> Result<Batches> + Sync,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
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
        .unwrap_or_else(|_| Err(Problem::new(ProblemKind::Damaged, "it is damaged, and cannot be read").into()))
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

/// When a column may be a part of the time, so that its text is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Needed {
    Never,
    /// In a batch with timestamps that are only dates. It is one of them, or may be their clock.
    BesideDates,
    Always,
}

/// Whether an array has timestamps that all fall on midnight, in UTC or with no zone, as pandas writes dates.
fn holds_midnights(array: &ArrayRef) -> bool {
    let DataType::Timestamp(unit, zone) = array.data_type() else { return false };
    let day = DAY / nanos_per_tick(*unit);
    let whole_days = |ticks: ArrayRef| ticks.as_primitive::<Int64Type>().iter().flatten().all(|tick| tick % day == 0);
    matches!(zone.as_deref(), None | Some("UTC" | "+00:00")) && cast(array, &DataType::Int64).is_ok_and(whole_days)
}

/// The first column, if it is of timestamps and the only one that is never null. A table's own schema is like that,
/// and so is each export of it.
fn marked_time(schema: &Schema) -> Option<String> {
    let (first, others) = schema.fields().split_first()?;
    let is_time = matches!(first.data_type(), DataType::Timestamp(..)) && !first.is_nullable();
    (is_time && others.iter().all(|field| field.is_nullable())).then(|| first.name().clone())
}

/// The flat columns of a schema.
struct Columns {
    names: Vec<(String, Needed)>,
    conventions: Conventions,
}

impl Columns {
    fn new(schema: &Schema, options: &ReadOptions) -> Result<Self> {
        let leaves = leaves::of(schema);
        if leaves.len() > limits::COLUMNS {
            return Err(limits::too_many_columns().into());
        }
        let unique = unique_names(leaves.iter().map(|leaf| leaf.name.clone()).collect());
        let has_timestamp = leaves.iter().any(|leaf| matches!(leaf.data_type, DataType::Timestamp(..)));
        let existing = options.existing.as_ref().and_then(|schema| schema.fields().first());
        let is_needed = |name: &String, data_type: &DataType| match data_type {
            _ if !options.time.is_empty() => {
                options.time.contains(name) && (options.time.len() > 1 || !matches!(data_type, DataType::Timestamp(..)))
            }
            DataType::Timestamp(..) => false,
            _ if names::rank(name) == Rank::Plain || existing.is_some_and(|time| time.name() == name) => true,
            _ if has_timestamp => false,
            _ if data_type.is_numeric() => {
                names::rank(name) > Rank::None
                    || names::is_clock(name)
                    || Part::ALL.iter().any(|part| part.is_named(name))
            }
            _ => data_type.is_temporal() || data_type.is_string(),
        };
        let is_timestamp = |data_type: &DataType| matches!(data_type, DataType::Timestamp(..));
        let may_be_clock = |Leaf { name, data_type, .. }: &Leaf| {
            !is_timestamp(data_type) && (names::rank(name) == Rank::Plain || Part::Hour.is_named(name))
        };
        let may_join = options.time.is_empty() && leaves.iter().any(may_be_clock);
        let (mut names, mut headings) = (Vec::new(), HashMap::new());
        for (name, Leaf { data_type, unit, extension, .. }) in unique.into_iter().zip(leaves) {
            let holds_periods = extension.as_ref().is_some_and(|extension| extension.periods().is_some());
            headings.insert(name.clone(), Heading { unit, extension, ..Heading::default() });
            let in_clock = [Part::Hour, Part::Minute, Part::Second].iter().any(|part| part.is_named(&name));
            let needed = if is_needed(&name, &data_type) || holds_periods && !has_timestamp {
                Needed::Always
            } else if may_join && (in_clock || is_timestamp(&data_type)) {
                Needed::BesideDates
            } else {
                Needed::Never
            };
            names.push((name, needed));
        }
        Ok(Self {
            names,
            conventions: Conventions {
                headings,
                decimal: Some(DecimalMark::Point),
                time: marked_time(schema),
                ..Conventions::default()
            },
        })
    }

    fn split(&self, (first_row, batch): (u64, RecordBatch)) -> Result<Split> {
        let mut arrays = Vec::new();
        leaves::add_arrays(batch.columns(), None, &mut arrays)?;
        let mut overflow = Overflow::after("");
        let is_date =
            |((_, needed), array): (&(String, Needed), _)| *needed == Needed::BesideDates && holds_midnights(array);
        let has_dates = self.names.iter().zip(&arrays).any(is_date);
        let column = |((name, needed), array): (&(String, Needed), ArrayRef)| {
            let needed = *needed == Needed::Always || *needed == Needed::BesideDates && has_dates;
            let texts = needed.then(|| cast(&array, &DataType::Utf8).ok()).flatten();
            let texts = texts.iter().flat_map(|texts| texts.as_string::<i32>());
            let cells = texts.map(|text| text.map_or_else(Cell::default, |text| overflow.push(text))).collect();
            Column { name: name.clone(), cells, typed: Some(array), ..Column::default() }
        };
        let columns = self.names.iter().zip(arrays).map(column).collect();
        let places = (first_row..).take(batch.num_rows()).map(Place::Row).collect();
        let text = overflow.join(String::new());
        Ok(Split { grids: vec![Grid { text, places, columns, ..Grid::default() }], bad: Vec::new() })
    }
}
