//! The filters that a scan has words for: ends of the range, and conditions on one column.

use std::fmt;

use arrow::datatypes::{DataType, Schema};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use crate::store::time::nanos_per_tick;
use crate::{Condition, Literal, Scan, Time};

/// A query's filters, all of which a row must pass.
#[derive(Clone, Default)]
pub(super) struct Pushdown {
    /// A half-open range, in nanoseconds.
    from: Option<i128>,
    to: Option<i128>,
    conditions: Vec<(String, Condition)>,
    /// Those that became the range, or the first list of values for a tag.
    keys: Vec<Expr>,
    /// Those that became any other condition.
    others: Vec<Expr>,
    pub rest: Vec<Expr>,
}

impl Pushdown {
    pub(super) fn new(filters: &[Expr], schema: &Schema, tags: &[String]) -> Self {
        let mut pushdown = Self::default();
        let mut open_tags: Vec<_> = tags.iter().collect();

        for filter in filters.iter().flat_map(split_conjunction) {
            if pushdown.take_time(filter, schema).is_some() {
                pushdown.keys.push(filter.clone());
            } else if let Some((column, condition)) = condition(filter, schema) {
                match open_tags.iter().position(|&tag| tag == column).filter(|_| lists_values(filter)) {
                    Some(place) => {
                        open_tags.swap_remove(place);
                        pushdown.keys.push(filter.clone());
                    }
                    None => pushdown.others.push(filter.clone()),
                }
                // Two plain equalities on one column would be alternatives to the scan, and in SQL both must hold.
                pushdown.conditions.push((column.clone(), Condition::any([condition])));
            } else {
                pushdown.rest.push(filter.clone());
            }
        }
        pushdown
    }

    /// Whether it only chooses a range of time, and devices by their tags.
    pub(super) fn is_of_keys(&self) -> bool {
        self.others.is_empty() && self.rest.is_empty()
    }

    pub(super) fn narrow(&self, mut scan: Scan) -> Scan {
        if let Some(from) = self.from {
            scan = scan.from(Time::from_nanos(from));
        }
        if let Some(to) = self.to {
            scan = scan.to(Time::from_nanos(to.max(self.from.unwrap_or(to))));
        }
        self.conditions.iter().fold(scan, |scan, (column, condition)| scan.where_column(column, condition.clone()))
    }

    fn take_time(&mut self, filter: &Expr, schema: &Schema) -> Option<()> {
        let (operand, operator, value) = comparison(filter)?;
        let nanos = is_time(operand, schema).then(|| nanos(value))??;
        let (from, to) = match operator {
            Operator::GtEq => (Some(nanos), None),
            Operator::Gt => (Some(nanos + 1), None),
            Operator::Lt => (None, Some(nanos)),
            Operator::LtEq => (None, Some(nanos + 1)),
            Operator::Eq => (Some(nanos), Some(nanos + 1)),
            _ => return None,
        };
        (self.from, self.to) = (self.from.max(from), self.to.into_iter().chain(to).min());
        Some(())
    }
}

/// `operand OPERATOR value`, whichever way round it was written.
fn comparison(filter: &Expr) -> Option<(&Expr, Operator, &ScalarValue)> {
    let Expr::BinaryExpr(BinaryExpr { left, op, right }) = filter else { return None };
    match (left.as_literal(), right.as_literal()) {
        (None, Some(value)) => Some((left, *op, value)),
        (Some(value), None) => Some((right, op.swap()?, value)),
        _ => None,
    }
}

/// Whether `operand` is the time, or a cast of it that moves no instant.
pub(super) fn is_time(operand: &Expr, schema: &Schema) -> bool {
    let time = schema.field(0);
    let is_column = |operand: &Expr| matches!(operand, Expr::Column(column) if column.name == *time.name());
    let Expr::Cast(cast) = operand else { return is_column(operand) };
    match (time.data_type(), cast.field.data_type()) {
        (DataType::Timestamp(unit, zone), DataType::Timestamp(finer, new_zone)) => {
            let keeps_instants =
                zone.is_some() == new_zone.is_some() || zone.is_none() && new_zone.as_deref().is_some_and(is_utc);
            is_column(&cast.expr) && nanos_per_tick(*finer) <= nanos_per_tick(*unit) && keeps_instants
        }
        _ => false,
    }
}

pub(super) fn is_utc(zone: &str) -> bool {
    ["UTC", "+00:00"].contains(&zone)
}

fn nanos(value: &ScalarValue) -> Option<i128> {
    use ScalarValue::*;
    let (TimestampSecond(ticks, _)
    | TimestampMillisecond(ticks, _)
    | TimestampMicrosecond(ticks, _)
    | TimestampNanosecond(ticks, _)) = value
    else {
        return None;
    };
    let DataType::Timestamp(unit, _) = value.data_type() else { return None };
    Some(i128::from((*ticks)?) * i128::from(nanos_per_tick(unit)))
}

/// The column and the condition of a comparison, of `IN`, of `IS NULL`, or of several of those joined by `OR`.
fn condition<'a>(filter: &'a Expr, schema: &Schema) -> Option<(&'a String, Condition)> {
    let name = |operand: &'a Expr| Some(&operand.try_as_col()?.name);
    match filter {
        Expr::IsNull(operand) => Some((name(operand)?, Condition::null())),
        Expr::IsNotNull(operand) => Some((name(operand)?, Condition::not_null())),
        Expr::InList(InList { expr, list, negated: false }) => {
            let column = name(expr)?;
            let equal = |item: &Expr| literal(item.as_literal()?, column, schema).map(Condition::equal);
            Some((column, Condition::any(list.iter().map(equal).collect::<Option<Vec<_>>>()?)))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            let (column, left) = condition(left, schema)?;
            let (other, right) = condition(right, schema)?;
            (column == other).then(|| (column, Condition::any([left, right])))
        }
        _ => {
            let (operand, operator, value) = comparison(filter)?;
            let column = name(operand)?;
            let value = literal(value, column, schema)?;
            let condition = match operator {
                Operator::Eq => Condition::equal(value),
                Operator::NotEq => Condition::not_equal(value),
                Operator::Lt => Condition::less(value),
                Operator::LtEq => Condition::at_most(value),
                Operator::Gt => Condition::greater(value),
                Operator::GtEq => Condition::at_least(value),
                _ => return None,
            };
            Some((column, condition))
        }
    }
}

/// Only text and integers. DataFusion gives NaN a place among the floats, so those are left to its own kernels.
fn literal(value: &ScalarValue, column: &str, schema: &Schema) -> Option<Literal> {
    let stored = schema.field_with_name(column).ok()?.data_type();
    if stored.is_string() {
        return Some(value.try_as_str()??.into());
    }

    let is_integer = stored.is_integer() && value.data_type().is_integer() && !value.is_null();
    is_integer.then(|| value.to_string().into())
}

/// Whether a filter that has become a condition only lists the values that its column may have.
fn lists_values(filter: &Expr) -> bool {
    match filter {
        Expr::InList(_) => true,
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => lists_values(left) && lists_values(right),
        Expr::BinaryExpr(BinaryExpr { op, .. }) => *op == Operator::Eq,
        _ => false,
    }
}

impl fmt::Display for Pushdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, filters) in [("keys", &self.keys), ("conditions", &self.others), ("predicate", &self.rest)] {
            if !filters.is_empty() {
                write!(f, ", {name}=[{}]", filters.iter().map(Expr::to_string).collect::<Vec<_>>().join(", "))?;
            }
        }
        Ok(())
    }
}
