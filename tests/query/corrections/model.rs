//! What a table should hold, as a sorted list.

use std::collections::BTreeSet;

use arrow::array::{Int64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use habstore::OnDuplicate;

use crate::common::array;

pub type Tags = Vec<Option<&'static str>>;

#[derive(Clone)]
pub struct Row {
    pub time: i64,
    pub tags: Tags,
    /// One for each of the table's columns of values.
    pub values: Vec<Option<i64>>,
}

#[derive(Clone)]
pub struct Model {
    pub name: String,
    pub rule: OnDuplicate,
    /// The time, the tags, and then the values.
    pub columns: Vec<String>,
    pub tags: usize,
    /// By time, then tags, then arrival.
    pub rows: Vec<Row>,
    /// The files that it has taken.
    pub files: Vec<Vec<u8>>,
}

impl Model {
    pub fn tag_names(&self) -> &[String] {
        &self.columns[1..=self.tags]
    }

    pub fn value_names(&self) -> &[String] {
        &self.columns[1 + self.tags..]
    }

    pub fn add_column(&mut self, name: String) {
        self.columns.push(name);
        self.rows.iter_mut().for_each(|row| row.values.push(None));
    }

    /// `value` counts the columns of values.
    pub fn drop_column(&mut self, value: usize) {
        self.columns.remove(1 + self.tags + value);
        self.rows.iter_mut().for_each(|row| _ = row.values.remove(value));
    }

    pub fn append(&mut self, rows: &[Row]) {
        self.rows.extend_from_slice(rows);
        self.rows.sort_by(|a, b| (a.time, &a.tags).cmp(&(b.time, &b.tags)));

        let duplicates = self.rows.chunk_by(|a, b| (a.time, &a.tags) == (b.time, &b.tags));
        self.rows = match self.rule {
            OnDuplicate::Replace => duplicates.map(|rows| rows[rows.len() - 1].clone()).collect(),
            OnDuplicate::First => duplicates.map(|rows| rows[0].clone()).collect(),
            OnDuplicate::Merge => duplicates.map(merged).collect(),
            _ => return,
        };
    }

    /// Returns how many rows went.
    pub fn remove(&mut self, goes: impl Fn(&Row) -> bool) -> u64 {
        self.rows.extract_if(.., |row| goes(row)).count() as u64
    }

    /// Removes the rows that `new` take the place of, and returns their number.
    pub fn make_way_for(&mut self, new: &[Row]) -> u64 {
        let times = || new.iter().map(|row| row.time);
        let span = times().min().unwrap()..=times().max().unwrap();
        let tag_sets: BTreeSet<_> = new.iter().map(|row| &row.tags).collect();
        self.remove(|row| span.contains(&row.time) && tag_sets.contains(&row.tags))
    }

    /// `rows` with only those columns of values that are `present`.
    pub fn batch(&self, rows: &[Row], present: &[usize]) -> RecordBatch {
        let time = array(TimestampMillisecondArray::from_iter_values(rows.iter().map(|row| row.time)));
        let tag = |tag: usize| array(rows.iter().map(|row| row.tags[tag]).collect::<StringArray>());
        let value = |value: usize| array(rows.iter().map(|row| row.values[value]).collect::<Int64Array>());

        let tags = self.tag_names().iter().enumerate().map(|(index, name)| (name, tag(index)));
        let values = present.iter().map(|&index| (&self.value_names()[index], value(index)));
        RecordBatch::try_from_iter([(&self.columns[0], time)].into_iter().chain(tags).chain(values)).unwrap()
    }
}

fn merged(rows: &[Row]) -> Row {
    let last_value = |column: usize| rows.iter().rev().find_map(|row| row.values[column]);
    Row { values: (0..rows[0].values.len()).map(last_value).collect(), ..rows[0].clone() }
}
