//! Finds where the rows begin, before anything is known of the header.

use super::comment::{Likeness, RowShape};
use super::sample::{Class, Line, Sample, Shape};

/// The index of the first line, from `from` on, that is surely a row. Bad rows may stand between it and the header.
pub(super) fn start(sample: &Sample, shape: Shape, from: usize) -> usize {
    let lines = &sample.lines;
    let least_fields = sample.rows().map(Line::used).min().unwrap_or(1);
    let hashes_start_rows = sample.rows().filter(|row| row.comment).count() * 2 > sample.rows().count();
    let has_key = |line: &Line| shape.has_key(line) && (hashes_start_rows || !line.comment);

    // The first whole row, and the rows above it that were cut short.
    let whole = (from..lines.len()).find(|&at| has_key(&lines[at]) && lines[at].cells.len() >= least_fields);
    let whole = whole.unwrap_or(lines.len());
    let cut = (from..whole).rev().take_while(|&at| has_key(&lines[at]) && !is_detail(sample, shape, &lines[at]));
    let first = cut.last().unwrap_or(whole);

    // Rows above those may start with `#`, and have comments among them. They end where a header could stand.
    let row_shape = RowShape::of(sample);
    let is_hashed_row = |line: &Line| {
        let is_whole = shape.has_key(line) && line.cells.len() == shape.width;
        let has_label = line.cells.iter().any(|cell| cell.ends_with(':'));
        line.comment && (is_whole || !has_label && row_shape.likeness(&line.cells) == Likeness::Row)
    };
    let is_aside = |line: &Line| line.used() == 0 || line.comment && (from > 0 || line.used() < least_fields);
    let above = (from..first).rev().take_while(|&at| is_hashed_row(&lines[at]) || is_aside(&lines[at]));
    above.filter(|&at| is_hashed_row(&lines[at])).last().unwrap_or(first)
}

/// Whether a line that starts like the rows of numbers is too short and too wordy for one: `37.70 105.92 2317 m`.
fn is_detail(sample: &Sample, shape: Shape, line: &Line) -> bool {
    shape.class == Class::Number && line.cells.len() * 2 <= shape.width && has_words_over_values(sample, shape, line)
}

/// Whether a line has a word where the rows have values, their time aside.
pub(super) fn has_words_over_values(sample: &Sample, shape: Shape, line: &Line) -> bool {
    (0..line.cells.len()).any(|at| at != shape.key && line.classes[at] == Class::Word && sample.has_values_in(at))
}
