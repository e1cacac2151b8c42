//! Giving all the tables that a query reads from one store the same snapshot.

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::error::Result;
use datafusion::logical_expr::{LogicalPlan, TableScan};
use datafusion::optimizer::AnalyzerRule;

use super::provider::Provider;
use super::summary::Partials;
use crate::Store;

/// It runs each time that a query is executed, also one that was prepared earlier.
#[derive(Debug)]
pub(super) struct OneSnapshot;

impl AnalyzerRule for OneSnapshot {
    fn name(&self) -> &str {
        "habstore_one_snapshot"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        // A single scan is a snapshot by itself, and need not keep the writer from removing files.
        let mut scans = 0;
        plan.apply_with_subqueries(|plan| {
            scans += usize::from(matches!(plan, LogicalPlan::TableScan(scan) if ours(scan).is_some()));
            Ok(TreeNodeRecursion::Continue)
        })?;
        if scans < 2 {
            return Ok(plan);
        }

        let mut pinned = Vec::new();
        let pin_scan = |plan| {
            let LogicalPlan::TableScan(mut scan) = plan else { return Ok(Transformed::no(plan)) };
            let table: Arc<dyn TableProvider> = match ours(&scan) {
                None => return Ok(Transformed::no(LogicalPlan::TableScan(scan))),
                Some(Ours::Rows(provider)) => Arc::new(pin(provider, &mut pinned)?),
                Some(Ours::Partials(mut partials)) => {
                    partials.provider = pin(partials.provider, &mut pinned)?;
                    Arc::new(*partials)
                }
            };
            scan.source = provider_as_source(table);
            Ok(Transformed::yes(LogicalPlan::TableScan(scan)))
        };
        Ok(plan.transform_up_with_subqueries(pin_scan)?.data)
    }
}

enum Ours {
    Rows(Provider),
    /// A prepared query has been through the optimiser already.
    Partials(Box<Partials>),
}

fn ours(scan: &TableScan) -> Option<Ours> {
    // The error only says that the source is no provider, and so none of ours.
    let table = source_as_provider(&scan.source).ok()?;
    let rows = table.downcast_ref::<Provider>().cloned().map(Ours::Rows);
    rows.or_else(|| table.downcast_ref::<Partials>().cloned().map(Box::new).map(Ours::Partials))
}

/// Has `provider` read the one of `pinned` that shows its store, which is added if there is none.
fn pin(provider: Provider, pinned: &mut Vec<Store>) -> crate::Result<Provider> {
    if let Some(known) = pinned.iter().find(|known| known.shows_the_same(provider.store())) {
        return Ok(provider.reading(known.clone()));
    }
    let store = provider.store().pinned()?;
    pinned.push(store.clone());
    Ok(provider.reading(store))
}
