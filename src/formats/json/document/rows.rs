//! The shapes that rows have in a document, and the fields of each row.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::node::{Entry, Node};
use crate::formats::cell::number;
use crate::formats::csv::unique_names;
use crate::formats::diagnostics::{Problem, ProblemKind, shown};
use crate::formats::grid::Declared;
use crate::formats::json::record::{Builder, Fault};
use crate::formats::limits;

/// The names of a time and of a lone value that have none.
pub(super) const TIME: &str = "time";
pub(super) const VALUE: &str = "value";

/// What a cell takes beside its text.
const CELL_BYTES: usize = 8;

/// Rows that have the same labels.
pub(super) struct Series<'a> {
    /// Those of each object that it is in, the outermost first. An object's series share them.
    pub(super) labels: Vec<Arc<Labels<'a>>>,
    pub(super) rows: Rows<'a>,
}

#[derive(Default)]
pub(super) struct Labels<'a> {
    pub(super) all: Vec<(String, Node<'a>)>,
    /// What they add to each row.
    bytes: usize,
}

impl<'a> Labels<'a> {
    pub(super) fn add(&mut self, name: String, label: Node<'a>) -> Result<(), Problem> {
        self.bytes += name.len() + label.0.len() + CELL_BYTES;
        self.all.push((name, label));
        if self.bytes > limits::LABEL_BYTES { Err(limits::too_long_labels()) } else { Ok(()) }
    }
}

pub(super) enum Rows<'a> {
    /// `[{"time": …, "a": 1}, …]`
    Records(Vec<Node<'a>>),
    /// `[[time, 1], …]`. With an `index`, that gives the first of the `names` its values.
    Lists { names: Vec<String>, index: Option<Vec<Node<'a>>>, lists: Vec<Node<'a>> },
    /// `{"time": […], "a": [1, …]}`
    Columns { names: Vec<String>, columns: Vec<Vec<Node<'a>>> },
    /// `{time: {"a": 1}, …}` or `{time: 1, …}`, whose keys and scalars go under the two `names`.
    Keyed { names: [String; 2], entries: Vec<Entry<'a>> },
    /// `{"a": {time: 1, …}, "b": {time: 2, …}}`. The keys go under the `key_name`, if they have one.
    Joined { key_name: Option<String>, names: Vec<String>, rows: Vec<JoinedRow<'a>> },
}

/// A key, and its values with the indexes of their columns.
pub(super) type JoinedRow<'a> = (Cow<'a, str>, Vec<(usize, Node<'a>)>);

impl<'a> Rows<'a> {
    /// Makes one row of the values that `columns` have under one key. The keys are times, or else only row numbers.
    pub(super) fn joined(columns: Vec<(String, Vec<Entry<'a>>)>, are_times: bool) -> Self {
        let mut names = Vec::new();
        let mut rows: Vec<JoinedRow> = Vec::new();
        let mut places: HashMap<Cow<str>, usize> = HashMap::new();

        for (column, (name, entries)) in columns.into_iter().enumerate() {
            names.push(name);
            for (key, value) in entries {
                // A key that a column has twice starts another row.
                let is_open = |&at: &usize| rows[at].1.last().is_none_or(|(last, _)| *last != column);
                let at = places.get(&key).copied().filter(is_open).unwrap_or(rows.len());
                if at == rows.len() {
                    places.insert(key.clone(), at);
                    rows.push((key, Vec::new()));
                }
                rows[at].1.push((column, value));
            }
        }

        names.extend(are_times.then(|| TIME.to_owned()));
        let mut names = unique_names(names);
        Self::Joined { key_name: names.pop_if(|_| are_times), names, rows }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Records(rows) | Self::Lists { lists: rows, .. } => rows.len(),
            Self::Columns { columns, .. } => columns.first().map_or(0, Vec::len),
            Self::Keyed { entries, .. } => entries.len(),
            Self::Joined { rows, .. } => rows.len(),
        }
    }

    /// In words, to follow "the rows are".
    pub(super) fn shape(&self) -> &'static str {
        match self {
            Self::Records(_) => "records",
            Self::Lists { .. } => "lists",
            Self::Columns { .. } => "in parallel arrays",
            Self::Keyed { .. } => "keyed by time",
            Self::Joined { .. } => "joined from a series for each column",
        }
    }

    /// Whether each row is a time and one value.
    pub(super) fn are_pairs(&self) -> bool {
        match self {
            Self::Lists { names, index: None, .. } => names == &[TIME, VALUE] || names == &[VALUE, TIME],
            Self::Keyed { entries, .. } => entries.first().is_some_and(|(_, value)| value.is_scalar()),
            _ => false,
        }
    }

    /// The times and values of rows that [are pairs](Self::are_pairs).
    pub(super) fn into_pairs(self) -> Result<Vec<Entry<'a>>, Problem> {
        let (is_time_first, lists) = match self {
            Self::Keyed { entries, .. } => return Ok(entries),
            Self::Lists { names, lists, .. } => (names[0] == TIME, lists),
            _ => return Ok(Vec::new()),
        };

        let pair = |list: Node<'a>| match *list.items()? {
            [time, value] if is_time_first => Ok((time.text(), value)),
            [value, time] => Ok((time.text(), value)),
            _ => Err(Problem::new(
                ProblemKind::BrokenRow,
                format!("{} is not a time and a value; mend it", shown(list.0)),
            )),
        };
        lists.into_iter().map(pair).collect()
    }

    fn add_row(&self, row: usize, builder: &mut Builder) -> Result<Fault, Problem> {
        match self {
            Self::Records(records) if records[row].is_object() => builder.record(records[row].0),
            Self::Records(_) => Ok(Some("is not a JSON object".to_owned())),
            Self::Lists { names, index, lists } => {
                let values: Vec<_> = index.iter().map(|index| index[row]).chain(lists[row].items()?).collect();
                if values.len() != names.len() {
                    return Ok(Some(format!("has {} values, but the table has {}", values.len(), names.len())));
                }
                add_readings(builder, names.iter().zip(values))
            }
            Self::Columns { names, columns } => {
                add_values(builder, names.iter().zip(columns.iter().map(|column| column[row])))
            }
            Self::Keyed { names: [time, name], entries } => {
                let (key, value) = &entries[row];
                builder.text(time, key, Declared::Nothing)?;
                if value.is_object() {
                    return builder.record(value.0);
                }
                if value.is_scalar() {
                    return add_readings(builder, [(name, *value)]);
                }
                let names = (2..).map(|number| format!("column_{number}"));
                add_readings(builder, names.zip(value.items()?))
            }
            Self::Joined { key_name, names, rows } => {
                let (key, values) = &rows[row];
                if let Some(name) = key_name {
                    builder.text(name, key, Declared::Nothing)?;
                }
                add_values(builder, values.iter().map(|&(column, value)| (&names[column], value)))
            }
        }
    }
}

impl Series<'_> {
    pub(super) fn add_row(&self, row: usize, builder: &mut Builder) -> Result<Fault, Problem> {
        if let Some(fault) = self.rows.add_row(row, builder)? {
            return Ok(Some(fault));
        }

        for (name, label) in self.labels.iter().flat_map(|labels| &labels.all) {
            // A label that is a word says which series a row is of.
            let mut add = |name: &str| match label.is_string() && !label.is_time() {
                true => builder.text(name, &label.text(), Declared::Tag),
                false => builder.named(name, label.0),
            };
            // It gives way to a column of its name.
            if add(name)?.is_some()
                && let Some(fault) = add(&format!("label.{name}"))?
            {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    pub(super) fn label_bytes(&self) -> usize {
        self.labels.iter().map(|labels| labels.bytes).sum()
    }

    /// About how much memory a row's cells take.
    pub(super) fn bytes_of(&self, row: usize) -> usize {
        let own = match &self.rows {
            Rows::Records(rows) | Rows::Lists { lists: rows, .. } => rows[row].0.len(),
            Rows::Columns { columns, .. } => columns.iter().map(|column| column[row].0.len() + CELL_BYTES).sum(),
            Rows::Keyed { entries, .. } => entries[row].1.0.len(),
            Rows::Joined { rows, .. } => rows[row].1.iter().map(|(_, value)| value.0.len() + CELL_BYTES).sum(),
        };
        own + CELL_BYTES + self.label_bytes()
    }
}

fn add_values<'a>(
    builder: &mut Builder,
    values: impl IntoIterator<Item = (impl AsRef<str>, Node<'a>)>,
) -> Result<Fault, Problem> {
    for (name, value) in values {
        if let Some(fault) = builder.named(name.as_ref(), value.0)? {
            return Ok(Some(fault));
        }
    }
    Ok(None)
}

/// As [`add_values`], but a number is a number also in quotes, as services write those that have no key of their own.
fn add_readings<'a>(
    builder: &mut Builder,
    values: impl IntoIterator<Item = (impl AsRef<str>, Node<'a>)>,
) -> Result<Fault, Problem> {
    let unquoted = |value: Node<'a>| {
        let inside = value.0.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inside.filter(|text| number::is_number(text) && !text.contains(',')).map_or(value, Node)
    };
    add_values(builder, values.into_iter().map(|(name, value)| (name, unquoted(value))))
}
