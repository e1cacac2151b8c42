//! Tells an input's format from its first bytes, and hands it to that format's reader.

use std::fs::File;
use std::io::Read;

use arrow::array::RecordBatch;

use super::choices::{Delimiter, InputFormat};
use super::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, wording};
use super::error::Result;
use super::feed::Feed;
use super::input::{Input, Origin, Stored};
use super::options::ReadOptions;
use super::partition::Partition;
use super::report::{ReadReport, Rows, Sink};
use super::{archive, binary, text, workbook};

const MAGIC_BYTES: usize = 16;

/// Reads a whole input into memory: all its rows, in its own order, the time first.
///
/// Measurements of line protocol come as one table, with a column `measurement`.
///
/// ```
/// use habstore::formats::{ReadOptions, read_all};
///
/// let batches = read_all("fixtures/weather.csv.zst", &ReadOptions::new())?;
/// assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 26_115);
/// assert_eq!(batches[0].schema().field(0).name(), "time_hour");
/// # Ok::<(), habstore::formats::Error>(())
/// ```
pub fn read_all(input: impl Into<Input>, options: &ReadOptions) -> Result<Vec<RecordBatch>> {
    let mut rows: Vec<Rows> = Vec::new();
    read(input, &ReadOptions { table: Some(String::new()), ..options.clone() }, &mut rows)?;
    Ok(rows.into_iter().map(|rows| rows.batch).collect())
}

impl Sink for Vec<Rows> {
    fn rows(&mut self, rows: Rows) -> Result<()> {
        self.push(rows);
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.clear();
        Ok(())
    }
}

/// Reads an input of any size in bounded memory, and gives its rows to `sink` on the calling thread.
pub(crate) fn read(input: impl Into<Input>, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    options.delimiter.map(Delimiter::checked).transpose()?;
    let input = input.into();
    let name = input.name.clone();
    let partitions = if let Origin::Path(path) = &input.origin { Partition::all_in(path) } else { Vec::new() };
    let options = ReadOptions { partitions, ..options.clone() };
    let mut report =
        read_input(input, &options, sink).map_err(|error| error.in_input(&name).worded_for(options.interface))?;
    for Partition { key, .. } in options.partitions.iter().filter(|folder| options.type_of(&folder.key).is_none()) {
        let note = Note::of_column(NoteKind::Layout, key, "is from a folder's name, unless the file has it");
        report.diagnostics.push(note.overruled_by(Setting::ColumnType.to_all([key, "skip"])));
    }

    report.word_for(options.interface);
    Ok(report)
}

fn read_input(
    Input { origin, progress, tell, .. }: Input,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let is_file = sink.needs_a_file() || !matches!(origin, Origin::Feed(_));
    let stored = match origin {
        Origin::Feed(stream) if is_file => Stored::spooled(stream, progress)?,
        Origin::Path(path) => Stored::file(File::open(path)?, progress)?,
        Origin::File(file) => Stored::file(file, progress)?,
        Origin::Memory(bytes) => Stored::memory(bytes, progress),
        Origin::Feed(stream) if options.format == Some(InputFormat::Frames) => {
            return binary::read_live_frames(Feed::new(stream)?, options, &tell, sink);
        }
        Origin::Feed(stream) => {
            let mut feed = Feed::new(stream)?;
            let mut magic = Vec::new();
            while magic.len() < MAGIC_BYTES && !magic.iter().any(|byte| b"\n\r}".contains(byte)) && !feed.has_ended() {
                magic = feed.peek_more().iter().take(MAGIC_BYTES).copied().collect();
            }
            let format = if magic.starts_with(archive::MAGIC) {
                // Any archive is read like a workbook, once it is whole.
                Some(InputFormat::Xlsx)
            } else {
                binary_format(&magic, options)?
            };
            match format {
                _ if feed.has_ended() => {
                    let mut bytes = Vec::new();
                    feed.read_to_end(&mut bytes)?;
                    Stored::memory(bytes.into(), progress)
                }
                None => return text::read_live(feed, options, &tell, sink),
                Some(InputFormat::Arrow) if !magic.starts_with(binary::ARROW_FILE) => {
                    return binary::read_live_arrow(feed, options, &tell, sink);
                }
                Some(_) => Stored::spooled(feed, progress)?,
            }
        }
    };
    if is_file && !sink.wants_file(&stored, options)? {
        return Ok(ReadReport { dialect: "skipped".into(), ..ReadReport::default() });
    }

    let report = read_stored(&stored, options, sink)?;
    if is_file {
        sink.has_read_file(&stored, options)?;
    }
    Ok(report)
}

/// Reads a file, which may have come out of an archive.
pub(super) fn read_stored(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let mut magic = Vec::new();
    stored.open()?.take(MAGIC_BYTES as u64).read_to_end(&mut magic)?;
    if magic.starts_with(archive::MAGIC)
        && let Some(report) = archive::read(stored, options, sink)?
    {
        return Ok(report);
    }

    match binary_format(&magic, options)? {
        _ if magic.is_empty() => Err(Problem::new(ProblemKind::Empty, "it is empty; there is nothing to read").into()),
        Some(InputFormat::Parquet) => binary::read_parquet(stored, options, sink),
        Some(InputFormat::Arrow) => binary::read_arrow(stored, magic.starts_with(binary::ARROW_FILE), options, sink),
        Some(InputFormat::Xlsx) => workbook::read(stored, magic.starts_with(workbook::XLS), options, sink),
        Some(InputFormat::Frames) => binary::read_frames(stored, options, sink),
        None if options.format.is_none() && binary::holds_frames(stored)? => binary::read_frames(stored, options, sink),
        _ => text::read(stored, options, sink),
    }
}

/// The format of an input that is not text.
fn binary_format(magic: &[u8], options: &ReadOptions) -> Result<Option<InputFormat>> {
    let refuse = |what: &str, advice: &str| {
        Err(Problem::new(ProblemKind::Unsupported, format!("it is {what}, which cannot be read; {advice}")).into())
    };
    let found = match magic {
        [b'P', b'A', b'R', b'1', next, ..] if !next.is_ascii_graphic() => Some(InputFormat::Parquet),
        _ if magic.starts_with(archive::MAGIC) || magic.starts_with(workbook::XLS) => Some(InputFormat::Xlsx),
        // Streams from before Arrow 0.15 start with the length of their schema.
        [0xff, 0xff, 0xff, 0xff, ..] | [_, _, _, 0, 4..=64, 0, 0, 0, ..] if !magic.starts_with(&[0xff, 0xfe]) => {
            Some(InputFormat::Arrow)
        }
        _ if magic.starts_with(binary::ARROW_FILE) => Some(InputFormat::Arrow),
        [b'B', b'Z', b'h', _, 0x31, 0x41, ..] => return refuse("compressed with bzip2", "unpack it first"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => return refuse("compressed with xz", "unpack it first"),
        [b'7', b'z', 0xbc, 0xaf, ..] => return refuse("a 7z archive", "unpack it first"),
        _ if magic.starts_with(b"SQLite format 3") => return refuse("an SQLite database", "export a table as CSV"),
        _ => None,
    };
    match (options.format, found) {
        (Some(InputFormat::Csv | InputFormat::Json | InputFormat::LineProtocol), Some(found)) => Err(Problem::new(
            ProblemKind::Unsupported,
            wording![format!("it is {found}, not text; leave out "), Setting::Format.named()],
        )
        .into()),
        (Some(InputFormat::Csv | InputFormat::Json | InputFormat::LineProtocol), None) => Ok(None),
        (given, found) => Ok(given.or(found)),
    }
}
