//! The groupings and the aggregates that can be computed from partial results.

use std::time::Duration;

use arrow::datatypes::{DataType, Schema};
use datafusion::common::ScalarValue;
use datafusion::functions::datetime::{date_bin, date_trunc};
use datafusion::functions_aggregate::average::avg_udaf;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_aggregate::first_last::{first_value_udaf, last_value_udaf};
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::logical_expr::expr::{AggregateFunction, NullTreatment};
use datafusion::logical_expr::{Expr, SortExpr};

use super::Partial;
use super::totals::Outcome;
use crate::column::End;
use crate::query::Grid;
use crate::sql::pushdown::{self, is_time};

/// An aggregate of a query, by the index of its column in the table.
pub(super) enum Wanted {
    /// The sum of the partials, or their least or greatest; for an edge, that of the least or the greatest time.
    Plain(usize, Partial),
    /// A sum or a mean as a float.
    Float(usize, Outcome),
}

/// The buckets in each of which `group` has one value, if it is such a function of the time.
pub(super) fn grid(group: &Expr, table: &Schema) -> Option<Grid> {
    let Expr::ScalarFunction(call) = group else { return None };
    let [length, operand] = &call.args[..] else { return None };
    let (length, time) = (length.as_literal()?, is_time(operand, table).then(|| table.field(0).data_type())?);
    let length = match length {
        ScalarValue::IntervalMonthDayNano(Some(step)) if call.func == date_bin() && step.months == 0 => {
            let days = Duration::from_secs(u64::try_from(step.days).ok()? * 86_400);
            days + Duration::from_nanos(step.nanoseconds.try_into().ok()?)
        }
        // In other zones it goes by the local clock.
        _ if call.func == date_trunc() && is_utc(time) && operand.try_as_col().is_some() => {
            match length.try_as_str()??.to_lowercase().as_str() {
                "second" => Duration::from_secs(1),
                "minute" => Duration::from_secs(60),
                "hour" => Duration::from_secs(3600),
                "day" | "week" | "month" | "quarter" | "year" => Duration::from_secs(86_400),
                _ => return None,
            }
        }
        _ => return None,
    };
    Grid::new(length.into(), time).ok()
}

fn is_utc(time: &DataType) -> bool {
    matches!(time, DataType::Timestamp(_, zone) if zone.as_deref().is_none_or(pushdown::is_utc))
}

pub(super) fn aggregate(aggregate: &Expr, groups: &[Expr], table: &Schema) -> Option<Wanted> {
    let Expr::AggregateFunction(AggregateFunction { func, params }) = aggregate else {
        let Expr::Alias(alias) = aggregate else { return None };
        return self::aggregate(&alias.expr, groups, table);
    };
    let [argument] = &params.args[..] else { return None };
    if params.distinct || params.filter.is_some() || params.null_treatment == Some(NullTreatment::IgnoreNulls) {
        return None;
    }
    let plain = |partial| Some(Wanted::Plain(column(argument, table)?, partial));
    let extreme = |end| plain(if column(argument, table)? == 0 { Partial::Edge(end) } else { Partial::Extreme(end) });
    let edge = |is_last| {
        plain(Partial::Edge(if ascends(&params.order_by, groups, table)? == is_last { End::Max } else { End::Min }))
    };
    match func {
        _ if *func == first_value_udaf() => edge(false),
        _ if *func == last_value_udaf() => edge(true),
        _ if !params.order_by.is_empty() => None,
        _ if *func == count_udaf() && argument.as_literal().is_some_and(|value| !value.is_null()) => {
            Some(Wanted::Plain(0, Partial::Count))
        }
        _ if *func == count_udaf() => plain(Partial::Count),
        _ if *func == min_udaf() => extreme(End::Min),
        _ if *func == max_udaf() => extreme(End::Max),
        _ if *func == sum_udaf() => addend(argument, table).map(|(column, sum)| match sum {
            DataType::Float64 => Wanted::Float(column, Outcome::Sum),
            _ => Wanted::Plain(column, Partial::Sum(sum)),
        }),
        _ if *func == avg_udaf() => addend(argument, table)
            .filter(|(_, sum)| sum.is_floating())
            .map(|(column, _)| Wanted::Float(column, Outcome::Mean)),
        _ => None,
    }
}

fn column(expr: &Expr, table: &Schema) -> Option<usize> {
    table.index_of(&expr.try_as_col()?.name).ok()
}

/// A column of numbers, perhaps widened, and the type that it is summed in.
fn addend(argument: &Expr, table: &Schema) -> Option<(usize, DataType)> {
    let (column, cast) = match argument {
        Expr::Cast(cast) => (column(&cast.expr, table)?, Some(cast.field.data_type())),
        _ => (column(argument, table)?, None),
    };
    let stored = table.field(column).data_type();
    let sum = cast.unwrap_or(stored);
    let holds = match sum {
        DataType::Float64 => stored.is_integer() || stored.is_floating(),
        DataType::Int64 => stored.is_signed_integer(),
        DataType::UInt64 => stored.is_unsigned_integer(),
        _ => false,
    };
    holds.then(|| (column, sum.clone()))
}

/// Whether `order` is by rising or by falling time, if it is by time alone within a group.
fn ascends(order: &[SortExpr], groups: &[Expr], table: &Schema) -> Option<bool> {
    let mut keys = order.iter().filter(|key| !groups.contains(&key.expr));
    keys.next().filter(|key| column(&key.expr, table) == Some(0) && keys.next().is_none()).map(|key| key.asc)
}
