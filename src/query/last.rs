//! The newest row of each tag set.

use std::cmp::Reverse;
use std::sync::Arc;

use arrow::array::UInt32Array;
use arrow::compute::take;
use arrow::row;
use foldhash::HashMap;

use super::tag_keys::TagKeys;
use crate::error::Result;
use crate::store::read::{Part, Plan, Reading};
use crate::store::rows::{Rows, times};
use crate::store::sort::Key;
use crate::store::{Batches, Scan, interrupt, threads};

/// While units bring no news, each wave of them that is looked at in parallel is this many times the last.
const WAVE_GROWTH: usize = 4;
/// A wave's news are all in memory at once, and may turn out to be stale.
const LARGEST_WAVE: usize = 128;
/// Looking at a unit's tags takes about as long as decoding this many values.
const VALUES_IN_A_LOOK: usize = 8 << 10;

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
    /// In the order that their tag sets were met, which older units tend to repeat.
    newest: Vec<Newest>,
    /// Where each tag set is among those.
    places: HashMap<Arc<[u8]>, usize>,
    found: Vec<Rows>,
}

/// A tag set's newest row so far.
struct Newest {
    tags: Arc<[u8]>,
    /// Among the rows that were found.
    key: Key,
    /// Units are numbered in the order of their arrival.
    unit: usize,
}

/// The rows of a unit that were the newest of their tag sets when it was looked at.
struct News {
    rows: Rows,
    /// All of its tag sets, and which of them each row has.
    tags: row::Rows,
    sets: Vec<usize>,
}

impl Newest {
    fn gives_way_to(&self, time: i64, unit: usize) -> bool {
        (time, unit) >= (self.key.time, self.unit)
    }
}

impl Search {
    pub(crate) fn new(reading: &Reading) -> Result<Self> {
        Ok(Self {
            columns: reading.columns().to_vec(),
            keys: TagKeys::new(reading.schema(reading.tags()).fields())?,
            has_tags: !reading.tags().is_empty(),
            newest: Vec::new(),
            places: HashMap::default(),
            found: Vec::new(),
        })
    }

    /// The rows by time, then tags.
    pub(super) fn run(mut self, plan: &Plan) -> Result<Vec<Rows>> {
        self.visit_all(plan)?;
        self.newest.sort_by(|a, b| (a.key.time, &a.tags).cmp(&(b.key.time, &b.tags)));
        Rows::gather_batches(&self.found, &self.newest.iter().map(|newest| newest.key).collect::<Vec<_>>())
    }

    /// The units that hold the rows.
    #[cfg(feature = "sql")]
    pub(crate) fn units(mut self, plan: &Plan) -> Result<foldhash::HashSet<usize>> {
        self.visit_all(plan).map(|()| self.newest.iter().map(|newest| newest.unit).collect())
    }

    fn visit_all(&mut self, plan: &Plan) -> Result<()> {
        let mut order: Vec<_> = plan.units().iter().map(|unit| unit.span.max).zip(0..).collect();
        order.sort_unstable_by_key(|&unit| Reverse(unit));

        let mut rest = &order[..];
        let mut size = 1;
        while let Some(&(latest, _)) = rest.first() {
            interrupt::check()?;
            if !self.has_tags && self.newest.iter().any(|newest| newest.key.time > latest) {
                rest.iter().for_each(|&(_, unit)| plan.pass_by(unit));
                break;
            }

            let wave;
            (wave, rest) = rest.split_at(size.min(rest.len()));
            let look = |index: usize| plan.with_part(wave[index].1, |part| self.look_at(part, wave[index].1));
            let news = threads::map(wave.len(), wave.len() * VALUES_IN_A_LOOK, look)?;

            let found_before = self.found.len();
            for (news, &(_, unit)) in news.into_iter().zip(wave) {
                news.flatten().into_iter().for_each(|news| self.take_in(news, unit));
            }
            let is_quiet = self.has_tags && self.found.len() == found_before;
            size = if is_quiet { (size * WAVE_GROWTH).min(LARGEST_WAVE) } else { 1 };
        }
        Ok(())
    }

    fn look_at(&self, part: &Part, unit: usize) -> Result<Option<News>> {
        let tag_sets = part.tag_sets()?;
        let tags = self.keys.of(&tag_sets.tags, tag_sets.ends.len())?;
        let known = self.look_up(&tags);
        let is_news = |set: usize, time| known[set].is_none_or(|newest| newest.gives_way_to(time, unit));
        let latest = part.span().max;
        if !(0..known.len()).any(|set| is_news(set, latest)) {
            return Ok(None);
        }

        let time = part.column(0)?;
        let times = times(&time);
        let last_row = |set: usize| tag_sets.ends[set] - 1;
        let sets: Vec<_> = (0..known.len()).filter(|&set| is_news(set, times[last_row(set)])).collect();
        if sets.is_empty() {
            return Ok(None);
        }

        let rows = UInt32Array::from_iter_values(sets.iter().map(|&set| last_row(set) as u32));
        let columns = &self.columns;
        let pick = |index: usize| Ok(take(&part.column(columns[index])?, &rows, None)?);
        let rows = Rows(threads::map(columns.len(), (columns.len() - 1) * part.len(), pick)?);
        Ok(Some(News { rows, tags, sets }))
    }

    /// The newest row so far of each of `tags`. Trying the place after the last spares most of them the hashing.
    fn look_up(&self, tags: &row::Rows) -> Vec<Option<&Newest>> {
        let mut guess = 0;
        let find = |tags: row::Row| {
            let is_right = self.newest.get(guess).is_some_and(|newest| *newest.tags == *tags.data());
            let place = if is_right { guess } else { *self.places.get(tags.data())? };
            guess = place + 1;
            Some(&self.newest[place])
        };
        tags.iter().map(find).collect()
    }

    fn take_in(&mut self, News { rows, tags, sets }: News, unit: usize) {
        for ((row, &time), set) in (0..).zip(rows.times()).zip(sets) {
            let key = Key { time, part: self.found.len() as u32, row };
            let tags: Arc<[u8]> = tags.row(set).data().into();
            let place = *self.places.entry(tags.clone()).or_insert(self.newest.len());

            match self.newest.get_mut(place) {
                None => self.newest.push(Newest { tags, key, unit }),
                Some(newest) if newest.gives_way_to(time, unit) => (newest.key, newest.unit) = (key, unit),
                Some(_) => {}
            }
        }
        self.found.push(rows);
    }
}
