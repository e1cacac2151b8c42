//! The commits that sled gets at one time, as one record.
//!
//! sled writes each value about four times over as its nodes grow, so their bytes count for more here than anywhere.

use std::path::Path;

use crate::error::Result;
use crate::segment::disk::failed;
use crate::store::journal::commit::Commit;
use crate::store::journal::record;

/// zstd's fastest ordinary level. Tiny commits repeat their heads, which any level finds, and larger ones are coded.
const LEVEL: i32 = 1;
/// Several times what the writer ever packs.
const MOST_BYTES: usize = 32 << 20;

/// `path` is where they are to go.
pub(super) fn pack(commits: &[Commit], path: &Path) -> Result<Vec<u8>> {
    let mut records = Vec::new();
    commits.iter().for_each(|commit| record::put(&mut records, commit.envelope()));
    zstd::bulk::compress(&records, LEVEL).map_err(failed("write", path))
}

/// The sound commits in `bytes`. What is wrong with any other does not matter: its absence is what gets reported.
pub(super) fn unpack(bytes: &[u8]) -> Vec<Commit> {
    let records = zstd::bulk::decompress(bytes, MOST_BYTES).unwrap_or_default();
    record::envelopes(&records).filter_map(Commit::parse).collect()
}
