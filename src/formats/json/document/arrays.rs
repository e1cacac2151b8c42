//! Tables that are made of arrays: lists of lists, with or without names beside them, and parallel arrays.

use super::node::{Entry, Node};
use super::rows::{Rows, TIME, VALUE};
use super::search::dotted;
use crate::formats::cell::is_listed;
use crate::formats::csv::unique_names;
use crate::formats::diagnostics::{Problem, ProblemKind, shown};
use crate::formats::limits;
use crate::formats::time::names::{self, Rank, words_of};

/// The keys, without their punctuation, of an array that names the columns.
const NAMES_KEYS: &str = "columns columnnames cols fields header headers names keys";
/// The keys under which an object that describes a column, or holds its array, has the name.
const NAME_KEYS: [&str; 4] = ["name", "label", "id", "text"];
/// The keys of an array that the other arrays are plotted or indexed by.
const AXIS_KEYS: [&str; 2] = ["index", "x"];

/// Rows, and the keys of the arrays beside them that are no part of them.
pub(super) struct Taken<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) left_out: Vec<String>,
}

/// The rows of lists that have no names beside them. Unless they are `surely` rows, they need a time.
pub(super) fn of_lists<'a>(mut lists: Vec<Node<'a>>, surely: bool) -> Result<Option<Rows<'a>>, Problem> {
    let items = |at: usize| lists.get(at).map_or(Ok(Vec::new()), |list| list.items());
    let (first, second) = (items(0)?, items(1)?);
    let has_time = |items: &[Node]| items.iter().any(|item| item.is_time());

    // One list for each column, the times first.
    if first.len() > 1 && first.iter().all(|item| item.is_time()) && second.len() == first.len() && !has_time(&second) {
        let columns = lists.iter().map(|list| list.items()).collect::<Result<Vec<_>, _>>()?;
        return parallel(made_up_names(columns.len(), Some(0)), columns).map(Some);
    }

    let are_names = !second.is_empty() && first.iter().all(|item| item.is_string()) && !has_time(&first);
    let row = if are_names { &second } else { &first };
    if !surely && (row.len() < 2 || !has_time(row)) {
        return Ok(None);
    }

    let names = if are_names {
        lists.remove(0);
        checked(first.iter().map(|name| name.text().into_owned()).collect())?
    } else {
        // A value may be as large as a count since 1970, so a written time goes first.
        let written = first.iter().position(|item| item.is_written_time());
        checked(made_up_names(first.len(), written.or_else(|| first.iter().position(|item| item.is_time()))))?
    };
    Ok(Some(Rows::Lists { names, index: None, lists }))
}

/// The rows that the arrays among an object's `entries` make together, if they make any.
pub(super) fn of_entries<'a>(entries: &[Entry<'a>], needs_time: bool) -> Result<Option<Taken<'a>>, Problem> {
    match named_lists(entries)? {
        Some(taken) => Ok(Some(taken)),
        None => parallel_arrays(entries, needs_time),
    }
}

/// `{"columns": ["a", "b"], "index": [time, …], "data": [[1, 2], …]}`, with the names, the index or both.
fn named_lists<'a>(entries: &[Entry<'a>]) -> Result<Option<Taken<'a>>, Problem> {
    let Some(data) = entries.iter().position(|(_, value)| value.first().is_some_and(Node::is_list)) else {
        return Ok(None);
    };
    let lists = entries[data].1.items()?;
    let width = lists[0].items()?.len();

    let (mut names, mut index) = (None, None);
    for (at, (key, value)) in entries.iter().enumerate().filter(|(at, _)| *at != data) {
        let items = value.items()?;
        if items.len() == width && is_listed(NAMES_KEYS, &words_of(key).concat()) {
            names = Some((at, items.into_iter().map(name_of).collect::<Result<Vec<_>, _>>()?));
        } else if items.len() == lists.len() && value.is_list() && (key == AXIS_KEYS[0] || holds_times(key, &items)) {
            index = Some((at, items));
        }
    }
    if names.is_none() && index.is_none() {
        return Ok(None);
    }

    let used = [Some(data), names.as_ref().map(|(at, _)| *at), index.as_ref().map(|(at, _)| *at)];
    let unused =
        entries.iter().enumerate().filter(|(at, (_, value))| value.first().is_some() && !used.contains(&Some(*at)));
    let left_out = unused.map(|(_, (key, _))| key.to_string()).collect();

    // An index that only numbers the rows is no column.
    let index = index.filter(|(_, items)| items[0].0 != "0");
    let mut names = names.map_or_else(|| vec![String::new(); width], |(_, names)| names);
    if let Some((at, items)) = &index {
        let name = column_name(&entries[*at].0, items, &names);
        names.insert(0, name);
    }

    let rows = Rows::Lists { names: checked(names)?, index: index.map(|(_, items)| items), lists };
    Ok(Some(Taken { rows, left_out }))
}

/// `{"time": […], "a": […]}`. Arrays of that length in the objects beside them are columns too.
fn parallel_arrays<'a>(entries: &[Entry<'a>], needs_time: bool) -> Result<Option<Taken<'a>>, Problem> {
    let mut axis = None;
    for (key, value) in entries.iter().filter(|(_, value)| value.is_list()) {
        let items = value.items()?;
        if holds_times(key, &items) || !needs_time {
            axis = Some((key, items));
            break;
        }
    }
    let Some((axis_key, axis)) = axis else { return Ok(None) };

    let mut arrays = Arrays { length: axis.len(), names: Vec::new(), columns: Vec::new(), left_out: Vec::new() };
    arrays.add(entries, "", 0)?;
    if arrays.columns.len() < 1 + usize::from(needs_time) {
        return Ok(None);
    }

    let Arrays { mut names, columns, left_out, .. } = arrays;
    if let Some(at) = names.iter().position(|name| name == axis_key) {
        names[at] = column_name(axis_key, &axis, &names);
    }
    Ok(Some(Taken { rows: parallel(names, columns)?, left_out }))
}

/// Gathers the arrays that go with an array of times.
struct Arrays<'a> {
    length: usize,
    names: Vec<String>,
    columns: Vec<Vec<Node<'a>>>,
    left_out: Vec<String>,
}

impl<'a> Arrays<'a> {
    fn add(&mut self, entries: &[Entry<'a>], prefix: &str, depth: usize) -> Result<(), Problem> {
        for (key, value) in entries.iter().filter(|(_, value)| !value.is_scalar()) {
            let name = dotted(prefix, key)?;
            let items = value.items()?;
            let is_in_reach = depth < limits::SEARCH_DEPTH;

            match items.first() {
                None if is_in_reach => self.add(&value.entries()?, &name, depth + 1)?,
                // Numbers of another count right beside the times are a column that was cut, and an error later.
                Some(first)
                    if first.is_scalar() && (items.len() == self.length || depth == 0 && !first.is_string()) =>
                {
                    self.names.push(name);
                    self.columns.push(items);
                }
                Some(first) if first.is_object() && is_in_reach => self.add_objects(&items, name, depth + 1)?,
                _ => self.left_out.push(name),
            }
            if self.columns.len() + self.left_out.len() > limits::COLUMNS {
                return Err(limits::too_many_columns());
            }
        }
        Ok(())
    }

    /// Takes the arrays of objects such as `{"label": "a", "data": […]}`.
    fn add_objects(&mut self, objects: &[Node<'a>], name: String, depth: usize) -> Result<(), Problem> {
        let before = self.columns.len();
        for (object, number) in objects.iter().zip(1..) {
            let own = Some(name_of(*object)?).filter(|own| !own.is_empty());
            let prefix = match own {
                Some(own) => own,
                None if objects.len() == 1 => name.clone(),
                None => dotted(&name, &number.to_string())?,
            };
            self.add(&object.entries()?, &prefix, depth)?;
        }

        if self.columns.len() == before {
            self.left_out.push(name);
        }
        Ok(())
    }
}

fn parallel(names: Vec<String>, columns: Vec<Vec<Node>>) -> Result<Rows, Problem> {
    let names = checked(names)?;
    if let Some(at) = columns.iter().position(|column| column.len() != columns[0].len()) {
        let count = |at: usize| format!("{} has {} values", shown(&names[at]), columns[at].len());
        let message = format!("its arrays differ in length, as {} and {}; mend them", count(0), count(at));
        return Err(Problem::new(ProblemKind::Damaged, message));
    }
    Ok(Rows::Columns { names, columns })
}

/// Whether the array under `key` has the times of the others. Counts of bytes may be as large as counts since 1970.
fn holds_times(key: &str, items: &[Node]) -> bool {
    let Some(first) = items.iter().find(|item| item.0 != "null") else { return false };
    match names::rank(key.strip_suffix('s').filter(|_| key.len() > 2).unwrap_or(key)) {
        Rank::Plain => true,
        Rank::Like => first.is_time(),
        Rank::None => first.is_written_time() || AXIS_KEYS.contains(&key) && first.is_time(),
    }
}

/// The name for an array of times or an index: its key, unless that would leave the time to be searched for in vain.
fn column_name(key: &str, items: &[Node], others: &[String]) -> String {
    let is_count = items.first().is_some_and(|first| first.is_time() && !first.is_written_time());
    let needs_one = key == AXIS_KEYS[0] && items.first().is_some_and(|first| first.is_time())
        || is_count && names::rank(key) == Rank::None;
    if needs_one && others.iter().all(|other| other != TIME) { TIME } else { key }.to_owned()
}

/// The name that an item of a list of columns gives. It is empty if there is none.
fn name_of(item: Node) -> Result<String, Problem> {
    let entries = item.entries()?;
    let inner = NAME_KEYS.iter().find_map(|wanted| entries.iter().find(|(key, _)| key == wanted));
    let name = Some(inner.map_or(item, |(_, name)| *name)).filter(|name| name.is_scalar());
    Ok(name.map(|name| name.text().into_owned()).unwrap_or_default())
}

/// Names for `count` columns that have none. The empty ones are numbered later.
fn made_up_names(count: usize, time: Option<usize>) -> Vec<String> {
    let name = |at| match time {
        Some(time) if time == at => TIME,
        Some(_) if count == 2 => VALUE,
        _ => "",
    };
    (0..count).map(|at| name(at).to_owned()).collect()
}

/// Names that are within the limits, and unique.
fn checked(names: Vec<String>) -> Result<Vec<String>, Problem> {
    if names.len() > limits::COLUMNS {
        return Err(limits::too_many_columns());
    }
    names.iter().try_for_each(|name| limits::check_name(name))?;
    Ok(unique_names(names))
}
