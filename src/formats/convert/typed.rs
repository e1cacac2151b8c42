//! Values that Arrow has typed already, or that it casts.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Float64Array, StringArray, new_null_array};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, Float64Type, Time64NanosecondType, TimeUnit};
use arrow::util::display::array_value_to_string;

use super::Converter;
use crate::formats::cell::number;
use crate::formats::choices::DecimalMark;
use crate::formats::diagnostics::{Setting, wording};
use crate::formats::grid::Column;
use crate::zone::cast;

impl Converter<'_> {
    /// The values of a format that has its own types, without those that the user marked as missing.
    pub(super) fn typed(&self, column: &Column) -> Option<ArrayRef> {
        let array = column.typed.as_ref()?;
        let without_marks = || {
            let texts = cast(array, &DataType::Utf8).ok()?;
            let numeric = array.data_type().is_numeric();
            let is_mark = |text: &str| if numeric { self.nulls.has(text) } else { self.nulls.has_text(text) };
            nullif(array, &BooleanArray::from_unary(texts.as_string::<i32>(), is_mark)).ok()
        };
        Some((!self.nulls.is_empty()).then(without_marks).flatten().unwrap_or_else(|| array.clone()))
    }

    pub(super) fn cast(&mut self, column: &Column, wanted: &DataType, rounded: bool) -> ArrayRef {
        let grid = self.grid;
        let source = self.typed(column).unwrap_or_else(|| {
            let cells =
                column.cells.iter().map(|&cell| Some(grid.get(cell).trim()).filter(|text| !self.is_missing(text)));
            Arc::new(cells.collect::<StringArray>())
        });
        // Arrow reads a duration only from a number.
        let counted = matches!(wanted, DataType::Duration(_)).then(|| cast(&source, &DataType::Int64).ok()).flatten();
        let result =
            cast(counted.as_ref().unwrap_or(&source), wanted).unwrap_or_else(|_| new_null_array(wanted, source.len()));
        // Arrow makes a null of what it cannot cast, but cuts a fraction off without a word.
        let floats = wanted.is_integer().then(|| cast(&source, &DataType::Float64).ok()).flatten();
        let floats: Option<&Float64Array> = floats.as_ref().map(|floats| floats.as_primitive::<Float64Type>());
        let is_lost =
            |&row: &usize| result.is_null(row) || floats.is_some_and(|floats| floats.value(row).fract() != 0.0);
        let given = source.logical_nulls();
        for row in
            (0..source.len()).filter(|&row| given.as_ref().is_none_or(|given| given.is_valid(row))).filter(is_lost)
        {
            let text = array_value_to_string(&source, row).unwrap_or_default();
            self.reject_value(
                row,
                &text,
                wording![format!("cannot be read as {wanted}; pass another "), Setting::ColumnType],
            );
        }
        if let Some(texts) = source.as_string_opt::<i32>().filter(|_| !rounded) {
            for row in rounded_rows(texts, &result) {
                let fault = format!("would not stay exact in a column of {wanted}; pass ");
                self.reject_value(row, texts.value(row), wording![fault, self.as_type(wanted), " to allow that"]);
            }
        }
        result
    }
}

/// The rows whose text has finer digits than the decimals or clocks that it was cast to.
fn rounded_rows(texts: &StringArray, result: &ArrayRef) -> Vec<usize> {
    let rows = (0..texts.len()).filter(|&row| result.is_valid(row));
    match result.data_type() {
        DataType::Decimal32(_, scale)
        | DataType::Decimal64(_, scale)
        | DataType::Decimal128(_, scale)
        | DataType::Decimal256(_, scale) => {
            let mut buffer = String::new();
            let mut places = |row| number::respell(texts.value(row), DecimalMark::Point, &mut buffer)?.places();
            rows.filter(|&row| places(row).is_some_and(|places| places > i64::from(*scale))).collect()
        }
        DataType::Time32(_) | DataType::Time64(_) => {
            let finest = |array: &dyn Array| cast(array, &DataType::Time64(TimeUnit::Nanosecond)).ok();
            let Some((given, kept)) = finest(texts).zip(finest(result)) else { return Vec::new() };
            let [given, kept] = [&given, &kept].map(|array| array.as_primitive::<Time64NanosecondType>());
            // A bare number counts in the column's own unit, and so is exact.
            rows.filter(|&row| texts.value(row).contains(':') && given.value(row) != kept.value(row)).collect()
        }
        _ => Vec::new(),
    }
}
