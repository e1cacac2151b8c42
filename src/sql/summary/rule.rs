//! The optimiser rule.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, TableReference};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{first_value, max, min, sum};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, LogicalPlanBuilder};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::Partial;
use super::partials::Partials;
use super::recognise::{self, Wanted};
use crate::column::End;
use crate::sql::provider::Provider;
use crate::sql::pushdown::Pushdown;

#[derive(Debug)]
pub(in crate::sql) struct Summarise;

impl OptimizerRule for Summarise {
    fn name(&self) -> &str {
        "habstore_summarise"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(&self, plan: LogicalPlan, _: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Aggregate(aggregate) = &plan else { return Ok(Transformed::no(plan)) };
        match recognised(aggregate) {
            Some((name, partials, wanted)) => rewritten(aggregate, name, partials, wanted).map(Transformed::yes),
            None => Ok(Transformed::no(plan)),
        }
    }
}

/// The table's name in the query, its partials with none listed yet, and the aggregates.
fn recognised(aggregate: &Aggregate) -> Option<(TableReference, Partials, Vec<Wanted>)> {
    let (alias, input) = match &*aggregate.input {
        LogicalPlan::SubqueryAlias(alias) => (Some(&alias.alias), &*alias.input),
        input => (None, input),
    };
    let LogicalPlan::TableScan(scan) = input else { return None };
    let provider = source_as_provider(&scan.source).ok()?.downcast_ref::<Provider>()?.clone();
    let pushdown = Pushdown::new(&scan.filters, &provider.schema, &provider.tags);
    let (groups, table) = (&aggregate.group_expr, &provider.schema);

    let is_of_tags = |group: &&Expr| {
        let is_plain = matches!(group.exists(|part| Ok(matches!(part, Expr::GroupingSet(_)))), Ok(false));
        is_plain
            && !group.is_volatile()
            && group.column_refs().iter().all(|column| provider.tags.contains(&column.name))
    };
    let grid = match groups.iter().filter(|group| !is_of_tags(group)).collect::<Vec<_>>()[..] {
        [] => None,
        [time] => Some(recognise::grid(&time.clone().unalias(), table)?),
        _ => return None,
    };
    let wanted =
        aggregate.aggr_expr.iter().map(|one| recognise::aggregate(one, groups, table)).collect::<Option<Vec<_>>>()?;
    // With no groups there is no hashing to save, and statistics may have the answer.
    let is_edge = |one: &Wanted| matches!(one, Wanted::Plain(_, Partial::Edge(_)));
    let pays = !groups.is_empty()
        || wanted.iter().all(is_edge) && !wanted.iter().all(|one| matches!(one, Wanted::Plain(0, _)));
    (pays && scan.fetch.is_none() && pushdown.is_of_keys())
        .then(|| (alias.unwrap_or(&scan.table_name).clone(), Partials::new(provider, pushdown, grid), wanted))
}

fn rewritten(
    aggregate: &Aggregate,
    name: TableReference,
    mut partials: Partials,
    wanted: Vec<Wanted>,
) -> Result<LogicalPlan> {
    let mut column = |column, partial| Expr::Column(Column::new(Some(name.clone()), partials.add(column, partial)));
    let mut combined: Vec<Expr> = Vec::new();
    let mut result = |expr: Expr| {
        let index = combined.iter().position(|known| *known == expr).unwrap_or(combined.len());
        combined.extend((index == combined.len()).then_some(expr));
        Expr::Column(Column::new_unqualified(combined[index].schema_name().to_string()))
    };
    let value = |wanted| match wanted {
        Wanted::Float(index, outcome) => {
            result(outcome.of(column(index, Partial::Total), column(index, Partial::Count)))
        }
        Wanted::Plain(index, partial) => {
            let own = column(index, partial.clone());
            result(match (index, &partial) {
                (_, Partial::Count | Partial::Sum(_)) => sum(own),
                (_, Partial::Total) => unreachable!("a total is wanted only as a float"),
                (0, Partial::Edge(End::Min)) | (_, Partial::Extreme(End::Min)) => min(own),
                (0, Partial::Edge(End::Max)) | (_, Partial::Extreme(End::Max)) => max(own),
                (_, &Partial::Edge(end)) => first_value(own, vec![column(0, partial).sort(end == End::Min, false)]),
            })
        }
    };
    let values: Vec<_> = wanted.into_iter().map(value).collect();
    let mut outputs = aggregate.schema.iter().map(Column::from);
    let groups: Vec<_> = outputs.by_ref().take(aggregate.group_expr.len()).map(Expr::Column).collect();
    let values =
        values.into_iter().zip(outputs).map(|(value, output)| value.alias_qualified(output.relation, output.name));
    LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(partials)), None)?
        .aggregate(aggregate.group_expr.clone(), combined)?
        .project(groups.into_iter().chain(values))?
        .build()
}
