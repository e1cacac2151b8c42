//! What is computed, and where it lies in a partial row: after the time and the tags come the measures' states.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::{DataType, Fields, Schema, SchemaRef, TimeUnit};

use super::extent::Extents;
use super::measure::{Measure, State};
use super::options::{Aggregate, Buckets};
use crate::error::{Error, Result, choices};
use crate::query::grid::Grid;
use crate::store::read::Reading;
use crate::store::rows::Rows;
use crate::store::time::nanos_per_tick;

pub(super) struct Layout {
    /// `None` stands for one bucket that holds the whole range.
    pub grid: Option<Grid>,
    pub tags: Fields,
    /// Which of the tags the results have, if not all in their order.
    pub by: Option<Vec<usize>>,
    pub measures: Vec<Measure>,
    pub unit: TimeUnit,
    /// Of the results.
    pub schema: SchemaRef,
}

impl Layout {
    pub(super) fn new(reading: &Reading, buckets: &Buckets) -> Result<Self> {
        let time = reading.schema(&[0]).fields()[0].clone();
        let DataType::Timestamp(unit, _) = *time.data_type() else { unreachable!("a table starts with its times") };
        let measures = measures(reading, buckets, longest_hold(buckets, unit)?)?;
        let grid = grid(buckets, time.data_type(), unit)?;

        let tags = reading.schema(reading.tags()).fields().clone();
        let all: Vec<_> = (0..tags.len()).collect();
        let kept = buckets.by.as_ref().map_or_else(|| Ok(all.clone()), |names| tag_places(&tags, names))?;
        let keys: Vec<_> = [time].into_iter().chain(kept.iter().map(|&tag| tags[tag].clone())).collect();

        let values: Vec<_> = measures.iter().flat_map(Measure::fields).map(Arc::new).collect();
        if let Some(name) =
            values.iter().map(|field| field.name()).find(|&name| keys.iter().any(|key| key.name() == name))
        {
            return Err(Error::Invalid(format!(
                "an aggregate would be named {name:?}, like the time or a tag; leave its column out"
            )));
        }
        let schema = Arc::new(Schema::new([keys, values].concat()));
        Ok(Self { grid, tags, by: (kept != all).then_some(kept), measures, unit, schema })
    }

    pub(super) fn looks_back(&self) -> bool {
        self.states().any(|(state, ..)| state.looks_back())
    }

    /// The columns of the table whose aggregates need the value from before a bucket, ascending.
    pub(super) fn columns_that_look_back(&self) -> Vec<usize> {
        let columns = self.states().filter(|(state, ..)| state.looks_back()).map(|(_, column, _)| column);
        columns.collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub(super) fn holds_values(&self) -> bool {
        self.states().any(|(state, ..)| matches!(state, State::Area { .. }))
    }

    /// Each state, with its column in the table, and its first in a partial row that has all tags.
    pub(super) fn states(&self) -> impl Iterator<Item = (State, usize, usize)> {
        let states =
            self.measures.iter().flat_map(|measure| measure.states.iter().map(|&state| (state, measure.column)));
        states.scan(1 + self.tags.len(), |next, (state, column)| {
            Some((state, column, std::mem::replace(next, *next + state.width())))
        })
    }

    /// The tags of the results.
    pub(super) fn result_tags(&self) -> Fields {
        self.schema.fields()[1..][..self.by.as_ref().map_or(self.tags.len(), Vec::len)].into()
    }

    /// What each column of values holds.
    pub(super) fn aggregates(&self) -> Vec<Aggregate> {
        self.measures.iter().flat_map(|measure| measure.aggregates.clone()).collect()
    }

    /// `rows`, which start with the time and all tags, with only the tags of the results.
    pub(super) fn with_result_tags(&self, mut rows: Rows) -> Rows {
        if let Some(by) = &self.by {
            let kept: Vec<_> = by.iter().map(|&tag| rows.0[1 + tag].clone()).collect();
            rows.0.splice(1..=self.tags.len(), kept);
        }
        rows
    }

    /// The columns of the states of one bucket that has no values.
    pub(super) fn empty_states(&self) -> Result<Vec<ArrayRef>> {
        let states = |measure: &Measure| measure.states_of_each(&new_null_array(measure.data_type(), 1), &[0]);
        Ok(self.measures.iter().map(states).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Turns the states of `rows`, which have the tags of the results, into values.
    pub(super) fn finish(&self, rows: &Rows, extents: &Extents) -> Result<Rows> {
        let (keys, mut states) = rows.0.split_at(1 + self.result_tags().len());
        let mut columns = keys.to_vec();
        for measure in &self.measures {
            columns.extend(measure.finish(states, rows.times(), extents)?);
            states = &states[measure.width()..];
        }
        Ok(Rows(columns))
    }
}

fn measures(reading: &Reading, buckets: &Buckets, longest: u64) -> Result<Vec<Measure>> {
    let Some(first) = buckets.aggregates.first() else {
        return Err(Error::Invalid("buckets need an aggregate; name one, such as mean".into()));
    };

    let schema = reading.schema(reading.columns());
    let mut measures = Vec::new();
    for (&column, field) in reading.columns().iter().zip(schema.fields()).skip(1) {
        let measure = Measure::new(column, field, &buckets.aggregates, longest);
        match (reading.tags().contains(&column), measure.aggregates.is_empty()) {
            (false, false) => measures.push(measure),
            (false, true) if reading.names_columns() => {
                return Err(Error::Invalid(format!(
                    "column {:?} holds {}, which has no {first}; ask for count, min, max, first or last",
                    field.name(),
                    field.data_type(),
                )));
            }
            _ => {}
        }
    }
    Ok(measures)
}

fn grid(buckets: &Buckets, time: &DataType, unit: TimeUnit) -> Result<Option<Grid>> {
    let grid = buckets.every.map(|every| Grid::new(every, time)).transpose()?;
    let Some(origin) = buckets.origin else { return Ok(grid) };
    let Some(grid) = grid else {
        return Err(Error::Invalid("an origin is for buckets of some length; give one, or leave it out".into()));
    };

    let ticks = whole_ticks(origin.nanos(unit), unit, "the origin")?;
    let too_far =
        |_| Error::Invalid("the origin lies beyond the times that the table can hold; give a nearer one".into());
    Ok(Some(grid.starting_at(ticks.try_into().map_err(too_far)?)))
}

/// The most ticks for which a value holds.
fn longest_hold(buckets: &Buckets, unit: TimeUnit) -> Result<u64> {
    let Some(length) = buckets.max_hold else { return Ok(u64::MAX) };
    if length.is_zero() {
        return Err(Error::Invalid("a value cannot hold for at most no time; give a length, such as 15min".into()));
    }
    let ticks = whole_ticks(length.as_nanos() as i128, unit, "the longest hold")?;
    Ok(ticks.try_into().unwrap_or(u64::MAX))
}

fn whole_ticks(nanos: i128, unit: TimeUnit, what: &str) -> Result<i128> {
    let tick = i128::from(nanos_per_tick(unit));
    if nanos % tick != 0 {
        return Err(Error::Invalid(format!("the times count in steps of 1{unit}; make {what} a multiple of that")));
    }
    Ok(nanos / tick)
}

/// Where `names` are among `tags`, each once.
fn tag_places(tags: &Fields, names: &[String]) -> Result<Vec<usize>> {
    let mut places = Vec::new();
    for name in names {
        let Some((place, _)) = tags.find(name) else {
            let known: Vec<_> = tags.iter().map(|tag| tag.name().clone()).collect();
            let known = choices("the table has", "tags", &known);
            return Err(Error::Invalid(format!("buckets cannot be by {name:?}, which is not a tag; {known}")));
        };
        places.extend((!places.contains(&place)).then_some(place));
    }
    Ok(places)
}
