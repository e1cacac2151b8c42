//! The DataFusion plug-in.

mod float_sums;
mod inserts;
mod joins;
mod plans;
mod random;

use arrow::array::RecordBatch;
use habstore::Store;
use habstore::sql::datafusion::error::Result;
use habstore::sql::datafusion::prelude::{SessionConfig, SessionContext};
use tokio::runtime::Runtime;

use crate::history::lines;

/// A session whose default schema is a store.
pub struct Session {
    context: SessionContext,
    runtime: Runtime,
}

impl Session {
    pub fn new(store: &Store, partitions: usize) -> Self {
        let session = Self::empty(partitions);
        habstore::sql::register(&session.context, "public", store).unwrap();
        session
    }

    fn empty(partitions: usize) -> Self {
        let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(partitions));
        Self { context, runtime: Runtime::new().unwrap() }
    }

    pub fn run(&self, query: &str) -> Result<Vec<RecordBatch>> {
        self.runtime.block_on(async { self.context.sql(query).await?.collect().await })
    }

    #[track_caller]
    fn rows(&self, query: &str) -> Vec<String> {
        self.run(query).unwrap_or_else(|error| panic!("{query}: {error}")).iter().flat_map(lines).collect()
    }

    #[track_caller]
    fn refuses(&self, query: &str, part: &str) {
        let message = self.run(query).unwrap_err().to_string();
        assert!(message.contains(part), "{message:?} lacks {part:?}");
    }
}
