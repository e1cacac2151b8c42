//! Parquet's INT96 times, which are a day and its nanoseconds, and so may fit no unit of Arrow's.
//!
//! The library lets a time that is too far for its unit wrap around, and cuts one that is too fine. So each such
//! column is read once beforehand, to choose its unit.

use std::fs::File;
use std::sync::Arc;

use arrow::datatypes::{DataType, FieldRef, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::Type;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::parquet::unreadable;
use crate::formats::choices::ColumnType;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, shown, wording};
use crate::formats::error::Result;
use crate::formats::input::rewound;
use crate::formats::options::ReadOptions;
use crate::formats::time::{self, SECOND, UNITS};

const READ_ROWS: usize = 1 << 16;

/// Gives each INT96 column, however deep it lies, the unit that it is to be read in.
pub(super) fn with_units(
    metadata: ArrowReaderMetadata,
    file: &File,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<ArrowReaderMetadata> {
    if metadata.parquet_schema().columns().iter().all(|column| column.physical_type() != Type::INT96) {
        return Ok(metadata);
    }

    let mut chooser = Chooser { footer: metadata.metadata(), file, options, notes, next_column: 0 };
    let fields = metadata.schema().fields().iter().map(|field| chooser.field(field, field.name()));
    let schema = Schema::new(fields.collect::<Result<Vec<_>>>()?);

    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options).map_err(unreadable)
}

/// Walks Arrow's schema, whose leaves are Parquet's columns in their order.
struct Chooser<'a> {
    footer: &'a ParquetMetaData,
    file: &'a File,
    options: &'a ReadOptions,
    notes: &'a mut Vec<Note>,
    next_column: usize,
}

impl Chooser<'_> {
    /// `field` with its units chosen. It becomes the column `name`, or is a part of that.
    fn field(&mut self, field: &FieldRef, name: &str) -> Result<FieldRef> {
        let data_type = match field.data_type() {
            DataType::Struct(members) => {
                let members = members.iter().map(|member| self.field(member, &format!("{name}.{}", member.name())));
                DataType::Struct(members.collect::<Result<_>>()?)
            }
            DataType::List(item) => DataType::List(self.field(item, name)?),
            DataType::LargeList(item) => DataType::LargeList(self.field(item, name)?),
            DataType::ListView(item) => DataType::ListView(self.field(item, name)?),
            DataType::LargeListView(item) => DataType::LargeListView(self.field(item, name)?),
            DataType::FixedSizeList(item, size) => DataType::FixedSizeList(self.field(item, name)?, *size),
            DataType::Map(entries, sorted) => DataType::Map(self.field(entries, name)?, *sorted),
            leaf => self.leaf(leaf, name)?,
        };
        Ok(Arc::new(field.as_ref().clone().with_data_type(data_type)))
    }

    fn leaf(&mut self, data_type: &DataType, name: &str) -> Result<DataType> {
        let column = self.next_column;
        self.next_column += 1;

        let columns = self.footer.file_metadata().schema_descr().columns();
        let is_int96 = columns.get(column).is_some_and(|column| column.physical_type() == Type::INT96);
        let values = if let DataType::Dictionary(_, values) = data_type { values } else { data_type };
        match values {
            DataType::Timestamp(_, zone) if is_int96 && !self.is_skipped(name) => {
                Ok(DataType::Timestamp(self.unit(column, name)?, zone.clone()))
            }
            _ => Ok(data_type.clone()),
        }
    }

    /// Whether the options leave out the column, or the list or map that it is in.
    fn is_skipped(&self, name: &str) -> bool {
        let outer_names = name.match_indices('.').map(|(dot, _)| &name[..dot]);
        outer_names.chain([name]).any(|name| self.options.type_of(name) == Some(&ColumnType::Skip))
    }

    /// The unit of the options if it loses nothing, as it may be meant for another column. Else the finest one that
    /// reaches all times.
    fn unit(&mut self, column: usize, name: &str) -> Result<TimeUnit> {
        let needs = self.needs(column)?;
        let allowed = self.options.time_unit.unwrap_or(TimeUnit::Nanosecond);
        if !needs.is_reached_by(allowed) {
            let unit = time::unit_name(allowed);
            let coarser = [(TimeUnit::Microsecond, "us"), (TimeUnit::Millisecond, "ms"), (TimeUnit::Second, "s")];
            let reaching = coarser.into_iter().find(|&(unit, _)| needs.is_reached_by(unit));
            let option = Setting::TimeUnit.to_all(reaching.map(|(_, name)| name));
            let message = wording![
                format!("its INT96 times reach too far for {unit}; pass "),
                option,
                " to read them more coarsely"
            ];
            return Err(Problem::new(ProblemKind::BadTime, message).in_column(name).into());
        }
        if needs.is_exact_in(allowed) {
            return Ok(allowed);
        }

        let finest = UNITS.into_iter().find(|&unit| needs.is_reached_by(unit)).unwrap_or(allowed);
        if !needs.is_exact_in(finest) {
            let unit = time::unit_name(finest);
            let message = format!("times in {} were cut to {unit}, as no finer unit reaches them all", shown(name));
            self.notes.push(Note::new(NoteKind::Time, message).in_column(name));
        }
        Ok(finest)
    }

    fn needs(&self, column: usize) -> Result<Needs> {
        let file = Arc::new(rewound(self.file)?);
        let mut needs = Needs { farthest_second: 0, step_nanos: SECOND };
        let (mut definitions, mut repetitions, mut times) = (Vec::new(), Vec::new(), Vec::new());

        for group in self.footer.row_groups() {
            let chunk = group.column(column);
            let pages = SerializedPageReader::new(file.clone(), chunk, group.num_rows() as usize, None);
            let pages = Box::new(pages.map_err(unreadable)?);
            let mut reader = ColumnReaderImpl::<Int96Type>::new(chunk.column_descr_ptr(), pages);
            loop {
                let read = reader.read_records(READ_ROWS, Some(&mut definitions), Some(&mut repetitions), &mut times);
                let (_, _, levels) = read.map_err(unreadable)?;
                if levels == 0 {
                    break;
                }
                times.drain(..).for_each(|time| needs.add(time));
                definitions.clear();
                repetitions.clear();
            }
        }
        Ok(needs)
    }
}

/// What the times of a column ask of a unit.
struct Needs {
    /// The greatest distance from 1970.
    farthest_second: u64,
    /// The longest tick that all the times are multiples of.
    step_nanos: i64,
}

impl Needs {
    fn add(&mut self, time: Int96) {
        let seconds = time.to_seconds();
        self.farthest_second = self.farthest_second.max(seconds.unsigned_abs());

        // Both terms wrap around alike, so their difference is right.
        let fraction = time.to_nanos().wrapping_sub(seconds.wrapping_mul(SECOND));
        while fraction % self.step_nanos != 0 {
            self.step_nanos /= 1000;
        }
    }

    fn is_reached_by(&self, unit: TimeUnit) -> bool {
        let ticks_per_second = SECOND / time::nanos_per_tick(unit);
        self.farthest_second < (i64::MAX / ticks_per_second).unsigned_abs()
    }

    fn is_exact_in(&self, unit: TimeUnit) -> bool {
        time::nanos_per_tick(unit) <= self.step_nanos
    }
}
