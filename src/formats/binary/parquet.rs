//! Parquet files.

use std::fs::File;
use std::sync::Arc;

use arrow::array::AsArray;
use arrow::compute::{max, min};
use arrow::datatypes::{DataType, Schema, TimeUnit, TimestampSecondType};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Type;
use parquet::errors::ParquetError;

use super::{Batches, guarded, read_batches};
use crate::formats::choices::InputFormat;
use crate::formats::error::{Error, Problem, Result};
use crate::formats::input::{Stored, rewound};
use crate::formats::options::ReadOptions;
use crate::formats::report::{ReadReport, Sink};
use crate::formats::time::{self, SECOND};

/// Cells in a batch, so that wide tables take no more memory than narrow ones.
const BATCH_CELLS: usize = 1 << 18;

fn unreadable(error: ParquetError) -> Error {
    Problem::new(format!("it is not sound Parquet ({error}); it may have been cut short")).into()
}

pub(crate) fn read_parquet(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let file = stored.seekable()?;
    let metadata = guarded(|| {
        let metadata = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()).map_err(unreadable)?;
        with_int96_in(options.time_unit.unwrap_or(TimeUnit::Nanosecond), metadata, &file)
    })?;
    let rows = metadata.metadata().file_metadata().num_rows().unsigned_abs();
    let open = || {
        guarded(|| {
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(rewound(&file)?, metadata.clone());
            let reader = builder.with_batch_size(BATCH_CELLS / metadata.schema().fields().len().clamp(4, 1024)).build();
            let (progress, mut done) = (stored.progress.clone(), 0);
            Ok(Box::new(reader.map_err(unreadable)?.map(move |batch| {
                let batch = batch?;
                done += batch.num_rows() as u64;
                progress(done, rows);
                Ok(batch)
            })) as Batches)
        })
    };
    let report = read_batches(metadata.schema(), open, options, sink)?;
    Ok(ReadReport { dialect: InputFormat::Parquet.to_string(), ..report })
}

/// Has INT96 times read in `unit`, once it is sure that they fit. The library lets those that do not wrap around.
fn with_int96_in(unit: TimeUnit, metadata: ArrowReaderMetadata, file: &File) -> Result<ArrowReaderMetadata> {
    let roots = metadata.parquet_schema().root_schema().get_fields();
    let is_int96 = |&at: &usize| roots[at].is_primitive() && roots[at].get_physical_type() == Type::INT96;
    let columns: Vec<_> = (0..roots.len()).filter(is_int96).collect();
    if columns.is_empty() {
        return Ok(metadata);
    }
    let read_in = |unit| {
        let fields = metadata.schema().fields().iter().enumerate().map(|(at, field)| match field.data_type() {
            DataType::Timestamp(_, zone) if columns.contains(&at) => {
                Arc::new(field.as_ref().clone().with_data_type(DataType::Timestamp(unit, zone.clone())))
            }
            _ => field.clone(),
        });
        let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields.collect::<Vec<_>>())));
        ArrowReaderMetadata::try_new(metadata.metadata().clone(), options).map_err(unreadable)
    };
    let reach = i64::MAX / (SECOND / time::nanos_per_tick(unit));
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(rewound(file)?, read_in(TimeUnit::Second)?);
    let mask = ProjectionMask::roots(metadata.parquet_schema(), columns.iter().copied());
    for batch in builder.with_projection(mask).build().map_err(unreadable)? {
        let batch = batch?;
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let Some(seconds) = column.as_primitive_opt::<TimestampSecondType>() else { continue };
            if min(seconds).is_some_and(|least| least <= -reach) || max(seconds).is_some_and(|most| most >= reach) {
                let unit = time::unit_name(unit);
                let message = format!(
                    "its INT96 times reach too far for {unit}; pass --time-unit us or ms to read them more coarsely"
                );
                return Err(Problem::new(message).in_column(field.name()).into());
            }
        }
    }
    read_in(unit)
}
