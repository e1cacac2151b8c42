//! Parquet files.

use std::fmt::Display;
use std::fs::File;
use std::sync::Arc;

use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData,
};

use super::{Batches, guarded, int96, joined, read_batches};
use crate::formats::choices::InputFormat;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind};
use crate::formats::error::{Error, Result};
use crate::formats::input::{Stored, rewound};
use crate::formats::options::ReadOptions;
use crate::formats::report::{ReadReport, Sink};

/// What a file starts and ends with.
const MAGIC: &[u8] = b"PAR1";
/// Cells in a batch, so that wide tables take no more memory than narrow ones.
const BATCH_CELLS: usize = 1 << 18;

pub(super) fn unreadable(fault: impl Display) -> Error {
    let advice = "it may have been damaged or cut short, so copy or export it again";
    Problem::new(ProblemKind::Damaged, format!("it is not sound Parquet ({fault}); {advice}")).into()
}

pub(crate) fn read_parquet(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let file = stored.seekable()?;
    let mut notes = Vec::new();
    let metadata = guarded(|| load_metadata(&file, options, &mut notes))?;

    let open = || guarded(|| batches(&file, &metadata, stored));
    let mut report = read_batches(metadata.schema(), open, options, sink)?;

    report.diagnostics.extend(notes);
    Ok(ReadReport { dialect: InputFormat::Parquet.to_string(), ..report })
}

fn load_metadata(file: &File, options: &ReadOptions, notes: &mut Vec<Note>) -> Result<ArrowReaderMetadata> {
    let footer = ParquetMetaDataReader::new().parse_and_finish(file).map_err(unreadable)?;
    joined::check_single(file, MAGIC, data_end(&footer))?;

    let stated = footer.file_metadata().num_rows();
    let rows = rows_in_groups(&footer);
    if stated != rows {
        let message = format!("its footer counts {stated} rows, but its row groups have {rows}, which were all read");
        notes.push(Note::new(NoteKind::Damage, message));
    }

    // The library takes no larger batches than the footer has rows, and a batch of none ends its read.
    let footer = Arc::new(with_row_count(&footer, rows.max(1)));
    let metadata = ArrowReaderMetadata::try_new(footer, ArrowReaderOptions::new()).map_err(unreadable)?;
    int96::with_units(metadata, file, options, notes)
}

/// All rows, which must be as many as the row groups say.
fn batches(file: &File, metadata: &ArrowReaderMetadata, stored: &Stored) -> Result<Batches> {
    let batch_rows = BATCH_CELLS / metadata.schema().fields().len().clamp(4, 1024);
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(rewound(file)?, metadata.clone());
    let mut reader = builder.with_batch_size(batch_rows).build().map_err(unreadable)?;

    let rows = rows_in_groups(metadata.metadata()).unsigned_abs();
    let progress = stored.progress.clone();
    let mut done = 0;
    let mut next = move || {
        let batch = reader.next().transpose().map_err(unreadable)?;
        done += batch.as_ref().map_or(0, |batch| batch.num_rows() as u64);
        if done > rows || batch.is_none() && done < rows {
            return Err(unreadable(format_args!("its pages do not hold the {rows} rows that its row groups count")));
        }
        progress(done, rows);
        Ok(batch)
    };
    Ok(Box::new(std::iter::from_fn(move || next().transpose())))
}

fn rows_in_groups(footer: &ParquetMetaData) -> i64 {
    footer.row_groups().iter().map(RowGroupMetaData::num_rows).fold(0, i64::saturating_add)
}

/// Where the last column chunk ends.
fn data_end(footer: &ParquetMetaData) -> u64 {
    let end = |chunk: &ColumnChunkMetaData| {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        start.saturating_add(chunk.compressed_size()).unsigned_abs()
    };
    footer.row_groups().iter().flat_map(RowGroupMetaData::columns).map(end).max().unwrap_or(0)
}

fn with_row_count(footer: &ParquetMetaData, rows: i64) -> ParquetMetaData {
    let stated = footer.file_metadata();
    let counted = FileMetaData::new(
        stated.version(),
        rows,
        stated.created_by().map(str::to_owned),
        stated.key_value_metadata().cloned(),
        stated.schema_descr_ptr(),
        stated.column_orders().cloned(),
    );
    ParquetMetaData::new(counted, footer.row_groups().to_vec())
}
