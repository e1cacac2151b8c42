//! Arrow IPC files and streams.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use arrow::ipc::reader::{FileReader, read_footer_length};
use arrow::ipc::{root_as_footer, root_as_message};

use super::arrow_stream::{self, CONTINUATION};
use super::joined::{self, read_at};
use super::{Batches, Columns, guarded, numbered, read_batches};
use crate::formats::choices::InputFormat;
use crate::formats::diagnostics::{Problem, ProblemKind};
use crate::formats::error::Result;
use crate::formats::feed::Feed;
use crate::formats::input::{Stored, rewound};
use crate::formats::live;
use crate::formats::options::ReadOptions;
use crate::formats::report::{Notice, ReadReport, Sink};

pub(crate) const ARROW_FILE: &[u8] = b"ARROW1\0\0";
/// What a file starts and ends with, without the padding.
const MAGIC: &[u8] = b"ARROW1";

pub(crate) fn read_arrow(
    stored: &Stored,
    is_file: bool,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let file = is_file.then(|| stored.seekable()).transpose()?;
    let open = || {
        let Some(file) = &file else { return arrow_stream::open(stored.open()?) };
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
    if let Some(file) = &file {
        joined::check_single(file, MAGIC, data_end(file)?)?;
    }

    let report = read_batches(&schema, || Ok(open()?.1), options, sink)?;
    Ok(ReadReport { dialect: InputFormat::Arrow.to_string(), ..report })
}

pub(crate) fn read_live_arrow(
    feed: Feed,
    options: &ReadOptions,
    tell: &dyn Fn(Notice),
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let (schema, batches) = arrow_stream::open(Box::new(feed))?;
    let columns = Columns::new(&schema, options)?;
    let report =
        live::read(numbered(batches).map(|batch| columns.split(batch?)), &columns.conventions, options, tell, sink)?;
    Ok(ReadReport { dialect: InputFormat::Arrow.to_string(), ..report })
}

/// Where the last batch that a file's footer lists ends, or 0 if that batch is not where the footer says.
fn data_end(mut file: &File) -> Result<u64> {
    let mut tail = [0; size_of::<u32>() + MAGIC.len()];
    let tail_start = file.seek(SeekFrom::End(-(tail.len() as i64)))?;
    file.read_exact(&mut tail)?;

    let length = read_footer_length(tail)? as u64;
    let footer = read_at(file, tail_start.saturating_sub(length), length)?;
    let footer = root_as_footer(&footer)
        .map_err(|error| Problem::new(ProblemKind::Damaged, format!("its footer is damaged: {error}")))?;
    let Some(last) = footer.recordBatches().into_iter().flatten().max_by_key(|block| block.offset()) else {
        return Ok(0);
    };

    // Arrow's reader would take a smaller batch of another file that stands there.
    let start = last.offset().unsigned_abs();
    let head = read_at(file, start, last.metaDataLength().unsigned_abs().into())?;
    let message = head.strip_prefix(&CONTINUATION).unwrap_or(&head).get(size_of::<u32>()..).unwrap_or_default();
    let is_there = root_as_message(message).is_ok_and(|message| message.bodyLength() == last.bodyLength());
    Ok(if is_there { start.saturating_add(last.bodyLength().unsigned_abs()) } else { 0 })
}
