//! Copies in object storage. They are in folders here, and also in S3 where `tests/with-minio.sh` provides a bucket.

#![cfg(feature = "remote")]

mod archive;
mod model;
mod reading;
mod refusals;
mod sending;

use std::path::PathBuf;

use habstore::{Store, SyncSummary, Table};
use tempfile::TempDir;

use crate::common::*;

/// A URL with nothing at it.
struct Remote {
    url: String,
    folder: TempDir,
}

impl Remote {
    fn in_a_folder() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { url: format!("file://{}", folder.path().display()), folder }
    }

    /// In S3 if there is a bucket.
    fn anywhere() -> Self {
        let remote = Self::in_a_folder();
        let Ok(bucket) = std::env::var("HABSTORE_TEST_BUCKET") else { return remote };
        Self { url: format!("{bucket}/{:016x}", fastrand::u64(..)), ..remote }
    }

    fn sync(&self, store: &Store) -> SyncSummary {
        store.sync(&self.url).run().unwrap()
    }

    fn open(&self) -> Store {
        Store::open_read_only(&self.url).unwrap()
    }

    fn table(&self) -> Table {
        self.open().table("data").unwrap()
    }

    /// The objects of one kind, of a copy in a folder.
    fn objects(&self, kind: &str) -> Vec<PathBuf> {
        files(&self.folder.path().join(kind))
    }
}

fn counting(range: std::ops::Range<i64>) -> Vec<i64> {
    range.collect()
}
