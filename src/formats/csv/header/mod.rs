//! Finds the names of a table's columns, among the titles, details, units and types above its rows.
//!
//! Each way of writing names gives a candidate: a [`line`] of them, that line [`stacked`] under another, or a list with
//! a line for each ([`listed`]). The candidate with the highest [`score`] is taken, unless a table that exists has
//! another's names.

mod columns;
mod line;
mod listed;
mod score;
mod stacked;

use std::collections::HashSet;

pub(super) use self::columns::Columns;
pub(crate) use self::columns::unique_names;
use self::listed::List;
use super::body;
use super::sample::{Sample, Shape};
use crate::formats::choices;
use crate::formats::diagnostics::{Note, NoteKind, Setting};
use crate::formats::options::ReadOptions;

/// Places are indexes into the sample's lines.
#[derive(Clone, Default)]
pub(super) struct Header {
    names: Names,
    /// The lines next to the names that also have a cell for each column.
    others: Vec<usize>,
    pub(super) first_row: usize,
    /// There are names, one for each field of a row.
    pub(super) fits: bool,
}

#[derive(Clone, Default)]
enum Names {
    #[default]
    None,
    Line(usize),
    /// On this line and the one above it.
    Stacked(usize, Vec<String>),
    Listed(List),
}

struct Candidate {
    header: Header,
    score: f64,
}

impl Header {
    pub(super) fn find(sample: &Sample, options: &ReadOptions) -> Self {
        let lines = &sample.lines;
        let given =
            options.header.map(|given| lines.iter().position(|line| given == choices::Header::Line(line.number)));
        let Some(shape) = sample.shape else {
            // With no times or numbers to go by, the names are the first thing in the file.
            let at = given.unwrap_or_else(|| lines.iter().position(|line| !line.comment && line.used() > 0));
            let names = at.map_or(Names::None, Names::Line);
            return Self { names, first_row: at.map_or(0, |at| at + 1), ..Self::default() };
        };

        let body = body::start(sample, shape, given.flatten().map_or(sample.top, |at| at + 1));
        let above = line::Above::new(sample, shape, body);
        if let Some(at) = given {
            return above.header(at);
        }

        let ranked = candidates(sample, shape, &above, options)
            .into_iter()
            .map(|Candidate { header, score }| (header.names_in_table(sample, options), score, header));
        let best = ranked.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map(|(.., header)| header).unwrap_or_default()
    }

    /// The line that has the names, or the lower of two.
    pub(super) fn names_at(&self) -> Option<usize> {
        match self.names {
            Names::Line(at) | Names::Stacked(at, _) => Some(at),
            Names::None | Names::Listed(_) => None,
        }
    }

    /// How many of its names the table has that the rows will join.
    fn names_in_table(&self, sample: &Sample, options: &ReadOptions) -> usize {
        let Some(table) = &options.existing else { return 0 };
        let stored: HashSet<&String> = table.fields().iter().map(|field| field.name()).collect();
        self.columns(sample, &[]).names.iter().filter(|name| stored.contains(name)).count()
    }

    /// What was guessed, unless the file simply starts with its names.
    pub(super) fn note(&self, sample: &Sample) -> Option<Note> {
        let number = |at: usize| sample.lines[at].number;
        let names = match &self.names {
            Names::Line(at) if number(*at) == 1 && self.first_row == 1 => return None,
            Names::Line(at) => format!("the names are on line {}", number(*at)),
            Names::Stacked(at, _) => format!("the names are on lines {} and {}", number(at - 1), number(*at)),
            Names::Listed(list) => format!("the names are listed from line {} on", number(list.first_line)),
            Names::None => "no line has names".to_owned(),
        };

        let first = sample.lines.get(self.first_row)?.number;
        let note = Note::new(NoteKind::Layout, format!("{names}, and rows start on line {first}"));
        Some(note.on_line(first).overruled_by(Setting::Header))
    }
}

fn candidates(sample: &Sample, shape: Shape, above: &line::Above, options: &ReadOptions) -> Vec<Candidate> {
    let list = List::find(sample, shape, above.body);
    let best_line = above.best_line(options);
    let line_score = best_line.map_or(0.0, |(at, score)| {
        score + list.as_ref().map_or(0.0, |list| score::beside_list(above, at, score, list))
    });
    let by_line = above.header(best_line.map(|(at, _)| at));

    let mut candidates = Vec::new();
    if let Some((at, names)) = by_line.names_at().and_then(|at| Some((at, stacked::names(sample, shape, at)?))) {
        let others = by_line.others.iter().copied().filter(|other| other + 1 != at).collect();
        let header = Header { names: Names::Stacked(at, names), others, ..by_line };
        candidates.push(Candidate { header, score: line_score + score::STACKED });
    }
    if let Some(list) = list {
        let score = list.score;
        let header = Header { names: Names::Listed(list), others: Vec::new(), fits: true, ..above.header(None) };
        candidates.push(Candidate { header, score });
    }
    candidates.push(Candidate { header: by_line, score: line_score });
    candidates
}
