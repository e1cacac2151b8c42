//! `habstore scan --follow`: printing rows as they are committed.

use std::io;
use std::time::Duration;

use arrow::array::{RecordBatch, RecordBatchIterator};
use arrow::datatypes::{Schema, SchemaRef};

use super::failure::{Failure, tell};
use super::output::Output;
use crate::Follow;
use crate::formats::{self, OutputFormat};

/// The batches that can go under one header, with an empty one before each wait.
struct Stretch<'a> {
    follow: &'a mut Follow,
    schema: SchemaRef,
    format: OutputFormat,
    /// A batch that was taken and is not written yet. If it does not fit, it starts the next stretch.
    held: Option<RecordBatch>,
    has_paused: bool,
    /// Kept until the rows before it are written.
    error: Option<crate::Error>,
}

pub(super) fn run(mut follow: Follow, output: &Output) -> Result<(), Failure> {
    let format = output.format()?;
    if matches!(format, OutputFormat::Parquet | OutputFormat::ArrowFile) {
        let advice = "pass --format table, csv, jsonl or arrow";
        return Err(Failure::Usage(format!("that format can be read only once it has ended; with --follow, {advice}")));
    }

    let mut held = None;
    loop {
        let schema = follow.schema();
        let options = output.options(&schema)?.live();
        let mut stretch =
            Stretch { follow: &mut follow, schema: schema.clone(), format, held, has_paused: false, error: None };
        formats::write(RecordBatchIterator::new(stretch.by_ref().map(Ok), schema), options, io::stdout())?;

        if let Some(error) = stretch.error {
            return Err(error.into());
        }
        held = stretch.held;
        match format {
            _ if held.is_none() => return Ok(()),
            OutputFormat::JsonLines => {}
            _ => tell("note: the table's columns have changed, so the output starts again with the new ones"),
        }
    }
}

impl Stretch<'_> {
    /// Text has no types, so only the names matter to it.
    fn fits(&self, other: &Schema) -> bool {
        let names = |schema: &Schema| schema.fields().iter().map(|field| field.name().clone()).collect::<Vec<_>>();
        *self.schema == *other || (self.format != OutputFormat::ArrowStream && names(&self.schema) == names(other))
    }
}

impl Iterator for Stretch<'_> {
    type Item = RecordBatch;

    fn next(&mut self) -> Option<RecordBatch> {
        if self.held.is_none() {
            match self.follow.next_within(if self.has_paused { Duration::MAX } else { Duration::ZERO }) {
                Ok(batch) => self.held = batch,
                Err(error) => self.error = Some(error),
            }
        }

        self.has_paused = self.held.is_none();
        match &self.held {
            Some(batch) if self.fits(batch.schema_ref()) => self.held.take(),
            None if self.error.is_none() && !self.follow.has_ended() => {
                Some(RecordBatch::new_empty(self.schema.clone()))
            }
            _ => None,
        }
    }
}
