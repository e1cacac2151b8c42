//! Value columns: numbers, booleans, dates and text.

use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryArray, BooleanArray, NullArray, NullBufferBuilder, PrimitiveArray, StringBuilder};
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Date32Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type,
    UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::Converter;
use crate::formats::cell::boolean;
use crate::formats::cell::number::{self, Plain};
use crate::formats::choices::{DateOrder, DecimalMark};
use crate::formats::diagnostics::{Setting, Wording, wording};
use crate::formats::grid::{Cell, Column};
use crate::formats::plan::{Kind, Numbers};
use crate::formats::time::stamp::Stamp;

/// Why a cell is not a value of its column.
enum Fault {
    /// It is not this, such as "a number".
    Not(&'static str),
    /// It is a number that the column's type would change.
    Changed(DataType),
    /// It is a name, such as 02134, that would become the same number as another.
    Respelled,
}

impl Converter<'_> {
    pub(super) fn values(&mut self, column: &Column, kind: &Kind) -> ArrayRef {
        match kind {
            Kind::Null | Kind::Nothing => {
                self.each(column, |_, _| Err::<(), _>(Fault::Not("missing, as all else in its column is")));
                Arc::new(NullArray::new(self.grid.rows()))
            }
            Kind::Boolean => Arc::new(BooleanArray::from(
                self.each(column, |text, _| boolean(text).ok_or(Fault::Not("true or false"))),
            )),
            Kind::Binary => {
                let decoded =
                    self.each(column, |text, _| BASE64_STANDARD.decode(text).map_err(|_| Fault::Not("Base64")));
                let empty = column.cells.iter().map(|cell| (cell.is_quoted() && cell.span().is_empty()).then(Vec::new));
                Arc::new(decoded.into_iter().zip(empty).map(|(bytes, empty)| bytes.or(empty)).collect::<BinaryArray>())
            }
            Kind::Number(numbers) => self.numbers(column, numbers),
            Kind::Date(order) => {
                self.primitive::<Date32Type>(column, |_| None, |text, _| date(text, *order).ok_or(Fault::Not("a date")))
            }
            Kind::Cast { to, rounded } => self.cast(column, to, *rounded),
            Kind::Text | Kind::Keep | Kind::Time(_) => self.typed(column).unwrap_or_else(|| self.text(column)),
        }
    }

    fn text(&mut self, column: &Column) -> ArrayRef {
        let bytes = column.cells.iter().map(|cell| cell.span().len()).sum();
        let mut builder = StringBuilder::with_capacity(column.cells.len(), bytes);
        for &cell in &column.cells {
            let text = self.grid.get(cell);
            if !cell.is_quoted() && (text.is_empty() || text == "NA" && self.nulls.has_usual(text, &mut self.marks))
                || self.nulls.has_text(text)
            {
                builder.append_null();
            } else {
                builder.append_value(text);
            }
        }
        Arc::new(builder.finish())
    }

    fn numbers(&mut self, column: &Column, numbers: &Numbers) -> ArrayRef {
        match numbers.data_type {
            DataType::Int8 => self.integers::<Int8Type>(column, numbers),
            DataType::Int16 => self.integers::<Int16Type>(column, numbers),
            DataType::Int32 => self.integers::<Int32Type>(column, numbers),
            DataType::Int64 => self.integers::<Int64Type>(column, numbers),
            DataType::UInt8 => self.integers::<UInt8Type>(column, numbers),
            DataType::UInt16 => self.integers::<UInt16Type>(column, numbers),
            DataType::UInt32 => self.integers::<UInt32Type>(column, numbers),
            DataType::UInt64 => self.integers::<UInt64Type>(column, numbers),
            DataType::Float32 => self.primitive::<Float32Type>(
                column,
                |_| None,
                |text, buffer| match number::special(text) {
                    Some(special) => Ok(special as f32),
                    None => {
                        let value = plain(text, numbers, buffer)?.text.parse().ok();
                        value.filter(|value: &f32| value.is_finite()).ok_or(Fault::Changed(DataType::Float32))
                    }
                },
            ),
            _ => self.floats(column, numbers),
        }
    }

    fn integers<T: ArrowPrimitiveType<Native: TryFrom<i128>>>(
        &mut self,
        column: &Column,
        numbers: &Numbers,
    ) -> ArrayRef {
        let quick = |bytes: &[u8]| i128::from(number::short_integer(bytes)?).try_into().ok();
        self.primitive::<T>(column, quick, |text, buffer| {
            let plain = plain(text, numbers, buffer)?;
            if !numbers.given && plain.is_padded() {
                return Err(Fault::Not("a plain number"));
            }
            let whole = plain.integer().filter(|_| plain.whole || numbers.given);
            whole.and_then(|whole| whole.try_into().ok()).ok_or(Fault::Changed(T::DATA_TYPE))
        })
    }

    fn floats(&mut self, column: &Column, numbers: &Numbers) -> ArrayRef {
        let points = numbers.decimal == DecimalMark::Point && !numbers.are_names;
        // NaN, infinities and numbers past 2^53 all fail the comparison, and take the careful path.
        let quick =
            |bytes: &[u8]| points.then(|| fast_float2::parse(bytes).ok())?.filter(|value: &f64| value.abs() < 9e15);
        self.primitive::<Float64Type>(column, quick, |text, buffer| {
            if let Some(special) = number::special(text) {
                return Ok(special);
            }
            let plain = plain(text, numbers, buffer)?;
            let value = plain.float().filter(|&value| numbers.rounded || !plain.is_rounded_by(value));
            value.ok_or(Fault::Changed(DataType::Float64))
        })
    }

    /// Reads each cell with `quick`, and those that it declines with `careful`.
    fn primitive<T: ArrowPrimitiveType>(
        &mut self,
        column: &Column,
        quick: impl Fn(&[u8]) -> Option<T::Native>,
        careful: impl Fn(&str, &mut String) -> Result<T::Native, Fault>,
    ) -> ArrayRef {
        let (grid, nulls) = (self.grid, self.nulls);
        let mut valid = NullBufferBuilder::new(column.cells.len());
        let read = |(row, &cell): (usize, &Cell)| {
            let value =
                quick(&grid.text.as_bytes()[cell.span()]).filter(|_| nulls.is_empty() || !nulls.has(grid.get(cell)));
            value.or_else(|| self.one(row, grid.get(cell), &careful)).unwrap_or_else(|| {
                valid.append_n_non_nulls(row - valid.len());
                valid.append_null();
                T::Native::default()
            })
        };
        let values: Vec<_> = column.cells.iter().enumerate().map(read).collect();
        valid.append_n_non_nulls(values.len() - valid.len());
        Arc::new(PrimitiveArray::<T>::new(values.into(), valid.finish()))
    }

    fn each<T>(&mut self, column: &Column, read: impl Fn(&str, &mut String) -> Result<T, Fault>) -> Vec<Option<T>> {
        let grid = self.grid;
        column.cells.iter().enumerate().map(|(row, &cell)| self.one(row, grid.get(cell), &read)).collect()
    }

    /// The value of a cell, unless it is missing or bad.
    #[inline(never)]
    fn one<T>(&mut self, row: usize, text: &str, read: &impl Fn(&str, &mut String) -> Result<T, Fault>) -> Option<T> {
        let text = text.trim();
        if text.is_empty() || self.nulls.has(text) {
            return None;
        }
        let fault = match read(text, &mut self.buffer) {
            Ok(value) => return Some(value),
            Err(_) if self.nulls.has_usual(text, &mut self.marks) => return None,
            Err(fault) => fault,
        };
        self.reject_value(row, text, self.predicate(fault, text));
        None
    }

    /// What is wrong with a cell, and what to do, to follow its `text` in a message.
    fn predicate(&self, fault: Fault, text: &str) -> Wording {
        let fault = match fault {
            Fault::Not(what) => {
                wording![format!("is not {what}; pass "), Setting::Null.to(text), " if it means missing"]
            }
            Fault::Respelled => wording![
                "would lose its spelling among the numbers of its column, and could become another's name; pass ",
                self.as_type("i64"),
                " to allow that",
            ],
            Fault::Changed(to) => {
                wording![
                    format!("would not stay exact in a column of {to}; pass "),
                    self.as_type("f64"),
                    " to allow that"
                ]
            }
        };

        // A column that has values cannot become text.
        let as_text = wording![fault, ", ", self.as_type("text")];
        if self.is_stored { wording![as_text, " with a new ", Setting::Table.named()] } else { as_text }
    }
}

fn plain<'a>(text: &str, numbers: &Numbers, buffer: &'a mut String) -> Result<Plain<'a>, Fault> {
    let figure = numbers.notation.as_ref().and_then(|notation| notation.figure(text));
    let text = figure.as_deref().unwrap_or(text);

    let plain = number::respell(text, numbers.decimal, buffer).filter(|plain| numbers.grouped || !plain.grouped);
    if numbers.are_names && plain.is_some_and(|plain| plain.is_respelled_from(text)) {
        return Err(Fault::Respelled);
    }
    plain.ok_or_else(|| {
        Fault::Not(if number::is_number(text) {
            "a number with the decimal mark of the others"
        } else if numbers.notation.is_some() {
            "a number in the unit of the others"
        } else {
            "a number"
        })
    })
}

fn date(text: &str, order: Option<DateOrder>) -> Option<i32> {
    Stamp::parse(text).filter(|stamp| stamp.clock.is_none())?.date.days(order)?.try_into().ok()
}
