//! The input is a store's only segment. The target writes its own seeds.

#![no_main]

mod sample_store;

use std::fs;
use std::sync::LazyLock;

use sample_store::{SAMPLE, read_everything, sow};
use tempfile::TempDir;

/// The subfolder of the lowest ids.
const SEGMENTS: &str = "segments/00000";

static STORE: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(
    init: sow("segment", fs::read_dir(SAMPLE.path().join(SEGMENTS)).unwrap().map(|entry| entry.unwrap().path())),
    |data: &[u8]| {
        let segments = STORE.path().join(SEGMENTS);
        fs::create_dir_all(&segments).unwrap();
        fs::write(segments.join("00000009.seg"), data).unwrap();
        if habstore::fuzzing::adopt_segments(STORE.path()).is_ok() {
            read_everything(STORE.path());
        }
    }
);
