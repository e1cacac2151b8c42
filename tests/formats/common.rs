//! Reads a few rows and shows the result as CSV, in which `1` is an integer, `1.0` a float and `"1"` text.

use std::io::{Cursor, Write};

use habstore::arrow::array::{RecordBatch, RecordBatchIterator};
use habstore::formats::{
    self, IngestOptions, Input, Interface, OutputFormat, Preview, ReadOptions, ReadReport, WriteOptions,
};
use zip::write::SimpleFileOptions;

/// Options that detect everything, and whose messages name flags.
pub fn auto() -> ReadOptions {
    ReadOptions::new().interface(Interface::Command)
}

pub fn try_read(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Preview, formats::Error> {
    formats::preview(None, Input::bytes("f", content.as_ref()), &IngestOptions::new(options.clone()), usize::MAX)
}

#[track_caller]
pub fn batch(content: impl AsRef<[u8]>, options: &ReadOptions) -> RecordBatch {
    try_read(content, options).unwrap().first_rows.remove(0)
}

#[track_caller]
pub fn report(content: impl AsRef<[u8]>, options: &ReadOptions) -> ReadReport {
    try_read(content, options).unwrap().report
}

pub fn written(batch: &RecordBatch, options: impl Into<WriteOptions>) -> Vec<u8> {
    let mut bytes = Vec::new();
    formats::write(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()), options, &mut bytes).unwrap();
    bytes
}

pub fn csv(batch: &RecordBatch) -> String {
    String::from_utf8(written(batch, OutputFormat::Csv)).unwrap()
}

#[track_caller]
pub fn reads_with(options: &ReadOptions, content: impl AsRef<[u8]>, lines: &[&str]) {
    assert_eq!(csv(&batch(content, options)), lines.join("\n") + "\n");
}

#[track_caller]
pub fn reads(content: impl AsRef<[u8]>, lines: &[&str]) {
    reads_with(&auto(), content, lines);
}

#[track_caller]
pub fn refuses_with(options: &ReadOptions, content: impl AsRef<[u8]>, parts: &[&str]) {
    let message = try_read(content, options).map(|preview| preview.report).unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

#[track_caller]
pub fn refuses(content: impl AsRef<[u8]>, parts: &[&str]) {
    refuses_with(&auto(), content, parts);
}

#[track_caller]
pub fn notes(content: impl AsRef<[u8]>, part: &str) {
    let notes = report(content, &auto()).notes;
    assert!(notes.iter().any(|note| note.contains(part)), "{notes:?} lack {part:?}");
}

/// The unit of each column after the time.
#[track_caller]
pub fn units(content: impl AsRef<[u8]>) -> Vec<String> {
    let schema = batch(content, &auto()).schema();
    schema.fields().iter().skip(1).map(|field| field.metadata().get("unit").cloned().unwrap_or_default()).collect()
}

/// An archive of deflated files.
pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}
