//! Reading a table in every way, and holding each answer to the model.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::datatypes::{DataType, TimeUnit};
use fastrand::Rng;
use habstore::{Aggregate, Buckets, Condition, Order, Partition, Scan, Split, Store};

use super::model::{Model, Row, Tags};
use crate::common::collect;
use crate::history;

const BUCKET_MS: i64 = 16;
const MILLISECONDS: DataType = DataType::Timestamp(TimeUnit::Millisecond, None);

/// Some of a table's rows.
#[derive(Debug)]
pub struct Choice {
    pub range: Range<i64>,
    /// Columns of values, each with the number that it must exceed, or `None` if it must be null.
    pub tests: Vec<(usize, Option<i64>)>,
}

impl Choice {
    pub fn new(rng: &mut Rng, model: &Model, range: Range<i64>) -> Self {
        let count = [0, 0, 1, 2][rng.usize(..4)];
        let test = |_| (rng.usize(..model.value_names().len()), (rng.u8(..4) > 0).then(|| rng.i64(0..220)));
        Self { range, tests: (0..count).map(test).collect() }
    }

    pub fn holds(&self, row: &Row) -> bool {
        let passes = |&(column, floor): &(usize, Option<i64>)| match floor {
            Some(floor) => row.values[column].is_some_and(|value| value > floor),
            None => row.values[column].is_none(),
        };
        self.range.contains(&row.time) && self.tests.iter().all(passes)
    }

    pub fn conditions<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (&'a String, Condition)> {
        let condition = |floor: Option<i64>| floor.map_or_else(Condition::null, Condition::greater);
        self.tests.iter().map(move |&(column, floor)| (&model.value_names()[column], condition(floor)))
    }
}

/// Each row as text, with times in milliseconds.
fn lines(rows: &RecordBatch) -> Vec<String> {
    let plain = rows.columns().iter().map(|column| match column.data_type() {
        DataType::Timestamp(..) => ("", cast(&cast(column, &MILLISECONDS).unwrap(), &DataType::Int64).unwrap()),
        _ => ("", column.clone()),
    });
    history::lines(&RecordBatch::try_from_iter(plain).unwrap())
}

fn line(time: Option<i64>, tags: &[Option<&str>], values: &[Option<i64>]) -> String {
    let tags = tags.iter().map(|tag| tag.unwrap_or("-").to_owned());
    let values = values.iter().map(|value| value.map_or("-".into(), |value| value.to_string()));
    time.map(|time| time.to_string()).into_iter().chain(tags).chain(values).collect::<Vec<_>>().join(" ")
}

fn whole(rows: &[&Row]) -> Vec<String> {
    rows.iter().map(|row| line(Some(row.time), &row.tags, &row.values)).collect()
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

/// The last row of each tag set, by time.
fn newest<'a>(rows: &[&'a Row]) -> Vec<&'a Row> {
    let newest: BTreeMap<_, _> = rows.iter().map(|&row| (&row.tags, row)).collect();
    let mut newest: Vec<_> = newest.into_values().collect();
    newest.sort_by_key(|row| row.time);
    newest
}

/// The count and the greatest of a column's values, for each bucket and tag set.
fn buckets(rows: &[&Row], column: usize) -> Vec<String> {
    let mut cells = BTreeMap::<(i64, &Tags), Vec<i64>>::new();
    for row in rows {
        cells.entry((row.time / BUCKET_MS * BUCKET_MS, &row.tags)).or_default().extend(row.values[column]);
    }
    let cell = |((start, tags), values): ((i64, &Tags), Vec<i64>)| {
        line(Some(start), tags, &[Some(values.len() as i64), values.into_iter().max()])
    };
    cells.into_iter().map(cell).collect()
}

fn in_partitions(scan: &Scan) -> Vec<String> {
    let sent = |partition: Partition| Partition::from_bytes(&partition.to_bytes().unwrap()).unwrap().scan().unwrap();
    let partitions = scan.partitions(Split::Count(2)).unwrap();
    partitions.iter().cloned().flat_map(|partition| lines(&collect(sent(partition)))).collect()
}

/// Checks all rows, and then a random choice of them. Returns how many that were.
pub fn check(rng: &mut Rng, store: &Store, model: &Model) -> usize {
    assert_eq!(store.tables().unwrap(), std::slice::from_ref(&model.name));
    let table = store.table(&model.name).unwrap();
    assert!(table.schema().unwrap().fields().iter().map(|field| field.name()).eq(&model.columns));
    assert_eq!(table.options().unwrap().tags, model.tag_names());
    assert_eq!(lines(&collect(table.scan())), whole(&model.rows.iter().collect::<Vec<_>>()));

    let end = model.rows.last().map_or(0, |row| row.time) + 1;
    let range = if rng.bool() { 0..end } else { rng.i64(0..=end / 2)..rng.i64(end / 2..=end) };
    let choice = Choice::new(rng, model, range);
    let rows: Vec<_> = model.rows.iter().filter(|row| choice.holds(row)).collect();
    let scan = table.scan().from(choice.range.start).to(choice.range.end);
    let scan = choice.conditions(model).fold(scan, |scan, (column, condition)| scan.where_column(column, condition));

    assert_eq!(lines(&collect(scan.clone())), whole(&rows), "{choice:?}");
    assert_eq!(in_partitions(&scan), whole(&rows), "partitions, {choice:?}");
    assert_eq!(sorted(lines(&collect(scan.clone().order(Order::Any)))), sorted(whole(&rows)), "any order, {choice:?}");
    assert_eq!(lines(&scan.last().unwrap().concat().unwrap()), whole(&newest(&rows)), "last values, {choice:?}");

    let column = rng.usize(..model.value_names().len());
    let narrow = scan.columns([&model.value_names()[column]]);
    let first: Vec<_> = rows.iter().take(9).map(|row| line(Some(row.time), &[], &[row.values[column]])).collect();
    assert_eq!(lines(&collect(narrow.clone().limit(9))), first, "a limit, {choice:?}");

    let every = Buckets::every(format!("{BUCKET_MS}ms").parse().unwrap());
    let found = narrow.buckets(&every.aggregates([Aggregate::Count, Aggregate::Max])).unwrap().concat().unwrap();
    assert_eq!(lines(&found), buckets(&rows, column), "buckets, {choice:?}");

    #[cfg(feature = "sql")]
    check_sql(rng, store, model, &choice, &rows);
    rows.len()
}

#[cfg(feature = "sql")]
fn check_sql(rng: &mut Rng, store: &Store, model: &Model, choice: &Choice, rows: &[&Row]) {
    let (time, Range { start, end }) = (&model.columns[0], &choice.range);
    let mut filter = format!("{time} >= to_timestamp_millis({start}) AND {time} < to_timestamp_millis({end})");
    for &(column, floor) in &choice.tests {
        // A whole number becomes a condition of the scan, and a fraction is left to DataFusion's kernels.
        let test = floor.map_or("IS NULL".into(), |floor| format!("> {floor}{}", ["", ".5"][rng.usize(..2)]));
        filter += &format!(" AND {} {test}", model.value_names()[column]);
    }

    let column = rng.usize(..model.value_names().len());
    let (value, tags) = (&model.value_names()[column], model.tag_names().join(", "));
    let values = || rows.iter().filter_map(|row| row.values[column]);
    let (selected, groups, expected) = match rng.u8(..4) {
        0 => {
            let totals = [Some(rows.len() as i64), Some(values().count() as i64), values().min()];
            (format!("count(*), count({value}), min({value})"), String::new(), vec![line(None, &[], &totals)])
        }
        1 if model.tags > 0 => {
            let keys = format!("date_bin('{BUCKET_MS} milliseconds', {time}), {tags}");
            (format!("{keys}, count({value}), max({value})"), format!("GROUP BY {keys}"), buckets(rows, column))
        }
        // SQL leaves open which of several rows at one time is the last.
        2 if model.tags > 0 && model.rule != habstore::OnDuplicate::Keep => {
            let last = newest(rows).into_iter().map(|row| line(None, &row.tags, &[row.values[column]]));
            (format!("{tags}, last_value({value} ORDER BY {time})"), format!("GROUP BY {tags}"), last.collect())
        }
        _ => ("*".into(), String::new(), whole(rows)),
    };

    let query = format!("SELECT {selected} FROM {} WHERE {filter} {groups}", model.name);
    let found = crate::sql::Session::new(store, rng.usize(1..3)).run(&query).unwrap();
    assert_eq!(sorted(found.iter().flat_map(lines).collect()), sorted(expected), "{query}");
}
