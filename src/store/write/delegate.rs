//! Letting other processes encode the rows of a load.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use serde::{Deserialize, Serialize};

use super::load::slices;
use super::staged::{Depot, StagedFile};
use super::{AppendSummary, Builder, Staged};
use crate::error::{Error, Result};
use crate::segment::Seal;
use crate::segment::disk::{Access, Disk, failed};
use crate::store::catalog::{Contents, Definition, Entry, Lineage, Overrides, Roster, whole_definition};
use crate::store::threads::is_forked;
use crate::store::{interrupt, message};

/// Permission to encode rows for one table of a [`Load`](crate::Load), in any process that sees the store's folder.
///
/// Any number of workers may use copies of one ticket. What they write counts only once the load has
/// [accepted](crate::Load::accept) its receipt, so work that fails or is done twice does no harm.
///
/// ```
/// use habstore::{Receipt, Store, TableOptions, Ticket};
/// # let folder = tempfile::tempdir()?;
/// # let batch = habstore::example::climate(&folder.path().join("other"))?.scan().read()?.concat()?;
/// # let store = Store::open(folder.path().join("store"))?;
///
/// let mut load = store.load()?;
/// load.table_or_create("climate", &batch.schema(), TableOptions::new("time").tags(["room"]))?;
/// let ticket = load.delegate("climate")?.to_bytes();
///
/// // In a worker:
/// let receipt = Ticket::from_bytes(&ticket)?.write([Ok::<_, habstore::Error>(batch)])?.to_bytes();
///
/// load.accept(&Receipt::from_bytes(&receipt)?)?;
/// assert_eq!(load.commit()?.rows, 96);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Ticket(Order);

#[derive(Clone, Serialize, Deserialize)]
struct Order {
    folder: Vec<u8>,
    #[serde(with = "whole_definition")]
    table: Arc<Definition>,
    overrides: Option<Arc<Overrides>>,
    segment_bytes: usize,
}

/// Names the segments that one use of a [`Ticket`] wrote.
#[derive(Debug, Clone)]
pub struct Receipt(Delivery);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Delivery {
    folder: Vec<u8>,
    rows: u64,
    expired_rows: u64,
    files: Vec<(String, Seal, Option<Roster>)>,
}

/// The folder that the workers of one ticket write in. It goes, with all that is left in it, when this is dropped.
pub(super) struct Inbox {
    folder: StagedFile,
    pub table: String,
    accepted: foldhash::HashSet<String>,
}

impl Inbox {
    pub(super) fn new(disk: &Disk, path: PathBuf, builder: &Builder, segment_bytes: usize) -> Result<(Self, Ticket)> {
        let (table, overrides) = (builder.table().clone(), builder.overrides.clone());
        let order = Order { folder: path.as_os_str().as_bytes().into(), table, overrides, segment_bytes };
        disk.create_folder(&path)?;
        let inbox =
            Self { folder: StagedFile::new(disk, path), table: order.table.name.clone(), accepted: Default::default() };
        Ok((inbox, Ticket(order)))
    }

    pub(super) fn issued(&self, receipt: &Receipt) -> bool {
        self.folder.path().as_os_str().as_bytes() == receipt.0.folder
    }

    /// What became of the rows that the receipt's worker was given, and its segments.
    pub(super) fn take(&mut self, disk: &Disk, Receipt(delivery): &Receipt) -> Result<(AppendSummary, Vec<Staged>)> {
        let mut segments = Vec::new();
        for (name, seal, roster) in &delivery.files {
            if !self.accepted.insert(name.clone()) {
                return Err(Error::Invalid("the receipt was accepted before; accept each once".into()));
            }
            let path = self.folder.path().join(Path::new(name).file_name().unwrap_or_default());
            let (contents, entry) = Contents::discover(&disk.open(&path, Access::Read)?)?;
            if entry.seal != *seal {
                return Err(Error::Invalid(format!("{} is not the file that its worker wrote", path.display())));
            }
            let entry = Entry { roster: *roster, ..entry };
            segments.push(Staged { file: StagedFile::new(disk, path), entry, definition: contents.label.definition });
        }
        Ok((AppendSummary { rows: delivery.rows, expired_rows: delivery.expired_rows }, segments))
    }
}

impl Ticket {
    const KIND: message::Kind = (*b"HABT", "ticket");

    /// Encodes `batches` as [`Load::append`](crate::Load::append) would, in bounded memory, and syncs the segments.
    ///
    /// It fails once the load has ended.
    pub fn write<E: From<Error>>(
        &self,
        batches: impl IntoIterator<Item = Result<RecordBatch, E>>,
    ) -> Result<Receipt, E> {
        if is_forked() {
            return Err(Error::Forked.into());
        }
        let order = &self.0;
        let mut builder = Builder::new(order.table.clone(), order.overrides.clone(), Lineage::default());
        let mut summary = AppendSummary::default();
        for batch in batches {
            for slice in slices(&batch?) {
                interrupt::check()?;
                summary.add(builder.admit(order, &slice)?);
            }
        }
        let leave = |Staged { file, entry, .. }| {
            (file.leave().file_name().unwrap_or_default().to_string_lossy().into_owned(), entry.seal, entry.roster)
        };
        let files = builder.finish(order)?.into_iter().map(leave).collect();
        let AppendSummary { rows, expired_rows } = summary;
        Ok(Receipt(Delivery { folder: order.folder.clone(), rows, expired_rows, files }))
    }

    /// Describes it for another process that runs the same version of habstore.
    pub fn to_bytes(&self) -> Vec<u8> {
        message::encode(Self::KIND, &self.0)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let order: Order = message::decode(Self::KIND, bytes)?;
        if order.table.is_sound() { Ok(Self(order)) } else { Err(message::unsound(Self::KIND)) }
    }
}

impl Depot for Order {
    fn segment_bytes(&self) -> usize {
        self.segment_bytes
    }

    fn stage(&self, bytes: &[u8]) -> Result<StagedFile> {
        let (disk, folder) = (Disk::default(), Path::new(OsStr::from_bytes(&self.folder)));
        // Workers know nothing of each other, so each takes a random name that is free.
        let made = tempfile::Builder::new()
            .rand_bytes(16)
            .disable_cleanup(true)
            .make_in(folder, |path| std::fs::File::create_new(path));
        let file = match made {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let reason = "its load has ended, or this machine does not see the store at that path";
                return Err(Error::Invalid(format!("cannot write in {}: {reason}", folder.display())));
            }
            made => StagedFile::new(&disk, made.map_err(failed("write in", folder))?.path().into()),
        };
        disk.write_synced(file.path(), bytes).map(|()| file)
    }
}

impl Receipt {
    const KIND: message::Kind = (*b"HABR", "receipt");

    /// Describes it for the process that has the load.
    pub fn to_bytes(&self) -> Vec<u8> {
        message::encode(Self::KIND, &self.0)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        message::decode(Self::KIND, bytes).map(Self)
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket").field("table", &self.0.table.name).finish_non_exhaustive()
    }
}
