//! What the text formats share: decoding, telling them apart, and blocks of whole records.

mod blocks;
mod encoding;
mod gaps;
mod syntax;

use std::io::Read;

use encoding_rs::{Encoding, UTF_8};

use self::blocks::{Block, Blocks};
pub(crate) use self::blocks::{Lines, line_ends};
use self::encoding::Decoded;
use self::syntax::Syntax;
use super::cell::missing::Nulls;
use super::diagnostics::{Note, NoteKind, ProblemKind, Setting};
use super::error::Result;
use super::feed::Feed;
use super::grid::Split;
use super::input::Stored;
use super::options::ReadOptions;
use super::plan::survey::Survey;
use super::plan::{Conventions, Plan};
use super::report::{Notice, ReadReport, Sink};
use super::{json, live, whole};

/// Lines that a live feed may start with that look like rows, but hold no time: a device's greeting.
const GREETING_LINES: u64 = 32;

pub(crate) fn read(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let marked = encoding::marked(&encoding::start(stored.open()?)?)?;
    if let Some(encoding) = marked.or(options.encoding.map(|encoding| encoding.0)) {
        return read_as(stored, encoding, options, sink);
    }
    // Bytes that are not UTF-8 may come anywhere, so the guess waits until some do.
    if !options.skip_bad_rows {
        match read_as(stored, UTF_8, options, sink) {
            Err(error) if error.is(ProblemKind::Encoding) => sink.restart()?,
            outcome => return outcome,
        }
    }
    let encoding = encoding::guess(stored.open()?)?;
    let mut report = read_as(stored, encoding, options, sink)?;
    report.diagnostics.splice(..0, guess_note(encoding));
    Ok(report)
}

fn guess_note(encoding: &'static Encoding) -> Option<Note> {
    let message = format!("the text is not UTF-8, and reads best as {}", encoding.name());
    (encoding != UTF_8).then(|| Note::new(NoteKind::Encoding, message).overruled_by(Setting::Encoding))
}

fn read_as(
    stored: &Stored,
    encoding: &'static Encoding,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let mut blocks = Blocks::new(Decoded::new(stored.open()?, encoding), false);
    let syntax = blocks.detect(|head, ended| Syntax::detect(head, ended, options))?;
    if syntax.is_document() {
        return Ok(syntax.described(read_document(blocks, &syntax, options, sink)?, encoding));
    }

    drop(blocks);
    if syntax.conventions.line_protocol {
        sink.expect_points();
    }
    let report = whole::read(&File { stored, encoding, syntax: &syntax }, options, sink)?;
    Ok(syntax.described(report, encoding))
}

fn read_document(
    blocks: Blocks<impl Read>,
    syntax: &Syntax,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let (text, first_line) = blocks.whole(syntax)?;
    json::document::read(&text, first_line, &syntax.conventions, options, sink)
}

struct File<'a> {
    stored: &'a Stored,
    encoding: &'static Encoding,
    syntax: &'a Syntax,
}

impl whole::Source for File<'_> {
    type Block = Block;

    fn blocks(&self) -> Result<impl Iterator<Item = Result<Block>> + Send> {
        Blocks::new(Decoded::new(self.stored.open()?, self.encoding), false).records(self.syntax)
    }

    fn split(&self, block: Block) -> Result<Split> {
        self.syntax.split(block)
    }

    fn conventions(&self) -> &Conventions {
        &self.syntax.conventions
    }
}

pub(crate) fn read_live(
    mut feed: Feed,
    options: &ReadOptions,
    tell: &dyn Fn(Notice),
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let encoding = match encoding::marked(feed.peeked())?.or(options.encoding.map(|encoding| encoding.0)) {
        Some(encoding) => encoding,
        None => {
            let whole_lines = memchr::memrchr2(b'\n', b'\r', feed.peeked()).map_or(0, |end| end + 1);
            let encoding = encoding::guess(&feed.peeked()[..whole_lines])?;
            guess_note(encoding).inspect(|note| note.tell(options.interface, tell));
            encoding
        }
    };
    let mut blocks = Blocks::new(Decoded::new(&mut feed, encoding), true);
    let syntax = blocks.detect(|head, ended| {
        let syntax = Syntax::detect(head, ended, options)?;
        Ok(syntax.filter(|syntax| ended || !is_greeting(head, syntax, options)))
    })?;
    if syntax.is_document() {
        return Ok(syntax.described(read_document(blocks, &syntax, options, sink)?, encoding));
    }

    syntax.notes.iter().for_each(|note| note.tell(options.interface, tell));
    if syntax.conventions.line_protocol {
        sink.expect_points();
    }
    let splits = blocks.records(&syntax)?.map(|block| syntax.split(block?));
    Ok(syntax.described(live::read(splits, &syntax.conventions, options, tell, sink)?, encoding))
}

fn is_greeting(head: &str, syntax: &Syntax, options: &ReadOptions) -> bool {
    if !syntax.is_headerless() || line_ends(head.as_bytes()) >= GREETING_LINES {
        return false;
    }
    let split = syntax.split(Block { bytes: head.as_bytes()[syntax.start..].into(), line: 1 });
    let plan = split.and_then(|split| Plan::new(&Survey::of(&split, &Nulls::default()), &syntax.conventions, options));
    plan.is_err_and(|error| error.is(ProblemKind::NoTime))
}
