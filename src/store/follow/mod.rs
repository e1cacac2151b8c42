//! A scan that goes on with each new commit.

mod commits;

use std::fmt;
use std::time::{Duration, Instant};

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;

pub(super) use commits::Commits;

use super::interrupt;
use super::read::{Batches, Scan};
use crate::error::Result;

/// How often a follower that is up to date looks for a commit. A look takes some tens of microseconds. The system's
/// notices of changed files cannot replace it, since it sends none for a write through a mapping.
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// A table's stored rows, and then the rows of each commit, none missed and none twice. [`Scan::follow`] makes one.
///
/// It goes on across checkpoints, compaction and a restart of the writer, and needs no write permission. It gives
/// rows as they are added, and says nothing of those that are deleted, replaced or expired later. The rule for
/// duplicates holds among the stored rows and within each commit, and not between commits.
///
/// A batch has the table's columns as of its commit, so later batches may have other columns, or wider types.
///
/// The writer keeps what a follower has yet to read, up to [`follow_bytes`](crate::StoreOptions::follow_bytes). Beyond
/// that, the follower gets [`Error::Behind`](crate::Error::Behind). It ends after any error but an interruption.
///
/// ```
/// use std::time::Duration;
/// # let folder = tempfile::tempdir()?;
/// # let table = habstore::example::climate(folder.path())?;
///
/// let mut follow = table.scan().follow()?;
/// let stored = follow.next().unwrap()?;
///
/// table.append(&stored.slice(0, 2))?;
/// assert_eq!(follow.next().unwrap()?.num_rows(), 2);
/// assert!(follow.next_within(Duration::from_millis(1))?.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Follow {
    /// `None` once it has ended, which lets go of files and locks.
    running: Option<Running>,
    schema: SchemaRef,
    remaining: usize,
}

struct Running {
    /// Of the stored rows at first, and then of each commit in turn.
    scan: Scan,
    batches: Batches,
    commits: Commits,
}

impl Follow {
    pub(super) fn new(scan: Scan, commits: Commits, limit: Option<usize>) -> Result<Self> {
        let mut running = Running { batches: scan.read_range()?, scan, commits };
        running.let_go_of_files();

        let schema = running.batches.schema();
        let remaining = limit.unwrap_or(usize::MAX);
        Ok(Self { running: (remaining > 0).then_some(running), schema, remaining })
    }

    /// The columns of the last batch, or before the first, those of the stored rows.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// Whether it has reached the scan's limit, or has failed.
    pub fn has_ended(&self) -> bool {
        self.running.is_none()
    }

    /// The next batch, which is never empty. It is `None` if none comes within `timeout`, or the follower has ended.
    ///
    /// # Errors
    ///
    /// Those of a scan, [`Error::Behind`](crate::Error::Behind), and `NoSuchTable` or `Removed` once the table or the
    /// store is gone. After [`Error::Interrupted`](crate::Error::Interrupted) it can go on.
    pub fn next_within(&mut self, timeout: Duration) -> Result<Option<RecordBatch>> {
        let start = Instant::now();
        loop {
            interrupt::check()?;
            let Some(mut running) = self.running.take() else { return Ok(None) };
            // An interruption inside a batch would lose it, so it is heeded only between them.
            let batch = interrupt::watched(None, || running.next_batch())?;

            if let Some(batch) = batch {
                let batch = batch.slice(0, batch.num_rows().min(self.remaining));
                self.remaining -= batch.num_rows();
                self.schema = batch.schema();
                self.running = (self.remaining > 0).then_some(running);
                return Ok(Some(batch));
            }
            self.running = Some(running);

            match timeout.saturating_sub(start.elapsed()) {
                Duration::ZERO => return Ok(None),
                left => std::thread::sleep(left.min(BETWEEN_LOOKS)),
            }
        }
    }
}

impl Running {
    /// The next batch that is there now.
    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some(batch) = self.batches.next_batch()? {
                return Ok(Some(batch));
            }
            let Some(commit) = self.commits.next_snapshot()? else { return Ok(None) };
            self.scan.move_to(commit);
            self.batches = self.scan.read_range().map_err(|error| self.commits.explain(error))?;
            self.let_go_of_files();
        }
    }

    /// Leaves it to the batches to keep their files, which they do only until they end.
    fn let_go_of_files(&mut self) {
        self.scan.move_to(self.commits.snapshot_of(Vec::new()));
    }
}

/// Waits for each batch for as long as it takes.
impl Iterator for Follow {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_within(Duration::MAX).transpose()
    }
}

impl fmt::Debug for Follow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Follow").field("schema", &self.schema).field("has_ended", &self.has_ended()).finish()
    }
}
