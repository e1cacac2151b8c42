//! Saving rows from chunks that hold text which is not UTF-8, as writers of format 1 could store it.

use arrow::array::{Array, BooleanArray};
use arrow::buffer::BooleanBuffer;
use arrow::compute::cast;
use arrow::datatypes::DataType;

use super::rows::Rows;
use crate::error::Result;

/// The types in which such chunks can be decoded.
pub(super) fn lenient(types: &[DataType]) -> Vec<DataType> {
    types.iter().map(|stored| if *stored == DataType::Utf8 { DataType::Binary } else { stored.clone() }).collect()
}

/// Those of `rows`, which were decoded leniently, whose text is sound, in their own `types`.
pub(super) fn sound_rows(rows: &Rows, types: &[DataType]) -> Result<Rows> {
    let mut is_sound = BooleanBuffer::new_set(rows.len());
    let mut columns = Vec::new();
    for (bytes, stored) in rows.0.iter().zip(types) {
        // The cast makes a null of what is not UTF-8.
        let column = cast(bytes, stored)?;
        let is_kept = BooleanBuffer::collect_bool(rows.len(), |row| column.is_null(row) == bytes.is_null(row));
        is_sound = &is_sound & &is_kept;
        columns.push(column);
    }

    Rows(columns).filter(&BooleanArray::new(is_sound, None))
}
