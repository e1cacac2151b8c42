//! The rows that the store has not sealed yet. Each root carries those that are new, and names the roots with the rest.
//!
//! So a sync of a few rows stores a single object. After a run of such roots, the next carries all of the run's rows
//! again, so that a reader has few objects to fetch. A checkpoint of the store starts a new tail.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use super::bucket::Bucket;
use super::network::Pending;
use super::root::Root;
use crate::error::{Error, Result};
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;
use crate::store::journal::{Appends, Commit, Recent, Unnumbered};
use crate::store::read::View;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::sort;

/// The longest run. With the merged roots, a tail is then at most as many requests as are made at once.
const MOST_IN_A_RUN: u64 = 32;
/// After this many, one root carries the whole tail. At a sync a minute, a checkpoint comes first.
const MOST_MERGED: usize = 24;

/// Its numbers of commits are the store's.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tail {
    /// The roots that carry the earlier commits, each of a whole run.
    merged: Vec<u64>,
    /// The last of those commits.
    merged_last: u64,
    /// The later ones are in the roots from this number up to this root.
    run_start: u64,
    /// This root carries the commits that follow the first of these, up to the second.
    after: u64,
    last: u64,
    /// Of the store's commits in the whole tail.
    digest: [u8; 4],
}

/// The earlier roots of a tail, while they are being fetched.
pub(super) struct Carriers(Vec<(u64, Pending<Bytes>)>);

impl Tail {
    /// The tail of root `number`, which brings the `earlier` one up to `view`, or else starts anew.
    pub(super) fn next(earlier: Option<&Self>, number: u64, view: &View) -> Self {
        let last = view.recent.last;
        let digest = digest(&view.recent, last);
        let merging = |earlier: &[u64], after| {
            let merged = [earlier, &[number]].concat();
            Self { merged, merged_last: last, run_start: number + 1, after, last, digest }
        };

        match earlier {
            Some(tail) if number - tail.run_start < MOST_IN_A_RUN => {
                Self { after: tail.last, last, digest, ..tail.clone() }
            }
            Some(tail) if tail.merged.len() < MOST_MERGED => merging(&tail.merged, tail.merged_last),
            _ => merging(&[], view.manifest.commit),
        }
    }

    /// Whether `recent` starts with its commits. A loss of power may have taken back some that were buffered.
    pub(super) fn leads_to(&self, recent: &Recent) -> bool {
        self.last <= recent.last && self.digest == digest(recent, self.last)
    }

    pub(super) fn is_up_to(&self, recent: &Recent) -> bool {
        self.last == recent.last
    }

    /// The roots that carry its commits, in order, if it is the tail of root `number`.
    pub(super) fn roots(&self, number: u64) -> impl Iterator<Item = u64> {
        self.merged.iter().copied().chain(self.run_start..=number)
    }

    /// Whether root `number`, which has this tail, has taken over the rows of earlier ones.
    pub(super) fn frees_roots(&self, number: u64) -> bool {
        self.run_start > number
    }

    pub(super) fn is_sound(&self, number: u64) -> bool {
        let has_short_run = (number + 1).checked_sub(self.run_start).is_some_and(|run| run <= MOST_IN_A_RUN);
        has_short_run && self.merged.len() <= MOST_MERGED && self.merged.iter().all(|&root| root < self.run_start)
    }

    /// The envelopes for its root to carry, and their number of rows.
    ///
    /// Each table's commits are coded as one, by tags, which takes a fraction of their size in the journal.
    pub(super) fn encode(&self, folder: &Folder, view: &View) -> Result<(Vec<Vec<u8>>, u64)> {
        let mut by_table = BTreeMap::<u64, Vec<Commit>>::new();
        for commit in view.recent.since(self.after) {
            by_table.entry(commit.table()).or_default().push(commit);
        }

        let mut envelopes = Vec::new();
        let mut count = 0;
        for state in view.manifest.tables.all()? {
            let table = &state.definition;
            let Some(commits) = by_table.remove(&table.id) else { continue };
            let mut parts = Appends::new(folder, table.clone(), commits).decode(|_| true)?;
            let keys = sort::by_tags(&mut parts, table)?.keys.unwrap_or_else(|| sort::keys(&parts).collect());

            for keys in keys.chunks(BATCH_ROWS) {
                let rows = Rows::gather(&parts, keys, table.columns.len())?;
                envelopes.push(Unnumbered::smallest(table.id, &rows)?.numbered(0).envelope().to_vec());
            }
            count += keys.len() as u64;
        }
        Ok((envelopes, count))
    }
}

impl Carriers {
    pub(super) fn request(bucket: &Bucket, root: &Root) -> Self {
        let earlier = root.tail.roots(root.number).filter(|&number| number != root.number);
        Self(earlier.map(|number| (number, bucket.get(&Root::name(number)))).collect())
    }

    /// The commits of these and of `root`, whose catalog has `manifest`.
    pub(super) fn recent(self, bucket: &Bucket, root: &Root, manifest: &Manifest) -> Result<Recent> {
        let decode = |(number, bytes): (u64, Pending<Bytes>)| Root::decode(bucket, number, &bytes.wait()?);
        let earlier = self.0.into_iter().map(decode).collect::<Result<Vec<_>>>()?;

        let mut recent = Recent::after(manifest.commit);
        let mut last = manifest.commit;
        for carrier in earlier.iter().chain([root]) {
            let damaged = |reason| Error::damaged(&bucket.path(&Root::name(carrier.number)), reason);
            if carrier.tail.after != last {
                return Err(damaged("its rows do not follow those of the root before"));
            }
            last = carrier.tail.last;

            for envelope in &carrier.commits {
                let mut commit = Commit::parse(envelope).ok_or_else(|| damaged("some of its rows are unreadable"))?;
                commit.number = recent.last + 1;
                recent.extend([commit]);
            }
        }
        Ok(recent)
    }
}

fn digest(recent: &Recent, last: u64) -> [u8; 4] {
    let mut hash = Xxh3Default::new();
    for commit in recent.since(0).iter().take_while(|commit| commit.number <= last) {
        hash.update(commit.envelope());
    }
    (hash.digest() as u32).to_le_bytes()
}
