//! The newest row of each tag set.

mod joined;
mod newest;
mod prior;
mod values;

use std::cmp::Reverse;

use self::newest::{Newest, News};
pub(crate) use self::values::LastValues;
use super::tag_keys::TagKeys;
use crate::column::take;
use crate::error::Result;
use crate::store::read::{Part, Plan, Reading, stretches};
use crate::store::rows::{Rows, times};
use crate::store::{Batches, Scan, interrupt, threads};

/// Each wave of units that are looked at in parallel is this many times the last.
const WAVE_GROWTH: usize = 4;
/// A wave's news are all in memory at once, and may turn out to be stale.
const LARGEST_WAVE: usize = 128;
/// Looking at a unit's tags takes about as long as decoding this many values.
const VALUES_IN_A_LOOK: usize = 8 << 10;

impl Scan {
    /// Reads each tag set's newest row in the range: of several that the table keeps at that time, the last to
    /// arrive.
    ///
    /// The rows come by time, then tags, and have the tags also if [`columns`](Self::columns) does not name them. Of a
    /// row group whose devices all have newer rows, at most the list of tags is read.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let table = habstore::example::climate(folder.path())?;
    /// let newest = table.scan().last()?.concat()?;
    /// assert_eq!(newest.num_rows(), 2); // one for each room
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn last(&self) -> Result<Batches> {
        self.refuse_prior("give last rows")?;
        let mut reading = self.start()?.without_outdated_segments();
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
    /// Whether a tag set's newest row may have to be joined with duplicates from other units.
    joins: bool,
    /// A column in which a row must have a value to count. It is decoded only where a unit may have news.
    valued: Option<usize>,
    newest: Newest,
}

impl Search {
    pub(crate) fn new(reading: &Reading) -> Result<Self> {
        Ok(Self {
            columns: reading.columns().to_vec(),
            keys: TagKeys::new(reading.schema(reading.tags()).fields())?,
            has_tags: !reading.tags().is_empty(),
            joins: false,
            valued: None,
            newest: Newest::default(),
        })
    }

    /// The newest row of each tag set of `reading`, with its columns, by time and then tags.
    pub(super) fn newest_rows(reading: Reading) -> Result<Vec<Rows>> {
        let reading = reading.without_outdated_segments();
        Self::new(&reading)?.run(&reading.plan()?)
    }

    /// The rows by time, then tags.
    fn run(mut self, plan: &Plan) -> Result<Vec<Rows>> {
        if let Some(&unit) = self.visit_all(plan)?.first() {
            self.visit_joined(plan, unit)?;
        }
        if self.joins { self.newest.into_joined_rows() } else { self.newest.into_rows() }
    }

    /// The units that hold the rows, and any that cannot be judged alone.
    #[cfg(feature = "sql")]
    pub(crate) fn units(mut self, plan: &Plan) -> Result<foldhash::HashSet<usize>> {
        let left_out = self.visit_all(plan)?;
        Ok(self.newest.into_units().into_iter().chain(left_out).collect())
    }

    /// Returns the units that it left out, as their rows must be joined before conditions on values can be tried.
    fn visit_all(&mut self, plan: &Plan) -> Result<Vec<usize>> {
        let units = plan.units();
        let is_joined = plan.joined_units();
        let has_conditions = plan.has_conditions_on_values();
        self.joins = !has_conditions && is_joined.contains(&true);

        let (left_out, mut order): (_, Vec<_>) = (0..units.len()).partition(|&unit| has_conditions && is_joined[unit]);
        order.sort_unstable_by_key(|&unit| Reverse((units[unit].span.max, unit)));

        let mut rest = &order[..];
        let least_size = if plan.is_remote() && self.has_tags { LARGEST_WAVE } else { 1 };
        let mut size = least_size;
        let mut is_quiet = false;
        while let Some(&first) = rest.first() {
            interrupt::check()?;
            if !self.has_tags && self.newest.has_passed(units[first].span.max) {
                rest.iter().for_each(|&unit| plan.pass_by(unit));
                break;
            }

            // The units of one source have different tag sets, but news from them may outdate those of the next.
            let joins = |&&unit: &&usize| is_quiet || units[unit].source == units[first].source;
            let is_first = rest.len() == order.len();
            let wave;
            (wave, rest) = rest.split_at(rest.iter().take(size).take_while(joins).count());
            is_quiet = !self.visit(plan, wave, is_first)?;
            if self.has_tags {
                size = (wave.len() * WAVE_GROWTH).clamp(least_size, LARGEST_WAVE);
            }
        }
        Ok(left_out)
    }

    /// Returns whether the units had any news. Those of the first wave are sure to.
    fn visit(&mut self, plan: &Plan, wave: &[usize], is_first: bool) -> Result<bool> {
        // In the order of arrival, a source's tag sets come in their own order.
        let mut wave = wave.to_vec();
        wave.sort_unstable();
        let parts = plan.wave(&wave, if is_first { &self.columns } else { &[] });
        let look = |index: usize| parts.with_part(index, |part| self.look_at(part, wave[index]));
        let looks = threads::map(wave.len(), wave.len() * VALUES_IN_A_LOOK, look)?;

        let mut has_news = false;
        let mut tag_sets = 0;
        for (look, unit) in looks.into_iter().zip(wave) {
            let Some((count, news)) = look else { continue };
            tag_sets += count;
            if let Some(news) = news {
                self.newest.take_in(news, unit);
                has_news = true;
            }
        }
        self.newest.settle(tag_sets);
        Ok(has_news)
    }

    /// How many tag sets the part has, and its news of them.
    fn look_at(&self, part: &Part, unit: usize) -> Result<(usize, Option<News>)> {
        // A row that is to be joined is news also if a later unit has one of its time.
        let unit = if self.joins { usize::MAX } else { unit };

        let tag_sets = part.tag_sets()?;
        let count = tag_sets.ends.len();
        let tags = self.keys.of(&tag_sets.tags, count)?;
        let places = self.newest.places(&tags);
        let latest = part.span().max;
        if !places.iter().any(|&place| self.newest.gives_way(place, latest, unit)) {
            return Ok((count, None));
        }

        let (candidates, last_rows) = self.last_rows(part, &tag_sets.ends)?;
        if candidates.is_empty() {
            return Ok((count, None));
        }
        let last_times = part.take(0, &last_rows)?;
        let is_news = |(&set, &time): (&u32, &i64)| self.newest.gives_way(places[set as usize], time, unit);
        let news = candidates.iter().zip(times(&last_times)).map(is_news);
        let news: Vec<u32> = (0..).zip(news).filter_map(|(at, is_news)| is_news.then_some(at)).collect();
        if news.is_empty() {
            return Ok((count, None));
        }

        let sets = news.iter().map(|&at| candidates[at as usize]);
        let rows: Vec<_> = news.iter().map(|&at| last_rows[at as usize]).collect();
        let pick = |index: usize| match self.columns[index] {
            0 => Ok(take(&last_times, &news)?),
            column => part.take(column, &rows),
        };
        let values = self.columns.len().saturating_sub(1 + tag_sets.tags.len()) * part.len();
        let rows = Rows(threads::map(self.columns.len(), values, pick)?);
        let sets = sets.map(|set| (set, places[set as usize])).collect();
        Ok((count, Some(News { rows, tags, sets })))
    }

    /// Those of the tag sets that end at `ends` which have a row that counts, and the last such row of each.
    fn last_rows(&self, part: &Part, ends: &[usize]) -> Result<(Vec<u32>, Vec<u32>)> {
        let nulls = self.valued.map(|column| part.column(column)).transpose()?.and_then(|all| all.logical_nulls());
        let counts = |&row: &usize| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        Ok((0..).zip(stretches(ends)).filter_map(|(set, mut rows)| Some((set, rows.rfind(counts)? as u32))).unzip())
    }
}
