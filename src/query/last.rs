//! The newest row of each tag set.

use std::cmp::Reverse;

use arrow::array::UInt32Array;
use arrow::compute::take;
use foldhash::HashMap;

use super::tag_keys::TagKeys;
use crate::error::Result;
use crate::store::read::{Part, Plan, Reading};
use crate::store::rows::{Rows, times};
use crate::store::sort::Key;
use crate::store::{Batches, Scan, interrupt, threads};

impl Scan {
    /// Reads each tag set's newest row in the range: of several at that time, the last to arrive.
    ///
    /// The rows come by time, then tags, and have the tags also if [`columns`](Self::columns) does not name them. Of a
    /// row group whose devices all have newer rows, only the list of tags is read.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    /// let newest = table.scan().last()?.concat()?;
    /// assert_eq!(newest.num_rows(), 2); // one for each room
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn last(&self) -> Result<Batches> {
        let mut reading = self.start()?;
        if reading.names_columns() {
            let named = reading.columns().to_vec();
            reading = reading.with_columns(named);
        }
        let (schema, limit, search) = (reading.schema(reading.columns()), reading.limit(), Search::new(&reading)?);
        let plan = reading.plan()?;
        let tally = plan.tally();
        Ok(Batches::deferred(schema, move || Ok(search.run(&plan)?.into_iter().map(Ok)), limit, tally))
    }
}

/// Goes through the units from the newest, and decodes those that may have news of some tag set.
pub(crate) struct Search {
    columns: Vec<usize>,
    keys: TagKeys,
    has_tags: bool,
    /// For each tag set, its newest row so far, among `found`, and the unit that it is from.
    newest: HashMap<Box<[u8]>, (Key, usize)>,
    found: Vec<Rows>,
}

impl Search {
    pub(crate) fn new(reading: &Reading) -> Result<Self> {
        let (columns, keys) = (reading.columns().to_vec(), TagKeys::new(reading.schema(reading.tags()).fields())?);
        Ok(Self { columns, keys, has_tags: !reading.tags().is_empty(), newest: HashMap::default(), found: Vec::new() })
    }

    /// The rows by time, then tags.
    pub(super) fn run(mut self, plan: &Plan) -> Result<Vec<Rows>> {
        self.visit_all(plan)?;
        let mut newest: Vec<_> = self.newest.into_iter().map(|(tags, (key, _))| (tags, key)).collect();
        newest.sort_unstable_by(|a, b| (a.1.time, &a.0).cmp(&(b.1.time, &b.0)));
        Rows::gather_batches(&self.found, &newest.into_iter().map(|(_, key)| key).collect::<Vec<_>>())
    }

    /// The units that hold the rows.
    #[cfg(feature = "sql")]
    pub(crate) fn units(mut self, plan: &Plan) -> Result<foldhash::HashSet<usize>> {
        self.visit_all(plan).map(|()| self.newest.into_values().map(|(_, unit)| unit).collect())
    }

    fn visit_all(&mut self, plan: &Plan) -> Result<()> {
        let mut order: Vec<_> = plan.units().iter().map(|unit| unit.span.max).zip(0..).collect();
        order.sort_unstable_by_key(|&unit| Reverse(unit));
        for (latest, unit) in order {
            interrupt::check()?;
            if !self.has_tags && self.newest.values().any(|(key, _)| key.time > latest) {
                plan.pass_by(unit);
            } else {
                plan.with_part(unit, |part| self.visit(part, unit))?;
            }
        }
        Ok(())
    }

    /// Units are numbered in the order of their arrival.
    fn visit(&mut self, part: &Part, unit: usize) -> Result<()> {
        let sets = part.tag_sets()?;
        let keys = self.keys.of(&sets.tags, sets.ends.len())?;
        let is_news = |newest: &HashMap<Box<[u8]>, (Key, usize)>, tags: &[u8], time| {
            newest.get(tags).is_none_or(|&(key, from)| (time, unit) >= (key.time, from))
        };
        if !keys.iter().any(|tags| is_news(&self.newest, tags.data(), part.span().max)) {
            return Ok(());
        }
        let (column, mut rows) = (part.column(0)?, Vec::new());
        for (tags, end) in keys.iter().zip(sets.ends) {
            let time = times(&column)[end - 1];
            if is_news(&self.newest, tags.data(), time) {
                let key = Key { time, part: self.found.len() as u32, row: rows.len() as u32 };
                self.newest.insert(tags.data().into(), (key, unit));
                rows.push(end as u32 - 1);
            }
        }
        if !rows.is_empty() {
            let (rows, columns) = (UInt32Array::from(rows), &self.columns);
            let pick = |index: usize| Ok(take(&part.column(columns[index])?, &rows, None)?);
            self.found.push(Rows(threads::map(columns.len(), (columns.len() - 1) * part.len(), pick)?));
        }
        Ok(())
    }
}
