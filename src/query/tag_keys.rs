//! Tag sets as bytes, which are equal and ordered as the tag sets are.

use arrow::array::{ArrayRef, NullArray};
use arrow::datatypes::{DataType, Fields};
use arrow::row::{RowConverter, Rows, SortField};

use crate::error::Result;

pub(super) struct TagKeys(RowConverter);

impl TagKeys {
    pub(super) fn new(tags: &Fields) -> Result<Self> {
        // The converter needs a column to count the rows by, so a table without tags has one that is all null.
        let types = tags.iter().map(|tag| tag.data_type().clone()).chain(tags.is_empty().then_some(DataType::Null));
        Ok(Self(RowConverter::new(types.map(SortField::new).collect())?))
    }

    pub(super) fn of(&self, tags: &[ArrayRef], rows: usize) -> Result<Rows> {
        let none = [std::sync::Arc::new(NullArray::new(rows)) as ArrayRef];
        Ok(self.0.convert_columns(if tags.is_empty() { &none } else { tags })?)
    }
}
