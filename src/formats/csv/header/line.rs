//! Names on one line, and the lines of units and types around it.

use super::{Header, Names, score};
use crate::formats::cell::is_listed;
use crate::formats::cell::vocabulary::{is_type, is_unit};
use crate::formats::csv::body::has_words_over_values;
use crate::formats::csv::comment::{Likeness, RowShape};
use crate::formats::csv::sample::{Class, Line, Sample, Shape};
use crate::formats::options::ReadOptions;
use crate::formats::time::names::{self, Rank};
use crate::formats::time::stated::Stated;

/// The most lines that a header has around its names. Loggers write four or five.
const MOST_LINES: usize = 24;
/// What may stand before the names in a comment, with a colon.
const LABELS: &str = "fields columns names variables";

/// What stands above the first line that is surely a row.
pub(super) struct Above<'a> {
    pub(super) sample: &'a Sample,
    shape: Shape,
    pub(super) body: usize,
    /// The nearest lines, up to a gap, that have a cell for each column.
    block: Vec<usize>,
}

impl<'a> Above<'a> {
    pub(super) fn new(sample: &'a Sample, shape: Shape, body: usize) -> Self {
        Self { sample, shape, body, block: block_above(sample, shape, body) }
    }

    /// The line that looks most like names, and its score. A tie goes to the lower one.
    pub(super) fn best_line(&self, options: &ReadOptions) -> Option<(usize, f64)> {
        let may_name = |&at: &usize| {
            let line = &self.sample.lines[at];
            line.count(Class::Word) > 0 || line.cells.get(self.shape.key).is_some_and(String::is_empty)
        };
        let scored = |at: usize| {
            let has_time = options.time.first().is_some_and(|time| cells(self.sample, at).contains(&time.as_str()));
            let score = score::of_line(self.sample, self.shape, at);
            Some((at, if has_time { score::HAS_GIVEN_TIME + score.unwrap_or(0.0) } else { score? }))
        };

        let best = self.block.iter().copied().filter(may_name).filter_map(scored).max_by(|a, b| a.1.total_cmp(&b.1));
        best.or_else(|| Some((self.too_narrow()?, score::LEAST)))
    }

    /// Whether only blank lines, rules and lines of units stand between the line `at` and the rows.
    pub(super) fn adjoins_rows(&self, at: usize) -> bool {
        let has_no_words =
            |below: usize| !self.sample.lines[below].cells.iter().any(|cell| cell.contains(char::is_alphanumeric));
        (at + 1..self.body).all(|below| self.block.contains(&below) || has_no_words(below))
    }

    /// The last line above the rows, if it has only names, but too few. The rows are then refused, and not renamed.
    fn too_narrow(&self) -> Option<usize> {
        let lines = &self.sample.lines;
        let at = (0..self.body).rfind(|&at| !lines[at].comment && lines[at].used() > 0)?;

        let words = lines[at].count(Class::Word);
        let names_a_time = lines[at].cells.iter().any(|cell| names::rank(cell) == Rank::Plain);
        let is_placed =
            names_a_time || !self.sample.is_aligned() && at + 1 == self.body && words * 2 >= self.shape.width;
        (words > 1 && words == lines[at].used() && is_placed).then_some(at)
    }

    /// The header whose names are on the line `at`, or on none.
    pub(super) fn header(&self, at: Option<usize>) -> Header {
        let (sample, lines) = (self.sample, &self.sample.lines);
        let Some(at) = at else {
            // With no header, a line of values above the rows is a bad row, and no title.
            let is_bad_row = |at: &usize| self.block.contains(at) && is_like_a_row(sample, &lines[*at]);
            let first_row = (sample.top..self.body).rev().take_while(is_bad_row).last().unwrap_or(self.body);
            return Header { first_row, ..Header::default() };
        };

        let row_shape = RowShape::of(sample);
        let is_row = |&below: &usize| below >= sample.top && !self.describes_columns(&lines[below], &row_shape);
        let first_row = (at + 1..self.body).find(is_row).unwrap_or(self.body);
        let others = self.block.iter().copied().filter(|&other| other != at && other < first_row).collect();

        let count = cells(sample, at).len();
        let fits = (lines[at].used().min(count)..=count).contains(&self.shape.width) || lacks_clock(sample, count);
        Header { names: Names::Line(at), others, first_row, fits }
    }

    /// Whether a line under the names is still the header's, and no bad row.
    fn describes_columns(&self, line: &Line, row_shape: &RowShape) -> bool {
        if line.used() == 0 {
            return true;
        }
        if line.comment {
            return row_shape.likeness(&line.cells) == Likeness::Comment;
        }
        line.cells.len() * 2 > self.shape.width && !is_like_a_row(self.sample, line) && self.differs_from_rows(line)
    }

    /// Whether a line of words is more than a row whose time is misspelt.
    fn differs_from_rows(&self, line: &Line) -> bool {
        let key = line.cells.get(self.shape.key).map_or("", String::as_str);
        let has_more_than_a_year = key.bytes().filter(u8::is_ascii_digit).count() > "yyyy".len();
        let is_dated = has_more_than_a_year && !is_type(key) && Stated::of(key).is_none();

        let describes_the_key =
            is_unit(key) || is_type(key) || names::rank(key) > Rank::None || names::date_order(key).is_some();
        let has_only_dashes = line.cells.iter().all(|cell| cell.is_empty() || cell == "-");
        !is_dated && (has_words_over_values(self.sample, self.shape, line) || describes_the_key || has_only_dashes)
    }
}

/// The cells of a header's line, without the mark of a comment or a label such as `Fields:`.
pub(super) fn cells(sample: &Sample, at: usize) -> Vec<&str> {
    let line = &sample.lines[at];
    let mut cells: Vec<&str> = line.cells.iter().map(String::as_str).collect();
    if !line.comment || cells.is_empty() {
        return cells;
    }

    let is_label = |cell: &str| cell.strip_suffix(':').is_some_and(|label| is_listed(LABELS, &label.to_lowercase()));
    let first = cells[0].trim_start_matches('#').trim();
    if !first.is_empty() {
        cells[0] = first;
    } else if sample.is_aligned() {
        cells.remove(0);
    }
    if sample.is_aligned() && cells.first().is_some_and(|cell| is_label(cell)) {
        cells.remove(0);
    }
    cells
}

/// Whether spaces have split a time that has one name, among `count`, into a date and a clock.
pub(super) fn lacks_clock(sample: &Sample, count: usize) -> bool {
    let splits = |shape: Shape| {
        count + 1 == shape.width && sample.rows().all(|row| row.classes.get(shape.key + 1) == Some(&Class::Clock))
    };
    sample.is_aligned() && sample.shape.is_some_and(splits)
}

/// Whether a line has values more than units, in the columns that the rows use.
pub(super) fn is_like_a_row(sample: &Sample, line: &Line) -> bool {
    let width = line.cells.len().min(sample.used_width);
    let (cells, classes) = (&line.cells[..width], &line.classes[..width]);

    let values = classes.iter().filter(|class| class.is_value()).count();
    let units = cells.iter().filter(|cell| is_unit(cell) || is_type(cell)).count();
    let has_only_marks = line.count(Class::Word) == 0 && line.cells.iter().all(|cell| cell != "-");
    !line.comment && (has_only_marks || classes.contains(&Class::Time) || values > units)
}

fn block_above(sample: &Sample, shape: Shape, body: usize) -> Vec<usize> {
    let is_blank = |&at: &usize| sample.lines[at].used() == 0;
    let is_full = |&at: &usize| {
        let count = cells(sample, at).len();
        if sample.is_aligned() {
            count == shape.width || lacks_clock(sample, count)
        } else {
            count >= sample.used_width
        }
    };

    // A header may have a line of bare delimiters inside it, below the line that names the time.
    let mut names_the_key = false;
    let goes_on = |at: &usize| {
        names_the_key |= sample.lines[*at].cells.get(shape.key).is_some_and(|key| !key.is_empty());
        !is_blank(at) || !names_the_key && is_full(at)
    };

    let above = (0..body).rev().skip_while(|at| is_blank(at) || !is_full(at)).take_while(goes_on);
    let mut block: Vec<_> = above.filter(|at| is_full(at) && !is_blank(at)).take(MOST_LINES).collect();
    block.reverse();
    block
}
