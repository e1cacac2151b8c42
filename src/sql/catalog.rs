//! All tables of a store.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{SchemaProvider, TableProvider};
use datafusion::common::{plan_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::optimizer::OptimizerRule;
use datafusion::prelude::SessionContext;

use super::exact::ExactInserts;
use super::one_snapshot::OneSnapshot;
use super::provider::Provider;
use super::summary::Summarise;
use crate::{Error, Store};

/// Makes the tables of `store` known to a session as `name.TABLE`, also those that are created later.
///
/// `name` becomes a schema of the session's default catalog. It must not be one that has tables. The session also
/// gets three rules. By one, all tables that a query reads from a store come from one snapshot. By another, the store
/// computes the usual aggregates over tags and buckets of time itself. The third refuses an `INSERT` whose values the
/// columns' types would round.
///
/// For tables whose times have a zone, set `datafusion.execution.time_zone` in the session. Without it DataFusion's
/// `now()` has no zone, and is compared with such a column as if it were local time.
pub fn register(context: &SessionContext, name: &str, store: &Store) -> Result<()> {
    let default = context.copied_config().options().catalog.default_catalog.clone();
    let catalog =
        context.catalog(&default).ok_or_else(|| plan_datafusion_err!("the session has no catalog {default:?}"))?;
    if catalog.schema(name).is_some_and(|schema| !schema.table_names().is_empty()) {
        return plan_err!("the session has tables in a schema {name:?} already; register the store under another name");
    }
    catalog.register_schema(name, Arc::new(Catalog::new(store.clone())))?;
    if !context.remove_optimizer_rule(Summarise.name()) {
        context.add_analyzer_rule(Arc::new(ExactInserts));
        context.add_analyzer_rule(Arc::new(OneSnapshot));
    }
    context.add_optimizer_rule(Arc::new(Summarise));
    Ok(())
}

/// The tables of a store, as they are when a query is planned. To DataFusion it is a schema.
#[derive(Debug, Clone)]
pub struct Catalog(Store);

impl Catalog {
    /// `INSERT INTO` needs a store that is open for writing.
    pub fn new(store: Store) -> Self {
        Self(store)
    }
}

#[async_trait]
impl SchemaProvider for Catalog {
    fn table_names(&self) -> Vec<String> {
        self.0.tables().unwrap_or_default()
    }

    async fn table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        match self.0.table(name) {
            Err(Error::NoSuchTable { .. }) => Ok(None),
            table => Ok(Some(Arc::new(Provider::new(table?)?))),
        }
    }

    fn table_exist(&self, name: &str) -> bool {
        self.0.table(name).is_ok()
    }

    fn register_table(&self, name: String, _: Arc<dyn TableProvider>) -> Result<Option<Arc<dyn TableProvider>>> {
        plan_err!("SQL cannot create {name:?} in a store; create a table by ingesting or appending rows")
    }

    fn deregister_table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        plan_err!("SQL cannot drop {name:?} from a store; use `habstore drop` or `Store::drop_table`")
    }
}
