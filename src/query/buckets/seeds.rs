//! The values from before a range that a fill starts from.

use std::sync::Arc;

use arrow::array::new_null_array;

use super::filled::Cell;
use super::summary::Summary;
use crate::error::Result;
use crate::query::grid::Grid;
use crate::query::last::LastValues;
use crate::query::tag_list::TagList;
use crate::store::rows::{Rows, time_column};

/// Each column's last value in each tag set before the range, if the scan asks for prior rows.
pub(super) fn prior_values(summary: &Summary) -> Result<LastValues> {
    let Some(earlier) = summary.earlier.as_ref().filter(|earlier| earlier.has_prior()) else {
        return Ok(LastValues::default());
    };
    LastValues::of(earlier, &summary.layout.measures.iter().map(|measure| measure.column).collect::<Vec<_>>())
}

/// For each column of the results and each of `sets`, the bucket that its latest `prior` value would make alone.
pub(super) fn seeds(
    summary: &Summary,
    prior: &LastValues,
    sets: &TagList,
    grid: Grid,
) -> Result<Vec<Vec<Option<Cell>>>> {
    let layout = &summary.layout;
    let fields = layout.schema.fields();
    let mut seeds = vec![Vec::new(); 1 + layout.result_tags().len()];

    for (measure, parts) in layout.measures.iter().zip(&prior.values) {
        let mut cells = vec![None; sets.len()];
        // The values come by time, so where several tag sets make one, the latest stays.
        for part in parts {
            let states = measure.states_of_each(&part.0[part.0.len() - 1], part.times())?;
            let values = measure.finish(&states, part.times(), &summary.extents())?;
            let starts = part.times().iter().map(|&time| grid.bucket(time).min).collect();

            let mut columns: Vec<_> =
                fields.iter().map(|field| new_null_array(field.data_type(), part.len())).collect();
            columns[0] = time_column(starts, part.0[0].data_type());
            columns.splice(seeds.len()..seeds.len() + values.len(), values);
            let rows = Arc::new(Rows(columns));

            for (row, set) in sets.numbers(&layout.with_result_tags(part.clone()))?.into_iter().enumerate() {
                cells[set] = Some(Cell { rows: rows.clone(), row });
            }
        }

        for aggregate in &measure.aggregates {
            seeds.push(if aggregate.keeps_a_lone_value() { cells.clone() } else { Vec::new() });
        }
    }
    Ok(seeds)
}
