//! Splitting a scan into time ranges that other processes can read.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::condition::Clause;
use super::cuts::cuts;
use super::scan::{Order, Scan, Shape};
use super::snapshot::{Keep, Snapshot, Source};
use crate::error::{Error, Result};
use crate::segment::disk::Disk;
use crate::store::catalog::TableState;
use crate::store::folder::Folder;
use crate::store::journal::{Appends, Commit};
use crate::store::message;
use crate::store::time::Span;

/// How finely to split a scan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Into this many partitions, or fewer if the rows have fewer distinct times.
    Count(usize),
    /// Into partitions that take about this many bytes in Arrow, before any condition on tags or values.
    Bytes(usize),
}

/// The rows of a scan's snapshot in one range of time.
///
/// While any partition that [`Scan::partitions`] returned lives, the writer removes no file of the store. Those that
/// were made [from bytes](Self::from_bytes) rely on that: once their files are gone, they give [`Error::Expired`].
///
/// ```
/// use habstore::{Partition, Split};
/// # let folder = tempfile::tempdir()?;
/// # let table = habstore::example::climate(folder.path())?;
///
/// let partitions = table.scan().partitions(Split::Count(2))?;
/// let bytes = partitions[1].to_bytes()?;
///
/// // In any process that finds the store at the same path:
/// let rows = Partition::from_bytes(&bytes)?.scan()?.read()?.concat()?;
/// assert_eq!(rows.num_rows(), 48);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Partition {
    snapshot: Snapshot,
    shape: Shape,
}

#[derive(Serialize, Deserialize)]
struct Message {
    root: Vec<u8>,
    /// With those of its segments that reach into the span.
    table: TableState,
    recent: Vec<Vec<u8>>,
    span: Span,
    segment_bytes: usize,
    columns: Option<Vec<String>>,
    clauses: Vec<Clause>,
    is_ordered: bool,
    zone: Option<String>,
}

impl Scan {
    /// Takes a snapshot, and splits it into ranges of time with about equal numbers of rows, the earliest first.
    ///
    /// There is at least one. A scan with a limit cannot be split.
    pub fn partitions(&self, split: Split) -> Result<Vec<Partition>> {
        if self.shape.limit.is_some() {
            return Err(Error::Invalid("a scan with a limit cannot be split; leave the limit out".into()));
        }
        self.refuse_prior("be split")?;
        let reading = self.start_keeping(Keep::ForOthers)?;
        let (snapshot, plan) = (reading.snapshot.clone(), reading.plan()?);
        let span =
            plan.units().iter().fold(Span::EMPTY, |span, unit| span.union(unit.span)).intersection(snapshot.span);
        let count = match split {
            Split::Count(count) => count,
            Split::Bytes(bytes) => plan.units().iter().map(|unit| unit.bytes()).sum::<usize>().div_ceil(bytes.max(1)),
        };
        let cuts = if count > 1 { cuts(&plan, span, count)? } else { Vec::new() };
        let (starts, ends) =
            ([span.min].into_iter().chain(cuts.clone()), cuts.iter().map(|cut| cut - 1).chain([span.max]));
        let partition =
            |(min, max)| Partition { snapshot: snapshot.within(Span { min, max }), shape: self.shape.clone() };
        Ok(starts.zip(ends).map(partition).collect())
    }
}

impl Partition {
    const KIND: message::Kind = (*b"HABP", "partition");

    /// The first and the last time that it covers, in the time column's unit, unless the scan found no rows.
    pub fn time_range(&self) -> Option<(i64, i64)> {
        let span = self.snapshot.span;
        (!span.is_empty()).then_some((span.min, span.max))
    }

    /// A scan of its rows, with the columns, conditions, order and zone of the scan that it is from.
    pub fn scan(&self) -> Result<Scan> {
        Ok(Scan::of(self.snapshot.clone().kept(Keep::Briefly)?, self.shape.clone()))
    }

    /// Describes it for another process that runs the same version of habstore. The bytes name the store's files, and
    /// hold only the rows that no checkpoint has sealed.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Snapshot { folder, table, sources, span, segment_bytes, .. } = &self.snapshot;
        let (mut segments, mut recent) = (Vec::new(), Vec::new());
        for source in sources {
            match source {
                Source::Segment(entry, _) => segments.push(entry.clone()),
                Source::Recent(appends) => {
                    recent = appends.commits.iter().map(|commit| commit.envelope().to_vec()).collect()
                }
            }
        }
        let Shape { columns, clauses, order, zone, .. } = self.shape.clone();
        let message = Message {
            root: folder.root.as_os_str().as_bytes().into(),
            table: TableState::new(table.clone(), segments),
            recent,
            span: *span,
            segment_bytes: *segment_bytes,
            columns,
            clauses,
            is_ordered: order == Order::Time,
            zone,
        };
        Ok(message::encode(Self::KIND, &message))
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). It does not touch the store.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Message { root, table, recent, span, segment_bytes, columns, clauses, is_ordered, zone } =
            message::decode(Self::KIND, bytes)?;
        let unsound = || message::unsound(Self::KIND);
        let folder = Folder::to_read(Disk::default(), Path::new(OsStr::from_bytes(&root)))?;
        if !table.is_self_contained() {
            return Err(unsound());
        }

        let commits = recent.iter().map(|bytes| Commit::parse(bytes)).collect::<Option<_>>().ok_or_else(unsound)?;
        let mut sources = Source::segments(&folder, &table.segments.to_vec()?);
        sources.push(Source::Recent(Appends::new(&folder, table.definition.clone(), commits)));
        let snapshot = Snapshot::new(&folder, table.definition, sources, segment_bytes).within(span);
        let order = if is_ordered { Order::Time } else { Order::Any };
        Ok(Self { snapshot, shape: Shape { columns, clauses, order, limit: None, zone, has_prior: false } })
    }
}

impl fmt::Debug for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (table, time_range) = (&self.snapshot.table.name, self.time_range());
        f.debug_struct("Partition").field("table", table).field("time_range", &time_range).finish_non_exhaustive()
    }
}
