//! Names that are listed above the table, one on each line, with its number: `# name 3 = t090: Temperature [deg C]`.

use std::collections::HashMap;

use super::score;
use crate::formats::cell::is_listed;
use crate::formats::choices::Delimiter;
use crate::formats::csv::sample::{Class, Sample, Shape};

/// Under these labels a list is one of columns, however short it is.
const COLUMN_LABELS: &str = "name column col field channel series variable parameter";

#[derive(Clone)]
pub(super) struct List {
    /// For each column, its name and what the list says of it beside that. Both are empty for a column that it lacks.
    pub(super) columns: Vec<(String, String)>,
    pub(super) first_line: usize,
    pub(super) last_line: usize,
    pub(super) score: f64,
}

/// A line of a list.
struct Item<'a> {
    at: usize,
    label: &'a str,
    number: usize,
    name: &'a str,
    remark: &'a str,
}

impl List {
    /// The best of the lists above the line `body` that have as many names as the table needs. A tie goes to the last.
    pub(super) fn find(sample: &Sample, shape: Shape, body: usize) -> Option<Self> {
        let mut lists: HashMap<&str, Vec<Item>> = HashMap::new();
        for item in (0..body).filter_map(|at| Item::parse(at, &sample.lines[at].text, sample.delimiter)) {
            let list = lists.entry(item.label).or_default();
            if list.last().is_some_and(|last| last.number + 1 == item.number) {
                list.push(item);
            } else if item.number <= 1 {
                *list = vec![item];
            }
        }

        let lists = lists.values().filter_map(|items| Self::of(items, sample, shape));
        lists.max_by(|a, b| a.score.total_cmp(&b.score).then(a.last_line.cmp(&b.last_line)))
    }

    fn of(items: &[Item], sample: &Sample, shape: Shape) -> Option<Self> {
        let (first, last) = items.first().zip(items.last())?;
        let is_labelled = is_listed(COLUMN_LABELS, &first.label.to_lowercase());

        // A list of channels leaves out the time, and the row's number before it.
        let unlisted = sample.used_width.checked_sub(items.len())?;
        let has_clock = sample.rows().all(|row| row.classes.get(shape.key + 1) == Some(&Class::Clock));
        let lists_channels = is_labelled && unlisted == shape.key + 1 + usize::from(has_clock);
        if !(lists_channels || unlisted == 0 && (is_labelled || items.len() > 2)) {
            return None;
        }

        let mut columns = vec![(String::new(), String::new()); unlisted];
        columns.extend(items.iter().map(|item| (item.name.to_owned(), item.remark.to_owned())));
        columns.resize(shape.width, Default::default());

        let names: Vec<_> = items.iter().map(|item| item.name).collect();
        Some(Self { columns, first_line: first.at, last_line: last.at, score: score::of_list(&names) })
    }
}

impl<'a> Item<'a> {
    /// Splits a line into a label, a number, a name and a remark.
    fn parse(at: usize, line: &'a str, delimiter: Delimiter) -> Option<Self> {
        let ends_field = |c: char| c == '\t' || matches!(delimiter, Delimiter::Byte(byte) if c == char::from(byte));
        let is_between = |c: char| ends_field(c) || " \"#.:=)-_".contains(c);

        let line = line.trim_start_matches(|c: char| !c.is_alphanumeric());
        let (label, rest) = line.split_at(line.find(|c: char| !c.is_alphabetic())?);
        let rest = rest.trim_start_matches(is_between);
        let (number, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);

        let field = rest.strip_prefix(is_between)?.trim_start_matches(is_between).split(ends_field).next()?;
        let field = field.trim_end_matches([' ', '"']);
        let (name, remark) = [": ", ". ", " - "].iter().find_map(|mark| field.split_once(mark)).unwrap_or((field, ""));

        let is_name = name.starts_with(char::is_alphabetic) && Class::of(name, None) == Class::Word;
        is_name.then_some(Self {
            at,
            label,
            number: usize::from(number.parse::<u16>().ok()?),
            name,
            remark: remark.trim(),
        })
    }
}
