//! What a format stored, every later version reads.
//!
//! Each module says what its files in `fixtures/format-*` hold, and compares every value. The files never change. A
//! module writes its own only if they are missing and `HABSTORE_FREEZE` is set, which is how a new format gets its set.

#![cfg(feature = "store")]
#![allow(clippy::unwrap_used)]

mod chunks;
#[path = "../store/common.rs"]
#[allow(dead_code, reason = "the store's tests use the rest")]
mod common;
mod crashed;
mod frames;
mod harmed;
mod store;

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

/// The path of a frozen file or folder of format 1.
fn frozen(name: &str, freeze: impl FnOnce(&Path)) -> PathBuf {
    frozen_in(1, name, freeze)
}

fn frozen_in(format: u8, name: &str, freeze: impl FnOnce(&Path)) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/format-{format}")).join(name);
    if !path.exists() && std::env::var_os("HABSTORE_FREEZE").is_some() {
        freeze(&path);
    }
    path
}

/// A copy of a store whose files are kept compressed with zstd.
fn thawed(frozen: &Path) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in ["segments", "sled"] {
        fs::create_dir(folder.path().join(name)).unwrap();
    }
    for (name, bytes) in common::contents(frozen) {
        fs::write(folder.path().join(name.with_extension("")), zstd::decode_all(&bytes[..]).unwrap()).unwrap();
    }
    folder
}

/// Noise of our own, as a library's might change.
struct Noise(u64);

impl Noise {
    fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.0 ^ self.0 >> 32
    }

    fn below(&mut self, limit: i64) -> i64 {
        (self.word() >> 1) as i64 % limit
    }

    /// From `-size` to `size`, and mostly near 0.
    fn around(&mut self, size: i64) -> i64 {
        self.below(size + 1) - self.below(size + 1)
    }

    fn walk(&mut self, count: usize, size: i64) -> Vec<i64> {
        let mut level = 0;
        let step = |_| {
            level += self.around(size);
            level
        };
        (0..count).map(step).collect()
    }
}
