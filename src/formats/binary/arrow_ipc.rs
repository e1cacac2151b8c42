//! Arrow IPC files and streams.

use std::io::{BufReader, Cursor, Read};

use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::{FileReader, StreamReader};
use arrow::ipc::root_as_message;

use super::{Batches, Columns, guarded, numbered, read_batches};
use crate::formats::choices::InputFormat;
use crate::formats::error::{Problem, Result};
use crate::formats::feed::Feed;
use crate::formats::input::{Stored, Stream, rewound};
use crate::formats::options::ReadOptions;
use crate::formats::report::{Notice, ReadReport, Sink};
use crate::formats::{limits, live};

pub(crate) const ARROW_FILE: &[u8] = b"ARROW1\0\0";

pub(crate) fn read_arrow(
    stored: &Stored,
    is_file: bool,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let file = is_file.then(|| stored.seekable()).transpose()?;
    let open = || {
        let Some(file) = &file else { return open_stream(stored.open()?) };
        guarded(|| {
            let reader = FileReader::try_new_buffered(rewound(file)?, None)?;
            let (schema, count, progress) = (reader.schema(), reader.num_batches() as u64, stored.progress.clone());
            let batches = reader.zip(1..).map(move |(batch, done)| {
                progress(done, count);
                Ok(batch?)
            });
            Ok((schema, Box::new(batches) as Batches))
        })
    };
    let (schema, _) = open()?;
    let report = read_batches(&schema, || Ok(open()?.1), options, sink)?;
    Ok(ReadReport { dialect: InputFormat::Arrow.to_string(), ..report })
}

pub(crate) fn read_live_arrow(
    feed: Feed,
    options: &ReadOptions,
    tell: &dyn Fn(Notice),
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let (schema, batches) = open_stream(Box::new(feed))?;
    let columns = Columns::new(&schema, options)?;
    let report =
        live::read(numbered(batches).map(|batch| columns.split(batch?)), &columns.conventions, options, tell, sink)?;
    Ok(ReadReport { dialect: InputFormat::Arrow.to_string(), ..report })
}

fn open_stream(mut stream: Stream) -> Result<(SchemaRef, Batches)> {
    // Arrow's stream reader would take big-endian numbers for little-endian ones, so the schema is read here first.
    let (mut start, mut length) = (Vec::new(), [0xff; 4]);
    while length == [0xff; 4] && start.len() < 8 {
        stream.read_exact(&mut length)?;
        start.extend(length);
    }
    let (prefix, length) = (start.len(), u32::from_le_bytes(length).min(limits::RECORD_BYTES as u32));
    stream.by_ref().take(length.into()).read_to_end(&mut start)?;
    let schema = root_as_message(&start[prefix..]).ok().and_then(|message| message.header_as_schema());
    match schema.map(|schema| schema.endianness().equals_to_target_endianness()) {
        Some(true) => {}
        Some(false) => {
            return Err(Problem::new("its numbers are big-endian, which cannot be read; save it as Parquet").into());
        }
        None => {
            return Err(
                Problem::new("it does not start with a sound Arrow schema; if it is not Arrow, pass --format").into()
            );
        }
    }
    guarded(|| {
        let reader = StreamReader::try_new(BufReader::new(Cursor::new(start).chain(stream)), None)?;
        Ok((reader.schema(), Box::new(reader.map(|batch| Ok(batch?))) as Batches))
    })
}
