//! From a header to a unique name for each column, and what else the header says of it.

use std::collections::{HashMap, HashSet};

use super::line::{cells, lacks_clock};
use super::{Header, Names};
use crate::formats::cell::vocabulary::{is_unit, unit_in_name, without_brackets};
use crate::formats::csv::sample::Sample;
use crate::formats::plan::Heading;
use crate::formats::time::names::{self, Rank};

/// A repeated name takes on at most so many cells of the header's other lines.
const MOST_ADDITIONS: usize = 2;

pub(in crate::formats::csv) struct Columns {
    pub(in crate::formats::csv) names: Vec<String>,
    pub(in crate::formats::csv) headings: HashMap<String, Heading>,
    /// Some names were repeated, and got longer.
    pub(in crate::formats::csv) had_twins: bool,
}

/// One of the header's lines beside its names.
struct Other<'a> {
    is_below: bool,
    cells: Vec<&'a str>,
}

impl Header {
    /// The columns. Those in `labels` have no names, as their cells in the header are details.
    pub(in crate::formats::csv) fn columns(&self, sample: &Sample, labels: &[usize]) -> Columns {
        let others = self.other_lines(sample);
        let mut given = self.given_names(sample, &others);
        given.iter_mut().enumerate().filter(|(at, _)| labels.contains(at)).for_each(|(_, name)| *name = "");

        let (names, had_twins) = told_apart(&given, &others);
        let names = unique_names(names);

        let units = line_of_units(&others).filter(|_| self.names_at().is_some());
        let heading = |at: usize| {
            let remarks: Vec<_> =
                others.iter().filter(|other| other.is_below).filter_map(|other| other.cells.get(at).copied()).collect();
            let own_unit = units.and_then(|cells| cells.get(at)).map(|cell| without_brackets(cell));
            let unit = own_unit.filter(|unit| !["", "-"].contains(unit)).or_else(|| unit_in_name(given[at]));
            Heading {
                unit: unit.or_else(|| self.listed_unit(at)).map(str::to_owned),
                extension: None,
                remarks: remarks.join(" "),
                unnamed: given[at].is_empty(),
            }
        };
        let headings = names.iter().cloned().zip((0..names.len()).map(heading)).collect();
        Columns { names, headings, had_twins }
    }

    fn other_lines<'a>(&'a self, sample: &'a Sample) -> Vec<Other<'a>> {
        if let Names::Listed(list) = &self.names {
            return vec![Other {
                is_below: true,
                cells: list.columns.iter().map(|(_, remark)| remark.as_str()).collect(),
            }];
        }

        let other =
            |&at: &usize| Other { is_below: Some(at) > self.names_at(), cells: over_fields(sample, cells(sample, at)) };
        self.others.iter().map(other).collect()
    }

    /// The name that the header gives each column, which may be empty or repeated.
    fn given_names<'a>(&'a self, sample: &'a Sample, others: &[Other<'a>]) -> Vec<&'a str> {
        let mut given = match &self.names {
            Names::None => vec![""; sample.shape.map_or(1, |shape| shape.width)],
            Names::Line(at) => over_fields(sample, cells(sample, *at)),
            Names::Stacked(_, names) => over_fields(sample, names.iter().map(String::as_str).collect()),
            Names::Listed(list) => return list.columns.iter().map(|(name, _)| name.as_str()).collect(),
        };

        // pandas puts the name of its index on a line of its own.
        let key = sample.shape.map(|shape| shape.key);
        if let Some(key) = key.filter(|&key| given.get(key).is_some_and(|name| names::rank(name) == Rank::None)) {
            let is_alone = |other: &&Other| other.cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
            let mut lone_names = others.iter().filter(is_alone).filter_map(|other| other.cells.get(key));
            given[key] = lone_names.find(|name| names::rank(name) == Rank::Plain).unwrap_or(&given[key]);
        }
        given
    }

    /// The unit that ends a list's remark on a column, also after another word: `Temperature [ITS-90, deg C]`.
    fn listed_unit(&self, column: usize) -> Option<&str> {
        let Names::Listed(list) = &self.names else { return None };
        let remark = &list.columns[column].1;
        let inside = without_brackets(&remark[remark.rfind(['[', '('])?..]);
        Some(inside.rsplit(',').next()?.trim()).filter(|unit| remark.ends_with(']') || is_unit(unit))
    }
}

/// The cells of a line, with an empty one over a clock that spaces have split from its date.
fn over_fields<'a>(sample: &Sample, mut cells: Vec<&'a str>) -> Vec<&'a str> {
    if let Some(shape) = sample.shape.filter(|_| lacks_clock(sample, cells.len())) {
        cells.insert(shape.key + 1, "");
    }
    cells
}

/// The line under the names that has the most units, or the first of several.
fn line_of_units<'a, 'b>(others: &'b [Other<'a>]) -> Option<&'b [&'a str]> {
    let unit_count = |other: &Other| other.cells.iter().filter(|cell| is_unit(cell)).count();
    let below = others.iter().filter(|other| other.is_below && unit_count(other) > 0);
    below.rev().max_by_key(|other| unit_count(other)).map(|other| other.cells.as_slice())
}

/// Lengthens each repeated name by the header's other lines, where they differ, and says whether there were any.
fn told_apart(given: &[&str], others: &[Other]) -> (Vec<String>, bool) {
    let mut twins: HashMap<&str, Vec<usize>> = HashMap::new();
    for (at, name) in given.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        twins.entry(name).or_default().push(at);
    }

    let full_name = |at: usize| {
        let twins = twins.get(given[at]).map_or(&[][..], Vec::as_slice);
        let differs = |other: &&Other| twins.iter().any(|&twin| other.cells.get(twin) != other.cells.get(at));
        let additions = others.iter().filter(differs).filter_map(|other| other.cells.get(at).copied());
        let parts = [given[at]].into_iter().chain(additions.take(MOST_ADDITIONS));
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
    };
    ((0..given.len()).map(full_name).collect(), twins.values().any(|twins| twins.len() > 1))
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
