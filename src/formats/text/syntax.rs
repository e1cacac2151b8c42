//! The three text formats behind one face.

use std::borrow::Cow;

use encoding_rs::Encoding;

use super::blocks::{Block, Lines, undecodable};
use super::gaps::without_gaps;
use crate::formats::choices::{DecimalMark, InputFormat};
use crate::formats::diagnostics::{Note, Problem};
use crate::formats::error::Result;
use crate::formats::grid::Split;
use crate::formats::options::ReadOptions;
use crate::formats::plan::{Conventions, Quotes};
use crate::formats::report::ReadReport;
use crate::formats::{csv, json, line_protocol};

/// How a text is laid out, as its start shows.
pub(super) struct Syntax {
    kind: Kind,
    /// The offset of the first record.
    pub(super) start: usize,
    pub(super) conventions: Conventions,
    pub(super) notes: Vec<Note>,
}

enum Kind {
    Csv(Box<csv::Table>),
    Json(json::Framing),
    /// With one table for all measurements, or not.
    LineProtocol(bool),
}

impl Syntax {
    /// None while `head` holds no record yet.
    pub(super) fn detect(head: &str, ended: bool, options: &ReadOptions) -> Result<Option<Self>> {
        // As spaces, the NULs of a gap keep every offset, and hide nothing.
        let masked: Cow<str> = if head.contains('\0') { head.replace('\0', " ").into() } else { head.into() };
        let text = masked.trim_start_matches('\u{feff}');
        let lines = if ended { text } else { &text[..text.rfind(['\n', '\r']).map_or(0, |end| end + 1)] };
        let format = match options.format {
            _ if text.trim().is_empty() => return Ok(None),
            Some(format) => format,
            None if options.delimiter.is_some() || options.header.is_some() => InputFormat::Csv,
            None if json::first_record(text).is_some() => InputFormat::Json,
            None if line_protocol::looks_like(lines) => InputFormat::LineProtocol,
            None => InputFormat::Csv,
        };
        let mut notes = Vec::new();
        let fixed = Conventions { decimal: Some(DecimalMark::Point), ..Conventions::default() };
        let found = match format {
            InputFormat::Json => json::Framing::detect(text, ended, options, &mut notes).map(|(framing, start)| {
                let quotes = if framing == json::Framing::Lines { Quotes::JsonLines } else { Quotes::JsonDocument };
                (Kind::Json(framing), start, Conventions { quotes, ..fixed })
            }),
            InputFormat::LineProtocol => {
                Some((Kind::LineProtocol(options.table.is_some()), 0, Conventions { line_protocol: true, ..fixed }))
            }
            _ => csv::detect(lines, ended, options, &mut notes)?
                .map(|(table, start, conventions)| (Kind::Csv(Box::new(table)), start, conventions)),
        };
        Ok(found.map(|(kind, start, conventions)| Self {
            kind,
            start: start + head.len() - text.len(),
            conventions,
            notes,
        }))
    }

    /// Whether the text is JSON that can be read only as a whole.
    pub(super) fn is_document(&self) -> bool {
        matches!(self.kind, Kind::Json(json::Framing::Document))
    }

    pub(super) fn is_headerless(&self) -> bool {
        matches!(self.kind, Kind::Csv(_)) && self.conventions.headings.values().all(|heading| heading.unnamed)
    }

    pub(super) fn described(&self, mut report: ReadReport, encoding: &'static Encoding) -> ReadReport {
        let format = match &self.kind {
            Kind::Csv(table) => format!("CSV with {}", table.dialect.delimiter),
            Kind::Json(json::Framing::Lines) => "JSON Lines".to_owned(),
            Kind::Json(_) => "JSON".to_owned(),
            Kind::LineProtocol(_) => InputFormat::LineProtocol.to_string(),
        };
        report.dialect = format!("{format}, {}", encoding.name());
        report.diagnostics.splice(..0, self.notes.iter().cloned());
        report
    }

    pub(super) fn cutter(&self) -> Cutter {
        match &self.kind {
            Kind::Csv(table) => Cutter::Csv(table.dialect),
            Kind::Json(json::Framing::Lines) => Cutter::Lines,
            Kind::LineProtocol(_) => Cutter::Points,
            Kind::Json(framing) => Cutter::Json(json::Cutter::new(*framing)),
        }
    }

    pub(super) fn split(&self, Block { bytes, line }: Block) -> Result<Split> {
        let mut bad = Vec::new();
        let text =
            String::from_utf8(bytes).unwrap_or_else(|error| without_faulty_lines(error.as_bytes(), line, &mut bad));
        // Only a record of JSON shows that it is whole.
        let is_whole =
            |piece: &str| matches!(self.kind, Kind::Json(_)) && piece.trim_end_matches([' ', ',']).ends_with('}');
        let text = without_gaps(text, line, is_whole, &mut bad);

        let mut split = match &self.kind {
            Kind::Csv(table) => table.split(text, line),
            Kind::Json(framing) => json::split(text, line, *framing),
            Kind::LineProtocol(one_table) => line_protocol::split(text, line, *one_table),
        }?;
        split.bad.splice(..0, bad);
        Ok(split)
    }
}

/// Empties the lines that are not UTF-8, and reports them.
fn without_faulty_lines(bytes: &[u8], first: u64, bad: &mut Vec<Problem>) -> String {
    let mut text = String::new();
    for (span, line) in Lines::new(bytes).zip(first..) {
        match std::str::from_utf8(&bytes[span]) {
            Ok(sound) => text += sound,
            Err(_) => bad.push(undecodable(line)),
        }
        text.push('\n');
    }
    text
}

/// Finds where records end.
pub(super) enum Cutter {
    Lines,
    Points,
    Csv(csv::Dialect),
    Json(json::Cutter),
}

impl Cutter {
    /// The length of the whole records at the start of `bytes`. At the end of the input, all is taken.
    pub(super) fn cut(&mut self, bytes: &[u8], ended: bool) -> Result<usize, Problem> {
        match self {
            Self::Json(cutter) => cutter.cut(bytes, ended),
            _ if ended => Ok(bytes.len()),
            Self::Lines => Ok(memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |end| end + 1)),
            Self::Points => Ok(line_protocol::cut(bytes)),
            Self::Csv(dialect) => Ok(dialect.cut(bytes)),
        }
    }
}
