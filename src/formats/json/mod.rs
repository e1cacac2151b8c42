//! JSON: records, which are read as a stream, and documents of other shapes, which are read whole.

pub(crate) mod document;
mod framing;
mod record;

use memchr::memchr2;

pub(crate) use self::framing::{Cutter, Framing, first_record};
use self::framing::{End, record_end};
use self::record::Builder;
use super::diagnostics::{Place, Problem, ProblemKind, shown};
use super::error::Result;
use super::grid::Split;
use super::limits;
use super::text::line_ends;

/// Whether a character may stand between records.
fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '[' | ']' | '\u{feff}' | '\x1e' | '\0')
}

/// Whether a line is a comment, or the fence of a block that was copied from Markdown.
fn is_remark(line: &str) -> bool {
    ["//", "#", "```"].iter().any(|mark| line.starts_with(mark))
}

/// A text without the blank lines and remarks at its end.
fn without_last_remarks(text: &str) -> &str {
    let mut text = text;
    loop {
        text = text.trim_end_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a'));
        let last_line = text.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        if !is_remark(text[last_line..].trim_start()) {
            return text;
        }
        text = &text[..last_line];
    }
}

pub(crate) fn split(text: String, mut line: u64, framing: Framing) -> Result<Split> {
    let mut builder = Builder::new(&text);
    let (mut rest, mut bad) = (text.as_str(), Vec::new());
    loop {
        let record = rest.trim_start_matches(is_filler);
        line += line_ends(&rest.as_bytes()[..rest.len() - record.len()]);
        if record.is_empty() {
            break;
        }
        let line_length = || memchr2(b'\n', b'\r', record.as_bytes()).unwrap_or(record.len());
        let room = if framing == Framing::Lines { &record[..line_length()] } else { record };
        let (length, fault) = match record.starts_with('{').then(|| record_end(room.as_bytes())) {
            Some(End::At(length)) => (length, builder.record(&record[..length]).map_err(|error| error.on_line(line))?),
            Some(End::Missing) => (room.len(), Some("is cut short".to_owned())),
            Some(End::TooDeep) => return Err(limits::too_deep().on_line(line).into()),
            None if is_remark(record) => {
                rest = &record[line_length()..];
                continue;
            }
            None => (line_length(), Some("is not a JSON object".to_owned())),
        };
        if let Some(fault) = fault {
            builder.keyed.drop_record();
            bad.push(
                Problem::new(ProblemKind::BrokenRow, format!("{} {fault}", shown(&record[..length]))).on_line(line),
            );
        } else {
            builder.keyed.keep_record(Place::Line(line))?;
        }
        if framing != Framing::Lines {
            line += line_ends(&record.as_bytes()[..length]);
        }
        rest = &record[length..];
    }
    let Builder { overflow, keyed, .. } = builder;
    Ok(Split { grids: vec![keyed.finish(None, overflow.join(text))], bad })
}
