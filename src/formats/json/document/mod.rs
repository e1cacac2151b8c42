//! JSON that is no list of records: objects keyed by time, parallel arrays, lists of lists, and series with labels.
//!
//! A row of such a document may have its values all over the text, so the text is held in memory. It is searched for
//! its table, whose rows then go the way of any records.

mod arrays;
mod node;
mod rows;
mod search;

use std::ops::Range;

use arrow::datatypes::SchemaRef;

use self::node::Node;
use self::rows::{Rows, Series};
use self::search::{Found, Search, Standing};
use super::framing::{depth_after, outside_strings};
use super::record::{Builder, invalid, with_specials_quoted};
use super::without_last_remarks;
use crate::formats::diagnostics::{
    Note, NoteKind, Place, Problem, ProblemKind, Setting, Wording, listed, shown, wording,
};
use crate::formats::error::Result;
use crate::formats::grid::Split;
use crate::formats::options::ReadOptions;
use crate::formats::plan::{Conventions, Heading};
use crate::formats::report::{ReadReport, Sink};
use crate::formats::{limits, whole};

/// About as much text as a block of any other input has.
const BLOCK_BYTES: usize = 256 << 10;

/// What an object is, to judge by itself.
pub(super) enum Verdict {
    Record,
    Table,
    /// It holds a table, but has a time of its own too, and so is a record if another follows.
    TableIfAlone,
}

pub(super) fn judge(object: &str, is_alone: bool, options: &ReadOptions) -> Verdict {
    let verdict = with_values(object, 1, |values| {
        let Some(&node) = values.first() else { return Ok(Verdict::Record) };
        let has_time = node.has_time(options)?;
        if !is_alone && node.has_plain_time()? || node.has_named_time(options)? {
            return Ok(Verdict::Record);
        }

        // A table that has its keys as columns took such objects as records before.
        let is_stored = |found: &Found| {
            let is_inside = |name: &str| {
                name.strip_prefix(&found.path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            let has_it = |table: &SchemaRef| table.fields().iter().any(|field| is_inside(field.name()));
            options.existing.as_ref().is_some_and(has_it)
        };
        let standing = if is_alone { Standing::Root } else { Standing::Entry { has_siblings: true } };
        // As a record, it would have a column for each of these times.
        let is_keyed = |found: &Found| found.series.iter().any(|series| matches!(series.rows, Rows::Keyed { .. }));

        Ok(match Search::new(options).tables_in(node, standing) {
            Ok(tables) if tables.is_empty() || has_time && tables.iter().any(is_stored) => Verdict::Record,
            Ok(tables) if !is_alone && tables.iter().any(is_keyed) => Verdict::Table,
            _ if has_time && !is_alone => Verdict::Record,
            // A fault in the table is told when it is read.
            _ if has_time => Verdict::TableIfAlone,
            _ => Verdict::Table,
        })
    });

    // What is not valid JSON is reported as a bad record.
    verdict
        .unwrap_or_else(|error| if is_alone && error.is(ProblemKind::Limit) { Verdict::Table } else { Verdict::Record })
}

/// Reads the table in `text`, which starts on `first_line` of its input.
pub(crate) fn read(
    text: &str,
    first_line: u64,
    conventions: &Conventions,
    options: &ReadOptions,
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    check_nesting(text)?;

    with_values(without_last_remarks(text), first_line, |values| {
        let mut search = Search::new(options);
        let tables = search.tables_among(values)?;
        let (table, others) = choose(tables, options.member.as_deref())?;
        let notes = notes(&table, others.iter().chain(&search.left_out));

        let heading = |(name, unit)| (name, Heading { unit: Some(unit), ..Heading::default() });
        let headings = search.units.into_iter().map(heading).collect();
        let conventions = Conventions { headings, details: search.details, ..conventions.clone() };

        let mut report = whole::read(&Table { series: table.series, conventions }, options, sink)?;
        report.diagnostics.splice(..0, notes);
        Ok(report)
    })
}

fn check_nesting(text: &str) -> Result<(), Problem> {
    let mut depth = 0;
    for (_, byte) in outside_strings(text.as_bytes()) {
        depth = depth_after(depth, byte);
        if depth > limits::NESTING {
            return Err(limits::too_deep());
        }
    }
    Ok(())
}

/// Gives `work` the values that follow each other in `text`.
fn with_values<T>(text: &str, first_line: u64, work: impl FnOnce(&[Node]) -> Result<T>) -> Result<T> {
    if let Ok(values) = Node::all_in(text) {
        return work(&values);
    }

    let mended = with_specials_quoted(text);
    let values = Node::all_in(&mended).map_err(|error| {
        let message = format!("it {}; it may have been cut short", invalid(&error));
        Problem::new(ProblemKind::Damaged, message).on_line(first_line + (error.line() as u64).saturating_sub(1))
    })?;
    work(&values)
}

/// The table under the key that is `wanted`, or else the only one, and the keys of the others.
fn choose<'a>(mut tables: Vec<Found<'a>>, wanted: Option<&str>) -> Result<(Found<'a>, Vec<String>), Problem> {
    let mut matching = (0..tables.len()).filter(|&at| wanted.is_none_or(|wanted| tables[at].is_under(wanted)));
    let only = matching.next().filter(|_| matching.next().is_none());
    if let Some(at) = tables.iter().position(|table| Some(table.path.as_str()) == wanted).or(only) {
        let table = tables.remove(at);
        return Ok((table, tables.into_iter().map(|other| other.path).collect()));
    }

    let choices = Wording::any_of(tables.iter().map(|table| Setting::Member.to(&table.path)));
    Err(match wanted {
        _ if tables.is_empty() => {
            let fault = format!("no table with times was found in its first {} levels", limits::SEARCH_DEPTH);
            let limit = format!("and a record may have no more than the limit of {} MiB", limits::RECORD_BYTES >> 20);
            Problem::new(ProblemKind::NoTime, format!("{fault}, {limit}; take the rows out first"))
        }
        Some(wanted) => Problem::new(
            ProblemKind::NoSuchName,
            wording![format!("it has no one table under {}; pass ", shown(wanted)), choices],
        ),
        None => Problem::new(ProblemKind::Ambiguous, wording!["it has several tables; pass ", choices]),
    })
}

fn notes<'a>(table: &Found, left_out: impl Iterator<Item = &'a String>) -> Vec<Note> {
    let shape = table.series.first().map_or("", |series| series.rows.shape());
    let place = if table.path.is_empty() { String::new() } else { format!(" under the key {}", shown(&table.path)) };
    let mut notes =
        vec![Note::new(NoteKind::Layout, format!("the rows are {shape}{place}, and other keys were left out"))];

    let left_out = listed(left_out.map(String::as_str));
    if !left_out.is_empty() {
        notes.push(Note::new(
            NoteKind::Layout,
            format!("these keys have lists or tables that were not read: {left_out}"),
        ));
    }
    notes
}

struct Table<'a> {
    series: Vec<Series<'a>>,
    conventions: Conventions,
}

/// Some rows of each of some series, which are given by their indexes.
#[derive(Default)]
struct Block {
    rows_before: u64,
    parts: Vec<(usize, Range<usize>)>,
}

impl whole::Source for Table<'_> {
    type Block = Block;

    fn blocks(&self) -> Result<impl Iterator<Item = Result<Block>> + Send> {
        let mut rows =
            self.series.iter().enumerate().flat_map(|(at, series)| (0..series.rows.len()).map(move |row| (at, row)));
        let mut count = 0;

        Ok(std::iter::from_fn(move || {
            let mut block = Block { rows_before: count, ..Block::default() };
            let mut bytes = 0;
            while bytes < BLOCK_BYTES
                && let Some((at, row)) = rows.next()
            {
                match block.parts.last_mut().filter(|(last, _)| *last == at) {
                    Some((_, rows)) => rows.end += 1,
                    None => block.parts.push((at, row..row + 1)),
                }
                bytes += self.series[at].bytes_of(row);
                count += 1;
            }
            (!block.parts.is_empty()).then_some(Ok(block))
        }))
    }

    fn split(&self, block: Block) -> Result<Split> {
        let mut builder = Builder::new("");
        let mut bad = Vec::new();
        let rows = block.parts.into_iter().flat_map(|(at, rows)| rows.map(move |row| (at, row)));

        for ((at, row), place) in rows.zip((block.rows_before + 1..).map(Place::Row)) {
            match self.series[at].add_row(row, &mut builder).map_err(|problem| problem.at(place))? {
                None => builder.keyed.keep_record(place)?,
                Some(fault) => {
                    builder.keyed.drop_record();
                    bad.push(Problem::new(ProblemKind::BrokenRow, format!("it {fault}")).at(place));
                }
            }
        }

        let text = builder.overflow.join(String::new());
        Ok(Split { grids: vec![builder.keyed.finish(None, text)], bad })
    }

    fn conventions(&self) -> &Conventions {
        &self.conventions
    }
}
