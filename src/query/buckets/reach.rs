//! Which buckets a row has a part in, for those who keep buckets and must redo them.

use super::summary::Summary;
use crate::error::Result;
use crate::query::grid::Grid;
use crate::query::last::LastValues;
use crate::query::tag_list::TagList;
use crate::store::Batches;
use crate::store::time::Span;

impl Summary {
    /// The finished buckets in `window`, which cuts none of them.
    pub(crate) fn batches(&self, window: Span) -> Result<Batches> {
        let partial_rows = self.partial_rows(window);
        let tally = partial_rows.tally();
        Ok(Batches::new(self.schema(), self.answer(partial_rows, window)?.rows, None, tally))
    }

    /// The times of the buckets that reach into `span`.
    pub(crate) fn buckets_in(&self, span: Span) -> Span {
        let widened = |grid: Grid| Span { min: grid.bucket(span.min).min, max: grid.bucket(span.max).max };
        if span.is_empty() { span } else { self.layout.grid.map_or(Span::ALL, widened) }
    }

    /// Whether a bucket needs the value from before it.
    pub(crate) fn looks_back(&self) -> bool {
        self.layout.looks_back()
    }

    /// Whether a value counts in the buckets after its own, up to the next value.
    pub(crate) fn holds_values(&self) -> bool {
        self.layout.holds_values()
    }

    /// The times of the buckets that can have changed with the rows in `changed`, which cuts no bucket.
    ///
    /// Unless that span `may_have_lost` values, only the tag sets and columns that have one in it now are affected.
    pub(crate) fn reach(&self, changed: Span, may_have_lost: bool) -> Result<Span> {
        if !self.looks_back() {
            return Ok(changed);
        }
        let columns = self.layout.columns_that_look_back();
        let last_in = |span| LastValues::of(&self.reading.within(span), &columns);
        let before = last_in(if self.holds_values() { Span::before(changed.min) } else { Span::EMPTY })?;
        let inside = last_in(changed)?;
        let after = last_in(Span::after(changed.max))?;
        let sets = TagList::new(&self.layout.tags, [&before.rows[..], &inside.rows, &after.rows].concat())?;

        let mut reach = changed;
        let mut awaited = vec![Vec::new(); sets.len()];
        for (index, &column) in columns.iter().enumerate() {
            let times = |last: &LastValues| sets.times_in(&last.values[index]);
            let (before, inside, after) = (times(&before)?, times(&inside)?, times(&after)?);
            let place = self.layout.states().find(|&(state, own, _)| own == column && state.looks_back());

            for set in (0..sets.len()).filter(|&set| may_have_lost || inside[set].is_some()) {
                // The value before holds through the empty buckets after its own just if another follows.
                if let Some(time) = before[set].filter(|_| inside[set].is_some() || after[set].is_none()) {
                    reach.min = reach.min.min(self.buckets_in(Span::at(time)).max + 1);
                }
                awaited[set].extend(after[set].and(place).map(|(.., place)| place));
            }
        }

        reach.max = self.end_of_next_values(changed.max, &sets, awaited)?;
        Ok(reach)
    }

    /// The end of the bucket after `end` by which each tag set has had a value in each of its `awaited` states.
    fn end_of_next_values(&self, mut end: i64, sets: &TagList, mut awaited: Vec<Vec<usize>>) -> Result<i64> {
        let mut count: usize = awaited.iter().map(Vec::len).sum();
        let mut partial_rows = self.partial_rows(Span::after(end));

        while count > 0
            && let Some(rows) = partial_rows.next().transpose()?
        {
            for (row, set) in sets.numbers(&rows)?.into_iter().enumerate() {
                for _ in awaited[set].extract_if(.., |&mut place| rows.0[place].is_valid(row)) {
                    end = end.max(self.buckets_in(Span::at(rows.times()[row])).max);
                    count -= 1;
                }
            }
        }
        Ok(end)
    }
}
