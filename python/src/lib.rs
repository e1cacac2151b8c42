//! The native module of the Python package. The package's own files give it docstrings, defaults and conversions.

mod buckets;
mod codec;
mod conditions;
mod diagnostic;
mod error;
mod follow;
mod ingest;
mod load;
mod logging;
mod scan;
mod store;
mod stream;
mod summary;
mod sync;
mod work;

use pyo3::prelude::*;

/// Runs a command line, and returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| habstore::command::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::codec::{decode, describe, encode};
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::conditions::schema_metadata;
    #[pymodule_export]
    use super::follow::Follow;
    #[pymodule_export]
    use super::load::{Load, write_share};
    #[pymodule_export]
    use super::logging::prepare_for_exit;
    #[pymodule_export]
    use super::scan::{Partition, Scan};
    #[pymodule_export]
    use super::store::{Store, repair, verify};
    #[pymodule_export]
    use super::stream::Stream;
    #[pymodule_export]
    use super::sync::Syncer;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
