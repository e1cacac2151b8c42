//! Sums and means. Floats add up as a [`Total`], and all else exactly, as integers of 256 bits.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, ArrowPrimitiveType, AsArray, Decimal128Array, Decimal256Array, Float64Array, Int64Array,
    UInt64Array, downcast_integer,
};
use arrow::buffer::ScalarBuffer;
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, Float32Type, Float64Type, i256,
};

use super::total::Total;
use crate::error::Result;
use crate::store::read::stretches;

/// The type of a column's sums, if it has any.
pub(super) fn sum_type(column: &DataType) -> Option<DataType> {
    use DataType::*;
    Some(match *column {
        Null | Float32 | Float64 => Float64,
        Boolean | Int8 | Int16 | Int32 | Int64 => Int64,
        UInt8 | UInt16 | UInt32 | UInt64 => UInt64,
        Duration(unit) => Duration(unit),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) => Decimal128(38, scale),
        Decimal256(_, scale) => Decimal256(76, scale),
        _ => return None,
    })
}

pub(super) fn mean_type(column: &DataType) -> DataType {
    if matches!(column, DataType::Duration(_)) { column.clone() } else { DataType::Float64 }
}

/// The nearest floats to numbers or booleans that have no nulls.
pub(super) fn floats(values: &ArrayRef) -> Result<ScalarBuffer<f64>> {
    Ok(cast(values, &DataType::Float64)?.as_primitive::<Float64Type>().values().clone())
}

/// The columns of the total of each stretch of `values`, which are floats with no nulls. An empty stretch has none.
pub(super) fn add_floats(values: &dyn Array, ends: &[usize]) -> Vec<ArrayRef> {
    fn totals<T: Copy + Into<f64>>(values: &[T], ends: &[usize]) -> Vec<Option<Total>> {
        stretches(ends).map(|rows| (!rows.is_empty()).then(|| Total::of_floats(&values[rows]))).collect()
    }

    Total::to_columns(&match values.data_type() {
        DataType::Float32 => totals(values.as_primitive::<Float32Type>().values(), ends),
        DataType::Float64 => totals(values.as_primitive::<Float64Type>().values(), ends),
        // A column that has only ever had nulls.
        _ => vec![None; ends.len()],
    })
}

/// Joins the totals in each stretch of `columns`.
pub(super) fn add_totals(columns: &[ArrayRef], ends: &[usize]) -> Vec<ArrayRef> {
    let mut totals = Total::from_columns(columns);
    let joined = stretches(ends).map(|rows| totals.by_ref().take(rows.len()).flatten().reduce(Total::plus));
    Total::to_columns(&joined.collect::<Vec<_>>())
}

pub(super) fn float_sums(totals: &[ArrayRef]) -> ArrayRef {
    Arc::new(Float64Array::from_iter(Total::from_columns(totals).map(|total| total.map(Total::rounded))))
}

pub(super) fn float_means(totals: &[ArrayRef], counts: &[i64]) -> ArrayRef {
    let means = Total::from_columns(totals).zip(counts).map(|(total, &count)| Some(total?.divided_by(count as f64)));
    Arc::new(Float64Array::from_iter(means))
}

/// The exact sum of each stretch of `values`, which has no nulls and may hold sums itself. An empty stretch gives null.
/// `None` means an overflow.
pub(super) fn add(values: &dyn Array, ends: &[usize]) -> Option<ArrayRef> {
    macro_rules! small {
        ($type:ty) => {
            narrow_integers::<$type>(values, ends)
        };
    }
    downcast_integer! {
        values.data_type() => (small),
        DataType::Decimal32(..) => small!(Decimal32Type),
        DataType::Decimal64(..) => small!(Decimal64Type),
        DataType::Decimal128(..) => wide_integers::<Decimal128Type>(values, ends, i256::from_i128),
        DataType::Decimal256(..) => wide_integers::<Decimal256Type>(values, ends, |value| value),
        _ => add(&cast(values, &DataType::Int64).ok()?, ends),
    }
}

fn narrow_integers<T: ArrowPrimitiveType<Native: Into<i128>>>(values: &dyn Array, ends: &[usize]) -> Option<ArrayRef> {
    exact::<T>(values, ends, |values| Some(i256::from_i128(values.iter().map(|&value| value.into()).sum())))
}

fn wide_integers<T: ArrowPrimitiveType>(
    values: &dyn Array,
    ends: &[usize],
    widen: fn(T::Native) -> i256,
) -> Option<ArrayRef> {
    exact::<T>(values, ends, |values| values.iter().try_fold(i256::ZERO, |sum, &value| sum.checked_add(widen(value))))
}

fn exact<T: ArrowPrimitiveType>(
    values: &dyn Array,
    ends: &[usize],
    sum: impl Fn(&[T::Native]) -> Option<i256>,
) -> Option<ArrayRef> {
    let values = values.as_primitive::<T>().values();
    let sums = stretches(ends).map(|rows| if rows.is_empty() { Some(None) } else { sum(&values[rows]).map(Some) });
    Some(Arc::new(sums.collect::<Option<Decimal256Array>>()?))
}

/// The sums of [`add`] in the type that is handed out, if they all fit.
pub(super) fn narrow(sums: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    let exact = sums.as_primitive::<Decimal256Type>();
    let wide = || exact.try_unary::<_, Decimal128Type, _>(|sum| sum.to_i128().ok_or(())).ok();
    Some(match *to {
        DataType::Decimal256(precision, _) => {
            exact.validate_decimal_precision(precision).ok()?;
            Arc::new(exact.clone().with_data_type(to.clone()))
        }
        DataType::Decimal128(precision, _) => {
            let sums: Decimal128Array = wide()?.with_data_type(to.clone());
            sums.validate_decimal_precision(precision).ok()?;
            Arc::new(sums)
        }
        DataType::UInt64 => Arc::<UInt64Array>::new(wide()?.try_unary(u64::try_from).ok()?),
        _ => cast(&Arc::<Int64Array>::new(wide()?.try_unary(i64::try_from).ok()?).as_ref(), to).ok()?,
    })
}

/// The means of a column of the type `column`, from the sums of [`add`].
pub(super) fn means(sums: &ArrayRef, counts: &[i64], column: &DataType) -> Result<ArrayRef> {
    let pairs = sums.as_primitive::<Decimal256Type>().iter().zip(counts).map(|(sum, &count)| Some((sum?, count)));
    let scale = match sum_type(column) {
        Some(DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale)) => 10f64.powi(scale.into()),
        Some(DataType::Duration(_)) => {
            let mean = |(sum, count): (i256, i64)| Some(sum.to_i128()?.checked_div_euclid(count.into())? as i64);
            return Ok(cast(&Int64Array::from_iter(pairs.map(|pair| mean(pair?))), column)?);
        }
        _ => 1.0,
    };

    let mean = |(sum, count): (i256, i64)| Total::of_integer(sum).divided_by(count as f64 * scale);
    Ok(Arc::new(Float64Array::from_iter(pairs.map(|pair| pair.map(mean)))))
}
