//! Searches a document for its tables, from the outside in.

use std::collections::HashMap;
use std::sync::Arc;

use super::arrays::{self, Taken};
use super::node::{Entry, Node};
use super::rows::{Labels, Rows, Series, TIME, VALUE};
use crate::formats::cell::is_listed;
use crate::formats::details::Details;
use crate::formats::diagnostics::Problem;
use crate::formats::limits;
use crate::formats::options::ReadOptions;
use crate::formats::time::names::{self, Rank, has_word};
use crate::formats::time::stamp::Stamp;

/// The keys of an object whose members are the labels of the series beside it.
const LABEL_KEYS: &str = "metric labels tags stream dimensions";
/// A key of this many digits counts seconds or less since 1970, from 1973 on, and is no number of a row.
const FEWEST_EPOCH_DIGITS: usize = 9;

/// The series under one key, in however many entries of arrays that key is.
pub(super) struct Found<'a> {
    /// The keys that lead to it, with dots between them.
    pub(super) path: String,
    pub(super) series: Vec<Series<'a>>,
}

impl<'a> Found<'a> {
    fn new(path: &str, rows: Rows<'a>) -> Vec<Self> {
        vec![Self { path: path.to_owned(), series: vec![Series { labels: Vec::new(), rows }] }]
    }

    /// Whether `key` is its path, or the end of that.
    pub(super) fn is_under(&self, key: &str) -> bool {
        self.path.strip_suffix(key).is_some_and(|before| before.is_empty() || before.ends_with('.'))
    }
}

/// Where a value stands in its document.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Root,
    /// Under a key, of an object that is an entry of an array or of one that is not.
    Member {
        of_entry: bool,
    },
    /// In an array, whose entries are told apart by their scalars.
    Entry {
        has_siblings: bool,
    },
}

pub(super) struct Search<'a> {
    options: &'a ReadOptions,
    /// What the keys that were passed say of the zone, and of the columns' units.
    pub(super) details: Details,
    pub(super) units: HashMap<String, String>,
    /// The paths of arrays and entries beside a table that are no part of it.
    pub(super) left_out: Vec<String>,
    depth: usize,
}

impl<'o> Search<'o> {
    pub(super) fn new(options: &'o ReadOptions) -> Self {
        Self { options, details: Details::default(), units: HashMap::new(), left_out: Vec::new(), depth: 0 }
    }

    /// The tables of a text whose `values` follow each other. Several are read as an array of them would be.
    pub(super) fn tables_among<'a>(&mut self, values: &[Node<'a>]) -> Result<Vec<Found<'a>>, Problem> {
        match *values {
            [only] if !only.is_list() => self.tables_in(only, Standing::Root),
            _ => self.in_array(values.to_vec(), "", Standing::Root),
        }
    }

    pub(super) fn tables_in<'a>(&mut self, node: Node<'a>, standing: Standing) -> Result<Vec<Found<'a>>, Problem> {
        self.under(node, "", standing)
    }

    fn under<'a>(&mut self, node: Node<'a>, path: &str, standing: Standing) -> Result<Vec<Found<'a>>, Problem> {
        if node.is_scalar() || self.depth == limits::SEARCH_DEPTH {
            return Ok(Vec::new());
        }
        if node.is_list() {
            return self.lone_pair(node, path, standing);
        }

        self.depth += 1;
        let tables = match node.is_object() {
            true => self.in_object(node.entries()?, path, standing),
            false => self.in_array(node.items()?, path, standing),
        };
        self.depth -= 1;
        tables
    }

    /// A series of an array may have just one point, and no list around it: `"value": [time, 1]`.
    fn lone_pair<'a>(&self, list: Node<'a>, path: &str, standing: Standing) -> Result<Vec<Found<'a>>, Problem> {
        let may_be_one = standing == Standing::Member { of_entry: true } && list.first().is_some_and(Node::is_time);
        if !may_be_one || !matches!(*list.items()?, [_, value] if !value.is_time()) {
            return Ok(Vec::new());
        }
        Ok(arrays::of_lists(vec![list], false)?.map_or_else(Vec::new, |rows| Found::new(path, rows)))
    }

    fn in_array<'a>(
        &mut self,
        items: Vec<Node<'a>>,
        path: &str,
        standing: Standing,
    ) -> Result<Vec<Found<'a>>, Problem> {
        let Some(&first) = items.first() else { return Ok(Vec::new()) };
        if first.is_list() {
            let surely = standing == Standing::Root || self.options.rate.is_some();
            return Ok(arrays::of_lists(items, surely)?.map_or_else(Vec::new, |rows| Found::new(path, rows)));
        }

        // An entry with a plain time is a record. One with another time is a record if it holds no table.
        if first.has_plain_time()? || first.has_time(self.options)? && !self.holds_a_table(first)? {
            return Ok(Found::new(path, Rows::Records(items)));
        }

        let mut tables: Vec<Found> = Vec::new();
        let mut has_empty_entries = false;
        for item in &items {
            let found = self.under(*item, path, Standing::Entry { has_siblings: items.len() > 1 })?;
            has_empty_entries |= found.is_empty();
            found.into_iter().try_for_each(|found| add_series(&mut tables, found))?;
        }
        if has_empty_entries && !tables.is_empty() {
            self.leave_out([format!("{path}[] with no rows")]);
        }
        Ok(tables)
    }

    fn holds_a_table(&self, entry: Node) -> Result<bool, Problem> {
        // Only its own members are looked at, so that no level is searched twice.
        let entries = entry.entries()?;
        let has_lists =
            entries.iter().any(|(_, value)| value.first().is_some_and(|first| first.is_list() || first.is_object()));
        for (_, value) in &entries {
            if is_keyed_by_time(&value.entries()?) {
                return Ok(true);
            }
        }
        Ok(has_lists || arrays::of_entries(&entries, true)?.is_some())
    }

    fn in_object<'a>(
        &mut self,
        entries: Vec<Entry<'a>>,
        path: &str,
        standing: Standing,
    ) -> Result<Vec<Found<'a>>, Problem> {
        if is_keyed_by_time(&entries) {
            return Ok(Found::new(
                path,
                keyed(entries, if matches!(standing, Standing::Member { .. }) { path } else { "" })?,
            ));
        }
        if let Some(rows) = self.keyed_by_row_numbers(&entries)? {
            return Ok(Found::new(path, rows));
        }

        self.read_details(&entries)?;
        let mut tables = match arrays::of_entries(&entries, self.options.rate.is_none())? {
            Some(Taken { rows, left_out }) => {
                self.leave_out(left_out);
                Found::new(path, rows)
            }
            None => self.in_members(&entries, path, standing)?,
        };

        let labels = Arc::new(if tables.is_empty() { Labels::default() } else { labels(&entries, standing)? });
        for series in tables.iter_mut().flat_map(|table| &mut table.series).filter(|_| !labels.all.is_empty()) {
            series.labels.insert(0, labels.clone());
            if series.label_bytes() > limits::LABEL_BYTES {
                return Err(limits::too_long_labels());
            }
        }
        Ok(tables)
    }

    /// The tables under an object's keys. Those that are each one column over time make one table together.
    fn in_members<'a>(
        &mut self,
        entries: &[Entry<'a>],
        path: &str,
        standing: Standing,
    ) -> Result<Vec<Found<'a>>, Problem> {
        let standing = Standing::Member { of_entry: matches!(standing, Standing::Entry { .. }) };
        let mut tables = Vec::new();
        for (key, value) in entries.iter().filter(|(_, value)| !value.is_scalar()) {
            tables.extend(self.under(*value, &dotted(path, key)?, standing)?);
            if tables.len() > limits::COLUMNS {
                return Err(limits::too_many_columns());
            }
        }

        let is_column =
            |table: &Found| matches!(&table.series[..], [only] if only.labels.is_empty() && only.rows.are_pairs());
        let is_wanted = |table: &Found| self.options.member.as_ref().is_some_and(|member| table.is_under(member));
        if tables.len() < 2 || !tables.iter().all(is_column) || tables.iter().any(is_wanted) {
            return Ok(tables);
        }

        let mut columns = Vec::new();
        for Found { path: own, series } in tables {
            let name = own[path.len()..].strip_prefix('.').filter(|_| !path.is_empty()).unwrap_or(&own);
            for series in series {
                columns.push((name.to_owned(), series.rows.into_pairs()?));
            }
        }
        Ok(Found::new(path, Rows::joined(columns, true)))
    }

    /// A frame whose time is a column, as pandas writes it: `{"0": {"time": …}}` or `{"time": {"0": …}}`.
    fn keyed_by_row_numbers<'a>(&self, entries: &[Entry<'a>]) -> Result<Option<Rows<'a>>, Problem> {
        let is_number = |(key, _): &Entry| key.len() < FEWEST_EPOCH_DIGITS && is_digits(key);
        if entries.is_empty() || !entries.iter().all(|(_, value)| value.is_object()) {
            return Ok(None);
        }
        if entries.iter().all(is_number) && entries[0].1.has_time(self.options)? {
            return Ok(Some(Rows::Records(entries.iter().map(|(_, record)| *record).collect())));
        }

        let mut columns = Vec::new();
        for (name, value) in entries {
            let cells = value.entries()?;
            if cells.is_empty() || !cells.iter().all(is_number) {
                return Ok(None);
            }
            columns.push((name.to_string(), cells));
        }
        let has_times = columns.iter().any(|(name, cells)| cells[0].1.is_time() || names::rank(name) == Rank::Plain);
        Ok(has_times.then(|| Rows::joined(columns, false)))
    }

    fn leave_out(&mut self, paths: impl IntoIterator<Item = String>) {
        let room = limits::COLUMNS - self.left_out.len();
        self.left_out.extend(paths.into_iter().take(room));
    }

    fn read_details(&mut self, entries: &[Entry]) -> Result<(), Problem> {
        for (key, value) in entries {
            if value.is_scalar() {
                self.details.add_zone(key, &value.text());
            } else if value.is_object() && has_word(key, "unit units") {
                let units = value.entries()?.into_iter().filter(|(_, unit)| unit.is_string() && unit.0 != "\"\"");
                self.units.extend(units.map(|(column, unit)| (column.into_owned(), unit.text().into_owned())));
            }
        }
        Ok(())
    }
}

/// The path of `key` inside `path`.
pub(super) fn dotted(path: &str, key: &str) -> Result<String, Problem> {
    let name = if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    limits::check_name(&name).map(|()| name)
}

fn add_series<'a>(tables: &mut Vec<Found<'a>>, found: Found<'a>) -> Result<(), Problem> {
    match tables.iter().position(|table| table.path == found.path) {
        Some(at) => tables[at].series.extend(found.series),
        None if tables.len() == limits::TABLES => return Err(limits::too_many_columns()),
        None => tables.push(found),
    }
    Ok(())
}

fn is_digits(key: &str) -> bool {
    !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether most keys are times, each over one row.
fn is_keyed_by_time(entries: &[Entry]) -> bool {
    let is_count = |key: &str| {
        let whole = key.trim_start_matches('-').split('.').next().unwrap_or_default();
        whole.len() >= FEWEST_EPOCH_DIGITS && is_digits(whole)
    };
    // 1.2.10 is more often a version.
    let is_written = |key: &str| Stamp::parse(key).is_some_and(|stamp| !stamp.weak || !key.contains('.'));

    let has_rows = entries.first().is_some_and(|(_, value)| !value.is_array() || value.is_list());
    has_rows && entries.iter().filter(|(key, _)| is_count(key) || is_written(key)).count() * 2 > entries.len()
}

fn keyed<'a>(entries: Vec<Entry<'a>>, path: &str) -> Result<Rows<'a>, Problem> {
    let value = path.rsplit('.').next().filter(|key| !key.is_empty() && *key != TIME).unwrap_or(VALUE);
    let has_own_time = entries[0].1.entries()?.iter().any(|(key, _)| key == TIME);
    Ok(Rows::Keyed { names: [if has_own_time { "index" } else { TIME }.to_owned(), value.to_owned()], entries })
}

/// The labels that an object gives to the series in it.
fn labels<'a>(entries: &[Entry<'a>], standing: Standing) -> Result<Labels<'a>, Problem> {
    let mut labels = Labels::default();
    for (key, value) in entries {
        if value.is_scalar() && matches!(standing, Standing::Entry { .. }) {
            labels.add(key.to_string(), *value)?;
        }

        // Any other object of scalars may be all that tells a series from its siblings.
        let are_labels = is_listed(LABEL_KEYS, &key.to_lowercase());
        if are_labels || standing == (Standing::Entry { has_siblings: true }) && !has_word(key, "unit units") {
            let members = value.entries()?;
            if members.iter().all(|(_, member)| member.is_scalar()) && !is_keyed_by_time(&members) {
                for (name, member) in members {
                    labels.add(dotted(if are_labels { "" } else { key }, &name)?, member)?;
                }
            }
        }
    }
    Ok(labels)
}
