//! How much a candidate looks like the names of the columns.
//!
//! A score starts as the share of the columns that get a different word, from 0 to 1. The constants are added to it.
//! Each is sized by the evidence that it has to outweigh.

use std::collections::HashSet;

use super::line::{Above, cells, is_like_a_row};
use super::listed::List;
use crate::formats::cell::vocabulary::{is_type, is_unit};
use crate::formats::csv::sample::{Class, Sample, Shape};
use crate::formats::time::names::{self, Part, Rank};

/// What a word is worth that reads as a unit or a type. It is not nothing, as `V` and `count` are names too.
const DESCRIPTION: f64 = 0.3;
/// For the name of a time over the time: enough to beat a line of longer descriptions beside it.
const NAMES_THE_TIME: f64 = 0.5;
const HINTS_AT_THE_TIME: f64 = 0.25;
/// For each sign of another kind of line: a pattern over the time, cells past the rows' last, or a `#`. It decides
/// between lines that are otherwise alike.
const DOUBT: f64 = -0.2;
/// For a line with the column that the options name as the time. No other line can reach it.
pub(super) const HAS_GIVEN_TIME: f64 = 3.0;
/// Any line of words above the rows is better than no names.
pub(super) const LEAST: f64 = 0.02;
/// For names that take in the line above them, over the same names without it.
pub(super) const STACKED: f64 = 0.1;
/// What a list is worth at most: less than a line of names under it, even one behind a `#`.
const LISTED: f64 = 0.5;
/// For a line where there is a list too: enough to win, or to lose, whatever its words.
const DECISIVE: f64 = 1.0;

/// The score of the line `at`. None if it has values more than words.
pub(super) fn of_line(sample: &Sample, shape: Shape, at: usize) -> Option<f64> {
    let line = &sample.lines[at];
    let cells = cells(sample, at);
    let classes = &line.classes[line.cells.len() - cells.len()..];

    let is_word = |(cell, class): &(&&str, &Class)| !class.is_value() && cell.chars().any(char::is_alphanumeric);
    let words: Vec<&str> = cells.iter().zip(classes).take(shape.width).filter(is_word).map(|(cell, _)| *cell).collect();
    let timed = over_the_time(cells.get(shape.key).copied().unwrap_or_default());

    let values = line.classes.iter().filter(|class| class.is_value()).count();
    if timed <= 0.0 && is_like_a_row(sample, line) && values >= different(&words) {
        return None;
    }

    let overflows = cells.iter().skip(shape.width).any(|cell| !cell.is_empty());
    let doubts = f64::from(overflows) + f64::from(line.comment);
    Some((worth(&words) / shape.width as f64 + timed + DOUBT * doubts).max(LEAST))
}

pub(super) fn of_list(names: &[&str]) -> f64 {
    LISTED * worth(names) / names.len() as f64
}

/// What is added to the `score` of the line `at` where there is a list too.
///
/// The list's own lines, and the details around it, may have as many fields as the rows by chance. So a line holds
/// over it only if it names the time too, or is all words and stands between the list and the rows.
pub(super) fn beside_list(above: &Above, at: usize, score: f64, list: &List) -> f64 {
    let line = &above.sample.lines[at];
    let is_detail = line.has_values() || line.cells.iter().any(|cell| cell == "=" || cell == ":");
    let is_placed = at > list.last_line && above.adjoins_rows(at) && !is_detail;

    match (is_placed, line.comment) {
        _ if score > 1.0 => 0.0,
        (true, false) => DECISIVE,
        (true, true) => 0.0,
        (false, _) => -DECISIVE,
    }
}

/// How many columns some words can name.
fn worth(words: &[&str]) -> f64 {
    let descriptions = words.iter().filter(|word| is_unit(word) || is_type(word)).count();
    different(words) as f64 - (1.0 - DESCRIPTION) * descriptions as f64
}

fn different(words: &[&str]) -> usize {
    words.iter().collect::<HashSet<_>>().len()
}

/// What the cell over the rows' time says for its line.
fn over_the_time(cell: &str) -> f64 {
    match names::rank(cell) {
        // "UTC" and "yr" are on a line of units, but "t" is a name.
        Rank::Plain if !is_unit(cell) || cell.len() == 1 => NAMES_THE_TIME,
        _ if Part::Year.is_named(cell) && !is_unit(cell) => NAMES_THE_TIME,
        // A pattern such as dd/MM/yyyy describes the time, and does not name it.
        _ if names::date_order(cell).is_some() => DOUBT,
        Rank::Like => HINTS_AT_THE_TIME,
        _ => 0.0,
    }
}
