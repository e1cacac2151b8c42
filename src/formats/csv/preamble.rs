//! Reads the details above a table, in the three layouts that they come in.

use super::header::Header;
use super::sample::{Class, Line, Sample};
use crate::formats::cell::number;
use crate::formats::choices::Delimiter;
use crate::formats::details::Details;
use crate::formats::time;

/// No label of a detail has more bytes, and no value that is understood.
const LONGEST_LABEL: usize = 48;
const LONGEST_VALUE: usize = 100;

/// What a header says of the table's times, and the columns whose names turned out to be labels of details.
pub(super) fn read(sample: &Sample, header: &Header) -> (Details, Vec<usize>) {
    let mut details = Details::default();
    let above = sample.lines.iter().enumerate().take(header.first_row);
    for (_, line) in above.filter(|(at, _)| Some(*at) != header.names_at()) {
        add_labelled(&mut details, &line.text, sample.delimiter);
    }

    if let Some([start, rate]) = sample.start_and_rate {
        details.add("start", &with_point(&sample.lines[start].cells[0]));
        details.add("rate", &with_point(&sample.lines[rate].cells[0]));
    }

    let labels = add_beside_names(&mut details, sample, header);
    (details, labels)
}

/// Two lines with no labels that stand above all others: a start, and then a rate, each once for every column.
pub(super) fn find_start_and_rate(lines: &[Line]) -> Option<[usize; 2]> {
    let mut with_values = lines.iter().enumerate().filter(|(_, line)| !line.comment && line.has_values());
    let [(start_at, start), (rate_at, rate), (_, row)] =
        [with_values.next()?, with_values.next()?, with_values.next()?];

    let value = |cell: &str| with_point(cell).parse::<f64>().ok();
    let is_same = |cell: &String, first: &String| cell == first || value(cell).is_some() && value(cell) == value(first);
    let repeats_one_cell = |line: &Line| line.cells[..line.used()].iter().all(|cell| is_same(cell, &line.cells[0]));
    let is_time = |line: &Line| line.classes[0] == Class::Time || time::epoch(&with_point(&line.cells[0])).is_some();
    let is_reading = |line: &Line| line.classes[0] == Class::Number && !is_time(line);

    let have_one_width = start.used() == rate.used() && rate.used() == row.used();
    let fit =
        is_time(start) && is_reading(rate) && is_reading(row) && repeats_one_cell(start) && repeats_one_cell(rate);
    (have_one_width && fit).then_some([start_at, rate_at])
}

/// A number with a decimal comma as one with a point. Other text stays as it is.
fn with_point(cell: &str) -> String {
    if number::is_number(cell) { cell.replace(',', ".") } else { cell.to_owned() }
}

/// Takes a line such as `# start_time = May 17 2022 11:21:24`, `Rate,100,Hz` or `Start Time 09:00:00`.
fn add_labelled(details: &mut Details, line: &str, delimiter: Delimiter) {
    let is_delimiter = |c: char| c == '\t' || matches!(delimiter, Delimiter::Byte(byte) if c == char::from(byte));
    let Some((label, rest)) = split_label(line.trim_start_matches(|c: char| !c.is_alphanumeric()), is_delimiter) else {
        return;
    };

    // A value is often repeated for each channel.
    let is_padding = |c: char| c.is_whitespace() || "\":=".contains(c);
    let mut values: Vec<_> = rest.split(is_delimiter).map(|value| value.trim_matches(is_padding)).collect();
    values.retain(|value| !value.is_empty());
    values.dedup();

    // It may also be spread over fields. Where channels differ in a number, that number is not the table's.
    let joined = values.join(" ");
    let first = values.first().filter(|_| values.get(1).is_some_and(|next| Class::of(next, None) != Class::Number));
    let readings = [joined.as_str()].into_iter().chain(first.copied());
    for value in readings.filter(|value| value.len() <= LONGEST_VALUE) {
        if details.add(label.trim_matches(is_padding), value) {
            return;
        }
    }
}

/// A label ends at a colon, an equals sign, a delimiter or a number, unless that is in brackets.
fn split_label(line: &str, is_delimiter: impl Fn(char) -> bool) -> Option<(&str, &str)> {
    let mut in_brackets = false;
    let mut after_space = false;
    for (at, c) in line.char_indices().take_while(|(at, _)| *at <= LONGEST_LABEL) {
        if !in_brackets && (matches!(c, ':' | '=') || is_delimiter(c) || after_space && c.is_ascii_digit()) {
            return Some(line.split_at(at));
        }
        in_brackets = matches!(c, '(' | '[') || in_brackets && !matches!(c, ')' | ']');
        after_space = c == ' ';
    }
    None
}

/// Takes the labels that follow the names past the rows' last field, each with its value on the next line.
fn add_beside_names(details: &mut Details, sample: &Sample, header: &Header) -> Vec<usize> {
    let Some(at) = header.names_at().filter(|at| at + 1 < header.first_row) else { return Vec::new() };
    let pairs = sample.lines[at].cells.iter().zip(&sample.lines[at + 1].cells).enumerate().skip(sample.used_width);
    pairs.filter(|(_, (label, value))| details.add(label, value)).map(|(column, _)| column).collect()
}
