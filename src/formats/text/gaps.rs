//! The runs of NUL bytes that a loss of power leaves in a log, where rows never reached the disk.
//!
//! The logger then goes on after them, often on the same line.

use super::blocks::Lines;
use crate::formats::diagnostics::{Problem, ProblemKind, shown};

/// Fewer NULs than this before more text may be part of a value.
const SHORTEST_BEFORE_ROW: usize = 8;
/// Fewer than this at the end of a field may pad a string of fixed width, which seldom has more than 255 bytes.
const SHORTEST_ANYWHERE: usize = 256;

/// Takes the gaps out of `text`, and keeps its lines. What stands before a gap on its line may have lost digits, and is
/// a bad row unless it `is_whole`.
pub(super) fn without_gaps(
    text: String,
    first_line: u64,
    is_whole: impl Fn(&str) -> bool,
    bad: &mut Vec<Problem>,
) -> String {
    if memchr::memchr(0, text.as_bytes()).is_none() {
        return text;
    }

    let mut mended = String::with_capacity(text.len());
    for (span, line) in Lines::new(text.as_bytes()).zip(first_line..) {
        let mut rest = &text[span.clone()];
        while let Some((before, after)) = split_at_gap(rest) {
            if is_whole(before) {
                mended += before;
            } else if !before.trim().is_empty() {
                let message = format!("{} is cut off by NUL bytes, as after a loss of power", shown(before));
                bad.push(Problem::new(ProblemKind::BrokenRow, message).on_line(line));
            }
            rest = after;
        }

        let after = &text[span.end..];
        mended += rest;
        mended += &after[..if after.starts_with("\r\n") { 2 } else { after.len().min(1) }];
    }
    mended
}

/// What stands before and after the first gap in a line.
fn split_at_gap(line: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    loop {
        let start = from + line[from..].find('\0')?;
        let after = line[start..].trim_start_matches('\0');
        from = line.len() - after.len();

        let starts_a_row = after.trim_start_matches(' ').starts_with(|c: char| c.is_alphanumeric() || "{-".contains(c))
            || after.strip_prefix('"').is_some_and(|field| field.starts_with(char::is_alphanumeric));
        let shortest = if starts_a_row { SHORTEST_BEFORE_ROW } else { SHORTEST_ANYWHERE };
        if start == 0 || from - start >= shortest {
            return Some((&line[..start], after));
        }
    }
}
