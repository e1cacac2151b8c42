//! A store's tables as tables of [DataFusion](datafusion).
//!
//! [`register`] makes all of them known to a session, and [`Provider`] is a single one.
//!
//! ```
//! use habstore::sql::datafusion::prelude::SessionContext;
//! # let folder = tempfile::tempdir()?;
//! # habstore::example::climate(folder.path())?;
//! # tokio::runtime::Runtime::new()?.block_on(async {
//!
//! let store = habstore::Store::open_read_only(folder.path())?;
//! let context = SessionContext::new();
//! habstore::sql::register(&context, "house", &store)?;
//!
//! let rooms = context.sql("SELECT room, max(celsius) FROM house.climate GROUP BY room").await?;
//! assert_eq!(rooms.count().await?, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(()) })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalog;
mod exact;
mod insert;
mod one_snapshot;
mod provider;
mod prune;
mod pushdown;
mod select;
mod source;
mod statistics;
mod summary;

pub use catalog::{Catalog, register};
pub use datafusion;
use datafusion::error::DataFusionError;
pub use provider::Provider;

use crate::Error;

impl From<Error> for DataFusionError {
    fn from(error: Error) -> Self {
        match error {
            Error::Arrow(error) => error.into(),
            other => Self::External(Box::new(other)),
        }
    }
}
