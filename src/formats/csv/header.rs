//! Tells the line of names from the titles, units and types around it.

use std::collections::{HashMap, HashSet};

use super::comment::{Likeness, RowShape};
use super::sample::{Class, Line, Sample, Shape};
use super::vocabulary::{is_type, is_unit, unit_in_name, without_brackets};
use crate::formats::choices;
use crate::formats::diagnostics::{Note, NoteKind, Setting};
use crate::formats::options::ReadOptions;
use crate::formats::plan::Heading;
use crate::formats::time::names::{self, Part, Rank};

/// The most lines that a header has, around its names.
const MOST_LINES: usize = 24;

/// Places are indexes into the sample's lines.
#[derive(Default)]
pub(super) struct Header {
    pub(super) names_at: Option<usize>,
    /// The lines next to the names that also have a cell for each column.
    others: Vec<usize>,
    pub(super) first_row: usize,
    /// There are names, one for each field of a row.
    pub(super) fits: bool,
}

impl Header {
    pub(super) fn find(sample: &Sample, options: &ReadOptions) -> Self {
        let lines = &sample.lines;
        let given_at =
            options.header.map(|given| lines.iter().position(|line| given == choices::Header::Line(line.number)));
        let Some(shape) = sample.shape else {
            let names_at = given_at.unwrap_or_else(|| lines.iter().position(|line| !line.comment && line.used() > 0));
            return Self { names_at, first_row: names_at.map_or(0, |at| at + 1), ..Self::default() };
        };

        // The first line that is surely a row. Bad rows may stand between it and the header.
        let least = sample.rows().map(Line::used).min().unwrap_or(1);
        let hashes = sample.rows().filter(|row| row.comment).count() * 2 > sample.rows().count();
        let has_key = |line: &Line| shape.has_key(line) && (hashes || !line.comment);
        let from = given_at.flatten().or(sample.anchor).map_or(0, |at| at + 1);
        let mut body = (from..lines.len())
            .find(|&at| has_key(&lines[at]) && lines[at].cells.len() >= least)
            .unwrap_or(lines.len());
        while body > from && has_key(&lines[body - 1]) {
            body -= 1;
        }

        // The first rows may start with `#`, and have comments among them. They end where a header could stand.
        let row_shape = RowShape::of(sample);
        let is_hashed_row = |line: &Line| {
            let is_whole = shape.has_key(line) && line.cells.len() == shape.width;
            line.comment && (is_whole || row_shape.likeness(&line.cells) == Likeness::Row)
        };
        let is_aside = |line: &Line| line.used() == 0 || line.comment && (from > 0 || line.used() < least);
        let above = (from..body).rev().take_while(|&at| is_hashed_row(&lines[at]) || is_aside(&lines[at]));
        let body = above.filter(|&at| is_hashed_row(&lines[at])).last().unwrap_or(body);

        let block = block_above(sample, shape, body);
        let score = |&at: &usize| {
            let cells = cells(sample, at);
            let has_the_time = options.time.first().is_some_and(|time| cells.contains(&time.as_str()));
            (100.0 * likeness_to_names(&cells, &lines[at], shape)) as i32 + 300 * i32::from(has_the_time)
        };
        let named = |at: &usize| {
            lines[*at].classes.contains(&Class::Word)
                || lines[*at].cells.get(shape.key).is_some_and(|key| key.is_empty())
        };
        let too_narrow = (0..body).rfind(|&at| !lines[at].comment && lines[at].used() > 0).filter(|&at| {
            let words = lines[at].classes.iter().filter(|&&class| class == Class::Word).count();
            let timed = lines[at].cells.iter().any(|cell| names::rank(cell) == Rank::Plain);
            words > 1 && words == lines[at].used() && (timed || !sample.is_aligned() && at + 1 == body)
        });
        let best = block.iter().copied().filter(named).max_by_key(score).filter(|at| score(at) > 0);
        let Some(at) = given_at.unwrap_or(best.or(too_narrow)) else {
            // With no header, a line of values above the rows is a bad row, and no title.
            let first_row = (0..body).rev().take_while(|&at| block.contains(&at) && is_like_a_row(&lines[at])).last();
            return Self { first_row: first_row.unwrap_or(body), ..Self::default() };
        };
        let describes = |below: &usize| {
            let line = &lines[*below];
            line.used() == 0
                || line.comment && row_shape.likeness(&line.cells) == Likeness::Comment
                || !line.comment
                    && line.cells.len() * 2 > shape.width
                    && !is_like_a_row(line)
                    && differs_from_rows(sample, shape, line)
        };
        let first_row = (at + 1..body).find(|below| !describes(below)).unwrap_or(body);
        let others = block.into_iter().filter(|&other| other != at && other < first_row).collect();
        let names = cells(sample, at);
        let fits = (lines[at].used().min(names.len())..=names.len()).contains(&shape.width)
            || lacks_clock(sample, names.len());
        Self { names_at: Some(at), others, first_row, fits }
    }

    /// A unique name for each column, and what else the header says of it.
    pub(super) fn columns(&self, sample: &Sample, notes: &mut Vec<Note>) -> (Vec<String>, HashMap<String, Heading>) {
        let row = |at: usize| {
            let mut cells = cells(sample, at);
            if let Some(shape) = sample.shape.filter(|_| lacks_clock(sample, cells.len())) {
                cells.insert(shape.key + 1, "");
            }
            cells
        };
        let mut given = self.names_at.map(row).unwrap_or_default();
        if self.names_at.is_none() {
            given.resize(sample.shape.map_or(1, |shape| shape.width), "");
        }
        let others: Vec<_> = self.others.iter().map(|&at| (at, row(at))).collect();
        // pandas puts the name of its index on a line of its own.
        if let Some(key) = sample
            .shape
            .map(|shape| shape.key)
            .filter(|&key| given.get(key).is_some_and(|name| names::rank(name) == Rank::None))
        {
            let alone = |cells: &&Vec<&str>| cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
            let mut lone_names = others.iter().map(|(_, cells)| cells).filter(alone).filter_map(|cells| cells.get(key));
            given[key] = lone_names.find(|name| names::rank(name) == Rank::Plain).unwrap_or(&given[key]);
        }
        let unit_count = |cells: &[&str]| cells.iter().filter(|cell| is_unit(cell)).count();
        let below = others.iter().filter(|(at, cells)| Some(*at) > self.names_at && unit_count(cells) > 0);
        let units = below.rev().max_by_key(|(_, cells)| unit_count(cells)).map(|(_, cells)| cells);

        // A repeated name is told apart by the header's other lines, where they differ.
        let mut twins: HashMap<&str, Vec<usize>> = HashMap::new();
        (0..given.len())
            .filter(|&at| !given[at].is_empty())
            .for_each(|at| twins.entry(given[at]).or_default().push(at));
        let full_name = |at: usize| {
            let twins = twins.get(given[at]).map_or(&[][..], Vec::as_slice);
            let differing = others
                .iter()
                .map(|(_, cells)| cells)
                .filter(|cells| twins.iter().any(|&twin| cells.get(twin) != cells.get(at)));
            let parts = [given[at]].into_iter().chain(differing.filter_map(|cells| cells.get(at).copied()).take(2));
            parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
        };
        let names = unique_names((0..given.len()).map(full_name).collect());
        if twins.values().any(|twins| twins.len() > 1) {
            notes.push(Note::new(NoteKind::Layout, "columns with the same name got longer names"));
        }

        let heading = |at: usize| {
            let unit = units
                .and_then(|cells| cells.get(at))
                .map(|cell| without_brackets(cell))
                .filter(|unit| !["", "-"].contains(unit));
            let remarks = others
                .iter()
                .filter(|(other, _)| Some(*other) > self.names_at)
                .filter_map(|(_, cells)| cells.get(at).copied());
            Heading {
                unit: unit.or_else(|| unit_in_name(given[at])).map(str::to_owned),
                extension: None,
                remarks: remarks.collect::<Vec<_>>().join(" "),
                unnamed: given[at].is_empty(),
            }
        };
        let headings = names.iter().cloned().zip((0..names.len()).map(heading)).collect();
        (names, headings)
    }

    /// What was guessed, unless the file simply starts with its names.
    pub(super) fn note(&self, sample: &Sample) -> Option<Note> {
        let first = sample.lines.get(self.first_row)?.number;
        let names = match self.names_at.map(|at| sample.lines[at].number) {
            Some(1) if self.first_row == 1 => return None,
            Some(names) => format!("the names are on line {names}"),
            None => "no line has names".to_owned(),
        };
        let note = Note::new(NoteKind::Layout, format!("{names}, and rows start on line {first}"));
        Some(note.on_line(first).overruled_by(Setting::Header))
    }
}

/// The cells of a header's line, without the mark of a comment.
fn cells(sample: &Sample, at: usize) -> Vec<&str> {
    let line = &sample.lines[at];
    let mut cells: Vec<&str> = line.cells.iter().map(String::as_str).collect();
    match cells.first().filter(|_| line.comment).map(|first| first.trim_start_matches('#').trim()) {
        Some("") if sample.is_aligned() => drop(cells.remove(0)),
        Some("") | None => {}
        Some(name) => cells[0] = name,
    }
    cells
}

/// Whether spaces have split a time that has one name, among `count`, into a date and a clock.
fn lacks_clock(sample: &Sample, count: usize) -> bool {
    let splits = |shape: Shape| {
        count + 1 == shape.width && sample.rows().all(|row| row.classes.get(shape.key + 1) == Some(&Class::Clock))
    };
    sample.is_aligned() && sample.shape.is_some_and(splits)
}

/// The lines above `body`, up to a gap, that have a cell for each column.
fn block_above(sample: &Sample, shape: Shape, body: usize) -> Vec<usize> {
    let used = sample.rows().map(Line::used).max().unwrap_or(shape.width);
    let is_full = |&at: &usize| {
        let count = cells(sample, at).len();
        if sample.is_aligned() { count == shape.width || lacks_clock(sample, count) } else { count >= used }
    };
    let is_blank = |&at: &usize| sample.lines[at].used() == 0;
    let above = (0..body).rev().skip_while(|at| is_blank(at) || !is_full(at));
    // A header may have a line of bare delimiters inside it, below the line that names the time.
    let mut names_the_key = false;
    let goes_on = |at: &usize| {
        names_the_key |= sample.lines[*at].cells.get(shape.key).is_some_and(|key| !key.is_empty());
        !is_blank(at) || !names_the_key && is_full(at)
    };
    let mut block: Vec<_> =
        above.take_while(goes_on).filter(|at| is_full(at) && !is_blank(at)).take(MOST_LINES).collect();
    block.reverse();
    block
}

/// Whether a line of words is more than a row whose time is misspelt.
fn differs_from_rows(sample: &Sample, shape: Shape, line: &Line) -> bool {
    let key = line.cells.get(shape.key).map_or("", String::as_str);
    let over_values = |at: usize| sample.rows().any(|row| row.classes.get(at).is_some_and(|class| class.is_value()));
    let has_words_over_values =
        (0..line.cells.len()).any(|at| at != shape.key && line.classes[at] == Class::Word && over_values(at));
    let dated = key.bytes().filter(u8::is_ascii_digit).count() > 4 && !is_type(key) && names::zone(key).is_none();
    let describes_the_key =
        is_unit(key) || is_type(key) || names::rank(key) > Rank::None || names::date_order(key).is_some();
    let only_dashes = line.cells.iter().all(|cell| cell.is_empty() || cell == "-");
    !dated && (has_words_over_values || describes_the_key || only_dashes)
}

fn is_like_a_row(line: &Line) -> bool {
    let count = |keep: fn(Class) -> bool| line.classes.iter().filter(|&&class| keep(class)).count();
    let words = count(|class| class == Class::Word);
    let values = count(Class::is_value);
    let units = line.cells.iter().filter(|cell| is_unit(cell) || is_type(cell)).count();
    let only_marks = words == 0 && line.cells.iter().all(|cell| cell != "-");
    !line.comment && (only_marks || line.classes.contains(&Class::Time) || values > units)
}

/// From below 0 for a line of values or units, to 1.5 for different words with a time's name over the time.
fn likeness_to_names(cells: &[&str], line: &Line, shape: Shape) -> f64 {
    let within = &cells[..cells.len().min(shape.width)];
    let is_word = |(cell, class): &(&&str, &Class)| {
        !cell.is_empty() && !class.is_value() && cell.chars().any(char::is_alphanumeric)
    };
    let words =
        || within.iter().zip(&line.classes[line.cells.len() - cells.len()..]).filter(is_word).map(|(cell, _)| *cell);
    let different = words().collect::<HashSet<_>>().len() as f64;
    let descriptions = words().filter(|cell| is_unit(cell) || is_type(cell)).count() as f64;
    let key = cells.get(shape.key).copied().unwrap_or_default();
    // A pattern such as dd/MM/yyyy describes the time, and does not name it.
    let timed = match names::rank(key) {
        Rank::Plain if !is_unit(key) || key.len() == 1 => 0.5,
        _ if Part::Year.is_named(key) && !is_unit(key) => 0.5,
        _ if names::date_order(key).is_some() => -0.2,
        Rank::Like => 0.25,
        _ => 0.0,
    };
    let overflows = cells.iter().skip(shape.width).filter(|cell| !cell.is_empty()).count() > 0;
    let penalty = 0.2 * f64::from(overflows) + 0.2 * f64::from(line.comment);
    if timed <= 0.0
        && is_like_a_row(line)
        && line.classes.iter().filter(|class| class.is_value()).count() as f64 >= different
    {
        return -1.0;
    }
    ((different - 0.7 * descriptions) / shape.width as f64 + timed - penalty).max(0.02)
}

/// Makes up the names that are empty, and numbers those that come again.
pub(crate) fn unique_names(names: Vec<String>) -> Vec<String> {
    let mut taken: HashSet<String> = names.iter().cloned().collect();
    let mut used = HashSet::new();
    let unique = |(at, name): (usize, String)| {
        if !name.is_empty() && used.insert(name.clone()) {
            return name;
        }
        let stem = if name.is_empty() { format!("column_{}", at + 1) } else { name };
        let mut candidates = (1..).map(|count| if count == 1 { stem.clone() } else { format!("{stem}_{count}") });
        candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
    };
    names.into_iter().enumerate().map(unique).collect()
}
