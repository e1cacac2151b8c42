//! The filters that a scan has words for: ends of the range, and values of tags.

use std::collections::BTreeMap;
use std::fmt;

use arrow::datatypes::{DataType, Schema};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use crate::store::time::nanos_per_tick;
use crate::{Scan, Time};

/// A query's filters, all of which a row must pass.
#[derive(Clone, Default)]
pub(super) struct Pushdown {
    /// A half-open range, in nanoseconds.
    from: Option<i128>,
    to: Option<i128>,
    tags: BTreeMap<String, Vec<String>>,
    /// Those that became the range and the tags.
    taken: Vec<Expr>,
    pub rest: Vec<Expr>,
}

impl Pushdown {
    pub(super) fn new(filters: &[Expr], schema: &Schema, tags: &[String]) -> Self {
        let mut pushdown = Self::default();
        for filter in filters.iter().flat_map(split_conjunction) {
            let is_taken = pushdown.take_time(filter, schema).or_else(|| pushdown.take_tag(filter, tags)).is_some();
            if is_taken { &mut pushdown.taken } else { &mut pushdown.rest }.push(filter.clone());
        }
        pushdown
    }

    pub(super) fn narrow(&self, mut scan: Scan) -> Scan {
        if let Some(from) = self.from {
            scan = scan.from(Time::from_nanos(from));
        }
        if let Some(to) = self.to {
            scan = scan.to(Time::from_nanos(to.max(self.from.unwrap_or(to))));
        }
        let pairs = self.tags.iter().flat_map(|(tag, values)| values.iter().map(move |value| (tag, value)));
        pairs.fold(scan, |scan, (tag, value)| scan.where_tag(tag, value))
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

    /// A scan takes any one of the values given for a tag, so it can stand for only one filter on each.
    fn take_tag(&mut self, filter: &Expr, tags: &[String]) -> Option<()> {
        let (tag, values) = choices(filter).filter(|(tag, _)| tags.contains(tag) && !self.tags.contains_key(*tag))?;
        self.tags.insert(tag.clone(), values);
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

/// The column and the values of `column = value`, of `column IN (values)`, or of several of those joined by `OR`.
fn choices(filter: &Expr) -> Option<(&String, Vec<String>)> {
    // Only text and integers are sure to read back from text as the same value.
    let text = |value: &ScalarValue| {
        let kind = value.data_type();
        (!value.is_null() && (kind.is_string() || kind.is_integer())).then(|| value.to_string())
    };
    match filter {
        Expr::InList(InList { expr, list, negated: false }) if !list.is_empty() => {
            Some((&expr.try_as_col()?.name, list.iter().map(|item| text(item.as_literal()?)).collect::<Option<_>>()?))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            let ((column, left), (other, right)) = (choices(left)?, choices(right)?);
            (column == other).then(|| (column, [left, right].concat()))
        }
        _ => {
            let (operand, _, value) = comparison(filter).filter(|&(_, operator, _)| operator == Operator::Eq)?;
            Some((&operand.try_as_col()?.name, vec![text(value)?]))
        }
    }
}

impl fmt::Display for Pushdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, filters) in [("keys", &self.taken), ("predicate", &self.rest)] {
            if !filters.is_empty() {
                write!(f, ", {name}=[{}]", filters.iter().map(Expr::to_string).collect::<Vec<_>>().join(", "))?;
            }
        }
        Ok(())
    }
}
