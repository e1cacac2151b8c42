//! Arrow IPC streams, of which an input may hold several, one after the other.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Schema, SchemaRef};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::root_as_message;

use super::{Batches, guarded, leaves};
use crate::formats::diagnostics::{Problem, ProblemKind, Setting, wording};
use crate::formats::error::Result;
use crate::formats::input::Stream;
use crate::formats::limits;

/// What stands before the length of a message, except in streams from before Arrow 0.15.
pub(super) const CONTINUATION: [u8; 4] = [0xff; 4];

/// The schema of the first stream, and the batches of all.
pub(super) fn open(stream: Stream) -> Result<(SchemaRef, Batches)> {
    let bytes = Bytes { peeked: Cursor::default(), rest: Box::new(BufReader::new(stream)) };
    let fault = wording!["it does not start with a sound Arrow schema; if it is not Arrow, pass ", Setting::Format];
    let reader = start(bytes)?.ok_or_else(|| Problem::new(ProblemKind::Damaged, fault))?;

    let schema = reader.schema();
    let mut streams = Streams { reader, rows: 0 };
    Ok((schema, Box::new(std::iter::from_fn(move || streams.next().transpose()))))
}

/// A reader of the stream that `bytes` start with, if they start with one.
fn start(mut bytes: Bytes) -> Result<Option<StreamReader<Bytes>>> {
    let mut head = Vec::new();
    let mut read_more = |head: &mut Vec<u8>, count: usize| bytes.rest.by_ref().take(count as u64).read_to_end(head);

    read_more(&mut head, CONTINUATION.len())?;
    if head == CONTINUATION {
        read_more(&mut head, size_of::<u32>())?;
    }
    let Some(&length) = head.last_chunk() else { return Ok(None) };
    let prefix = head.len();
    read_more(&mut head, (u32::from_le_bytes(length) as usize).min(limits::RECORD_BYTES))?;

    // Arrow's stream reader would take big-endian numbers for little-endian ones, so the schema is read here first.
    let Some(schema) = root_as_message(&head[prefix..]).ok().and_then(|message| message.header_as_schema()) else {
        return Ok(None);
    };
    if !schema.endianness().equals_to_target_endianness() {
        return Err(Problem::new(
            ProblemKind::Unsupported,
            "its numbers are big-endian, which cannot be read; save it as Parquet",
        )
        .into());
    }

    bytes.peeked = Cursor::new(head);
    guarded(|| Ok(Some(StreamReader::try_new(bytes, None)?)))
}

struct Streams {
    reader: StreamReader<Bytes>,
    /// How many rows have been given.
    rows: usize,
}

impl Streams {
    fn next(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some(batch) = self.reader.next().transpose()? {
                self.rows += batch.num_rows();
                return Ok(Some(batch));
            }

            let mut rest = std::mem::replace(&mut self.reader.get_mut().rest, Box::new(io::empty()));
            if rest.fill_buf()?.is_empty() {
                return Ok(None);
            }

            let after =
                |kind, what: &str| Problem::new(kind, format!("after row {} its stream ends, and {what}", self.rows));
            let next = start(Bytes { peeked: Cursor::default(), rest })?.ok_or_else(|| {
                after(ProblemKind::Damaged, "what follows is no Arrow stream; cut that off, or write the file again")
            })?;
            if !have_the_same_columns(&self.reader.schema(), &next.schema()) {
                let what = "one with other columns, types or units follows; ingest each as a file of its own";
                return Err(after(ProblemKind::SecondTable, what).into());
            }
            self.reader = next;
        }
    }
}

fn have_the_same_columns(first: &Schema, second: &Schema) -> bool {
    let same_layout = |(first, second): (&Field, &Field)| first.data_type().equals_datatype(second.data_type());
    let mut pairs = first.fields().iter().map(AsRef::as_ref).zip(second.fields().iter().map(AsRef::as_ref));
    leaves::of(first) == leaves::of(second) && pairs.all(same_layout)
}

/// The bytes of an input, from the start of a stream on.
struct Bytes {
    /// The stream's first message, which has been read from `rest` already.
    peeked: Cursor<Vec<u8>>,
    rest: Box<dyn BufRead + Send>,
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.peeked.read(buffer)? {
            0 => self.rest.read(buffer),
            count => Ok(count),
        }
    }

    /// Arrow takes `UnexpectedEof` before a message for the end of a stream. So only an input that ends just there
    /// gives it, and not one that ends within the message's length, or whose decompression fails.
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.read(&mut buffer[filled..]) {
                Ok(0) if filled == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(0) => return Err(cut_short()),
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(cut_short()),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

fn cut_short() -> io::Error {
    io::Error::other("it ends too early, and may have been cut short")
}
