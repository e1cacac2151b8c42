//! Each tag set's last value in each of some columns, which a row of nulls does not hide.

use arrow::array::Array;
use arrow::datatypes::DataType;

use super::Search;
use crate::error::Result;
use crate::store::read::Reading;
use crate::store::rows::Rows;

#[derive(Default)]
pub(crate) struct LastValues {
    /// The time and the tags of each tag set's last row, with or without values.
    pub rows: Vec<Rows>,
    /// For each column, a row for each tag set that has a value in it: the time, the tags and that value.
    pub values: Vec<Vec<Rows>>,
}

impl LastValues {
    /// `columns` are different ones, and neither the time nor tags.
    pub(crate) fn of(reading: &Reading, columns: &[usize]) -> Result<Self> {
        let keys = 1 + reading.tags().len();
        let newest = Search::newest_rows(reading.clone().with_columns(columns.iter().copied()))?;
        let project = |rows: &Rows, place| Rows(rows.0[..keys].iter().chain(rows.0.get(place)).cloned().collect());

        let mut values = Vec::new();
        for (place, &column) in (keys..).zip(columns) {
            let is_whole = newest.iter().all(|rows| rows.0[place].logical_null_count() == 0);
            values.push(match is_whole {
                true => newest.iter().map(|rows| project(rows, place)).collect(),
                false if *newest[0].0[place].data_type() == DataType::Null => Vec::new(),
                false => behind_nulls(reading, column)?,
            });
        }
        Ok(Self { rows: newest.iter().map(|rows| Rows(rows.0[..keys].to_vec())).collect(), values })
    }
}

fn behind_nulls(reading: &Reading, column: usize) -> Result<Vec<Rows>> {
    // A condition decodes the column in every row group, but only it knows which rows their duplicates leave.
    let reading = if reading.keeps_duplicates() { reading.clone() } else { reading.where_not_null(column)? };
    let reading = reading.with_columns([column]);
    Search { valued: Some(column), ..Search::new(&reading)? }.run(&reading.plan()?)
}
