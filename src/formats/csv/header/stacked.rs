//! Names that take two lines, as `Temp` over `Out` does.
//!
//! A line above the names may also be a title, or name groups of columns. Those are no part of the names.

use std::collections::HashMap;
use std::ops::Range;

use super::line::cells;
use crate::formats::csv::sample::{Sample, Shape};

/// The names, if the line `at` has only their lower halves.
pub(super) fn names(sample: &Sample, shape: Shape, at: usize) -> Option<Vec<String>> {
    let upper_line = &sample.lines[at.checked_sub(1)?];
    if upper_line.has_values() || upper_line.comment != sample.lines[at].comment {
        return None;
    }

    let lower = cells(sample, at);
    let upper = if sample.is_aligned() { aligned_halves(sample, at)? } else { delimited_halves(sample, at)? };
    // A title starts at the margin, over the time, which is named by one word.
    if upper.get(shape.key).is_none_or(|half| !half.is_empty()) {
        return None;
    }
    Some(upper.iter().zip(lower).map(|(upper, lower)| format!("{upper} {lower}").trim().to_owned()).collect())
}

/// The upper halves in a delimited file. They tell repeated names apart, as groups do, but also stand over others.
fn delimited_halves(sample: &Sample, at: usize) -> Option<Vec<String>> {
    let (mut upper, lower) = (cells(sample, at - 1), cells(sample, at));
    upper.resize(lower.len(), "");

    let mut halves_over: HashMap<&str, Vec<&str>> = HashMap::new();
    for (upper, lower) in upper.iter().zip(&lower).filter(|(_, lower)| !lower.is_empty()) {
        halves_over.entry(lower).or_default().push(upper);
    }
    let tells_apart = halves_over.values().any(|halves| halves.iter().any(|half| *half != halves[0]));
    let completes = halves_over.values().any(|halves| matches!(halves[..], [half] if !half.is_empty()));
    (tells_apart && completes).then(|| upper.into_iter().map(str::to_owned).collect())
}

/// The upper halves in an aligned file, where only its place shows which name a word belongs to.
fn aligned_halves(sample: &Sample, at: usize) -> Option<Vec<String>> {
    let words = cells(sample, at - 1);
    let names = spans(&sample.lines[at].text, &cells(sample, at))?;
    let mut halves = vec![Vec::new(); names.len()];
    let mut flush = 0;

    for (word, span) in words.iter().zip(spans(&sample.lines[at - 1].text, &words)?) {
        // A word between two names starts the half of the next.
        let column = names.partition_point(|name| name.end <= span.start);
        let name = names.get(column)?;
        flush += usize::from(
            name.start == span.start
                || name.end == span.end
                || (name.start + name.end).abs_diff(span.start + span.end) <= 1,
        );
        halves[column].push(*word);
    }

    // The words of a title fall anywhere, but halves are flush or centred with their names, all but a few.
    (words.len() > 1 && flush * 4 >= words.len() * 3).then(|| halves.iter().map(|words| words.join(" ")).collect())
}

/// Where each of a line's cells stands, in characters.
fn spans(line: &str, cells: &[&str]) -> Option<Vec<Range<usize>>> {
    let mut rest = line;
    let mut end = 0;
    let span = |cell: &&str| {
        let (before, after) = rest.split_once(cell)?;
        let start = end + before.chars().count();
        (rest, end) = (after, start + cell.chars().count());
        Some(start..end)
    };
    cells.iter().map(span).collect()
}
