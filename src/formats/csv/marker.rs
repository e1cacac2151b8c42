//! Lines that only mark a place in a file, such as `*END*` or `[Data]`.

use crate::formats::cell::is_listed;
use crate::formats::time::names::words_of;

/// A marker has no other words.
const WORDS: &str = "begin start end of header data file eof";
/// What may stand before its words. A `#` may also stand before names.
const ORNAMENTS: [char; 8] = ['*', '-', '=', '[', '<', '$', '~', '/'];
/// Longer text is not looked into. Rules of dashes around a marker stay within a terminal's line.
const LONGEST: usize = 132;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Marker {
    /// It says that the details end, or that the data begins.
    EndOfHeader,
    Other,
}

impl Marker {
    pub(super) fn of(line: &str) -> Option<Self> {
        let text = line.trim_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c));
        if text.len() > LONGEST || text.contains(|c: char| c.is_ascii_digit() || ",;|\t".contains(c)) {
            return None;
        }

        let words = words_of(text);
        let has = |wanted: &str| words.iter().any(|word| word == wanted);
        // "start end" may be the names of two columns.
        let is_phrase = words.len() > 1 && (has("header") || has("of") || has("data") && !has("start"));
        let stands_out = text.starts_with(ORNAMENTS) || is_phrase || ["END", "EOF"].contains(&text);
        if words.is_empty() || !stands_out || !words.iter().all(|word| is_listed(WORDS, word)) {
            return None;
        }

        let ends_the_header = if has("end") { has("header") } else { has("data") };
        Some(if ends_the_header { Self::EndOfHeader } else { Self::Other })
    }
}
