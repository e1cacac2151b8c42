//! Where the records of a JSON text start and end.

use memchr::memchr2;
use serde::de::IgnoredAny;

use super::document::{self, Verdict};
use super::{is_filler, is_remark, without_last_remarks};
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, shown, wording};
use crate::formats::limits;
use crate::formats::options::ReadOptions;
use crate::formats::text::Lines;
use crate::formats::time::names::{self, Rank};

/// Lines of titles that may stand above the first record, comments aside.
const TITLE_LINES: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Framing {
    /// A record on each line, so that a broken one harms no other.
    Lines,
    /// Records in arrays or one after the other, over any number of lines.
    Free,
    /// An array of records inside one object, as web services answer. This many brackets are open around it.
    Wrapped(usize),
    /// Any other shape: see [`document`].
    Document,
}

/// The bytes that are not inside a string, with their offsets. A string shows as its closing quote.
pub(super) fn outside_strings(bytes: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        if *bytes.get(at)? == b'"' {
            at += 1;
            while *bytes.get(at)? != b'"' {
                at += 1 + usize::from(bytes[at] == b'\\');
            }
        }
        at += 1;
        Some((at - 1, bytes[at - 1]))
    })
}

pub(super) enum End {
    At(usize),
    Missing,
    TooDeep,
}

/// The end of the object that `bytes` starts with.
pub(super) fn record_end(bytes: &[u8]) -> End {
    let mut depth = 0;
    for (at, byte) in outside_strings(bytes) {
        match byte {
            b'{' | b'[' if depth == limits::NESTING => return End::TooDeep,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth <= 1 => return End::At(at + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    End::Missing
}

/// The offset of the line on which JSON starts, if the text is JSON.
pub(crate) fn first_record(text: &str) -> Option<usize> {
    let starts_json = |text: &str| {
        let inner = text.trim_start_matches(|c: char| c.is_whitespace() || c == '[' || c == '\x1e');
        let opens = inner
            .strip_prefix('{')
            .is_some_and(|keys| keys.trim_start().chars().next().is_none_or(|c| "\"}'".contains(c)));
        opens
            || starts_lists(text)
            || text.trim_start().starts_with('[') && (inner.is_empty() || inner.starts_with(']'))
    };
    let is_aside = |line: &str| line.is_empty() || line.starts_with("//") || line.starts_with('#');
    let lines = Lines::new(text.as_bytes()).filter(|line| !is_aside(text[line.clone()].trim()));
    // Under a header, JSON in the first field of a row is not a record.
    let is_whole = |at: usize, line: &str| at == 0 || line.trim_end().ends_with(['{', '}', '[', ']', ',']);
    let mut lines = lines.take(TITLE_LINES + 1).enumerate();
    lines
        .find(|(at, line)| starts_json(&text[line.start..]) && is_whole(*at, &text[line.clone()]))
        .map(|(_, line)| line.start)
}

/// Whether a text starts with a list of lists, or with a line that is a list of several values.
fn starts_lists(text: &str) -> bool {
    let Some(inside) = text.trim_start().strip_prefix('[') else { return false };
    let line = text.trim_start().lines().next().unwrap_or_default();
    inside.trim_start().starts_with('[')
        || serde_json::from_str::<Vec<IgnoredAny>>(line).is_ok_and(|list| list.len() > 1)
}

fn key_before(text: &str, colon: usize) -> Option<&str> {
    text[..colon].trim_end().strip_suffix('"')?.rsplit('"').next()
}

/// The keys of the object that `text` starts with, each with the text from its value on.
fn entries(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut depth = 0;
    let inside = outside_strings(text.as_bytes()).map_while(move |(at, byte)| {
        depth += i32::from(b"{[".contains(&byte)) - i32::from(b"}]".contains(&byte));
        (1..=limits::NESTING as i32).contains(&depth).then_some((at, byte, depth))
    });
    let colons = inside.filter(|&(_, byte, depth)| byte == b':' && depth == 1);
    colons.filter_map(|(at, ..)| Some((key_before(text, at)?, text[at + 1..].trim_start())))
}

fn has_own_time(object: &str) -> bool {
    entries(object).any(|(key, value)| names::rank(key) == Rank::Plain && !value.starts_with(['{', '[']))
}

/// The key and the offset of the first array of objects that have a key named like a time.
fn timed_records(text: &str) -> Option<(&str, usize)> {
    let is_timed =
        |record| entries(record).any(|(key, value)| names::rank(key) > Rank::None && !value.starts_with('['));
    outside_strings(text.as_bytes()).filter(|&(_, byte)| byte == b':').find_map(|(colon, _)| {
        let array = text[colon + 1..].trim_start();
        let record = array.strip_prefix('[')?.trim_start();
        (record.starts_with('{') && is_timed(record)).then_some((key_before(text, colon)?, text.len() - array.len()))
    })
}

/// How many brackets are open after `byte`, which is in no string.
pub(super) fn depth_after(depth: usize, byte: u8) -> usize {
    match byte {
        b'{' | b'[' => depth + 1,
        b'}' | b']' => depth.saturating_sub(1),
        _ => depth,
    }
}

/// The text that follows once `depth` open brackets have closed.
fn after_document(text: &str, mut depth: usize) -> &str {
    let closes_the_last = |&(_, byte): &(usize, u8)| {
        depth = depth_after(depth, byte);
        depth == 0
    };
    outside_strings(text.as_bytes()).find(closes_the_last).map_or("", |(at, _)| &text[at + 1..])
}

impl Framing {
    /// The framing, and the offset where records start. None while the first record is not whole.
    pub(crate) fn detect(
        text: &str,
        ended: bool,
        options: &ReadOptions,
        notes: &mut Vec<Note>,
    ) -> Option<(Self, usize)> {
        let start = first_record(text).unwrap_or(0);
        // What looks like the tail of a record is a bad row, and no title.
        let from = if text[..start].contains(['{', '}']) { 0 } else { start };
        if !text[..from].trim().is_empty() {
            notes.push(Note::new(NoteKind::Layout, "the lines above the first record are not JSON, and were left out"));
        }

        let json = text[start..].trim_start();
        let head = Head { json, ended, is_all_in_reach: text.len() <= limits::RECORD_BYTES, options };
        let (framing, array) = match json.as_bytes().first() {
            _ if options.member.is_some() => (Self::Document, None),
            Some(b'[') => (head.framing_of_array()?, None),
            _ => head.framing_of_object(notes)?,
        };
        Some((framing, array.map_or(from, |array| text.len() - json.len() + array)))
    }
}

/// The start of a JSON text. Its methods give None while they need to see more.
struct Head<'a> {
    json: &'a str,
    ended: bool,
    /// A record that has not ended yet still may within the limit.
    is_all_in_reach: bool,
    options: &'a ReadOptions,
}

impl Head<'_> {
    fn framing_of_array(&self) -> Option<Framing> {
        let first = self.json.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
        let is_document = match first.as_bytes().first() {
            Some(b'{') => self.is_document(first, true)?,
            None if !self.ended && self.is_all_in_reach => return None,
            None | Some(b']') => false,
            Some(_) => starts_lists(self.json),
        };
        Some(if is_document { Framing::Document } else { Framing::Free })
    }

    /// The framing, and the offset of a wrapped array.
    fn framing_of_object(&self, notes: &mut Vec<Note>) -> Option<(Framing, Option<usize>)> {
        let json = self.json;
        let first_line = &json[..memchr2(b'\n', b'\r', json.as_bytes()).unwrap_or(json.len())];
        if first_line.len() > 1 && json[first_line.len()..].trim_start_matches(['\n', '\r']).starts_with('{') {
            let is_whole = matches!(record_end(first_line.as_bytes()), End::At(_));
            return Some((
                if is_whole && self.is_document(json, true)? { Framing::Document } else { Framing::Lines },
                None,
            ));
        }

        let end = record_end(json.as_bytes());
        let is_one_line = matches!(end, End::At(end) if end <= first_line.len());
        let is_alone = match end {
            End::At(end) => self.ended && json[end..].trim().is_empty(),
            End::Missing => true,
            End::TooDeep => false,
        };
        let Some((key, array)) = is_alone.then(|| timed_records(json)).flatten() else {
            let of_records = if matches!(end, End::At(_)) && !is_one_line { Framing::Free } else { Framing::Lines };
            return Some((if self.is_document(json, false)? { Framing::Document } else { of_records }, None));
        };

        // It must read as it would with more lines after it.
        if is_one_line && has_own_time(json) {
            let fact = format!(
                "the object has its own time, so it is one row; if the records are under {}, pass ",
                shown(key)
            );
            notes.push(Note::new(NoteKind::Layout, wording![fact, Setting::Member.to(key)]));
            return Some((Framing::Lines, None));
        }

        // Inside another array, the records are those of one series among several, which has labels.
        let open = open_brackets(&json[..array]);
        if open.contains(&b'[') && self.is_all_in_reach && self.is_document(json, false)? {
            return Some((Framing::Document, None));
        }

        let message = format!("the records are those under the key {}, and the other keys were left out", shown(key));
        notes.push(Note::new(NoteKind::Layout, message));
        Some((Framing::Wrapped(open.len()), Some(array)))
    }

    /// Whether the object that `text` starts with holds a table, and is no record. It may be one `of_several`.
    fn is_document(&self, text: &str, of_several: bool) -> Option<bool> {
        match record_end(text.as_bytes()) {
            _ if !text.starts_with('{') => Some(false),
            End::At(end) => {
                let is_alone = !of_several && without_last_remarks(&text[end..]).is_empty();
                match document::judge(&text[..end], is_alone, self.options) {
                    Verdict::Record => Some(false),
                    Verdict::Table => Some(true),
                    Verdict::TableIfAlone => self.ended.then_some(true),
                }
            }
            End::Missing if !self.ended => (!self.is_all_in_reach).then_some(true),
            End::Missing | End::TooDeep => Some(false),
        }
    }
}

/// The brackets that are still open at the end of `text`, the outermost first.
fn open_brackets(text: &str) -> Vec<u8> {
    let mut open = Vec::new();
    for (_, byte) in outside_strings(text.as_bytes()) {
        match byte {
            b'{' | b'[' => open.push(byte),
            b'}' | b']' => open.truncate(open.len().saturating_sub(1)),
            _ => {}
        }
    }
    open
}

/// Cuts between records that may span lines.
pub(crate) struct Cutter {
    /// For a wrapped array, the brackets that are open around it.
    wrapped: Option<usize>,
    open_arrays: usize,
    /// The wrapped array has closed.
    done: bool,
}

impl Cutter {
    pub(crate) fn new(framing: Framing) -> Self {
        let wrapped = if let Framing::Wrapped(depth) = framing { Some(depth) } else { None };
        Self { wrapped, open_arrays: 0, done: false }
    }

    /// The length of the whole records at the start of `bytes`.
    pub(crate) fn cut(&mut self, bytes: &[u8], ended: bool) -> Result<usize, Problem> {
        let mut at = 0;
        while at < bytes.len() && !self.done {
            at += match bytes[at] {
                b'{' => match record_end(&bytes[at..]) {
                    End::At(length) => length,
                    End::Missing if !ended => return Ok(at),
                    End::Missing | End::TooDeep => bytes.len() - at,
                },
                b'[' if self.open_arrays == limits::NESTING => return Err(limits::too_deep()),
                b'[' => {
                    self.open_arrays += 1;
                    1
                }
                b']' => {
                    self.open_arrays = self.open_arrays.saturating_sub(1);
                    self.done = self.wrapped.is_some() && self.open_arrays == 0;
                    1
                }
                byte if byte == b',' || byte.is_ascii_whitespace() => 1,
                _ => match memchr2(b'\n', b'\r', &bytes[at..]) {
                    Some(length) => length,
                    None if ended => bytes.len() - at,
                    None => return Ok(at),
                },
            };
        }
        if ended && bytes.is_empty() && self.open_arrays > 0 {
            return Err(Problem::new(
                ProblemKind::Damaged,
                "the array of records is never closed; the file may have been cut short",
            ));
        }
        if let Some(depth) = self.wrapped.filter(|_| self.done && ended && at == 0) {
            check_rest(&String::from_utf8_lossy(bytes), depth)?;
        }
        Ok(at)
    }
}

/// What follows a wrapped array is left unread, once it is clear that no more records are in it.
fn check_rest(rest: &str, depth: usize) -> Result<(), Problem> {
    if let Some((key, _)) = timed_records(rest) {
        let fault = format!("the key {} has a second array of records; pass ", shown(key));
        let advice = wording![Setting::Member, " with the key of the one that you want"];
        return Err(Problem::new(ProblemKind::SecondTable, wording![fault, advice]));
    }

    let mut lines = after_document(rest, depth).lines().map(|line| line.trim_matches(is_filler));
    match lines.find(|line| !line.is_empty() && !is_remark(line)) {
        Some(line) => Err(Problem::new(
            ProblemKind::SecondTable,
            format!("{} follows the object that holds the records; ingest each as a file of its own", shown(line)),
        )),
        None => Ok(()),
    }
}
