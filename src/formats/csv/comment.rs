//! Tells a comment from a row that starts with `#`, as one does whose tag is `#ops` or whose time is `#REF!`.

use super::sample::{Class, Sample};
use crate::formats::cell::missing;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::pattern::Pattern;

/// How much a line that starts with `#` is like the rows of its table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    Comment,
    /// It fits a table of times and text, but so would a line of names.
    Words,
    /// It has values where the rows have them.
    Row,
}

/// What the rows of a table look like.
pub(super) struct RowShape {
    least_fields: usize,
    /// The columns after the first in which the rows have times or numbers.
    value_columns: Vec<usize>,
    pattern: Option<Pattern>,
}

impl RowShape {
    pub(super) fn of(sample: &Sample) -> Self {
        let width = sample.shape.map_or(0, |shape| shape.width);

        Self {
            least_fields: sample.used_width.max(1),
            value_columns: (1..width).filter(|&at| sample.has_values_in(at)).collect(),
            pattern: sample.pattern.clone(),
        }
    }

    /// Judges a line by its `cells`, of which the first starts with `#`.
    pub(super) fn likeness(&self, cells: &[impl AsRef<str>]) -> Likeness {
        let first = cells.first().map_or("", AsRef::as_ref);
        if cells.len() < self.least_fields {
            return if cells.len() > 1 && is_error(first) { Likeness::Row } else { Likeness::Comment };
        }

        let names_the_time = names::rank(first.trim_start_matches('#')) == Rank::Plain;
        if opens_prose(first) && !is_error(first) || names_the_time {
            return Likeness::Comment;
        }

        let (mut values, mut words) = (0, 0);
        for cell in self.value_columns.iter().filter_map(|&at| cells.get(at)).map(AsRef::as_ref) {
            match Class::of(cell, self.pattern.as_ref()) {
                Class::Empty => {}
                Class::Word if !is_error(cell) => words += 1,
                _ => values += 1,
            }
        }

        let is_full = cells.len() > 1 && cells.iter().all(|cell| !cell.as_ref().is_empty());
        if words > values {
            Likeness::Comment
        } else if values > 0 || is_error(first) {
            Likeness::Row
        } else if is_full && !first.contains(' ') {
            Likeness::Words
        } else {
            Likeness::Comment
        }
    }
}

/// Whether the hashes that start a cell stand apart from what follows, as they do in no name or error.
pub(super) fn opens_prose(cell: &str) -> bool {
    cell.trim_start_matches('#').chars().next().is_none_or(char::is_whitespace)
}

/// Whether a cell is what a spreadsheet shows, in any language, in place of a value: `#REF!`, `#NAME?` or `#N/A`.
fn is_error(cell: &str) -> bool {
    /// A column that is too narrow shows hashes. Fewer than these start a comment.
    const OVERFLOW: &str = "#####";

    let is_code = cell.ends_with(['!', '?']) && !cell.contains(' ');
    let overflows = cell.starts_with(OVERFLOW) && cell.bytes().all(|byte| byte == b'#');
    cell.starts_with('#') && (is_code || overflows || missing::is_mark(cell))
}
